"""A saved model's scores on the rows of a file."""

from pathlib import Path

import typer

import vicore
from service.offline.arguments import LIMITS, rereadable
from service.offline.terminal import printable, say
from service.tables import ReadOptions, Recipient, read_table, with_inferred
from vicore.results import Evaluation, Measures

_HEADINGS = {
    "n_obs": "Rows",
    "actual": "Actual",
    "expected": "Expected",
    "actual_over_expected": "A/E",
    "gini": "Gini",
    "normalized_gini": "Norm. Gini",
    "mean_deviance": "Mean deviance",
    "rmse": "RMSE",
    "mae": "MAE",
}


def _cell(name: str, value: float | None) -> str:
    if value is None:
        return "NA"
    if name.endswith("gini") or (name == "actual_over_expected" and abs(value) < 1e4):
        return f"{value:z.3f}"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:,.5g}"


def _row(label: str, measures: Measures) -> list[str]:
    return [" ".join(printable(label).split()), *(_cell(name, getattr(measures, name)) for name in _HEADINGS)]


def as_table(scores: Evaluation, by: str | None) -> str:
    rows = [
        [printable(by or ""), *_HEADINGS.values()],
        *(_row("(missing)" if part.level is None else part.level, part) for part in scores.by),
        _row("(all)", scores),
    ]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([label.ljust(first), *map(str.rjust, cells, widths)]) for label, *cells in rows
    )


def evaluate_file(saved: Path, data: Path, options: ReadOptions, by: str | None, as_json: bool) -> None:
    model = vicore.Model.from_json(saved.read_bytes())
    with rereadable(data) as source:
        columns = with_inferred(model.columns, by)
        table = read_table(
            source,
            filename=data.name,
            options=options,
            limits=LIMITS,
            columns=columns,
            recipient=Recipient.of(model),
        )
    scores = model.evaluate(table.arrow, by=by)
    for notice in (*table.notices, *scores.notices):
        say("Note", notice.message)
    typer.echo(scores.model_dump_json() if as_json else as_table(scores, by))

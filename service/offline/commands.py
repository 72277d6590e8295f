"""The commands that work on files. The heavy imports wait until one runs, so `--help` is quick."""

from pathlib import Path
from typing import Annotated, Any

import typer

from service.offline.terminal import errors_as_messages


def _option(text: str, panel: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, rich_help_panel=panel, metavar=metavar, show_default=False)


def _model(text: str, metavar: str = "NAME") -> Any:
    return _option(text, "The model", metavar)


def _reader(text: str, metavar: str | None) -> Any:
    return _option(text, "Reading the file (inferred when left out)", metavar)


Saved = Annotated[Path, typer.Argument(help="A model saved by fit, or exported.", show_default=False)]
Data = Annotated[
    Path,
    typer.Argument(
        help="Text, JSON, Parquet, Arrow or a workbook, alone or in gzip or zip; - is standard input.",
        show_default=False,
    ),
]
Delimiter = Annotated[str | None, _reader("comma, semicolon, tab, pipe, space or a character.", "MARK")]
Decimal = Annotated[str | None, _reader("point or comma.", "MARK")]
Encoding = Annotated[str | None, _reader("The text encoding, such as cp1251.", "NAME")]
Sheet = Annotated[str | None, _reader("The sheet of a workbook, by name or number.", "NAME")]
Types = Annotated[list[str] | None, _reader("Column types, as in zip:text,day:date.", "NAME:TYPE")]
DateOrder = Annotated[str | None, _reader("dmy, mdy or ymd, for dates like 03/04/24.", "ORDER")]
SkipRows = Annotated[int | None, _reader("How many lines stand above the header.", "N")]
Na = Annotated[list[str] | None, _reader("A cell text that means missing. May be repeated.", "TEXT")]
Header = Annotated[
    bool | None, _reader("Whether a row names the columns. Without one they are x0, x1, …", None)
]
FirstYear = Annotated[int | None, _reader("The first of the hundred years for years of two digits.", "YEAR")]
Totals = Annotated[str | None, _reader("keep every row, or drop even totals that have no label.", "RULE")]


def fit(
    data: Data,
    formula: Annotated[
        str | None, typer.Argument(help='The model, such as "y ~ x + C(hour) + s(t)".', show_default=False)
    ] = None,
    family: Annotated[
        str | None,
        _model(
            "gaussian (the default), binomial, poisson, gamma, exponential, negative_binomial, "
            "tweedie, quasipoisson, quasibinomial, inverse_gaussian."
        ),
    ] = None,
    link: Annotated[str | None, _model("A link's name, or a JSON object with its parameters.")] = None,
    estimator: Annotated[str | None, _model("vi (the default) or mle.")] = None,
    offset: Annotated[str | None, _model("Added to the linear predictor.", "COLUMN")] = None,
    exposure: Annotated[str | None, _model("Multiplies the mean.", "COLUMN")] = None,
    trials: Annotated[str | None, _model("The response counts successes out of this.", "COLUMN")] = None,
    event: Annotated[str | None, _model("The binomial label that counts as 1.", "LABEL")] = None,
    weights: Annotated[str | None, _model("Row weights.", "COLUMN")] = None,
    covariance: Annotated[str | None, _model("HC0 (the default) to HC3, model, or a JSON object.")] = None,
    cluster: Annotated[str | None, _model("Cluster the standard errors by this.", "COLUMN")] = None,
    l1: Annotated[str | None, _model("Lasso strength, or cv.", "STRENGTH")] = None,
    l2: Annotated[str | None, _model("Ridge strength, or cv.", "STRENGTH")] = None,
    spec: Annotated[
        str | None, _model("Any other fields of the fit spec, as JSON or a JSON file.", "JSON|FILE")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Save the model, for predict or for import.")
    ] = None,
    report: Annotated[Path | None, typer.Option(help="Save a report with plots, as one HTML page.")] = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    types: Types = None,
    date_order: DateOrder = None,
    skip_rows: SkipRows = None,
    na: Na = None,
    weight_type: Annotated[str | None, _model("sampling (the default), frequency or variance.")] = None,
    header: Header = None,
    first_year: FirstYear = None,
    totals: Totals = None,
) -> None:
    """Fit a model to a file and print its summary."""
    given = dict(locals())
    from service.offline import arguments, fitting
    from vicore.spec.fit import parse_spec

    with errors_as_messages():
        whole = arguments.fit_spec(given)
        if weight_type is not None:
            whole = parse_spec(dict(whole) | {"weight_type": weight_type})
        fitting.fit_file(data, whole, arguments.read_options(given), output, report)


def predict(
    model: Saved,
    data: Data,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write here instead of to standard output.")
    ] = None,
    level: Annotated[float, typer.Option(help="The intervals' coverage.")] = 0.95,
    interval: Annotated[str, typer.Option(metavar="KIND", help="confidence, prediction or none.")] = (
        "confidence"
    ),
    unknown: Annotated[
        str, typer.Option(metavar="RULE", help="What an unseen level gives: error, null or reference.")
    ] = "error",
    new_level: Annotated[
        str, typer.Option(metavar="RULE", help="A group's unseen level: at effect zero, or the average.")
    ] = "zero",
    terms: Annotated[bool, typer.Option("--terms", help="Add each term's contribution.")] = False,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    date_order: DateOrder = None,
    skip_rows: SkipRows = None,
    na: Na = None,
    header: Header = None,
    first_year: FirstYear = None,
    totals: Totals = None,
) -> None:
    """Write a saved model's predictions for the rows of a file, as CSV."""
    given = dict(locals())
    from service.offline import arguments, predicting

    with errors_as_messages():
        settings = {"level": level, "interval": interval, "unknown": unknown, "terms": terms}
        settings["new_level"] = new_level
        predicting.predict_file(model, data, arguments.read_options(given), settings, output)


def evaluate(
    model: Saved,
    data: Data,
    by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Also score each of its levels or bands.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print every figure, as the service gives them.")
    ] = False,
    types: Types = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    date_order: DateOrder = None,
    skip_rows: SkipRows = None,
    na: Na = None,
    header: Header = None,
    first_year: FirstYear = None,
    totals: Totals = None,
) -> None:
    """Score a saved model on the rows of a file: errors, actual over expected, and Gini."""
    given = dict(locals())
    from service.offline import arguments, evaluating

    with errors_as_messages():
        evaluating.evaluate_file(model, data, arguments.read_options(given), by, as_json)

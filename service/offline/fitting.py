"""A fit from a file. It takes the service's own path, through Parquet, so size is no obstacle."""

import tempfile
from contextlib import closing
from pathlib import Path

import typer

import vicore
from service.offline.arguments import LIMITS, check_destination, rereadable
from service.offline.terminal import Progress, printable, say
from service.tables import ReadOptions, Recipient, store_table
from vicore.design.plan import check_spec

_SLOW_TO_READ_BYTES = 200 * 2**20


def fit_file(
    data: Path, spec: vicore.FitSpec, options: ReadOptions, output: Path | None, report: Path | None
) -> None:
    check_spec(spec, vicore.Limits())
    for destination in (output, report):
        check_destination(destination, data)
    with closing(Progress()) as progress, tempfile.TemporaryDirectory(prefix="vifit-") as folder:
        rows = Path(folder, "rows.parquet")
        with rereadable(data) as source:
            if source.stat().st_size > _SLOW_TO_READ_BYTES:
                say("Reading", str(data))
            stored = store_table(
                source,
                rows,
                filename=data.name,
                options=options,
                limits=LIMITS,
                recipient=Recipient.for_spec(spec),
            )
        for notice in stored.notices:
            say("Note", notice.message)
        model = vicore.fit(vicore.ParquetFiles([rows]), spec=spec, progress=progress)
    if output:
        output.write_text(model.to_json(), encoding="utf-8")
    typer.echo(printable(model.summary()))
    if report:
        # The plotting library takes a second to import.
        from service.reports.page import render_report

        report.write_text(render_report(model, title=data.name), encoding="utf-8")

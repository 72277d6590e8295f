"""Predictions for the rows of a file, as CSV."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import vicore
from service.offline.arguments import LIMITS, check_destination, rereadable
from service.offline.terminal import say
from service.predictions.formats import columns_read, prediction_table
from service.tables import ReadOptions, Recipient, read_table, write_csv


def predict_file(
    saved: Path, data: Path, options: ReadOptions, settings: Mapping[str, Any], output: Path | None
) -> None:
    check_destination(output, saved, data)
    model = vicore.Model.from_json(saved.read_bytes())
    with rereadable(data) as source:
        table = read_table(
            source,
            filename=data.name,
            options=options,
            limits=LIMITS,
            columns=columns_read(model, settings["interval"]),
            recipient=Recipient.of(model, predicts=True),
        )
    for notice in table.notices:
        say("Note", notice.message)
    text = write_csv(prediction_table(model.predict(table.arrow, **settings)))
    if output:
        output.write_bytes(text)
    else:
        sys.stdout.buffer.write(text)

"""The columns that predictions read, and the formats that they are written in."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import pyarrow as pa

from service.tables import write_arrow, write_csv
from vicore.columns import arrow
from vicore.model.model import Model
from vicore.names import match_name
from vicore.numerics.arrays import Floats
from vicore.predict.table import Prediction
from vicore.results import ColumnType

JSON = "application/json"


def columns_read(model: Model, interval: str) -> dict[str, ColumnType]:
    """A prediction interval also reads the row's variance weight or `cbind` counts, if they are sent."""
    if interval == "prediction" and model.spec.has_trials and model.spec.trials is None:
        return model.columns
    is_wanted = interval == "prediction" and model.spec.weight_type == "variance"
    if is_wanted and (weights := match_name(model.spec.weights or "", model.columns)):
        return model.predictors | {weights: model.columns[weights]}
    return model.predictors


def write_arrow_file(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_file(sink, table.schema) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())


WRITERS: dict[str, Callable[[pa.Table], bytes]] = {
    "text/csv": write_csv,
    "application/vnd.apache.arrow.stream": write_arrow,
    "application/vnd.apache.arrow.file": write_arrow_file,
}


@lru_cache(maxsize=64)
def preferred_format(accept: str) -> str:
    """The type with the highest quality, the first of equals; JSON if none is ours."""
    best, best_quality = JSON, 0.0
    for entry in accept.lower().split(","):
        kind, *parameters = (part.strip() for part in entry.split(";"))
        try:
            quality = next((float(p[2:]) for p in parameters if p.startswith("q=")), 1.0)
        except ValueError:
            continue
        if kind == "*/*":
            # A type that is named outranks the wildcard.
            kind, quality = JSON, quality - 1e-6
        if (kind == JSON or kind in WRITERS) and quality > best_quality:
            best, best_quality = kind, quality
    return best


def prediction_table(prediction: Prediction) -> pa.Table:
    """A column for each member of a JSON prediction, and `term:NAME` for each term's contribution."""
    columns = {
        name: figures(getattr(prediction, name)) for name in ("mean", "linear", "std_error", "lower", "upper")
    }
    offsets = np.cumsum([0, *map(len, prediction.flags)], dtype=np.int32)
    flags = arrow.from_strings([flag for row in prediction.flags for flag in row])
    columns["flags"] = pa.ListArray.from_arrays(arrow.from_numpy(offsets), flags)
    columns |= {f"term:{name}": figures(values) for name, values in (prediction.terms or {}).items()}
    return pa.Table.from_arrays(list(columns.values()), names=list(columns))


def figures(values: Floats) -> pa.Array:
    return arrow.from_numpy(values, np.isfinite(values))

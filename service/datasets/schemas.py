"""What the dataset routes take and give."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import Path
from sqlalchemy import Row

from service.web.replies import moment
from vicore.results import ColumnType, Notice
from vicore.spec.records import Record, about

EXAMPLE_ID = "d_0664a1c2b3d4e5f60718293a"

DatasetId = Annotated[str, Path(alias="id", description="A dataset's id.", examples=[EXAMPLE_ID])]


class DatasetColumn(Record):
    """A column as it was read."""

    name: str = about("Its name.", "hour")
    type: ColumnType = about("Its type, decided on the whole column.", "number")
    n_missing: int = about("How many of its cells are missing.", 0)


class Dataset(Record):
    """A stored table, which never changes."""

    id: str = about("Give it to POST /fits as `dataset_id`.", EXAMPLE_ID)
    created_at: datetime = about("When it was uploaded.", "2026-03-01T12:00:00Z")
    n_rows: int = about("How many rows it has.", 17379)
    n_bytes: int = about("The disk space that it takes.", 417096)
    columns: list[DatasetColumn] = about("Its columns.", [{"name": "hour", "type": "number", "n_missing": 0}])
    notices: list[Notice] = about("What the reader inferred about the file.", [])


def dataset_body(row: Row[Any]) -> dict[str, Any]:
    """A `Dataset` as plain data."""
    return {name: getattr(row, name) for name in Dataset.model_fields} | {
        "created_at": moment(row.created_at)
    }

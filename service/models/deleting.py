"""Deleting a model: it is hidden at once, and what it stored then goes a slice at a time.

One statement for years of rows would outlast the database's timeout, shut out SQLite's other writers, and
need as much room in its log as it frees.
"""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Column, ColumnElement, Connection, delete, func, select, update

from service.db.engine import Database
from service.db.tables import aliases, milestones, models, refits, snapshots, versions
from service.models.options import Expected, check_expected
from service.models.store import Head, find_model, lock_model

SLICE_ROWS, SLICE_BYTES = 2000, 2**19
#: With its place in the index.
ROW_BYTES = 150


def hide_model(connection: Connection, name: str, expected: Expected = None) -> Head:
    """From here on the model, its versions and its aliases do not exist for any caller."""
    head = lock_model(connection, find_model(connection, name).id)
    check_expected(expected, head.id, head.version)
    connection.execute(update(models).filter_by(id=head.id).values(deleted=True, dataset_id=None, state=None))
    for table in (aliases, refits):
        connection.execute(delete(table).filter_by(model_id=head.id))
    return head


def hidden_models(connection: Connection) -> Sequence[str]:
    return connection.scalars(select(models.c.id).where(models.c.deleted)).all()


def first_slice(
    connection: Connection, column: Column[Any], which: ColumnElement[bool]
) -> tuple[int, int, bool]:
    """The last number in it, the size of its values in that column, and whether there may be more."""
    number, last, n_bytes = column.table.c.number, 0, 0
    sizes = select(number, func.length(column)).where(which).order_by(number).limit(SLICE_ROWS)
    for count, (last, size) in enumerate(connection.execute(sizes).all(), 1):
        n_bytes += size or 0
        if count == SLICE_ROWS or n_bytes + count * ROW_BYTES > SLICE_BYTES:
            return last, n_bytes, True
    return last, n_bytes, False


def delete_slice(connection: Connection, model_id: str) -> bool:
    """Whether there is more."""
    for column in (snapshots.c.state, versions.c.batch, milestones.c.model_id):
        mine = column.table.c.model_id == model_id
        last, _, more = first_slice(connection, column, mine)
        connection.execute(delete(column.table).where(mine, column.table.c.number <= last))
        if more:
            return True
    connection.execute(delete(models).filter_by(id=model_id))
    return False


def clear_some(db: Database, model_id: str) -> bool:
    """One short step in freeing a hidden model's space. Whether there is more."""
    return db.free(lambda connection: delete_slice(connection, model_id)) or db.shrink()

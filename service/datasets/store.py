"""Datasets in the database: adding one, and deleting one that nothing needs."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Row, delete, exists, insert, select

from service.datasets import files
from service.db.engine import OUTAGES, Database
from service.db.tables import datasets, fits, id_pattern, models, new_id
from service.settings import Settings
from service.tables import StoredTable
from vicore.errors import Error
from vicore.names import quote

Writer = Callable[[Path], StoredTable]

ID = re.compile(id_pattern("d"))
PENDING = fits.c.status.in_(["queued", "running"])


@contextmanager
def adding(
    db: Database, settings: Settings, write: Writer, *, inline: bool
) -> Iterator[tuple[Connection, Row[Any]]]:
    """Write the file, then give the dataset's row and the open transaction that makes it visible."""
    dataset_id = new_id("d")
    path = files.dataset_path(settings, dataset_id)
    files.mark(path)
    committing = False
    try:
        stored = write(path)
        files.sync(path)
        row = insert(datasets).values(
            id=dataset_id,
            created_at=time.time(),
            n_rows=stored.n_rows,
            n_bytes=path.stat().st_size,
            columns=[column._asdict() for column in stored.columns],
            notices=[notice.model_dump(mode="json") for notice in stored.notices],
            inline=inline,
        )
        with db.write() as connection:
            yield connection, connection.execute(row.returning(datasets)).one()
            committing = True
    except BaseException:
        # A commit that failed may still have happened. The sweep finds out.
        if not committing:
            files.remove(path)
        raise
    files.keep(path)


def find_dataset(connection: Connection, dataset_id: str, *, lock: bool = False) -> Row[Any]:
    """With `lock`, queueing a fit on a dataset and deleting that dataset take turns."""
    query = select(datasets).where(datasets.c.id == dataset_id)
    if ID.fullmatch(dataset_id) and (
        row := connection.execute(query.with_for_update() if lock else query).first()
    ):
        return row
    raise Error(
        "not_found", f"There is no dataset {quote(dataset_id)}. GET /datasets lists those that exist."
    )


def delete_dataset(db: Database, settings: Settings, dataset_id: str) -> None:
    def remove_row(connection: Connection) -> Path:
        path = files.dataset_path(settings, find_dataset(connection, dataset_id, lock=True).id)
        check_unused(connection, dataset_id)
        connection.execute(delete(datasets).where(datasets.c.id == dataset_id))
        # Deleting is how a full disk is cleared, so it must not depend on room for the marker.
        with suppress(OSError):
            files.mark(path)
        return path

    files.remove(db.free(remove_row))


def check_unused(connection: Connection, dataset_id: str) -> None:
    # Fits first: one that ends between the two queries has left a model for the second to find.
    if fit := connection.scalar(select(fits.c.id).where(fits.c.dataset_id == dataset_id, PENDING).limit(1)):
        raise Error("in_use", f"The fit {fit} needs this dataset. Wait for it, or cancel it first.")
    if model := connection.scalar(select(models.c.id).where(models.c.dataset_id == dataset_id).limit(1)):
        raise Error("in_use", f"The model {model} needs this dataset for refits. Delete the model first.")


def discard_unused(db: Database, settings: Settings, dataset_id: str | None) -> None:
    """Delete rows that came with a fit, if nothing needs them now. What this misses, the sweep gets."""
    if dataset_id is None:
        return
    with suppress(Error, OSError, *OUTAGES):
        with db.read() as connection:
            inline = find_dataset(connection, dataset_id).inline
        if inline:
            delete_dataset(db, settings, dataset_id)


def sweep(db: Database, settings: Settings) -> None:
    """Clear away what crashes left behind."""
    files.clear_spool(settings)
    unused = select(datasets.c.id).where(
        datasets.c.inline,
        ~exists().where(models.c.dataset_id == datasets.c.id),
        ~exists().where(fits.c.dataset_id == datasets.c.id, PENDING),
    )
    with db.read() as connection:
        for path in files.abandoned(settings):
            has_row = connection.scalar(select(datasets.c.id).where(datasets.c.id == path.stem))
            (files.keep if has_row else files.remove)(path)
        forgotten = connection.scalars(unused).all()
    for dataset_id in forgotten:
        discard_unused(db, settings, dataset_id)

"""`online.keep_rows`: deleting the rows that a model has folded, with their entries in the log.

A version that folds sets the model's `fold_line`. Trimming then declares the rows up to that version gone, as
`trimmed`, and deletes them a slice at a time. Of the versions that they led to, only whole snapshots stay.
"""

from collections.abc import Sequence

from sqlalchemy import Connection, delete, exists, func, select, update

import vicore
from service.datasets.store import PENDING
from service.db.tables import BATCHES, fits, milestones, models, snapshots, versions
from service.models.deleting import first_slice
from service.models.lineage import last_spans
from service.models.rebuilding import HAS_STATE
from service.models.store import LOCKED, Head, Version
from vicore.errors import Error
from vicore.model import upkeep


def last_unneeded(connection: Connection, version: Version) -> int | None:
    """The version up to which a refit of this one reads no rows; None if it needs them from the start."""
    if not (n_folded := upkeep.n_folded(version.model)):
        return None
    spans = last_spans(connection, version, version.model.n_obs - n_folded)
    if spans is None:
        return None
    return spans[0].start - 1 if spans else version.number


def draw_line(connection: Connection, version: Version) -> None:
    """Call it under the model's lock, for a new version that may have folded rows."""
    if line := last_unneeded(connection, version):
        connection.execute(update(models).filter_by(id=version.model_id).values(fold_line=line))


def with_rows_at_hand(connection: Connection, head: Head, version: Version) -> vicore.Model:
    """A version's model, fit to become the current one: if some of its rows are gone, with all folded."""
    model = version.model
    if head.origin == "import" and not upkeep.n_folded(model):
        return upkeep.fold_all(model) if model.spec.online.keep_rows or head.trimmed else model
    if head.trimmed and (last_unneeded(connection, version) or 0) < head.trimmed:
        if model.status != "ready" and model.n_obs and version.number <= head.trimmed:
            raise Error("version_gone", "That version was still warming, and keep_rows has deleted its rows.")
        return upkeep.fold_all(model)
    return model


def models_to_trim(connection: Connection) -> Sequence[str]:
    return connection.scalars(select(models.c.id).where(models.c.fold_line > 0, ~models.c.deleted)).all()


def trim_slice(connection: Connection, model_id: str) -> tuple[bool, str | None]:
    """Whether there is more, and the dataset that the model has let go of."""
    head = connection.execute(LOCKED, {"key": model_id}).first()
    # A refit that was asked for may have begun before the fold, and is reading those rows.
    asked = select(fits.c.id).where(fits.c.model_id == model_id, PENDING, ~fits.c.automatic)
    if not head or not head.fold_line or connection.scalar(asked.limit(1)):
        return False, None
    line, mine = max(head.fold_line, head.trimmed), snapshots.c.model_id == model_id
    start = select(func.min(snapshots.c.number)).where(mine, snapshots.c.number >= line, HAS_STATE)
    replay_from = connection.execute(start).scalar_one()
    connection.execute(delete(snapshots).where(mine, snapshots.c.number < replay_from, ~HAS_STATE))
    more, n_bytes = delete_rows(connection, model_id, line)
    done = {"trimmed": line, "replay_from": replay_from, "fold_line": line if more else 0, "dataset_id": None}
    connection.execute(
        update(models).filter_by(id=model_id).values(**done, batch_bytes=head.batch_bytes - n_bytes)
    )
    return more, head.dataset_id


def delete_rows(connection: Connection, model_id: str, line: int) -> tuple[bool, int]:
    """Whether there are more up to the line, and the size of those that went."""
    has_snapshot = exists().where(snapshots.c.model_id == model_id, snapshots.c.number == versions.c.number)
    due = (versions.c.model_id == model_id) & (versions.c.number <= line)
    due &= versions.c.batch.is_not(None) | ~has_snapshot
    last, n_bytes, more = first_slice(connection, versions.c.batch, due)
    due &= versions.c.number <= last

    rest, gone = BATCHES.table, select(versions.c.number).where(due, ~has_snapshot)
    pieces = (rest.c.model_id == model_id) & (rest.c.number <= last)
    n_bytes += int(connection.scalar(select(func.sum(func.length(rest.c.data))).where(pieces)) or 0)
    connection.execute(delete(rest).where(pieces))
    connection.execute(
        delete(milestones).where(milestones.c.model_id == model_id, milestones.c.number.in_(gone))
    )
    connection.execute(delete(versions).where(due, ~has_snapshot))
    connection.execute(update(versions).where(due).values(batch=None))
    return more, n_bytes

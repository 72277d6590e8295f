"""Automatic refits that are too slow for an observe: queueing one, and handing its result over.

A model has at most one, named by its row in `refits`. Whatever deletes that row disowns the fit, whose
result is then dropped. So nothing that holds a model's lock ever waits for a running fit's row.
"""

from typing import Any

from sqlalchemy import Connection, bindparam, delete, select, update

import vicore
from service.db.engine import upsert
from service.db.tables import REFITS, fits, models, refits
from service.fits import queue
from service.fits.expiry import forget
from service.models.marks import Mark, is_stored, stored_mark
from service.models.store import Version

#: After a failure, the rows must grow by this factor before the next try.
RETRY_GROWTH = 1.1
#: Nobody waits for an automatic refit, so it holds few rows at a time, and a stream's memory stays flat.
MEMORY_BUDGET = 16 * 2**20

STANDING = (
    select(models.c.origin, models.c.dataset_id, fits.c.status)
    .add_columns(*(column for column in refits.c if column.name != "state"))
    .select_from(models.outerjoin(refits).outerjoin(fits, fits.c.id == refits.c.fit_id))
    .where(models.c.id == bindparam("key"))
)


def standing(connection: Connection, model_id: str) -> Any:
    """The model's origin and dataset, its row in `refits` or nulls, and that fit's status."""
    return connection.execute(STANDING, {"key": model_id}).first()


def has_failed(standing: Any) -> bool:
    """A fit whose record has expired, and that left no result, has failed too."""
    expired = standing.fit_id and standing.status is None and not standing.base
    return bool(expired) or standing.status in ("failed", "cancelled")


def request(connection: Connection, version: Version) -> None:
    """Call it under the model's lock. Only the latest automatic refit's record is kept."""
    mine = (fits.c.model_id == version.model_id) & fits.c.automatic
    forget(connection, mine)
    # Where nothing runs large fits, the disowned ones would pile up.
    connection.execute(delete(fits).where(mine, queue.QUEUED))
    spec = version.model.spec.model_dump(mode="json")
    fit = queue.add(
        connection, spec=spec, model_id=version.model_id, notices=[], refit=True, large=True, automatic=True
    )
    note(connection, version.model_id, fit_id=fit.id)


def hold_off(connection: Connection, version: Version) -> None:
    note(connection, version.model_id, not_before=int(RETRY_GROWTH * version.model.n_obs) + 1)


def note(connection: Connection, model_id: str, **values: object) -> None:
    blank = {"fit_id": None, "not_before": 0, "base": None, "state": None}
    connection.execute(delete(REFITS.table).filter_by(model_id=model_id))
    upsert(connection, refits, model_id=model_id, **blank | values)


def is_awaited(connection: Connection, fit: queue.FitRow) -> bool:
    return bool(connection.scalar(select(refits.c.fit_id).filter_by(model_id=fit.model_id, fit_id=fit.id)))


def deliver(connection: Connection, fit: queue.FitRow, result: tuple[Mark, vicore.Model] | None) -> bool:
    """Whether there was a result, and the model still wanted it."""
    mine = (refits.c.model_id == fit.model_id) & (refits.c.fit_id == fit.id)
    if result is None or not is_stored(connection, fit.model_id, result[0]):
        connection.execute(delete(refits).where(mine))
        return False
    state = result[1].to_bytes()
    stored = update(refits).where(mine).values(base=result[0].number, state=REFITS.first(state))
    if wanted := bool(connection.execute(stored).rowcount):
        REFITS.add_rest(connection, {"model_id": fit.model_id}, state)
    return wanted


def delivered(connection: Connection, model_id: str) -> tuple[Mark, vicore.Model] | None:
    """The version whose rows the waiting result has learnt, and that result."""
    query = select(refits.c.base, refits.c.state).where(refits.c.model_id == model_id, refits.c.base > 0)
    if not (row := connection.execute(query).first()):
        return None
    mark = stored_mark(connection, model_id, row.base)
    state = REFITS.whole(connection, {"model_id": model_id}, row.state)
    # Between the pieces, this result may have landed and another been delivered.
    same = len(state) == len(row.state) or connection.scalar(query) == row.base
    return (mark, vicore.Model.from_bytes(state)) if mark and state and same else None


def close(connection: Connection, model_id: str, landed: int | None = None) -> None:
    """The model needs its background refit no more. `landed` is the version that took the result up."""
    gone = delete(refits).where(refits.c.model_id == model_id).returning(refits.c.fit_id)
    if (fit_id := connection.scalar(gone)) and landed:
        connection.execute(update(fits).where(fits.c.id == fit_id).values(version=landed))

"""The queue of fits, which is their table.

A worker holds a running fit under a lease: a random token, good until a time that its heartbeat
keeps moving on. Every later write is conditional on the token, so a worker that was presumed dead,
or whose fit was cancelled, can change nothing.
"""

import re
import secrets
import time
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, Row, func, insert, select, update

from service.datasets.store import PENDING
from service.db.tables import fits, id_pattern, new_id
from service.fits.task import aborted
from service.settings import Settings
from service.web.problems import problem_body
from vicore.errors import Error
from vicore.names import quote

FitRow = Row[Any]
Lane = Literal["small", "large", "automatic"]

ID = re.compile(id_pattern("f"))
# Any number will do that nothing else in the database locks.
QUEUE_LOCK = 0x7669666975
QUEUED = fits.c.status == "queued"
UNLEASED = {"lease": None, "lease_until": None, "stage": None}


class LeaseLostError(Exception):
    """The fit was cancelled, or has passed to another worker."""


def find_fit(connection: Connection, fit_id: str) -> FitRow:
    if ID.fullmatch(fit_id) and (row := connection.execute(select(fits).where(fits.c.id == fit_id)).first()):
        return row
    raise Error(
        "not_found", f"There is no fit {quote(fit_id)}. GET /fits lists those whose records are kept."
    )


def check_room(connection: Connection, settings: Settings) -> None:
    if (
        connection.execute(select(func.count()).where(QUEUED, ~fits.c.automatic)).scalar_one()
        >= settings.max_queued_fits
    ):
        raise Error(
            "queue_full",
            f"{settings.max_queued_fits:,} fits are waiting already, which is the limit. Try again later or "
            "cancel some; an operator can add workers or raise VIFIT_MAX_QUEUED_FITS.",
        )


def enqueue(connection: Connection, settings: Settings, **fields: object) -> FitRow:
    if connection.dialect.name == "postgresql":
        connection.execute(select(func.pg_advisory_xact_lock(QUEUE_LOCK)))
    check_room(connection, settings)
    return add(connection, **fields)


def add(connection: Connection, **fields: object) -> FitRow:
    fresh = {"id": new_id("f"), "created_at": time.time(), "status": "queued", "progress": 0.0, "attempts": 0}
    return connection.execute(insert(fits).values(fresh | fields).returning(fits)).one()


def cancel(connection: Connection, fit_id: str) -> FitRow:
    """A fit that has ended stays as it is."""
    pending = (fits.c.id == find_fit(connection, fit_id).id) & PENDING
    connection.execute(update(fits).where(pending).values(ending("cancelled")))
    return find_fit(connection, fit_id)


def lane_of(fit: Any) -> Lane:
    return "automatic" if fit.automatic else "large" if fit.large else "small"


def waiting_lanes(connection: Connection) -> set[Lane]:
    return set(
        map(lane_of, connection.execute(select(fits.c.large, fits.c.automatic).where(QUEUED).distinct()))
    )


def claim(connection: Connection, settings: Settings, lane: Lane) -> FitRow | None:
    """Take the oldest queued fit in that lane."""
    in_lane = (fits.c.large == (lane != "small")) & (fits.c.automatic == (lane == "automatic"))
    oldest = select(fits.c.id).where(QUEUED, in_lane).order_by(fits.c.id).limit(1)
    fit_id = connection.scalar(oldest.with_for_update(skip_locked=True))
    if fit_id is None:
        return None
    now = time.time()
    taken = update(fits).values(
        status="running",
        stage="starting",
        started_at=now,
        attempts=fits.c.attempts + 1,
        lease=secrets.token_hex(16),
        lease_until=now + settings.fit_lease,
    )
    return connection.execute(taken.where(fits.c.id == fit_id).returning(fits)).one()


def change(connection: Connection, fit: FitRow, **values: object) -> None:
    """Write to a claimed fit, if the claim still holds. That locks its row until the transaction ends."""
    held = (fits.c.id == fit.id) & (fits.c.lease == fit.lease)
    if not connection.execute(update(fits).where(held).values(values)).rowcount:
        raise LeaseLostError


def ending(status: str) -> dict[str, object]:
    return {"status": status, "finished_at": time.time(), **UNLEASED}


def fail(connection: Connection, fit: FitRow, error: Error) -> None:
    change(connection, fit, **ending("failed"), error=problem_body(error, fit_id=fit.id))


def give_back(connection: Connection, fit: FitRow, *, large: bool, attempts: int) -> None:
    change(connection, fit, status="queued", progress=0.0, large=large, attempts=attempts, **UNLEASED)


def retry_or_fail(connection: Connection, fit: FitRow, settings: Settings, cause: str) -> None:
    """After a death. The fit may have been what killed its worker, so from now on it gets its own process."""
    if fit.attempts < settings.fit_attempts:
        give_back(connection, fit, large=True, attempts=fit.attempts)
        return
    tries = "its only try" if fit.attempts == 1 else f"the last of {fit.attempts} tries"
    cure = "The machine may be short of memory: use fewer coefficients, or lower VIFIT_FIT_MEMORY_BUDGET."
    fail(connection, fit, aborted(f"The fit was given up: on {tries}, {cause}. {cure}"))


def lapsed() -> ColumnElement[bool]:
    return (fits.c.status == "running") & (fits.c.lease_until < time.time())


def has_lapsed(connection: Connection) -> bool:
    return connection.scalar(select(fits.c.id).where(lapsed()).limit(1)) is not None


def recover_lapsed(connection: Connection, settings: Settings) -> list[str]:
    """Take fits away from workers that fell silent. Returns their ids."""
    rows = connection.execute(select(fits).where(lapsed()).with_for_update(skip_locked=True)).all()
    for fit in rows:
        retry_or_fail(connection, fit, settings, "its worker stopped answering")
    return [fit.id for fit in rows]

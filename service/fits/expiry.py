"""Deleting the records of fits that have ended. Their totals stay, so that the metrics never fall."""

from sqlalchemy import ColumnElement, Connection, delete, exists, select, update

from service.datasets.store import PENDING
from service.db.tables import fit_totals, fits, refits

AT_ONCE = 1000


def expire(connection: Connection, ended_before: float) -> int:
    # A model's next observe still needs to learn how its automatic refit ended.
    awaited = exists().where(refits.c.fit_id == fits.c.id)
    old = select(fits.c.id).where(fits.c.finished_at < ended_before, ~awaited).limit(AT_ONCE)
    return forget(connection, fits.c.id.in_(old))


def forget(connection: Connection, which: ColumnElement[bool]) -> int:
    spent = fits.c.finished_at - fits.c.started_at
    gone = connection.execute(delete(fits).where(which, ~PENDING).returning(fits.c.status, spent)).all()
    for status in sorted({status for status, _ in gone}):
        seconds = [each or 0 for own, each in gone if own == status]
        more = {"n": fit_totals.c.n + len(seconds), "seconds": fit_totals.c.seconds + sum(seconds)}
        connection.execute(update(fit_totals).filter_by(status=status).values(more))
    return len(gone)

"""A version's model, from an earlier one and the rows that were observed since."""

from sqlalchemy import Connection, func, select

import vicore
from service.db.tables import BATCHES, SNAPSHOTS, snapshots, versions
from service.models.batches import JOINED, as_learnt
from service.models.marks import Mark, stored_mark
from vicore.model import upkeep

Known = tuple[Mark, vicore.Model]

LOADED_BYTES_A_SECOND = 20 * 2**20
#: A snapshot without a state only says that its version is kept.
HAS_STATE = func.length(snapshots.c.state) > 0


def rebuild(connection: Connection, model_id: str, mark: Mark, held: Known | None) -> vicore.Model | None:
    """From `held` if that is a short way, else from a snapshot. None if either is no longer stored."""
    whole = select(func.max(snapshots.c.number)).where(
        snapshots.c.model_id == model_id, snapshots.c.number <= mark.number, HAS_STATE
    )
    if (snapshot := connection.scalar(whole)) is None:
        return None
    near = held and held[0].number < mark.number and is_near(connection, model_id, held, snapshot)
    if held and near and (batches := batches_between(connection, model_id, held[0], mark)):
        return replayed(held[1], batches)
    start = stored_mark(connection, model_id, snapshot)
    state = SNAPSHOTS.read(connection, {"model_id": model_id, "number": snapshot})
    if not start or not state or (batches := batches_between(connection, model_id, start, mark)) is None:
        return None
    return replayed(vicore.Model.from_bytes(state), batches)


def is_near(connection: Connection, model_id: str, held: Known, snapshot: int) -> bool:
    """Whether `held` is past that snapshot, or replaying reaches it sooner than loading would."""
    if (gap := snapshot - held[0].number) <= 0:
        return True
    times = select(func.count(versions.c.replay_seconds), func.sum(versions.c.replay_seconds)).where(
        versions.c.model_id == model_id, versions.c.number.between(held[0].number + 1, snapshot)
    )
    n_plain, seconds = connection.execute(times).one()
    return bool(n_plain == gap and seconds <= upkeep.state_bytes(held[1]) / LOADED_BYTES_A_SECOND)


def batches_between(connection: Connection, model_id: str, start: Mark, end: Mark) -> list[bytes] | None:
    """None unless both versions are stored, with all the rows that lead from one to the other."""
    mine = versions.c.model_id == model_id
    since = select(versions.c.number, versions.c.batch).where(
        mine, versions.c.number.between(start.number + 1, end.number)
    )
    batches = [
        BATCHES.whole(connection, {"model_id": model_id, "number": number}, first or b"")
        for number, first in connection.execute(since.order_by(versions.c.number)).all()
    ]
    ends = select(versions.c.number, versions.c.stamp).where(
        mine, versions.c.number.in_({start.number, end.number})
    )
    if {Mark(*row) for row in connection.execute(ends)} != {start, end}:
        return None
    complete = len(batches) == end.number - start.number and all(batches)
    # A version from the middle of an update is not what the next one was learnt on.
    return batches if complete and not (batches and batches[0].startswith(JOINED)) else None


def replayed(model: vicore.Model, batches: list[bytes]) -> vicore.Model:
    for batch in as_learnt(batches):
        model = upkeep.replay(model, batch)
    return model

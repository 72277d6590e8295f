"""Learning observed rows and making that durable.

Each model's observes queue up in a process, and all that are waiting go into one transaction.
Each still makes a version of its own, succeeds or fails alone, and is answered only after the commit.
"""

import asyncio
from collections import deque

from sqlalchemy import Connection

from service.db.engine import Database
from service.models.cache import ModelCache
from service.models.history import append_versions
from service.models.store import Version, load_current, lock_model, mark_of
from service.models.upkeep import Upkeep
from service.observations.learning import Accepted, Observation
from service.observations.refitting import Pace, Refitting
from service.settings import Settings
from service.web.context import Context
from service.web.idempotency import Key, record_all
from service.web.problems import is_outage
from vicore.errors import Error
from vicore.model import upkeep

MAX_WAITING = 10_000
# One commit's rows are in memory several times over.
MAX_BATCH_BYTES = 512 * 2**20
#: An observe that folds rows waits this long for their deletion, which then goes on behind it.
TRIM_SECONDS = 1
GROUP_SIZE = 64
GROUP_STATE_BYTES = 64 * 2**20
CHECKPOINT_BYTES = 2**20

Ticket = tuple[Observation, asyncio.Future[Accepted]]


class Committer:
    """Use it from the event loop only."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._cache = context.part(ModelCache)
        self._pace = Pace(context.settings.quick_refit_seconds)
        self._queues: dict[str, deque[Ticket]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._logged_bytes = 0
        self._checkpoint: asyncio.Future[None] | None = None

    def observe(self, model_id: str, observation: Observation) -> asyncio.Future[Accepted]:
        if observation.rows.n_bytes > MAX_BATCH_BYTES:
            size = f"{MAX_BATCH_BYTES // 2**20} MiB"
            raise Error("too_large", f"One commit takes up to {size} of rows. Split them with _commit_every.")
        if model_id not in self._queues:
            self._queues[model_id] = deque()
            task = asyncio.create_task(self._drain(model_id))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
        if len(self._queues[model_id]) >= MAX_WAITING:
            raise Error("busy", "Too many observes are waiting for this model. Send more rows in each.")
        receipt: asyncio.Future[Accepted] = asyncio.get_running_loop().create_future()
        self._queues[model_id].append((observation, receipt))
        return receipt

    async def _drain(self, model_id: str) -> None:
        queue = self._queues[model_id]
        while queue:
            known = self._cache.newest(model_id)
            # Every member of a group holds a model in memory until the commit.
            most = min(GROUP_SIZE, 1 + GROUP_STATE_BYTES // upkeep.step_bytes(known.model)) if known else 1
            await self._commit(model_id, known, [queue.popleft() for _ in range(min(most, len(queue)))])
        del self._queues[model_id]

    async def _commit(self, model_id: str, known: Version | None, tickets: list[Ticket]) -> None:
        db, settings = self._context.db, self._context.settings
        group = [observation for observation, _ in tickets]
        try:
            version, outcomes = await asyncio.to_thread(
                commit_group, db, settings, self._pace, model_id, known, group
            )
            self._cache.remember(version, known)
            self._note_written(sum(observation.rows.n_bytes for observation in group))
            if upkeep.n_folded(version.model) != (upkeep.n_folded(known.model) if known else 0):
                await asyncio.wait([self._context.part(Upkeep).trim(model_id)], timeout=TRIM_SECONDS)
        except Exception as failure:
            if len(tickets) > 1 and getattr(failure, "code", None) == "in_flight":
                # A commit that had been given up for lost has stored one of the keys after all.
                for ticket in tickets:
                    await self._commit(model_id, self._cache.newest(model_id), [ticket])
                return
            if is_outage(failure):
                # Those behind them have waited too, and would wait as long again.
                tickets = [*tickets, *self._queues[model_id]]
                self._queues[model_id].clear()
            outcomes = [failure] * len(tickets)
        for (_, receipt), outcome in zip(tickets, outcomes, strict=True):
            if isinstance(outcome, Accepted):
                self._context.metrics.count_observed(outcome.receipt["n_accepted"])
                if not receipt.done():
                    receipt.set_result(outcome)
            elif not receipt.done():
                receipt.set_exception(outcome)

    def _note_written(self, n_bytes: int) -> None:
        """Half of a large commit's time would be its checkpoint, so that runs while the next is learnt."""
        self._logged_bytes += n_bytes
        if self._logged_bytes >= CHECKPOINT_BYTES and (not self._checkpoint or self._checkpoint.done()):
            self._logged_bytes = 0
            self._checkpoint = asyncio.get_running_loop().run_in_executor(None, self._context.db.checkpoint)


def commit_group(
    db: Database,
    settings: Settings,
    pace: Pace,
    model_id: str,
    known: Version | None,
    group: list[Observation],
) -> tuple[Version, list[Accepted | Exception]]:
    """The model's version afterwards, and what became of each observation.

    The rows are learnt before the lock is taken, and only again under it if another process came between.
    """
    refitting = Refitting(db, settings, pace, model_id)
    if known is None:
        with db.read() as connection:
            known = load_current(connection, model_id)
    learning = refitting.learn(known, group)
    refitting.refit_if_quick(learning)
    with db.write() as connection:
        head = lock_model(connection, model_id)
        if known.mark != mark_of(head):
            known = load_current(connection, model_id, known)
            learning = refitting.learn(known, group, connection)
        version, outcomes = known, learning.outcomes()
        if steps := learning.steps:
            version = append_versions(connection, head, [step.change for step in steps])
            refitting.record(connection, learning, version)
        record(connection, group, outcomes)
    return version, outcomes


def record(connection: Connection, group: list[Observation], outcomes: list[Accepted | Exception]) -> None:
    keyed: list[tuple[Key, object]] = []
    for observation, outcome in zip(group, outcomes, strict=True):
        if not isinstance(outcome, Accepted):
            continue
        if outcome.progress and observation.instalment:
            outcome.progress.store(connection, observation.key, observation.instalment.before)
        else:
            keyed.append((observation.key, outcome.receipt))
    record_all(connection, keyed)

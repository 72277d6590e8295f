"""Letting go of what has expired or been deleted, in short transactions, so that observes get their turn."""

import asyncio
import logging
import time
from collections.abc import Callable
from functools import partial

from service.datasets.store import discard_unused
from service.db.engine import Database
from service.models.deleting import clear_some, hidden_models
from service.models.history import models_to_prune, prune_snapshots
from service.models.trimming import models_to_trim, trim_slice
from service.settings import Settings
from service.web.context import Context
from service.web.idempotency import prune_keys

log = logging.getLogger(__name__)

INTERVAL_SECONDS = 300


def prune(db: Database, now: float) -> None:
    while db.free(partial(prune_keys, now=now)):
        pass
    with db.read() as connection:
        model_ids = models_to_prune(connection, now)
    for model_id in model_ids:
        db.free(partial(prune_snapshots, model_id=model_id, now=now))


def trim_some(db: Database, settings: Settings, model_id: str) -> bool:
    """One short step in deleting the rows that a model has folded. Whether there are more."""
    more, dataset_id = db.free(partial(trim_slice, model_id=model_id))
    discard_unused(db, settings, dataset_id)
    return more


class Upkeep:
    """Use it from the event loop only."""

    def __init__(self, context: Context) -> None:
        self._db, self._settings = context.db, context.settings
        self._jobs: dict[tuple[str, str], asyncio.Task[None]] = {}

    def clear(self, model_id: str) -> asyncio.Task[None]:
        """Start to free the space of a hidden model."""
        return self._start(("clearing", model_id), partial(clear_some, self._db, model_id))

    def trim(self, model_id: str) -> asyncio.Task[None]:
        return self._start(("trimming", model_id), partial(trim_some, self._db, self._settings, model_id))

    async def keep_on(self) -> None:
        while True:
            try:
                for model_id in await self._db.reading(hidden_models):
                    await self.clear(model_id)
                for model_id in await self._db.reading(models_to_trim):
                    await self.trim(model_id)
                await asyncio.to_thread(prune, self._db, time.time())
                await asyncio.to_thread(self._db.fill_reserve)
            except Exception:
                log.warning("pruning failed, and will be tried again", exc_info=True)
            await asyncio.sleep(INTERVAL_SECONDS)

    def _start(self, job: tuple[str, str], step: Callable[[], bool]) -> asyncio.Task[None]:
        if job not in self._jobs:
            self._jobs[job] = asyncio.create_task(self._repeat(job, step))
        return self._jobs[job]

    async def _repeat(self, job: tuple[str, str], step: Callable[[], bool]) -> None:
        try:
            while await asyncio.to_thread(step):
                pass
        except Exception:
            log.warning("%s a model failed, and will be tried again", job[0], exc_info=True)
        finally:
            del self._jobs[job]

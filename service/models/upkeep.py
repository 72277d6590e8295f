"""Letting go of what has expired or been deleted, in short transactions, so that observes get their turn."""

import asyncio
import logging
import time
from functools import partial

from service.db.engine import Database
from service.models.deleting import clear_some, hidden_models
from service.models.history import models_to_prune, prune_snapshots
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


class Upkeep:
    """Use it from the event loop only."""

    def __init__(self, context: Context) -> None:
        self._db = context.db
        self._clearing: dict[str, asyncio.Task[None]] = {}

    def clear(self, model_id: str) -> asyncio.Task[None]:
        """Start to free the space of a hidden model."""
        if model_id not in self._clearing:
            self._clearing[model_id] = asyncio.create_task(self._clear(model_id))
        return self._clearing[model_id]

    async def keep_on(self) -> None:
        while True:
            try:
                for model_id in await self._db.reading(hidden_models):
                    await self.clear(model_id)
                await asyncio.to_thread(prune, self._db, time.time())
                await asyncio.to_thread(self._db.fill_reserve)
            except Exception:
                log.warning("pruning failed, and will be tried again", exc_info=True)
            await asyncio.sleep(INTERVAL_SECONDS)

    async def _clear(self, model_id: str) -> None:
        try:
            while await asyncio.to_thread(clear_some, self._db, model_id):
                pass
        except Exception:
            log.warning("clearing a deleted model failed, and will be tried again", exc_info=True)
        finally:
            del self._clearing[model_id]

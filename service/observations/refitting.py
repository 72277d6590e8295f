"""Automatic refits, as an observe meets them: it lands a finished one, does a quick one or queues a slow one.

None of this may refuse the observe. Whatever fails, the streamed model stays, and is tried again later.
"""

import logging
import time
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, Row

import vicore
from service.datasets.files import dataset_path
from service.db.engine import Database
from service.fits import background
from service.models.lineage import catch_up
from service.models.marks import Mark
from service.models.staging import staged_rows
from service.models.store import Version
from service.models.trimming import draw_line
from service.observations.learning import Learning, Observation
from service.settings import Settings
from vicore.model import upkeep
from vicore.online.needs import Need
from vicore.online.settings import NO_LIMITS

log = logging.getLogger(__name__)

#: Past these, a single pass is too long to try: rows times columns, and rows times coefficients squared.
MOST_CELLS, MOST_PRODUCTS = 4_000_000, 4e9
#: After two slow refits in a row, that kind goes to the background for this long.
PATIENCE, SLOW_SECONDS = 2, 600
MOST_REMEMBERED = 10_000


class TooSlowError(Exception):
    """The refit is for the background."""


@dataclass
class Pace:
    """Which models' refits have lately been slow in this process, by id and kind."""

    quick_seconds: float
    _slow: dict[tuple[str, bool], tuple[int, float]] = field(default_factory=dict)

    def allows(self, model_id: str, model: vicore.Model, need: Need) -> bool:
        n_rows, (times, at) = model.n_obs - need.n_skipped, self._slow.get((model_id, need.afresh), (0, 0.0))
        small = n_rows * len(model.columns) <= MOST_CELLS and n_rows * len(model.names) ** 2 <= MOST_PRODUCTS
        return small and self.quick_seconds > 0 and (times < PATIENCE or time.monotonic() - at > SLOW_SECONDS)

    def note(self, model_id: str, need: Need, seconds: float) -> None:
        times, _ = self._slow.pop((model_id, need.afresh), (0, 0.0))
        if len(self._slow) > MOST_REMEMBERED:
            self._slow.clear()
        if seconds > self.quick_seconds:
            self._slow[model_id, need.afresh] = times + 1, time.monotonic()


class Refitting:
    """For one group of observes. Only `record` writes, so the rest needs no lock."""

    def __init__(self, db: Database, settings: Settings, pace: Pace, model_id: str) -> None:
        self._db, self._settings, self._pace, self._model_id = db, settings, pace, model_id
        self._landing: tuple[Mark, vicore.Model] | None = None
        self._failed = False

    def learn(
        self, known: Version, group: Sequence[Observation], connection: Connection | None = None
    ) -> Learning:
        """On top of a finished background refit, unless that refuses rows which the streamed model takes."""
        # What failed from a version that has been overtaken, or lost, says nothing of this one.
        self._failed = False
        limits, refit = self._settings.limits, self._finished(known, connection)
        learning = Learning(known, group, limits, refit)
        if refit and refusals(learning):
            streamed = Learning(known, group, limits)
            if refusals(streamed) < refusals(learning):
                self._landing, self._failed = None, True
                return streamed
        return learning

    def _finished(self, known: Version, connection: Connection | None) -> vicore.Model | None:
        """A background refit with all of this version's rows learnt, if one is waiting to land."""
        if not upkeep.refits_due(known.model):
            self._landing = None
            return None
        try:
            with nullcontext(connection) if connection else self._db.read() as reader:
                waiting = self._landing or background.delivered(reader, self._model_id)
                self._landing = waiting and catch_up(reader, self._model_id, *waiting)
        except Exception as failure:
            self._landing = None
            self._fail(failure)
        if not self._landing or self._landing[0] != known.mark:
            return None
        return upkeep.in_place_of(known.model, self._landing[1])

    def refit_if_quick(self, learning: Learning) -> None:
        needs = upkeep.refits_due(learning.model) if learning.steps and not self._failed else []
        if needs and upkeep.is_fold_due(learning.model) and self._has_lost_dataset():
            learning.end_with(upkeep.fold_all(learning.model))
            return
        for need in needs:
            if self._pace.allows(self._model_id, learning.model, need) and self._may_refit(learning.model):
                try:
                    learning.end_with(self._refit(learning, need))
                    return
                except TooSlowError:
                    continue
                except Exception as failure:
                    self._fail(failure)
                    return

    def record(self, connection: Connection, learning: Learning, version: Version) -> None:
        """Call it under the model's lock, once the versions are stored."""
        if self._landing and (first := learning.steps[0].change).refitted:
            background.close(connection, self._model_id, learning.base.number + len(first.observes))
        if upkeep.n_folded(version.model) != upkeep.n_folded(learning.base.model):
            # A refit that began before this fold would need the rows that it lets go.
            background.close(connection, self._model_id)
            draw_line(connection, version)
        if self._failed:
            background.hold_off(connection, version)
        elif not upkeep.refits_due(version.model):
            # A result that nobody needs now would have too many rows to catch up on when it was needed.
            if learning.steps[-1].change.refitted or upkeep.refits_due(learning.base.model):
                background.close(connection, self._model_id)
        elif standing := background.standing(connection, self._model_id):
            if background.has_failed(standing):
                background.hold_off(connection, version)
            elif is_allowed(standing, version.model) and not standing.fit_id:
                background.request(connection, version)

    def _has_lost_dataset(self) -> bool:
        """A fold deleted the file, and the database has since gone back to before that fold."""
        with self._db.read() as connection:
            standing = background.standing(connection, self._model_id)
        dataset_id = standing and standing.dataset_id
        return bool(dataset_id) and not dataset_path(self._settings, dataset_id).exists()

    def _may_refit(self, model: vicore.Model) -> bool:
        with self._db.read() as connection:
            standing = background.standing(connection, self._model_id)
        return standing is not None and is_allowed(standing, model)

    def _refit(self, learning: Learning, need: Need) -> vicore.Model:
        started, cpu_before = time.monotonic(), time.process_time()

        def spent() -> float:
            # Time spent waiting for a crowded machine is not the refit's doing.
            return min(time.monotonic() - started, time.process_time() - cpu_before)

        def tick(*_: object) -> None:
            if spent() > 2 * self._pace.quick_seconds:
                raise TooSlowError

        newer = [observation.rows.batch for step in learning.steps for observation in step.run]
        try:
            with staged_rows(self._db, self._settings, learning.base, tick, need.n_skipped, newer) as files:
                return upkeep.refresh(learning.model, vicore.ParquetFiles(files), need, NO_LIMITS, tick)
        finally:
            self._pace.note(self._model_id, need, spent())
            fields = {"model_id": self._model_id, "seconds": round(time.monotonic() - started, 3)}
            log.info("refit within an observe", extra={"fields": fields})

    def _fail(self, failure: Exception) -> None:
        self._failed = True
        known = {"model_id": self._model_id, "code": getattr(failure, "code", None)}
        trace = None if isinstance(failure, vicore.Error) else failure
        log.warning("an automatic refit failed", exc_info=trace, extra={"fields": known})


def refusals(learning: Learning) -> int:
    return sum(isinstance(outcome, Exception) for outcome in learning.outcomes())


def is_allowed(standing: Row[Any], model: vicore.Model) -> bool:
    """An import has no rows to be refitted from, unless they count as folded."""
    has_rows = standing.origin != "import" or upkeep.n_folded(model) > 0
    return has_rows and model.n_obs >= (standing.not_before or 0)

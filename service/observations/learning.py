"""What a group of observes does to a model. Nothing here touches the database.

An update costs about the same for one row as for dozens. So small observes that wait together are
learnt in one update, and each of their versions is that update cut short after its own rows.
"""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count, groupby

import vicore
from service.models.batches import join, pack_batch
from service.models.history import Change, Learnt
from service.models.options import Expected, check_expected
from service.models.store import Version
from service.observations.progress import Instalment, Progress, Receipt
from service.web.idempotency import Key
from service.web.rows import Rows
from vicore.errors import Error, Limits
from vicore.model import upkeep
from vicore.online.update import NEW_LEVEL_CURE
from vicore.results import Notice


@dataclass(frozen=True)
class Observation:
    rows: Rows
    expected: Expected = None
    key: Key = field(default_factory=Key)
    instalment: Instalment | None = None

    def joins_others(self) -> bool:
        return isinstance(self.rows.batch, dict) and self.expected is None


@dataclass(frozen=True)
class Accepted:
    receipt: Receipt
    #: For an instalment, its body's progress now.
    progress: Progress | None


@dataclass
class Step:
    """One update, for one observation or for several."""

    run: list[Observation]
    change: Change
    notices: list[Notice]


class Learning:
    """A group's updates, one after another from `base`.

    `refit` is an automatic refit of the base's rows. It takes its place, and lands with the first update.
    """

    def __init__(
        self, base: Version, group: Sequence[Observation], limits: Limits, refit: vicore.Model | None = None
    ) -> None:
        self.base, self.model, self._limits = base, refit or base.model, limits
        self._number, self._landing = base.number, refit is not None
        self._results: list[Step | Exception] = []
        self._clock = time.thread_time()
        for joinable, members in groupby(group, key=Observation.joins_others):
            run = list(members)
            if not (joinable and len(run) > 1 and self._learn_together(run)):
                for observation in run:
                    self._learn_alone(observation)

    @property
    def steps(self) -> list[Step]:
        return [result for result in self._results if isinstance(result, Step)]

    def end_with(self, refit: vicore.Model) -> None:
        """Put an automatic refit of all the rows so far in the last update's place."""
        last, self.model = self.steps[-1], refit
        last.change = replace(last.change, model=refit, is_plain=False, refitted=True)
        kept = [notice for notice in last.notices if notice.code != "stale"]
        last.notices = [*kept, *filter(None, [upkeep.stale_notice(refit)])]

    def outcomes(self) -> list[Accepted | Exception]:
        """One for each observation."""
        outcomes: list[Accepted | Exception] = []
        numbers = count(self.base.number + 1)
        for result in self._results:
            if isinstance(result, Exception):
                outcomes.append(result)
                continue
            for observation, part in zip(result.run, result.change.observes, strict=True):
                receipt = {
                    "model_id": self.base.model_id,
                    "version": next(numbers),
                    "n_obs": part.n_obs,
                    "n_accepted": part.n_accepted,
                    "n_dropped": part.n_dropped,
                    "notices": [notice.model_dump() for notice in result.notices],
                }
                progress = None
                if place := observation.instalment:
                    progress = place.before.after(
                        receipt, result.change.model, observation.rows.count, place.digest
                    )
                outcomes.append(Accepted(receipt, progress))
        return outcomes

    def _learn_alone(self, observation: Observation) -> None:
        rows = observation.rows
        try:
            check_expected(observation.expected, self.base.model_id, self._number)
            newer = self.model.update(rows.batch, limits=self._limits)
        except Exception as failure:
            self._results.append(naming(failure, self.base.model_id))
            return
        update = newer.last_update
        assert update
        learnt = Learnt(pack_batch(rows.batch), newer.n_obs, update.n_accepted, update.n_dropped, update.loss)
        self._accept(newer, [observation], [learnt], [*rows.notices, *update.notices])

    def _learn_together(self, run: list[Observation]) -> bool:
        """False if anything is unusual, since only separate updates can tell whose rows caused it."""
        model, newer = self.model, None
        if model.status == "ready" and model.spec.weights is None:
            with suppress(Error, KeyError):
                newer = model.update(join([each.rows.batch for each in run]), limits=self._limits)
        if not newer or not (update := newer.last_update) or update.n_dropped:
            return False
        # Drift and staleness are news of the model, and equally so to everyone.
        if any(notice.code not in ("drift", "stale") for notice in update.notices):
            return False
        parts, done = [], 0
        for rows in (observation.rows for observation in run):
            loss = float(sum(update.row_losses[done : done + rows.count])) / rows.count
            batch = pack_batch(rows.batch, joined=done > 0)
            done += rows.count
            parts.append(
                Learnt(batch, model.n_obs + done, rows.count, 0, loss if math.isfinite(loss) else None)
            )
        self._accept(newer, run, parts, [*update.notices])
        return True

    def _accept(
        self, newer: vicore.Model, run: list[Observation], parts: list[Learnt], notices: list[Notice]
    ) -> None:
        plain = not self._landing and upkeep.is_plain_step(self.model, newer)
        drift = any(notice.code == "drift" for notice in notices)
        before, self._clock = self._clock, time.thread_time()
        events = {"is_plain": plain, "refitted": self._landing, "drift": drift}
        change = Change("observe", newer, parts, restores=None, seconds=self._clock - before, **events)
        self._results.append(Step(run, change, notices))
        self.model, self._number, self._landing = newer, self._number + len(parts), False


def naming(failure: Exception, model_id: str) -> Exception:
    """A refusal whose cure is a call, with the model's id written into that call."""
    if not isinstance(failure, Error) or NEW_LEVEL_CURE not in failure.detail:
        return failure
    cure = NEW_LEVEL_CURE.replace("{id}", model_id)
    faults = [replace(f, message=f.message.replace(NEW_LEVEL_CURE, cure)) for f in failure.faults]
    return Error(failure.code, failure.detail.replace(NEW_LEVEL_CURE, cure), faults)

"""What a group of observes does to a model. Nothing here touches the database.

An update costs about the same for one row as for dozens. So small observes that wait together are
learnt in one update, and each of their versions is that update cut short after its own rows.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby

import vicore
from service.models.batches import join, pack_batch
from service.models.history import Change, Learnt
from service.models.options import check_expected
from service.models.store import Version
from service.observations.progress import Instalment, Progress, Receipt
from service.web.idempotency import Key
from service.web.rows import Rows
from vicore.errors import Error, Limits
from vicore.results import Notice


@dataclass(frozen=True)
class Observation:
    rows: Rows
    expected: frozenset[int] | None = None
    key: Key = field(default_factory=Key)
    instalment: Instalment | None = None

    def joins_others(self) -> bool:
        return isinstance(self.rows.batch, dict) and self.expected is None


@dataclass(frozen=True)
class Accepted:
    receipt: Receipt
    #: For an instalment, its body's progress now.
    progress: Progress | None


class Learning:
    """`changes` lead on from `base`, and `outcomes` has an entry for each observation."""

    def __init__(self, base: Version, group: Sequence[Observation], limits: Limits) -> None:
        self.changes: list[Change] = []
        self.outcomes: list[Accepted | Exception] = []
        self._model_id, self._model, self._number = base.model_id, base.model, base.number
        self._limits = limits
        for joinable, members in groupby(group, key=Observation.joins_others):
            run = list(members)
            if not (joinable and len(run) > 1 and self._learn_together(run)):
                for observation in run:
                    self._learn_alone(observation)

    def _learn_alone(self, observation: Observation) -> None:
        rows = observation.rows
        try:
            check_expected(observation.expected, self._number)
            newer = self._model.update(rows.batch, limits=self._limits)
        except Exception as failure:
            self.outcomes.append(failure)
            return
        update = newer.last_update
        assert update
        learnt = Learnt(pack_batch(rows.batch), newer.n_obs, update.n_accepted, update.n_dropped, update.loss)
        self._accept(newer, [observation], [learnt], [*rows.notices, *update.notices])

    def _learn_together(self, run: list[Observation]) -> bool:
        """False if anything is unusual, since only separate updates can tell whose rows caused it."""
        model, newer = self._model, None
        if model.status == "ready" and model.spec.weights is None:
            with suppress(Error, KeyError):
                newer = model.update(join([each.rows.batch for each in run]), limits=self._limits)
        if not newer or not (update := newer.last_update) or update.n_dropped:
            return False
        # Drift is news of the model, and equally so to everyone.
        if any(notice.code != "drift" for notice in update.notices):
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
        self.changes.append(Change("observe", newer, parts))
        self._model = newer
        for each, part in zip(run, parts, strict=True):
            self._number += 1
            receipt = {
                "model_id": self._model_id,
                "version": self._number,
                "n_obs": part.n_obs,
                "n_accepted": part.n_accepted,
                "n_dropped": part.n_dropped,
                "notices": [notice.model_dump() for notice in notices],
            }
            step = each.instalment
            progress = step.before.after(receipt, newer, each.rows.count, step.digest) if step else None
            self.outcomes.append(Accepted(receipt, progress))

"""One try at a claimed fit, from reading its rows to recording how it ended."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

import vicore
from service.datasets.files import dataset_path
from service.datasets.store import discard_unused
from service.db.engine import OUTAGES, Database
from service.fits import queue
from service.fits.background import MEMORY_BUDGET, deliver, is_awaited
from service.fits.process import FitProcess, ProcessDiedError
from service.fits.task import Task, aborted, defect
from service.models.lineage import catch_up, commit_refit, refit_base
from service.models.marks import Mark
from service.models.staging import staged_rows
from service.models.store import Version, create_model, load_current
from service.models.trimming import draw_line
from service.models.upkeep import trim_some
from service.settings import Settings
from service.web.problems import is_outage
from vicore.model import upkeep
from vicore.online.needs import Need

log = logging.getLogger(__name__)

#: A fit that keeps a thread of the API busy for longer starts again as a large one.
SMALL_SECONDS = 5
OUTAGE_PAUSE = 1

Write = Callable[[Connection], object]


class PostponedError(Exception):
    """The fit goes back in the queue, and this try does not count."""

    def __init__(self, *, large: bool) -> None:
        self.large = large


class Attempt:
    def __init__(
        self, db: Database, settings: Settings, fit: queue.FitRow, process: FitProcess | None
    ) -> None:
        self.fit = fit
        self._db, self._settings, self._process = db, settings, process
        self._started, self._cpu_before = time.monotonic(), time.process_time()
        self._progress, self._stage = 0.0, "starting"
        self._stopped = threading.Event()

    def run(self) -> None:
        try:
            if outcome := self._work():
                self._commit(outcome)
            discard_unused(self._db, self._settings, self.fit.dataset_id)
        except queue.LeaseLostError:
            self._log("fit was cancelled or taken over")
        except Exception as failure:
            # The lease now lapses, and the fit is tried again.
            log.error(
                "fit could not be recorded", exc_info=failure, extra={"fields": {"fit_id": self.fit.id}}
            )
        finally:
            if self._process:
                self._process.close()

    def heartbeat(self) -> None:
        until = time.time() + self._settings.fit_lease
        try:
            with self._db.write() as connection:
                queue.change(
                    connection, self.fit, lease_until=until, progress=self._progress, stage=self._stage
                )
        except queue.LeaseLostError:
            self.stop()

    def stop(self) -> None:
        """Ask the try to give its fit back. Any thread may call this."""
        self._stopped.set()

    def _work(self) -> Write | None:
        """Do the fit. Unless it succeeds, return the write that says what became of it."""
        fit = self.fit
        try:
            (self._refresh if fit.automatic else self._refit if fit.refit else self._fit)()
        except queue.LeaseLostError:
            raise
        except PostponedError as postponed:
            self._log("fit postponed")
            return partial(queue.give_back, fit=fit, large=postponed.large, attempts=fit.attempts - 1)
        except ProcessDiedError as death:
            self._log("fit's process died", cause=str(death))
            cause = f"its process died ({death})"
            return partial(queue.retry_or_fail, fit=fit, settings=self._settings, cause=cause)
        except Exception as failure:
            if is_outage(failure):
                self._log("fit postponed until storage is back")
                self._stopped.wait(OUTAGE_PAUSE)
                return partial(queue.give_back, fit=fit, large=fit.large, attempts=fit.attempts - 1)
            error = failure if isinstance(failure, vicore.Error) else defect(failure)
            if error.code in ("not_found", "not_ready"):
                error = aborted("The model was deleted, or rolled back to before it had an estimate.")
            self._log("fit failed", code=error.code)
            return partial(queue.fail, fit=fit, error=error)
        self._log("fit succeeded")
        return None

    def _fit(self) -> None:
        fit = self.fit
        model = self._compute(self._task(fit.spec, [dataset_path(self._settings, fit.dataset_id)]))
        self._succeed(partial(create_model, model=model, dataset_id=fit.dataset_id, alias=fit.alias))

    def _refit(self) -> None:
        with self._db.read() as connection:
            base = refit_base(connection, self.fit.model_id).version
        if (caught_up := self._solve_again(base, None)) is None:
            raise PostponedError(large=self.fit.large)
        self._succeed(partial(commit_refit, model_id=base.model_id, base=caught_up[0], fitted=caught_up[1]))
        # What this leaves, the API's upkeep gets.
        with suppress(vicore.Error, *OUTAGES):
            while trim_some(self._db, self._settings, base.model_id) and not self._stopped.is_set():
                pass

    def _refresh(self) -> None:
        """An automatic refit makes no version. Its result waits for the model's next observe."""
        with self._db.read() as connection:
            base, awaited = load_current(connection, self.fit.model_id), is_awaited(connection, self.fit)
        needs = upkeep.refits_due(base.model) if awaited else []
        caught_up = self._solve_again(base, needs[0]) if needs else None

        def write(connection: Connection) -> None:
            queue.change(connection, self.fit, progress=1.0)
            delivered = deliver(connection, self.fit, caught_up)
            queue.change(connection, self.fit, **queue.ending("succeeded" if delivered else "cancelled"))

        self._commit(write)

    def _solve_again(self, base: Version, need: Need | None) -> tuple[Mark, vicore.Model] | None:
        """The refit with the rows that have come meanwhile, as `catch_up` gives it."""
        tick, spec = (
            partial(self._report, 0.0, "gathering the rows"),
            self.fit.spec if self.fit.new_spec else None,
        )
        with staged_rows(self._db, self._settings, base, tick, need.n_skipped if need else 0) as files:
            model = self._compute(replace(self._task(spec, files), base=base.model.to_bytes(), need=need))
        with self._db.read() as connection:
            return catch_up(connection, base.model_id, base.mark, model)

    def _task(self, spec: dict[str, Any] | None, files: list[Path]) -> Task:
        settings, budget = self._settings, self._settings.fit_memory_budget
        if self.fit.automatic and not settings.dask_scheduler:
            budget = min(budget, MEMORY_BUDGET)
        return Task(spec, files, settings.limits, budget, settings.dask_scheduler)

    def _compute(self, task: Task) -> vicore.Model:
        if self._process is None:
            return task.run(self._report)
        return self._process.run(task, self._report, self._settings.fit_memory_limit)

    def _report(self, fraction: float, stage: str) -> None:
        self._progress, self._stage = max(self._progress, min(float(fraction), 0.99)), stage
        elapsed, limit = time.monotonic() - self._started, self._settings.fit_time_limit
        if self._stopped.is_set():
            raise PostponedError(large=self.fit.large)
        if elapsed > limit:
            raise aborted(
                f"The fit ran past its time limit of {limit:g} s. Use the newton solver, fewer rows or a "
                "simpler model, or raise VIFIT_FIT_TIME_LIMIT."
            )
        # Time spent waiting for a crowded machine is not the fit's doing.
        if self._process is None and min(elapsed, time.process_time() - self._cpu_before) > SMALL_SECONDS:
            raise PostponedError(large=True)

    def _succeed(self, store: Callable[[Connection], Version | None]) -> None:
        """The model and the fit's success are one transaction, which only the lease's holder can make."""

        def write(connection: Connection) -> None:
            queue.change(connection, self.fit, progress=1.0)
            version = store(connection)
            if version is None:
                # The model has changed in a way that this refit cannot follow.
                raise PostponedError(large=self.fit.large)
            draw_line(connection, version)
            made = {"model_id": version.model_id, "version": version.number}
            queue.change(connection, self.fit, **queue.ending("succeeded"), **made)

        self._commit(write)

    def _commit(self, write: Write) -> None:
        """Outlast an outage, so that the work is not done twice."""
        while True:
            try:
                with self._db.write() as connection:
                    write(connection)
                return
            except Exception as failure:
                if not is_outage(failure) or self._stopped.wait(OUTAGE_PAUSE):
                    raise

    def _log(self, message: str, **fields: str) -> None:
        seconds = round(time.monotonic() - self._started, 3)
        known = {"fit_id": self.fit.id, "attempt": self.fit.attempts, "large": self.fit.large}
        log.info(message, extra={"fields": {**known, "seconds": seconds, **fields}})

"""The arithmetic of one fit, described by plain values so that any process can do it."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import vicore
from vicore.model import upkeep
from vicore.online.needs import Need
from vicore.online.settings import NO_LIMITS

log = logging.getLogger(__name__)

Progress = Callable[[float, str], None]


@dataclass(frozen=True)
class Task:
    #: None for a refit under the model's own.
    spec: dict[str, Any] | None
    files: list[Path]
    limits: vicore.Limits
    memory_budget: int
    scheduler: str | None
    #: For a refit, the model as it stood when its rows were listed.
    base: bytes | None = None
    #: For an automatic refit, what it is to do.
    need: Need | None = None

    def run(self, progress: Progress) -> vicore.Model:
        table = vicore.ParquetFiles(self.files, memory_budget=self.memory_budget, scheduler=self.scheduler)
        try:
            if self.base is None:
                return vicore.fit(table, spec=self.spec, limits=self.limits, progress=progress)
            base = vicore.Model.from_bytes(self.base)
            if self.need is not None:
                return upkeep.refresh(base, table, self.need, NO_LIMITS, progress)
            return upkeep.refit_kept(base, table, self.spec, self.limits, progress)
        except MemoryError:
            raise aborted(
                "The fit ran out of memory. Use fewer coefficients, or lower VIFIT_FIT_MEMORY_BUDGET "
                "so that the table is read in batches."
            ) from None
        except FileNotFoundError:
            raise aborted(
                "The dataset's file is missing. Check that every replica and worker has the same "
                "VIFIT_DATA_DIR, or upload the table again."
            ) from None
        except vicore.Error as error:
            # The job is over, so "unavailable", which invites the caller to wait, would mislead.
            if error.code == "unavailable":
                raise aborted(error.detail) from None
            raise


def aborted(detail: str) -> vicore.Error:
    """A fit that ended for a reason other than its spec or its rows."""
    return vicore.Error("fit_aborted", detail)


def defect(failure: Exception) -> vicore.Error:
    log.error("fit failed", exc_info=failure)
    return vicore.Error("internal_error", "The fit met a defect in the service. The log has the details.")

"""The arithmetic of one fit, described by plain values so that any process can do it."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import vicore
from vicore.spec.fit import parse_spec

log = logging.getLogger(__name__)

Progress = Callable[[float, str], None]


@dataclass(frozen=True)
class Task:
    spec: dict[str, Any]
    files: list[Path]
    limits: vicore.Limits
    memory_budget: int
    scheduler: str | None
    #: For a refit, the model as it stood when its rows were listed.
    base: bytes | None = None

    def run(self, progress: Progress) -> vicore.Model:
        table = vicore.ParquetFiles(self.files, memory_budget=self.memory_budget, scheduler=self.scheduler)
        try:
            if self.base is None:
                spec = parse_spec(self.spec)
                return vicore.fit(table, spec=spec, limits=self.limits, progress=progress)
            base = vicore.Model.from_bytes(self.base)
            return vicore.refit(base, table, limits=self.limits, progress=progress)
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

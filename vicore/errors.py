"""The one exception that misuse raises, and the limits that guard against oversized requests."""

from collections.abc import Iterable
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong, and where. Rows count from 1."""

    message: str
    field: str | None = None
    row: int | None = None
    column: str | None = None


class Error(ValueError):
    """A request that cannot be met. `code` is stable; `detail` names the cause and the cure."""

    def __init__(self, code: str, detail: str, faults: Iterable[Fault] = ()) -> None:
        self.code = code
        self.detail = detail
        self.faults = tuple(faults)
        super().__init__(code, detail, self.faults)

    def __str__(self) -> str:
        return self.detail


@dataclass(frozen=True)
class Limits:
    """Upper bounds on what a spec may ask for."""

    coefficients: int = 2000
    formula_length: int = 50_000
    formula_depth: int = 50
    max_iter: int = 100_000
    #: For the largest group: its levels, times its effects, times those and all other coefficients.
    level_entries: int = 25_000_000


DEFAULT_LIMITS = Limits()


def invalid_spec(field: str, message: str) -> Error:
    return Error("invalid_spec", message, [Fault(message, field=field)])


def refusal(code: str, faults: Iterable[Fault], shown: int = 5) -> Error:
    """An error whose detail spells out the first few faults."""
    faults = list(faults)
    sentences = [f"Row {f.row}: {f.message}" if f.row else f.message for f in faults[:shown]]
    if len(faults) > shown:
        sentences.append(f"{len(faults) - shown} more are listed with this error.")
    return Error(code, " ".join(sentences), faults)


def shift_rows(error: Error, by: int) -> Error:
    """The same error for a table that began `by` rows into a longer one."""
    if not by or not any(fault.row for fault in error.faults):
        return error
    return refusal(error.code, (replace(f, row=f.row + by) if f.row else f for f in error.faults))

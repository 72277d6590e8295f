"""The options of `s`, `te` and `ti`, as they are written for mgcv."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from vicore.errors import Error, invalid_spec
from vicore.names import quote
from vicore.terms.kind import Options, Period, Value, whole_number

#: Whether each is cyclic. In one column, they all estimate a smooth curve under a penalty on its bends.
_BASES = {"cr": False, "tp": False, "ps": False, "bs": False, "cc": True, "cp": True}
_SHRINKS = 'shrinks a whole curve to zero, and here a straight line is always left free. Use bs="cr".'
_OTHER_BASES = {
    "ts": _SHRINKS,
    "cs": _SHRINKS,
    "fs": "gives each level a random curve. For curves of one strength, write g + s(x):g.",
    "sz": "gives each level its difference from a shared curve. Write g + s(x) + s(x, by=g).",
    "ad": "lets the smoothness vary along the curve, and here it is the same throughout. Raise k.",
    "re": "is a group effect, which cannot be a margin. Write (1 | g), or by=g.",
    "mrf": "needs a map of neighbours. Use te() on coordinates, or (1 | region).",
    **dict.fromkeys(("gp", "ds", "so", "sos"), "is a kind of surface that is not offered. Use te(x, z)."),
    "mpi": 'is written shape="increasing" here.',
    "mpd": 'is written shape="decreasing" here.',
}
#: The values that ask for what is done anyway, and what to do in place of any other.
_FOREIGN: dict[str, tuple[tuple[Value, ...], str]] = {
    "m": ((2.0,), "The penalty is always on the second derivative, which is m=2."),
    "fx": ((False,), "A smooth is always penalised. For a fixed number of columns, use ns(x, df=)."),
    "d": ((1.0,), "Each margin is one column."),
    "np": ((True,), "A margin's coefficients are always its values at the knots."),
    "mc": ((True,), "Every margin of ti() is centred."),
    "df": ((), "The rows choose the degrees of freedom, and k caps them. To fix them, use ns(x, df=)."),
    "sp": ((-1.0,), "The rows choose the strength, on a scale that is not mgcv's."),
    "id": ((), "For one strength across the levels of g, write s(x):g in place of by=g."),
    "pc": ((), "A smooth is always centred over the rows, which changes no prediction."),
    "knots": ((), "They lie at quantiles. Give a period as lower and upper, or use ns(x, knots=)."),
}
OPTIONS = ("k", "bs", "lower", "upper")
FOREIGN_OPTIONS = tuple(_FOREIGN)


@dataclass(frozen=True)
class Asked:
    """What a call asks of one of its columns."""

    k: int
    is_cyclic: bool
    lower: float | None = None
    upper: float | None = None


def _refusal(message: str) -> Error:
    return invalid_spec("formula", message)


def _each(options: Options, name: str, call: str, count: int) -> Sequence[Value | None]:
    value = options.get(name)
    values = value if isinstance(value, tuple) else (value,)
    if len(values) not in (1, count):
        wanted = "one value" if count == 1 else f"one value, or {count}"
        raise _refusal(f"{name} in {call}() has {len(values)} values, and needs {wanted}.")
    return values * (count // len(values))


def _is_cyclic(basis: Value | None, call: str) -> bool:
    if basis is None:
        return False
    if isinstance(basis, str) and basis in _BASES:
        return _BASES[basis]
    reason = _OTHER_BASES.get(str(basis), 'is not known. Use "cr" for a curve, or "cc" for a cyclic one.')
    raise _refusal(f"The basis {quote(str(basis))} in {call}() {reason}")


def _period(given: Sequence[Value | None], calendar: Period | None, call: str) -> list[float | None]:
    ends = [end if isinstance(end, float) and math.isfinite(end) else None for end in given]
    start, stop = ends
    if ends != list(given) or (start is not None and stop is not None and not stop - start > 1e-100):
        raise _refusal(f"lower and upper in {call}() must be numbers, with lower below upper.")
    if calendar is None or None not in ends:
        return ends
    length = calendar[1] - calendar[0]
    start = start if start is not None else calendar[0] if stop is None else stop - length
    return [start, start + length]


def read_options(options: Options, call: str, calendars: Sequence[Period | None], k: int) -> list[Asked]:
    """One for each column. `calendars` has the period of each that is a date part; `k` is the default."""
    for name, (harmless, reason) in _FOREIGN.items():
        value = options.get(name, ())
        if any(each not in harmless for each in (value if isinstance(value, tuple) else (value,))):
            raise _refusal(f"{call}() cannot take this {name}. {reason}")
    cyclic = [_is_cyclic(basis, call) for basis in _each(options, "bs", call, len(calendars))]
    if not any(cyclic) and options.keys() & {"lower", "upper"}:
        raise _refusal(f'lower and upper in {call}() give a period, so they need bs="cc".')
    ends = zip(*(_each(options, name, call, max(sum(cyclic), 1)) for name in ("lower", "upper")), strict=True)
    asked = []
    for size, is_cyclic, calendar in zip(
        _each(options, "k", call, len(cyclic)), cyclic, calendars, strict=True
    ):
        # mgcv writes its default as -1.
        given = {} if size is None or size == -1 else {"k": size}
        period = _period(next(ends), calendar, call) if is_cyclic else []
        asked.append(Asked(whole_number(given, "k", call, k, 3, 200), is_cyclic, *period))
    return asked

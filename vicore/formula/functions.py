"""The functions and operators of expressions. Each works a row at a time, with NaN for "missing"."""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from vicore.columns.levels import TRUTH, level_key, read_number
from vicore.columns.values import Labels, Numbers, as_labels


def number_in(text: str) -> float:
    """What a text stands for beside numbers, booleans, dates or durations; if nothing, none equals it."""
    found = (read_number(text, type) for type in ("number", "boolean", "timestamp", "duration"))
    return next((number for number in found if number is not None and not math.isnan(number)), math.inf)


def labels_in(value: Any) -> Labels:
    if isinstance(value, str):
        return Labels(np.zeros(1, dtype=np.intp), [value])
    return value if isinstance(value, Labels) else as_labels(Numbers(np.atleast_1d(value)))


def _by_level(labels: Labels, meaning: Callable[[str], float]) -> Any:
    return np.array([*map(meaning, labels.levels), np.nan])[labels.codes]


def _key(label: str) -> str:
    """One reader makes "yes" a boolean and another leaves it as text, and both must compare alike."""
    key = level_key(label)
    return f"{TRUTH[key]:g}" if key in TRUTH else key


def _as_number(value: Any) -> Any:
    if isinstance(value, Labels):
        return _by_level(value, number_in)
    return number_in(value) if isinstance(value, str) else value


def compare(test: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
    # A text column that is sent as numbers is matched by value, as a category's levels are: 1 finds "01".
    by_value = test in (np.equal, np.not_equal) and any(
        getattr(side, "numeric", False) for side in (left, right)
    )
    if isinstance(left, Labels | str) and isinstance(right, Labels | str) and not by_value:
        sides = labels_in(left), labels_in(right)
        keys = sorted({_key(level) for side in sides for level in side.levels})
        ranks = {key: rank for rank, key in enumerate(keys)}
        left, right = (_by_level(side, lambda level: ranks[_key(level)]) for side in sides)
    left, right = _as_number(left), _as_number(right)
    return np.where(np.isnan(left) | np.isnan(right), np.nan, test(left, right))


def _either(left: Any, right: Any) -> Any:
    """As in R, one side that is true settles it, even if the other is missing."""
    return np.where((np.abs(left) > 0) | (np.abs(right) > 0), 1.0, np.abs(left + right))


def _both(left: Any, right: Any) -> Any:
    return np.where((left == 0) | (right == 0), 0.0, np.abs(np.sign(left) * np.sign(right)))


def _among(value: Any, *choices: Any) -> Any:
    return reduce(np.maximum, (compare(np.equal, value, choice) for choice in choices))


def is_na(value: Any) -> Any:
    return value.codes < 0 if isinstance(value, Labels) else not isinstance(value, str) and np.isnan(value)


def _choose(test: Any, yes: Any, no: Any) -> Any:
    if not (isinstance(yes, Labels | str) or isinstance(no, Labels | str)):
        return np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no))
    first, second = labels_in(yes), labels_in(no)
    levels = list(dict.fromkeys([*first.levels, *second.levels]))
    places = {level: place for place, level in enumerate(levels)}
    chosen = _choose(test, _by_level(first, places.__getitem__), _by_level(second, places.__getitem__))
    return Labels(np.nan_to_num(chosen, nan=-1).astype(np.intp), levels)


def _logarithm(x: Any, base: Any = None) -> Any:
    return np.log(x) if base is None else np.log(x) / np.log(base)


def _rounded(x: Any, digits: Any = 0.0) -> Any:
    """As in R: the nearer of the two candidates as floats, and the even one only if they tie."""
    unit = np.power(10.0, digits)
    below = np.floor(x * unit)
    down, up = below / unit, np.ceil(x * unit) / unit
    return np.where((x - down < up - x) | ((x - down == up - x) & (below % 2 == 0)), down, up)


def _same(x: Any) -> Any:
    return x


class Function(NamedTuple):
    apply: Callable[..., Any]
    #: Its arguments' names, and how many must be given. With no names it takes any number.
    arguments: tuple[str, ...] = ("x",)
    least: int = 1


_AS_IN_NUMPY = "log1p log2 log10 exp expm1 sqrt abs sign floor trunc sin cos tan tanh asin acos atan square"
FUNCTIONS = {
    "I": Function(_same),
    "log": Function(_logarithm, ("x", "base")),
    **{name: Function(getattr(np, name)) for name in _AS_IN_NUMPY.split()},
    "ceiling": Function(np.ceil),
    "round": Function(_rounded, ("x", "digits")),
    "qlogis": Function(special.logit),
    "plogis": Function(special.expit),
    "power": Function(np.power, ("x", "p"), 2),
    "clip": Function(np.clip, ("x", "a_min", "a_max"), 3),
    "pmin": Function(lambda *values: reduce(np.minimum, values), (), 2),
    "pmax": Function(lambda *values: reduce(np.maximum, values), (), 2),
    "ifelse": Function(_choose, ("test", "yes", "no"), 3),
    "is.na": Function(lambda value: 1.0 * is_na(value)),
    "as.numeric": Function(_same),
}
#: Other spellings, most of them NumPy's.
ALIASES = {
    "absolute": "abs",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "ceil": "ceiling",
    "logit": "qlogis",
    "expit": "plogis",
    "minimum": "pmin",
    "maximum": "pmax",
    "where": "ifelse",
    "if_else": "ifelse",
    "isnan": "is.na",
    "as.integer": "trunc",
    "mday": "day",
}
#: What the parser writes as a call, though a user does not.
SIGNS: dict[str, Callable[..., Any]] = {
    "-": np.negative,
    "!": lambda value: 1 - np.abs(np.sign(value)),
    "%in%": _among,
    "NA": lambda: math.nan,
    "as.Date": _same,
}
COMPARISONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "%%": np.mod,
    "%/%": np.floor_divide,
    "&": _both,
    "|": _either,
    **{symbol: partial(compare, test) for symbol, test in COMPARISONS.items()},
}

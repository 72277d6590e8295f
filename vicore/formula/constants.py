"""The values of options: numbers, texts and switches, and lists of them."""

import math

import numpy as np

from vicore.formula.expressions import Expression, Text, Vector, columns_of, compute
from vicore.formula.tokens import refuse
from vicore.formula.transforms import MOST_VALUES
from vicore.names import quote
from vicore.terms.kind import Options, Value, whole_number


def _check_length(length: float) -> None:
    if not 0 < length <= MOST_VALUES:
        raise refuse(f"A list in a formula must have from 1 to {MOST_VALUES:,} values.")


def evaluate(expression: Expression) -> Value:
    for name in columns_of(expression):
        raise refuse(f"An option is one value for all rows, so it cannot hold the column {quote(name)}.")
    if isinstance(expression, Text):
        return expression.value
    if isinstance(expression, Vector):
        return expression.items
    try:
        with np.errstate(all="ignore"):
            value = compute(expression, {})
        if isinstance(value, float | np.ndarray) and np.asarray(value).dtype == float:
            return tuple(np.ravel(value).tolist()) if np.ndim(value) else float(value)
    except (TypeError, ValueError):
        pass
    raise refuse("Arithmetic in an option needs numbers, and lists of one length.")


def joined(parts: list[Value]) -> Vector:
    items = tuple(item for part in parts for item in (part if isinstance(part, tuple) else (part,)))
    _check_length(len(items))
    return Vector(items)


def sequence(options: Options) -> Vector:
    """R's `seq`."""
    start, stop, step = options.get("from"), options.get("to"), options.get("by", 1.0)
    given = [each for each in (start, stop, step) if isinstance(each, float) and not math.isinf(each)]
    if len(given) < 3 or not step or {"by", "length.out"} <= options.keys():
        raise refuse("seq() needs the numbers from and to, and then by or length.out.")
    start, stop, step = given
    if "length.out" in options:
        count = whole_number(options, "length.out", "seq", 0, 1, MOST_VALUES)
        return Vector(tuple(np.linspace(start, stop, count).tolist()))
    step = step if "by" in options else math.copysign(1, stop - start)
    _check_length(steps := (stop - start) / step + 1 + 1e-10)
    _check_length(int(steps))
    items = start + step * np.arange(int(steps))
    return Vector(tuple(items.clip(min(start, stop), max(start, stop)).tolist()))

"""The functions that take something from all rows, which the fit then freezes: `scale`, `cut`, `mean`."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple, Protocol

from vicore.columns.levels import spell
from vicore.formula.expressions import Chain, Cut, Expression, Statistic, Variable, Vector
from vicore.formula.intervals import even_breaks, interval_names
from vicore.formula.tokens import refuse
from vicore.names import quote
from vicore.terms.arguments import numbers, switch, values
from vicore.terms.kind import Options, whole_number

#: In a list of values, and so among the intervals of a `cut`.
MOST_VALUES = 1000


class Measurement(NamedTuple):
    """What a `Statistic` stands for. Those of one rank are taken together, after those of the rank below."""

    function: str
    variable: Variable
    rank: int
    #: A quantile's probability, or the value that a root mean square is taken about.
    parameter: float | None = None


class Measure(Protocol):
    def __call__(self, function: str, parameter: float | None = None) -> Statistic: ...


class Transform(NamedTuple):
    build: Callable[[Variable, Options, Measure], Expression]
    #: The options that may be given by position, and those that must be named.
    options: tuple[str, ...] = ()
    named: tuple[str, ...] = ("na.rm",)


def _statistic(function: str, x: Variable, options: Options, measure: Measure) -> Expression:
    return measure("quantile", 0.5) if function == "median" else measure(function)


def _quantile(x: Variable, options: Options, measure: Measure) -> Expression:
    probabilities = numbers(options, "probs", "quantile") or (0.0, 0.25, 0.5, 0.75, 1.0)
    if not all(0 <= p <= 1 for p in probabilities):
        raise refuse("probs in quantile() must be from 0 to 1.")
    found = [measure("quantile", p) for p in probabilities]
    return found[0] if len(found) == 1 else Vector(tuple(each.value for each in found))


def _scale(x: Variable, options: Options, measure: Measure) -> Expression:
    centre, spread = options.get("center", True), options.get("scale", True)
    if not all(isinstance(given, bool | float) and abs(given) < math.inf for given in (centre, spread)):
        raise refuse("center and scale in scale() must each be TRUE, FALSE or a number.")
    shift: Expression = measure("mean") if centre is True else float(centre)  # type: ignore[arg-type]
    if spread is True:
        unit: Expression = measure("rms", shift) if isinstance(shift, float) else measure("sd")
    else:
        unit = 1.0 if spread is False else float(spread)  # type: ignore[arg-type]
    return Chain(Chain(x.expression, (("-", shift),)), (("/", unit),))


def _centre(x: Variable, options: Options, measure: Measure) -> Expression:
    return Chain(x.expression, (("-", measure("mean")),))


def _standardize(x: Variable, options: Options, measure: Measure) -> Expression:
    return Chain(_centre(x, options, measure), (("/", measure("std")),))


def _cut(x: Variable, options: Options, measure: Measure) -> Expression:
    breaks = numbers(options, "breaks", "cut")
    right, closed = switch(options, "right", "cut", True), switch(options, "include.lowest", "cut", False)
    digits = whole_number(options, "dig.lab", "cut", 3, 1, 17)
    if not breaks:
        raise refuse("cut() needs breaks: a number of intervals, or their ends as c(0, 10, Inf).")
    if len(breaks) == 1:
        count = whole_number({"breaks": breaks[0]}, "breaks", "cut", 0, 2, MOST_VALUES)
        breaks = even_breaks(measure("min").value, measure("max").value, count)
    if options.get("labels") is False:
        raise refuse("labels=FALSE in cut() would give numbers. Leave it out, for a category.")
    labels = tuple(map(spell, values(options, "labels")))
    if labels and len(labels) != len(breaks) - 1:
        raise refuse(f"cut() has {len(breaks) - 1} intervals, but {len(labels)} labels.")
    if any(map(math.isnan, breaks)):
        return Cut(x.expression, repr(sorted(options.items())))
    breaks = tuple(sorted(breaks))
    if twice := [a for a, b in pairwise(breaks) if a == b]:
        raise refuse(f"cut() of {quote(x.text)} has the break {twice[0]:g} twice. Use fewer breaks.")
    return Cut(
        x.expression, "", breaks, right, closed, labels or interval_names(breaks, right, closed, digits)
    )


TRANSFORMS = {
    "scale": Transform(_scale, ("center", "scale"), ()),
    "center": Transform(_centre, (), ()),
    "standardize": Transform(_standardize, (), ()),
    "cut": Transform(_cut, ("breaks", "labels", "include.lowest", "right", "dig.lab"), ()),
    "quantile": Transform(_quantile, ("probs",)),
    **{name: Transform(partial(_statistic, name)) for name in ("mean", "median", "sd", "std", "min", "max")},
}

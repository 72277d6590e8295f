"""Each term's contribution to the linear predictor, over a grid of its inputs, with a pointwise band."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice, product

import numpy as np

from vicore.design.encoding import Design, Part, TermLayout
from vicore.errors import invalid_spec
from vicore.formula.expressions import columns_of, compute
from vicore.inference.covariance import Inference
from vicore.inference.wald import critical_value
from vicore.names import quote, suggestion
from vicore.numerics.arrays import Floats
from vicore.results import Effect, EffectPoint
from vicore.terms.factor import Factor

#: Points along a curve; values of each further numeric input; and points in all.
_ALONG, _ACROSS, _MOST = 101, 3, 2500


@dataclass(frozen=True)
class _Axis:
    name: str
    ticks: list[float] | list[str]
    #: The part's columns at each tick.
    columns: Floats


def _axis(design: Design, part: Part, n_points: int) -> _Axis:
    variable, encoder = design.plan.variables[part.variable], design.encoders[part.variable]
    if isinstance(encoder, Factor):
        slots = np.zeros(0) if part.slots is None else part.slots
        return _Axis(
            variable.text, list(encoder.levels), 1.0 * (slots[:, None] == np.arange(len(part.suffixes)))
        )
    name, ticks = variable.text, encoder.grid(n_points)
    sources = set(columns_of(variable.expression))
    if design.plan.type_of(variable) == "boolean":
        ticks = np.array([0.0, 1.0])
    values = ticks
    if len(sources) == 1 and not isinstance(variable.expression, str) and sources <= design.ranges.keys():
        name = sources.pop()
        ticks = np.linspace(*design.ranges[name], n_points)
        values = compute(variable.expression, {name: ticks})
    columns = np.array(encoder.columns(values)).reshape(-1, len(ticks)).T
    return _Axis(name, ticks.tolist(), columns)


def _effect(inference: Inference, term: TermLayout, z: float) -> Effect:
    design = inference.fitted.setup.design
    numeric = [position for position, part in enumerate(term.parts) if part.slots is None]
    # A curve runs along the first basis, or else along the first number.
    along = min(numeric, key=lambda position: len(term.parts[position].suffixes) == 1, default=0)
    order = [along, *(position for position in range(len(term.parts)) if position != along)]
    axes = {position: _axis(design, term.parts[position], _ACROSS) for position in order[1:]}
    n_curves = math.prod(len(axis.ticks) for axis in axes.values())
    axes[along] = _axis(design, term.parts[along], max(min(_ALONG, _MOST // n_curves), 5))
    combinations = product(*(range(len(axes[position].ticks)) for position in reversed(order)))
    grid = dict(zip(reversed(order), np.array(list(islice(combinations, 4 * _MOST))).T, strict=True))

    own = np.ones((len(grid[along]), 1))
    for position in range(len(term.parts)):
        own = (axes[position].columns[grid[position]][:, :, None] * own[:, None, :]).reshape(len(own), -1)
    estimates, errors = (
        own @ inference.fitted.estimates[term.columns],
        inference.std_errors(own, term.columns),
    )
    # Where only aliased or pinned coefficients act, a band of no width would claim too much.
    free = inference.has_error | (inference.fitted.setup.penalties.shaped != 0)
    undetermined = (
        inference.span.confounds(own, term)
        | inference.is_blind(own, term.columns)
        | inference.is_imputed(own, term.columns)
    )
    errors[undetermined | (own.any(axis=1) & ~own[:, free[term.columns]].any(axis=1))] = np.nan

    names = [axes[position].name for position in order]
    names = [name if names.index(name) == i else f"{name} ({i + 1})" for i, name in enumerate(names)]
    ticks = zip(*([axes[position].ticks[tick] for tick in grid[position]] for position in order), strict=True)
    points = tuple(
        EffectPoint(
            at=dict(zip(names, at, strict=True)),
            estimate=e,
            std_error=s,
            lower=e - z * s,
            upper=e + z * s,
            flags=("not_identified",) * is_open,
        )
        for at, e, s, is_open in zip(
            ticks, estimates.tolist(), errors.tolist(), undetermined.tolist(), strict=True
        )
    )
    return Effect(term=term.name, kind="curve" if numeric else "levels", inputs=tuple(names), points=points)


def effects(inference: Inference, level: float, names: Iterable[str] | None) -> list[Effect]:
    z = critical_value(level, inference.interval_freedom)
    terms = {term.name: term for term in inference.fitted.setup.design.terms}
    names = list(terms if names is None else names)
    for name in names:
        if name not in terms:
            raise invalid_spec("terms", f"There is no term {quote(name)}. {suggestion(name, terms)}")
    return [_effect(inference, terms[name], z) for name in names]

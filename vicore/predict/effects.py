"""Each term's contribution to the linear predictor, over a grid of its inputs, with a pointwise band."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

import numpy as np

from vicore.design.encoding import Design, Part, TermLayout
from vicore.errors import invalid_spec
from vicore.formula.expressions import columns_of, compute
from vicore.inference.covariance import Inference
from vicore.inference.wald import critical_value
from vicore.names import quote, suggestion
from vicore.numerics.arrays import Floats, Mask
from vicore.results import Effect, EffectPoint
from vicore.terms.factor import Factor

#: Points along a curve, and along a surface's side; values of each further numeric input; and points in all.
_ALONG, _SIDE, _ACROSS, _MOST = 101, 41, 3, 2500


@dataclass(frozen=True)
class _Axis:
    name: str
    ticks: list[float] | list[str]
    #: The variable's value at each tick, or its level's position.
    values: Floats


def _axis(design: Design, position: int, n_points: int) -> _Axis:
    variable, encoder = design.plan.variables[position], design.encoders[position]
    if isinstance(encoder, Factor):
        return _Axis(variable.text, list(encoder.levels), np.arange(len(encoder.levels)))
    if n_points == 1:
        return _Axis(variable.text, [1.0], np.ones(1))
    name, ticks = variable.text, encoder.grid(n_points)
    sources = set(columns_of(variable.expression))
    if design.plan.type_of(variable) == "boolean":
        ticks = np.array([0.0, 1.0])
    values = ticks
    is_function = len(sources) == 1 and not isinstance(variable.expression, str)
    if is_function and sources <= design.ranges.keys() and not encoder.has_own_scale:
        name = sources.pop()
        ticks = np.linspace(*design.ranges[name], n_points)
        values = compute(variable.expression, {name: ticks})
    return _Axis(name, ticks.tolist(), values)


def _axes(design: Design, term: TermLayout) -> tuple[dict[int, _Axis], int]:
    """By their variables' positions, and how many of the first are drawn finely."""
    # A curve runs along the first basis, or else along the first number.
    main = min(term.parts, key=lambda part: (part.basis is None, part.basis and len(part.suffixes) == 1))
    # A margin that had one value has no columns, and nothing to draw.
    fine = [at for at in main.variables if not main.basis or design.curves[at].width][:2] or [main.variable]
    # Under `by` a number the curve is that number's slope, which is its effect at 1.
    has_by = design.plan.variables[main.variable].kind.has_by
    others = {
        position: _axis(design, position, 1 if has_by and position not in main.variables else _ACROSS)
        for position in term.variables
        if position not in fine
    }
    room = _MOST // math.prod(len(axis.ticks) for axis in others.values())
    n_points = max(min(_ALONG, room), 5) if len(fine) == 1 else max(min(_SIDE, math.isqrt(3 * room)), 5)
    return {position: _axis(design, position, n_points) for position in fine} | others, len(fine)


def _columns(part: Part, inputs: list[Floats]) -> Floats:
    if part.basis is not None:
        return np.array(part.basis.columns(inputs)).reshape(-1, len(inputs[0])).T
    return np.asarray(1.0 * (np.asarray(part.slots)[inputs[0], None] == np.arange(len(part.suffixes))))


def _is_beyond(part: Part, inputs: list[Floats]) -> Mask:
    """The grid keeps to each range, but a cycle may have a gap, and a surface empty corners."""
    if part.basis is None or not part.basis.curves[0].has_own_scale:
        return np.zeros(len(inputs[0]), dtype=bool)
    gaps = [curve.outside(x) for curve, x in zip(part.basis.curves, inputs, strict=True)]
    return np.asarray(np.any([*gaps, part.basis.is_remote(inputs)], axis=0))


def _effect(inference: Inference, term: TermLayout, z: float) -> Effect:
    axes, n_fine = _axes(inference.fitted.setup.design, term)
    order = list(axes)
    combinations = product(*(range(len(axes[position].ticks)) for position in reversed(order)))
    grid = dict(zip(reversed(order), np.array(list(islice(combinations, 4 * _MOST))).T, strict=True))

    own = np.ones((len(grid[order[0]]), 1))
    beyond = np.zeros(len(own), dtype=bool)
    for part in term.parts:
        inputs = [axes[position].values[grid[position]] for position in part.variables]
        beyond |= _is_beyond(part, inputs)
        own = (_columns(part, inputs)[:, :, None] * own[:, None, :]).reshape(len(own), -1)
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
            flags=("extrapolated",) * is_far + ("not_identified",) * is_open,
        )
        for at, e, s, is_open, is_far in zip(
            ticks, estimates.tolist(), errors.tolist(), undetermined.tolist(), beyond.tolist(), strict=True
        )
    )
    numeric = any(part.basis for part in term.parts)
    kind: Any = "surface" if n_fine == 2 else "curve" if numeric else "levels"
    return Effect(term=term.name, kind=kind, inputs=tuple(names), points=points)


def effects(inference: Inference, level: float, names: Iterable[str] | None) -> list[Effect]:
    z = critical_value(level, inference.interval_freedom)
    terms = {term.name: term for term in inference.fitted.setup.design.terms}
    # mgcv writes te(x,z) without the space.
    spelt = {name.replace(", ", ","): name for name in terms} | {name: name for name in terms}
    names = list(terms) if names is None else [spelt.get(name, name) for name in names]
    for name in names:
        if name not in terms:
            raise invalid_spec("terms", f"There is no term {quote(name)}. {suggestion(name, terms)}")
    return [_effect(inference, terms[name], z) for name in names]

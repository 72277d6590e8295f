"""The second pass of a fit, which finds the means of the bases that are centred."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from vicore.design.encoding import Design
from vicore.design.repeats import distinct_rows
from vicore.design.rows import Rows
from vicore.numerics.arrays import Floats
from vicore.terms.kind import Basis

#: Rows at a time, so that a wide basis is never held for a whole table.
_STRETCH = 32_768


def _centred_bases(design: Design) -> Iterator[tuple[tuple[int, ...], Basis]]:
    return (pair for pair in design.bases.items() if design.plan.variables[pair[0][0]].kind.is_centred)


def centring_sums(rows: Rows, design: Design) -> list[Floats]:
    """The total weight, and then the sums that each basis asks for."""
    weights = np.ones(rows.n_rows) if rows.weights is None else rows.weights
    sums = [np.array([weights.sum()])]
    for variables, basis in _centred_bases(design):
        inputs, own = [np.asarray(rows.values[position]) for position in variables], weights
        if (found := distinct_rows(inputs)) is not None:
            inputs, own = [x[found[1]] for x in inputs], np.bincount(found[0], weights)
        stretches = [slice(start, start + _STRETCH) for start in range(0, max(len(own), 1), _STRETCH)]
        sums.append(np.sum([basis.sums([x[some] for x in inputs], own[some]) for some in stretches], axis=0))
    return sums


def centred(design: Design, parts: Iterable[list[Floats]]) -> Design:
    """`parts` holds the `centring_sums` of each partition."""
    weight, *totals = reduce(lambda a, b: list(map(np.add, a, b)), parts)
    encoders = list[Any](design.encoders)
    for (variables, basis), sums in zip(_centred_bases(design), totals, strict=True):
        for position, curve in zip(variables, basis.centred((sums / weight).tolist()), strict=True):
            encoders[position] = curve
    return replace(design, encoders=tuple(encoders))

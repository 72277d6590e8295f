"""The second pass of a fit, which finds the means of the bases that are centred."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from vicore.design.encoding import Design
from vicore.design.rows import Rows
from vicore.numerics.arrays import Floats
from vicore.terms.kind import Basis

#: Rows at a time, so that a wide basis is never held for a whole table.
_STRETCH = 32_768


def _centred_bases(design: Design) -> Iterator[tuple[tuple[int, ...], Basis]]:
    return (pair for pair in design.bases.items() if design.plan.variables[pair[0][0]].kind.is_centred)


def centring_sums(rows: Rows, design: Design) -> Floats:
    """The total weight, and then the weighted sum of each column that is to be centred."""
    weights = np.ones(rows.n_rows) if rows.weights is None else rows.weights
    sums = [np.array([weights.sum()])]
    for variables, basis in _centred_bases(design):
        sums.append(np.zeros(basis.n_means))
        for start in range(0, rows.n_rows, _STRETCH):
            some = slice(start, start + _STRETCH)
            inputs = [np.asarray(rows.values[position])[some] for position in variables]
            sums[-1] += [weights[some] @ column for column in basis.uncentred(inputs)]
    return np.concatenate(sums)


def centred(design: Design, sums: Floats) -> Design:
    means, encoders = iter((sums[1:] / sums[0]).tolist()), list[Any](design.encoders)
    for variables, basis in _centred_bases(design):
        for position, curve in zip(variables, basis.centred(list(islice(means, basis.n_means))), strict=True):
            encoders[position] = curve
    return replace(design, encoders=tuple(encoders))

"""Real columns repeat their values. A long table's matrix holds each distinct piece of a row once.

Rows themselves are never merged, so nothing that depends on single rows needs to know.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vicore.columns import arrow
from vicore.design.encoding import Design
from vicore.design.matrix import Coded, Matrix, Plain, Tabled
from vicore.numerics.arrays import Floats, Integers

#: Below this many rows, looking for repeats costs more than it saves.
_LONG = 16_384
_MOST_DISTINCT = 4096
#: Small categories share one code while it has no more values than this.
_MOST_CELLS = 256
_LEAST_WIDTH = 3


def _numbered(values: Floats) -> tuple[Integers, int] | None:
    # Hashing a continuous column would be slow, and a glance shows that it is one.
    glance = values[:: max(len(values) // _MOST_DISTINCT, 1)]
    if len(np.unique(glance)) > 0.7 * len(glance):
        return None
    encoded = arrow.from_numpy(values).dictionary_encode()
    count = len(encoded.dictionary)
    return (arrow.view(encoded.indices, np.int32).astype(np.intp), count) if count <= _MOST_DISTINCT else None


def distinct_rows(columns: Sequence[Floats]) -> tuple[Integers, Integers] | None:
    """Each row's code, and a row that has each code; None unless the rows are many and the codes few."""
    if len(columns[0]) < _LONG or (found := _numbered(columns[0])) is None:
        return None
    for column in columns[1:]:
        if (own := _numbered(column)) is None or (found := _numbered(found[0] * own[1] + own[0])) is None:
            return None
    examples = np.empty(found[1], dtype=np.intp)
    examples[found[0]] = np.arange(len(found[0]))
    return found[0], examples


def _bundles(parts: list[Coded]) -> list[list[Coded]]:
    """As few as will hold the parts, and about equal, since a pair of them has a count for each two cells."""

    def cells(bundle: list[Coded]) -> int:
        return math.prod(part.size for part in bundle)

    for count in range(1, len(parts)):
        bundles: list[list[Coded]] = [[] for _ in range(count)]
        for part in sorted(parts, key=lambda part: -part.size):
            min(bundles, key=cells).append(part)
        if all(len(bundle) < 2 or cells(bundle) <= _MOST_CELLS for bundle in bundles):
            return [bundle for bundle in bundles if bundle]
    return [[part] for part in parts]


def _fused(bundle: list[Coded]) -> Coded:
    if len(bundle) == 1:
        return bundle[0]
    codes = bundle[0].codes.astype(np.intp)
    for part in bundle[1:]:
        codes *= part.size
        codes += part.codes
    levels = np.indices([part.size for part in bundle]).reshape(len(bundle), -1)
    table = np.hstack([np.eye(part.size)[own] for part, own in zip(bundle, levels, strict=True)])
    return Tabled(codes, np.concatenate([part.columns for part in bundle]), table=table, has_levels=True)


def compact_matrix(design: Design, inputs: Sequence[Floats], n_rows: int, n_all: int = 0) -> Matrix:
    """What `Design.matrix` gives, but for rounding. An update must keep its own, and cannot use this."""
    if max(n_rows, n_all) < _LONG:
        short = design.matrix(inputs, n_rows, n_all)
        # NumPy scales and reduces long columns much faster than short rows.
        return Plain(np.asfortranarray(short.array)) if isinstance(short, Plain) else short
    tabled: list[Coded] = []
    others = []
    for term in design.terms:
        width = math.prod(len(part.suffixes) for part in term.parts if part.basis)
        is_wide = term.width > 0 and width >= _LEAST_WIDTH
        if not is_wide or (found := distinct_rows([inputs[at] for at in term.variables])) is None:
            others.append(term)
            continue
        codes, examples = found
        rows = design.mixed([values[examples] for values in inputs], len(examples), [term]).to_array()
        columns = np.arange(term.start, term.start + term.width)
        tabled.append(Tabled(codes, columns, table=rows[:, columns]))
    matrix = design.mixed(inputs, n_rows, others)
    plain = [part for part in matrix.coded if part.values is None and part.size <= _MOST_CELLS]
    scaled = [part for part in matrix.coded if part.values is not None or part.size > _MOST_CELLS]
    return replace(matrix, coded=[*map(_fused, _bundles(plain)), *scaled, *tabled])

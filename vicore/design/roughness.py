"""The roughness penalties of a design's terms: one for each strength, in the order that those are stored."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from vicore.design.encoding import Design, Part, TermLayout
from vicore.numerics.arrays import Floats
from vicore.terms.factor import Factor
from vicore.terms.penalty import Penalty


@dataclass(frozen=True, eq=False)
class Placed:
    """A penalty among the design's columns. Those of a tensor product's margins share theirs."""

    term: TermLayout
    columns: slice
    penalty: Penalty
    #: Which of its basis's penalties it is, and under `by` a category, its level.
    margin: int
    level: str | None = None

    def widened(self, rows: Floats, width: int) -> Floats:
        return np.pad(rows, ((0, 0), (self.columns.start, width - self.columns.stop)))


def _for_each_curve(term: TermLayout, own: Part, rows: Floats) -> Floats:
    """Rows over one part's columns, repeated for each combination of the other parts' columns."""
    factors = [rows if part is own else np.eye(len(part.suffixes)) for part in term.parts]
    return np.asarray(reduce(np.kron, reversed(factors)))


def placed_penalties(design: Design) -> Iterator[Placed]:
    for term in design.terms if design.has_bases else ():
        for own in term.parts:
            penalties, size = own.basis.penalties if own.basis else [], len(own.suffixes)
            by = design.encoders[term.parts[-1].variable]
            if design.plan.variables[own.variable].kind.has_by and isinstance(by, Factor):
                for i, level in enumerate(by.levels):
                    columns = slice(term.start + i * size, term.start + (i + 1) * size)
                    yield from (Placed(term, columns, each, j, level) for j, each in enumerate(penalties))
            else:
                for j, each in enumerate(penalties):
                    whole = each.recast(partial(_for_each_curve, term, own), term.width // max(size, 1))
                    yield Placed(term, term.columns, whole, j)


def carried_over(strengths: Sequence[float], older: Design, newer: Design) -> tuple[float, ...]:
    """The strengths for a design that has gained levels. A new level borrows the weakest of the others."""
    known: dict[tuple[str, int], dict[str | None, float]] = {}
    for each, strength in zip(placed_penalties(older), strengths, strict=True):
        known.setdefault((each.term.name, each.margin), {})[each.level] = strength
    weakest = {key: min(levels.values()) for key, levels in known.items()}
    return tuple(
        known[each.term.name, each.margin].get(each.level, weakest[each.term.name, each.margin])
        for each in placed_penalties(newer)
    )

"""The rows that run away, in the user's words: their levels, or else the terms that set them apart."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from vicore.design.encoding import Design
from vicore.names import listing, quote
from vicore.numerics.arrays import Floats, Integers
from vicore.response.equations import Equation
from vicore.solvers.separation import Separation
from vicore.sums.axes import Axes
from vicore.sums.blocks import Block, Data
from vicore.terms.factor import Factor

_MOST_CELLS = 100_000
_SHOWN = 10


@dataclass(frozen=True)
class Culprits:
    #: The coefficients that run away.
    coefficients: list[str]
    #: The rows, as the subject of a sentence.
    rows: str


@dataclass(frozen=True)
class _Decoder:
    """Reads a factor's level off a row of the design, from a term in which it has columns on every row."""

    name: str
    levels: tuple[str, ...]
    #: Over the term's columns, 1 and the level's position.
    ones: Floats
    positions: Floats
    reference: int

    def codes(self, block: Block) -> Integers:
        total = block.matrix.times(self.ones)
        found = np.where(total == 0, self.reference, np.rint(block.matrix.times(self.positions) / total))
        return np.asarray(np.clip(found, 0, len(self.levels) - 1).astype(np.intp))


def _decoders(design: Design) -> dict[int, _Decoder]:
    found: dict[int, _Decoder] = {}
    for term in design.terms:
        stride = 1
        for own in term.parts:
            factor = design.encoders[own.variable]
            whole = all(part is own or part.slots is None or part.slots.min() >= 0 for part in term.parts)
            if isinstance(factor, Factor) and own.slots is not None and whole and term.width:
                ones, positions = np.zeros((2, design.width))
                slots = np.arange(term.width) // stride % len(own.suffixes)
                ones[term.columns], positions[term.columns] = 1, np.flatnonzero(own.slots >= 0)[slots]
                name, reference = design.plan.variables[own.variable].name, factor.find(factor.reference)
                found.setdefault(own.variable, _Decoder(name, factor.levels, ones, positions, reference))
            stride *= len(own.suffixes)
    return found


def _census(
    separation: Separation, equation: Equation, groupings: list[list[_Decoder]], block: Block
) -> Floats:
    """For every cell of every grouping: its rows that stay, that run to the lower limit, and to the upper."""
    low, high = sorted(equation.link.limits)
    rates = separation.destinations(equation, block)
    fates = separation.moves(block) * (1 + (high - rates < rates - low))
    counts = []
    for grouping in groupings:
        cells, size = np.zeros(len(block), dtype=np.intp), 1
        for decoder in grouping:
            cells, size = cells * len(decoder.levels) + decoder.codes(block), size * len(decoder.levels)
        counts.append(np.bincount(3 * cells + fates, minlength=3 * size).reshape(-1, 3))
    return np.vstack(counts)


def _cells(groupings: list[list[_Decoder]], counts: Floats) -> list[dict[str, str]]:
    """The cells whose rows all run the same way, less those that lie within another such cell."""
    found: list[dict[str, str]] = []
    for grouping in groupings:
        shape = [len(decoder.levels) for decoder in grouping]
        own, counts = np.split(counts, [math.prod(shape)])
        wider = list(found)
        for cell in np.flatnonzero((own[:, 0] == 0) & ((own[:, 1] == 0) != (own[:, 2] == 0))):
            codes = np.unravel_index(cell, shape) if shape else ()
            levels = {d.name: d.levels[code] for d, code in zip(grouping, codes, strict=True)}
            if not any(other.items() <= levels.items() for other in wider):
                found.append(levels)
    return found


def find_culprits(
    separation: Separation, equation: Equation, design: Design, axes: Axes, data: Data
) -> Culprits:
    """`data` has the columns as given."""
    sizes = np.sqrt(axes.restrict(axes.gram).diagonal())
    runaways = tuple(replace(each, direction=axes.mapping @ each.direction) for each in separation.runaways)
    moving = np.abs([each.direction for each in runaways]).max(axis=0) > 1e-7 * (
        np.abs(axes.mapping) @ (1 / sizes)
    )
    given = replace(separation, probes=axes.mapping @ separation.probes, runaways=runaways)

    decoders = _decoders(design)
    sets = {tuple(part.variable for part in term.parts if part.variable in decoders) for term in design.terms}
    ordered = sorted(sets | {(), *((variable,) for variable in decoders)}, key=lambda each: (len(each), each))
    groupings = [[decoders[variable] for variable in each] for each in ordered]
    groupings = [each for each in groupings if math.prod(len(d.levels) for d in each) <= _MOST_CELLS]
    counts = data.total(partial(_census, given, equation, groupings))
    cells = _cells(groupings, counts)

    named = [
        " and ".join(f"{quote(name)} is {quote(level)}" for name, level in cell.items()) for cell in cells
    ]
    terms = [term for term in design.terms if moving[term.columns].any()]
    numeric = [term.name for term in terms if not cells or any(part.slots is None for part in term.parts)]
    if cells == [{}]:
        rows = "all rows"
    elif cells:
        more = f", and {len(named) - _SHOWN} more levels" * (len(named) > _SHOWN)
        rows = f"the rows where {', or '.join(named[:_SHOWN])}{more}"
    else:
        rows = f"{int(counts[0, 1:].sum()):,} rows that are set apart by {listing(numeric)}"
    return Culprits([design.names[j] for j in np.flatnonzero(moving)], rows)

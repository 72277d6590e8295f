"""The frozen encoding: a plan and its encoders, and from them the coefficients' names and the matrix."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from vicore.columns.values import Labels
from vicore.design.matrix import Coded, Matrix, Mixed, Plain
from vicore.design.plan import Plan, too_many_coefficients
from vicore.design.rows import Rows
from vicore.design.strips import gathered, strips_of
from vicore.errors import Limits, invalid_spec
from vicore.formula.algebra import contrast_coding
from vicore.names import listing, quote, suggestion
from vicore.numerics.arrays import Floats, Integers
from vicore.terms.catalogue import Encoder
from vicore.terms.factor import Factor
from vicore.terms.kind import Curve

INTERCEPT = "(Intercept)"
#: Up to this many entries, one array beats codes and strips.
_PLAIN_ENTRIES = 60_000


@dataclass(frozen=True)
class Part:
    """One variable within one term."""

    #: Its position among the plan's variables.
    variable: int
    #: What follows the variable's name in each of its columns' names.
    suffixes: tuple[str, ...]
    #: For a factor, each level's column among these, or -1 for the reference.
    slots: Integers | None = None


@dataclass(frozen=True)
class TermLayout:
    """A term's columns: the products of its parts' columns, the first part varying fastest."""

    name: str
    parts: tuple[Part, ...]
    start: int

    @cached_property
    def width(self) -> int:
        return math.prod(len(part.suffixes) for part in self.parts)

    @property
    def columns(self) -> slice:
        return slice(self.start, self.start + self.width)


@dataclass(frozen=True)
class Design:
    plan: Plan
    #: One for each of the plan's variables.
    encoders: tuple[Encoder, ...]
    #: The range at the fit of each column that is used in arithmetic.
    ranges: Mapping[str, tuple[float, float]]
    #: The labels that a worded response had at the fit.
    outcomes: Factor | None = None

    @cached_property
    def terms(self) -> tuple[TermLayout, ...]:
        plan = self.plan
        positions = {variable: position for position, variable in enumerate(plan.variables)}
        names = Counter(variable.name for variable in plan.variables)
        layouts, start = [], int(plan.intercept)
        for term, contrasted in zip(
            plan.terms, contrast_coding(plan.terms, plan.intercept, plan.is_factor), strict=True
        ):
            parts = tuple(self._part(positions[variable], variable in contrasted) for variable in term)
            name = ":".join(v.name if v.is_plain or names[v.name] == 1 else v.called for v in term)
            layouts.append(TermLayout(name, parts, start))
            start += layouts[-1].width
        return tuple(layouts)

    @cached_property
    def curves(self) -> dict[int, Curve]:
        """The encoders of numbers, by their variables' positions."""
        return {i: encoder for i, encoder in enumerate(self.encoders) if not isinstance(encoder, Factor)}

    def _part(self, variable: int, contrasted: bool) -> Part:
        encoder = self.encoders[variable]
        if not isinstance(encoder, Factor):
            return Part(variable, encoder.suffixes)
        kept = np.array([not contrasted or level != encoder.reference for level in encoder.levels])
        suffixes = tuple(f"[{level}]" for level, keep in zip(encoder.levels, kept, strict=True) if keep)
        return Part(variable, suffixes, np.where(kept, kept.cumsum() - 1, -1))

    @cached_property
    def width(self) -> int:
        return self.plan.intercept + sum(term.width for term in self.terms)

    @property
    def n_dense(self) -> int:
        """The columns that are stored as numbers and not as codes."""
        return sum(term.width for term in self.terms if all(part.slots is None for part in term.parts))

    @cached_property
    def names(self) -> tuple[str, ...]:
        names = [INTERCEPT] * self.plan.intercept
        for term in self.terms:
            pieces = [[self.plan.variables[p.variable].name + s for s in p.suffixes] for p in term.parts]
            names += [":".join(reversed(chosen)) for chosen in product(*reversed(pieces))]
        return tuple(names)

    def check(self, limits: Limits) -> None:
        """Refuse a design that is too wide, before anything of its width is made, or that repeats a name."""
        if self.width > limits.coefficients:
            factors = [(len(e.levels), i) for i, e in enumerate(self.encoders) if isinstance(e, Factor)]
            cause = f"The model has {self.width:,} coefficients"
            if not factors:
                raise too_many_coefficients(cause, limits)
            levels, variable = max(factors)
            name = self.plan.variables[variable].text
            raise too_many_coefficients(f"{quote(name)} has {levels:,} levels. {cause}", limits, name)
        if not self.width:
            raise invalid_spec("formula", "The model has no coefficients. Add a column that varies.")
        for names in (self.names, [term.name for term in self.terms]):
            if twice := [name for name, count in Counter(names).items() if count > 1]:
                message = (
                    f"Different terms would share the name {listing(twice)}. Drop one, or rename a column."
                )
                raise invalid_spec("formula", message)

    def positions(self, names: Sequence[str], field: str) -> list[int]:
        known = {name: position for position, name in enumerate(self.names)}
        for name in names:
            if name not in known:
                raise invalid_spec(
                    field, f"{field} names {quote(name)}, which is no coefficient. {suggestion(name, known)}"
                )
        return [known[name] for name in names]

    def look_up(self, rows: Rows) -> list[Floats]:
        """Each variable's numbers, or the positions of its levels with -1 for one that is not known."""
        return [
            encoder.codes(values) if isinstance(encoder, Factor) and isinstance(values, Labels) else values  # type: ignore[misc]
            for encoder, values in zip(self.encoders, rows.values, strict=True)
        ]

    def matrix(self, inputs: Sequence[Floats], n_rows: int, n_all: int = 0) -> Matrix:
        """The design matrix for what `look_up` gave, with every level known.

        If the rows are part of a table of `n_all`, all of its parts get the same form.
        """
        bases = [
            [] if isinstance(e, Factor) else e.columns(x) for e, x in zip(self.encoders, inputs, strict=True)
        ]
        dense: list[Floats] = []
        positions: list[int] = []
        coded: list[Coded] = []
        for term in self.terms:
            if len(term.parts) == 1 and term.parts[0].slots is None:
                dense += bases[term.parts[0].variable]
                positions += range(term.start, term.start + term.width)
            elif term.width:
                self._multiply_out(term, inputs, bases, dense, positions, coded)
        intercept = 0 if self.plan.intercept else self.width
        strips, columns = gathered(strips_of(dense)), np.array(positions, dtype=np.intp)
        matrix = Mixed(n_rows, self.width, intercept, strips, columns, coded)
        return Plain(matrix.to_array()) if max(n_rows, n_all) * self.width <= _PLAIN_ENTRIES else matrix

    def _multiply_out(
        self,
        term: TermLayout,
        inputs: Sequence[Floats],
        bases: list[list[Floats]],
        dense: list[Floats],
        positions: list[int],
        coded: list[Coded],
    ) -> None:
        products: list[tuple[int, Floats | None]] = [(term.start, None)]
        codes: Floats | None = None
        # Each combination of levels has a column within the term, or is negative if it holds a reference.
        cells, stride = np.zeros(1, dtype=np.intp), 1
        for part in term.parts:
            if part.slots is None:
                products = [
                    (start + k * stride, column if so_far is None else so_far * column)
                    for k, column in enumerate(bases[part.variable])
                    for start, so_far in products
                ]
            else:
                own = inputs[part.variable]
                codes = own if codes is None else codes + len(cells) * own
                cells = (np.where(part.slots < 0, -term.width, part.slots * stride)[:, None] + cells).ravel()
                if len(cells) > 2 * term.width + 2:
                    # Merge the combinations that have no column, or many factors would multiply them.
                    cells, merged = np.unique(np.maximum(cells, -1), return_inverse=True)
                    codes, cells = merged[codes], np.where(cells < 0, -term.width, cells)
            stride *= len(part.suffixes)
        for start, values in products:
            if codes is not None:
                coded.append(Coded(codes, np.where(cells < 0, self.width, start + cells), values))
            elif values is not None:
                dense.append(values)
                positions.append(start)

    @cached_property
    def linear_columns(self) -> list[str]:
        """The table's columns that enter as they are."""
        variables = (self.plan.variables[position] for position in self.curves)
        return [v.expression for v in variables if v.is_plain and isinstance(v.expression, str)]

    @cached_property
    def largest_entry(self) -> float:
        """The largest |x| at the fit, at least 1; in an interaction, the product of its parts' largest."""
        sizes = [1.0 if isinstance(e, Factor) else e.largest_entry for e in self.encoders]
        return max([1.0, *(math.prod(sizes[part.variable] for part in term.parts) for term in self.terms)])

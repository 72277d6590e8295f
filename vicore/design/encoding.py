"""The frozen encoding: a plan and its encoders, and from them the coefficients' names and the matrix."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, product
from typing import Any

import numpy as np

from vicore.columns.values import Labels
from vicore.design.matrix import Coded, Matrix, Mixed, Plain
from vicore.design.plan import Plan, too_many_coefficients
from vicore.design.rows import Rows
from vicore.design.strips import gathered, strips_of
from vicore.errors import Limits, invalid_spec
from vicore.formula.algebra import contrast_coding
from vicore.formula.expressions import Term, Variable
from vicore.names import listing, quote, suggestion
from vicore.numerics.arrays import Floats, Integers, Mask
from vicore.terms.catalogue import Encoder
from vicore.terms.factor import Factor
from vicore.terms.kind import Basis, Curve

INTERCEPT = "(Intercept)"
#: Up to this many entries, one array beats codes and strips.
_PLAIN_ENTRIES = 60_000


@dataclass(frozen=True)
class Part:
    """One variable within one term, or all those of a call such as te(x, z)."""

    #: Their positions among the plan's variables.
    variables: tuple[int, ...]
    #: What its columns' names start with.
    name: str
    #: What follows that in each.
    suffixes: tuple[str, ...]
    #: For a factor, each level's column among these, or -1 for the reference.
    slots: Integers | None = None
    basis: Basis | None = None

    @property
    def variable(self) -> int:
        return self.variables[0]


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

    @property
    def variables(self) -> list[int]:
        return [position for part in self.parts for position in part.variables]


def _calls(term: Term) -> list[tuple[Variable, ...]]:
    """The variables of each call in a term. A smooth comes before the column that it is `by`."""
    if len(term) == 1:
        return [term]
    runs = [tuple(run) for _, run in groupby(term, lambda variable: variable.kind.tie or variable)]
    return sorted(runs, key=lambda run: not run[0].kind.has_by)


def _has_by(term: Term) -> bool:
    return any(variable.kind.has_by for variable in term)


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
        # A smooth keeps all the levels that it is `by`, and spans nothing that another term could leave out.
        coded = tuple(term for term in plan.terms if not _has_by(term))
        contrasts = dict(zip(coded, contrast_coding(coded, plan.intercept, plan.is_factor), strict=True))
        layouts, start = [], int(plan.intercept)
        for term in plan.terms:
            calls, parts, labels = _calls(term), [], []
            by_number = _has_by(term) and not plan.is_factor(calls[-1][0])
            for call in calls:
                first, at = call[0], tuple(positions[variable] for variable in call)
                parts.append(
                    self._part(at, first in contrasts.get(term, ()), by_number and first.kind.has_by)
                )
                is_clear = first.is_plain or first.kind.is_basis or names[first.name] == 1
                labels.append(parts[-1].name if is_clear else first.called)
            layouts.append(TermLayout(":".join(labels), tuple(parts), start))
            start += layouts[-1].width
        return tuple(layouts)

    @cached_property
    def bases(self) -> dict[tuple[int, ...], Basis]:
        """By their variables' positions."""
        return {part.variables: part.basis for term in self.terms for part in term.parts if part.basis}

    @property
    def has_bases(self) -> bool:
        return any(variable.kind.is_basis for variable in self.plan.variables)

    @cached_property
    def _namesakes(self) -> Counter[tuple[str, Hashable]]:
        return Counter((v.name, v.kind.tie) for v in self.plan.variables)

    def _name(self, at: tuple[int, ...]) -> str:
        first, *others = (self.plan.variables[position] for position in at)
        extra = [variable.text for variable in others]
        if first.kind.qualifier and self._namesakes[first.name, first.kind.tie] > 1:
            extra.append(first.kind.qualifier)
        return f"{first.kind.call}({', '.join([first.text, *extra])})" if extra else first.name

    @cached_property
    def curves(self) -> dict[int, Curve]:
        """The encoders of numbers, by their variables' positions."""
        return {i: encoder for i, encoder in enumerate(self.encoders) if not isinstance(encoder, Factor)}

    def _part(self, at: tuple[int, ...], contrasted: bool, by_number: bool) -> Part:
        encoder = self.encoders[at[0]]
        if not isinstance(encoder, Factor):
            kind = self.plan.variables[at[0]].kind
            basis = kind.basis(tuple(self.encoders[position] for position in at), by_number)
            return Part(at, self._name(at), basis.suffixes, basis=basis)
        kept = np.array([not contrasted or level != encoder.reference for level in encoder.levels])
        suffixes = tuple(f"[{level}]" for level, keep in zip(encoder.levels, kept, strict=True) if keep)
        return Part(at, self._name(at), suffixes, np.where(kept, kept.cumsum() - 1, -1))

    @cached_property
    def width(self) -> int:
        return self.plan.intercept + sum(term.width for term in self.terms)

    @cached_property
    def n_dense(self) -> int:
        """The columns that are stored as numbers and not as codes."""
        return sum(term.width for term in self.terms if all(part.slots is None for part in term.parts))

    @cached_property
    def names(self) -> tuple[str, ...]:
        names = [INTERCEPT] * self.plan.intercept
        for term in self.terms:
            pieces = [[p.name + s for s in p.suffixes] for p in term.parts]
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

    def is_remote(self, inputs: Sequence[Any], n_rows: int) -> Mask:
        """Which rows lie in an empty corner of a surface."""
        remote = np.zeros(n_rows, dtype=bool)
        for at, basis in self.bases.items():
            if len(at) > 1:
                remote |= basis.is_remote([inputs[position] for position in at])
        return remote

    def matrix(self, inputs: Sequence[Floats], n_rows: int, n_all: int = 0) -> Matrix:
        """The design matrix for what `look_up` gave, with every level known.

        If the rows are part of a table of `n_all`, all of its parts get the same form.
        """
        matrix = self.mixed(inputs, n_rows, self.terms)
        return Plain(matrix.to_array()) if max(n_rows, n_all) * self.width <= _PLAIN_ENTRIES else matrix

    def mixed(self, inputs: Sequence[Floats], n_rows: int, terms: Sequence[TermLayout]) -> Mixed:
        """The intercept and these terms, with zeros in the others' columns."""
        used = {part.variables for term in terms for part in term.parts if part.basis}
        bases = {at[0]: self.bases[at].columns([inputs[i] for i in at]) for at in used}
        dense: list[Floats] = []
        positions: list[int] = []
        coded: list[Coded] = []
        for term in terms:
            if len(term.parts) == 1 and term.parts[0].slots is None:
                dense += bases[term.parts[0].variable]
                positions += range(term.start, term.start + term.width)
            elif term.width:
                self._multiply_out(term, inputs, bases, dense, positions, coded)
        intercept = 0 if self.plan.intercept else self.width
        strips, columns = gathered(strips_of(dense)), np.array(positions, dtype=np.intp)
        return Mixed(n_rows, self.width, intercept, strips, columns, coded)

    def _multiply_out(
        self,
        term: TermLayout,
        inputs: Sequence[Floats],
        bases: Mapping[int, list[Floats]],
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
        return max([1.0, *(math.prod(sizes[at] for at in term.variables) for term in self.terms)])

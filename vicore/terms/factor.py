"""A category: a column for each level, or for each but the reference."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from vicore.columns.durations import SECOND, read_duration
from vicore.columns.levels import EXACT_INTEGERS, is_long, is_number, level_key, spell
from vicore.columns.meanings import meaning, one_spelling_each, shortened
from vicore.columns.values import Labels
from vicore.errors import invalid_spec
from vicore.names import quote, suggestion
from vicore.numerics.arrays import Integers
from vicore.spec.records import Checked, about
from vicore.terms.kind import Kind


class Factor(Checked):
    """A categorical variable."""

    kind: Literal["factor"] = about("The kind of encoder.", "factor", default="factor")
    levels: tuple[str, ...] = about("The levels, in order.", ["a", "b"], min_length=1)
    reference: str = about("The level that contrasts are taken against.", "a")
    numeric: bool = about("Whether the levels sort by value.", False)
    by_meaning: bool = about(
        "Whether another spelling of a level's number, date or duration is never a new level.",
        True,
        default=False,
    )
    order: tuple[str, ...] = about(
        "Where a function such as cut ranks the levels: all that it can give.", ["low", "high"], default=()
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.reference not in self.levels or len(set(map(level_key, self.levels))) < len(self.levels):
            raise ValueError("The levels must be distinct, and include the reference.")
        return self

    @cached_property
    def positions(self) -> dict[str, int]:
        keyed = {level_key(level): position for position, level in enumerate(self.levels)}
        return keyed | {level: position for position, level in enumerate(self.levels)}

    @cached_property
    def _meanings(self) -> dict[Hashable, int]:
        """-1 for a meaning that two levels share."""
        found: dict[Hashable, int] = {None: -1}
        for position, level in enumerate(self.levels):
            key = meaning(level, numeric=True)
            found[key] = -1 if key in found else position
        return found

    def find(self, label: str, numeric: bool = False) -> int:
        """A label's position, or -1. A label that was a number also matches by value: 1.5 finds "1.50"."""
        position = self.positions.get(label)
        if position is None:
            position = self.positions.get(level_key(label), -1)
        if position < 0 and numeric and is_number(label) and self._rounds(label):
            position = self.positions.get(spell(float(label)), -1)
        if position < 0 and self.by_meaning:
            numeric |= self.numeric
            position = self._alike(label, numeric)
        if position < 0 and numeric and "." in label and is_number(label):
            equal = [
                i for i, level in enumerate(self.levels) if is_number(level) and float(level) == float(label)
            ]
            return equal[0] if len(equal) == 1 else -1
        return position

    def _rounds(self, label: str) -> bool:
        """Whether a large integer may have become a level by way of a float, as all did in older models."""
        large = label.lstrip("-").isdecimal() and abs(float(label)) >= EXACT_INTEGERS
        return large and not (self.by_meaning and is_long(label)) and self._all_floats

    @cached_property
    def _all_floats(self) -> bool:
        return self.numeric and all(
            is_number(level) and spell(float(level)) == level for level in self.levels
        )

    def _alike(self, label: str, numeric: bool) -> int:
        if numeric and (short := shortened(label)) in self.positions:
            return self.positions[short]
        if self.numeric and not self.by_meaning and (length := read_duration(label)) is not None:
            # Some stored models spell their categories of durations as seconds.
            return self.positions.get(spell(length / SECOND), -1)
        return self._meanings.get(meaning(label, numeric), -1)

    def codes(self, labels: Labels) -> Integers:
        found = [self.find(level, labels.numeric) for level in labels.levels]
        if not self.by_meaning and -1 in found:
            # Only here, and not in `find`: replayed rows must add the very levels that they once added.
            pairs = zip(found, labels.levels, strict=True)
            found = [self._alike(level, labels.numeric) if at < 0 else at for at, level in pairs]
        is_same = found == list(range(len(found))) and labels.codes.dtype == np.intp
        return labels.codes if is_same else np.array([*found, -1]).take(labels.codes)

    def with_levels(self, labels: list[str]) -> "Factor":
        if self.by_meaning:
            labels = one_spelling_each(labels, self.numeric)
        levels = sort_levels([*self.levels, *distinct_levels(labels)], self.numeric, self.order)
        return Factor(**self.model_dump() | {"levels": levels})


def distinct_levels(labels: list[str]) -> list[str]:
    """One spelling of each level, chosen without regard to the rows' order: the shortest, in lower case."""
    spellings = sorted(sorted(labels, reverse=True), key=len)
    return list({level_key(label): label for label in reversed(spellings)}.values())


def _by_value(level: str) -> tuple[float, str]:
    """Long ids may be equal as floats."""
    return float(level), level


def sort_levels(levels: list[str], numeric: bool, order: tuple[str, ...] = ()) -> tuple[str, ...]:
    if order:
        ranks = {level: rank for rank, level in enumerate(order)}
        return tuple(sorted(levels, key=lambda level: ranks.get(level, len(ranks))))
    by_value = numeric and all(map(is_number, levels))
    return tuple(sorted(levels, key=_by_value) if by_value else sorted(levels))


@dataclass(frozen=True)
class Levels:
    labels: frozenset[str]
    numeric: bool

    def __add__(self, other: "Levels") -> "Levels":
        return Levels(self.labels | other.labels, self.numeric or other.numeric)

    @classmethod
    def of(cls, labels: Labels) -> "Levels":
        return cls(frozenset(labels.present()), labels.numeric)

    def factor(self, order: tuple[str, ...] = ()) -> Factor:
        levels = sort_levels(distinct_levels(list(self.labels)), self.numeric, order)
        return Factor(levels=levels, reference=levels[0], numeric=self.numeric, order=order)


@dataclass(frozen=True)
class Category(Kind):
    call = "C"
    encoders = (Factor,)
    reference: str | None = None
    #: Where the reference may be meant as a position among the levels: which, and whether to try that first.
    place: int | None = None
    place_first: bool = False
    order: tuple[str, ...] = ()

    def gather(self, values: Labels, bounds: Any) -> Levels:
        return Levels.of(values)

    def freeze(self, text: str, summary: Levels) -> Factor:
        labels = frozenset(one_spelling_each(summary.labels, summary.numeric))
        fields = dict(Levels(labels, summary.numeric).factor(self.order)) | {"by_meaning": True}
        factor = Factor(**fields)
        if self.reference is None:
            return factor
        position, count = factor.find(self.reference, numeric=True), len(factor.levels)
        if self.place is not None and -count <= self.place < count and (self.place_first or position < 0):
            position = self.place % count
        if position < 0:
            hint = suggestion(self.reference, factor.levels)
            raise invalid_spec("formula", f"{quote(text)} has no level {quote(self.reference)}. {hint}")
        return Factor(**fields | {"reference": factor.levels[position]})


@dataclass(frozen=True)
class Truth(Category):
    """A condition. As in R it has both levels, even while only one has occurred."""

    needs_rows = False

    def freeze(self, text: str, summary: Levels) -> Factor:
        return super().freeze(text, Levels(frozenset({"false", "true"}), numeric=False))

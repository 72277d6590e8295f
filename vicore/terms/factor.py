"""A category: a column for each level, or for each but the reference."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from vicore.columns.levels import is_number, level_key, spell
from vicore.columns.values import Labels
from vicore.errors import invalid_spec
from vicore.names import quote, suggestion
from vicore.numerics.arrays import Integers
from vicore.spec.records import Checked, about
from vicore.terms.kind import Kind, Options


class Factor(Checked):
    """A categorical variable."""

    kind: Literal["factor"] = about("The kind of encoder.", "factor", default="factor")
    levels: tuple[str, ...] = about("The levels, in order.", ["a", "b"], min_length=1)
    reference: str = about("The level that contrasts are taken against.", "a")
    numeric: bool = about("Whether the levels sort by value.", False)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.reference not in self.levels or len(set(map(level_key, self.levels))) < len(self.levels):
            raise ValueError("The levels must be distinct, and include the reference.")
        return self

    @cached_property
    def positions(self) -> dict[str, int]:
        keyed = {level_key(level): position for position, level in enumerate(self.levels)}
        return keyed | {level: position for position, level in enumerate(self.levels)}

    def find(self, label: str, numeric: bool = False) -> int:
        """A label's position, or -1. A label that was a number also matches by value: 1.5 finds "1.50"."""
        position = self.positions.get(label)
        if position is None:
            position = self.positions.get(level_key(label), -1)
        if position < 0 and numeric and "." in label and is_number(label):
            equal = [
                i for i, level in enumerate(self.levels) if is_number(level) and float(level) == float(label)
            ]
            return equal[0] if len(equal) == 1 else -1
        return position

    def codes(self, labels: Labels) -> Integers:
        return np.array([self.find(level, labels.numeric) for level in labels.levels] + [-1])[labels.codes]

    def with_levels(self, labels: list[str]) -> "Factor":
        levels = sort_levels([*self.levels, *distinct_levels(labels)], self.numeric)
        return Factor(levels=levels, reference=self.reference, numeric=self.numeric)


def distinct_levels(labels: list[str]) -> list[str]:
    """One spelling of each level, chosen without regard to the rows' order: the shortest, in lower case."""
    spellings = sorted(sorted(labels, reverse=True), key=len)
    return list({level_key(label): label for label in reversed(spellings)}.values())


def sort_levels(levels: list[str], numeric: bool) -> tuple[str, ...]:
    by_value = numeric and all(map(is_number, levels))
    return tuple(sorted(levels, key=float) if by_value else sorted(levels))


@dataclass(frozen=True)
class Levels:
    labels: frozenset[str]
    numeric: bool

    def __add__(self, other: "Levels") -> "Levels":
        return Levels(self.labels | other.labels, self.numeric or other.numeric)

    @classmethod
    def of(cls, labels: Labels) -> "Levels":
        return cls(frozenset(labels.present()), labels.numeric)

    def factor(self) -> Factor:
        levels = sort_levels(distinct_levels(list(self.labels)), self.numeric)
        return Factor(levels=levels, reference=levels[0], numeric=self.numeric)


@dataclass(frozen=True)
class Category(Kind):
    call, options = "C", ("ref",)
    encoders = (Factor,)
    reference: str | None = None

    @classmethod
    def parse(cls, options: Options) -> Self:
        return cls(spell(options["ref"]) if options else None)

    def gather(self, values: Labels, bounds: Any) -> Levels:
        return Levels.of(values)

    def freeze(self, text: str, summary: Levels) -> Factor:
        factor = summary.factor()
        if self.reference is None:
            return factor
        if (position := factor.find(self.reference, numeric=True)) < 0:
            hint = suggestion(self.reference, factor.levels)
            raise invalid_spec("formula", f"{quote(text)} has no level {quote(self.reference)}. {hint}")
        return Factor(levels=factor.levels, reference=factor.levels[position], numeric=factor.numeric)

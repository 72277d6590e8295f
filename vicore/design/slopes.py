"""The columns that a group's effects multiply. They are encoded as the fixed terms are."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vicore.design.encoding import Design
from vicore.design.groups import MOST_EFFECTS, Group
from vicore.design.members import Members, members_of
from vicore.design.rows import Rows
from vicore.errors import invalid_spec
from vicore.names import listing, quote
from vicore.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class SlopeDesign:
    design: Design
    group: Group

    @cached_property
    def _parts(self) -> list[tuple[Design, list[int]]]:
        """For each bar, its design, and where its variables lie among the whole model's."""
        parts, whole = [], self.design
        for slopes in self.group.slopes:
            plan = replace(whole.plan, terms=slopes.terms, intercept=slopes.intercept, groups=())
            places = [whole.plan.variables.index(variable) for variable in plan.variables]
            parts.append((Design(plan, tuple(whole.encoders[place] for place in places), {}), places))
        return parts

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(name for part, _ in self._parts for name in part.names)

    @cached_property
    def blocks(self) -> tuple[int, ...]:
        """For each effect, a number that it shares with those that it may be correlated with."""
        blocks: list[int] = []
        for slopes, (part, _) in zip(self.group.slopes, self._parts, strict=True):
            start = len(blocks)
            blocks += [start + (0 if slopes.correlated else k) for k in range(part.width)]
        return tuple(blocks)

    def check(self) -> None:
        name, size = quote(self.group.name), sum(part.width for part, _ in self._parts)
        if not 0 < size <= MOST_EFFECTS:
            message = (
                f"Each level of {name} would have {size:,} effects, and may have from 1 to {MOST_EFFECTS}. "
                "For a category with many levels, write (1 | g) + (1 | g:f)."
            )
            raise invalid_spec("formula", message)
        if twice := [effect for effect, count in Counter(self.names).items() if count > 1]:
            message = f"{name} has the effect {listing(twice)} twice. Write (0 + x | g) for a slope alone."
            raise invalid_spec("formula", message)

    def values(self, inputs: Sequence[Floats], n_rows: int) -> Floats:
        return np.hstack(
            [part.matrix([inputs[at] for at in places], n_rows).to_array() for part, places in self._parts]
        )


def slope_designs(design: Design) -> tuple[SlopeDesign, ...]:
    return tuple(SlopeDesign(design, group) for group in design.plan.groups)


def members_in(design: Design, rows: Rows, inputs: Sequence[Floats]) -> tuple[Members, ...]:
    """`inputs` is what `Design.look_up` gave, with every level known."""
    pairs = zip(slope_designs(design), rows.keys, strict=True)
    return tuple(members_of(keys, slopes.values(inputs, rows.n_rows)) for slopes, keys in pairs)

"""The levels that a table's groups have, and the limits on how many there may be."""

import operator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from vicore.design.encoding import INTERCEPT, Design
from vicore.design.members import Members
from vicore.design.slopes import slope_designs
from vicore.errors import Limits, invalid_spec
from vicore.names import quote
from vicore.numerics.arrays import Floats
from vicore.state.groups import AT, PULL, Grouping, Groups
from vicore.state.levels import Levels, Run
from vicore.sums.blocks import Block, Data


@dataclass(frozen=True)
class _Census:
    """One group's levels with their rows, and its slopes' mean and squares about it."""

    ids: Floats
    labels: Floats
    counts: Floats
    mean: Floats
    squares: Floats

    def __add__(self, other: "_Census") -> "_Census":
        ids, first, merged = np.unique(np.append(self.ids, other.ids), return_index=True, return_inverse=True)
        mine, theirs, gap = self.counts.sum(), other.counts.sum(), other.mean - self.mean
        return _Census(
            ids,
            np.concatenate([self.labels, other.labels])[first],
            np.bincount(merged, np.append(self.counts, other.counts)),
            self.mean + gap * theirs / (mine + theirs),
            self.squares + other.squares + np.outer(gap, gap) * mine * theirs / (mine + theirs),
        )


def _census_of(members: Members, copies: Floats | None) -> _Census:
    counts, mean = np.bincount(members.codes, copies, len(members.ids)), np.average(members.slopes, 0, copies)
    centred = members.slopes - mean
    squares = centred.T @ (centred if copies is None else centred * copies[:, None])
    return _Census(members.ids, members.labels, 1.0 * counts, mean, squares)


def _censuses(block: Block) -> list[_Census]:
    return [_census_of(members, block.copies) for members in block.groups] if len(block) else []


def _whitening(census: _Census, names: tuple[str, ...], blocks: tuple[int, ...]) -> Floats:
    """Within each block only, since mixing or centring across blocks would change the model."""
    whitening, covariance = np.zeros((len(names),) * 2), census.squares / census.counts.sum()
    for block in set(blocks):
        own = np.flatnonzero(np.equal(blocks, block))
        mean, moments, centring = census.mean[own], covariance[np.ix_(own, own)].copy(), np.eye(len(own))
        if names[own[0]] == INTERCEPT:
            centring[0, 1:], moments[0, 0] = -mean[1:], 1
        else:
            moments += np.outer(mean, mean)
        # A slope that does not vary yet keeps its own units.
        sizes = moments.diagonal()
        lift = np.where(sizes > 1e-20 * mean**2, 1e-8 * sizes, 1.0)
        whitening[np.ix_(own, own)] = centring @ np.linalg.inv(np.linalg.cholesky(moments + np.diag(lift))).T
    return whitening


def blank_run(ids: Floats, labels: Floats, size: int, first: int | None) -> Run:
    """Levels that have learnt nothing. A smaller group's take the dense places from `first` on."""
    marks = np.zeros((len(ids), PULL.start + size))
    marks[:, AT] = 0 if first is None else first + size * np.arange(len(ids))
    return Run(ids, labels, marks, np.zeros((len(ids), 2, size, 0)))


def check_size(design: Design, groups: Groups, n_largest: int, width: int, limits: Limits) -> None:
    """For the groups once the largest has `n_largest` levels, and the dense sums have this width."""
    names = [quote(group.name) for group in design.plan.groups]
    largest, n_dense, size = names.pop(groups.largest), width - 1, groups.major.size
    if n_dense > limits.coefficients and names:
        raise invalid_spec(
            "formula",
            f"Only one group, here {largest}, may have any number of levels. Those of {', '.join(names)} "
            f"count as coefficients, which makes {n_dense:,}, above the limit of {limits.coefficients:,}. "
            "Leave a group out, or merge its rare levels.",
        )
    if (entries := n_largest * size * (size + n_dense)) > limits.level_entries:
        raise invalid_spec(
            "formula",
            f"{largest} has {n_largest:,} levels. With its effects and the model's {n_dense:,} other "
            f"coefficients that makes {entries:,} sums, above the limit of {limits.level_entries:,}. Use "
            "fewer coefficients, slopes or levels.",
        )


def enrol(design: Design, data: Data, limits: Limits) -> Groups:
    """The groups with their levels, and no sums yet. It refuses what would be too large."""
    slopes = slope_designs(design)
    for each in slopes:
        each.check()
    parts = [part for part in data.parts.each(_censuses) if part]
    censuses = [reduce(operator.add, own) for own in zip(*parts, strict=True)]
    # In a tie the nested group is the one that will grow.
    largest = max(range(len(censuses)), key=lambda place: censuses[place].labels.shape)
    groupings, width = [], 1 + design.width
    for place, (census, each) in enumerate(zip(censuses, slopes, strict=True)):
        size, whitening = len(each.names), _whitening(census, each.names, each.blocks)
        run = blank_run(census.ids, census.labels, size, None if place == largest else width)
        width += 0 if place == largest else size * len(run)
        groupings.append(Grouping(each.names, each.blocks, whitening, np.zeros((size, size)), Levels.of(run)))
    places, nothing = 1 + np.arange(design.width), np.empty(0)
    groups = Groups(
        tuple(groupings),
        largest,
        places,
        nothing,
        np.zeros(width),
        np.zeros(width),
        nothing,
        nothing,
        nothing,
    )
    check_size(design, groups, groups.major.levels.count, width, limits)
    return groups

"""The update of a model with groups. Of the largest group, only the batch's own levels are touched.

Stored versions are rebuilt by taking this step again, so its arithmetic must never change.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from vicore.design.matrix import Plain
from vicore.errors import Error, Limits
from vicore.fitting.census import blank_run, check_size
from vicore.fitting.groups import choose
from vicore.groups.bias import blur_of
from vicore.groups.effects import GroupEffects, offset_by, with_effects
from vicore.groups.ledger import Taken, faded, with_largest
from vicore.groups.newton import block_rows, descend
from vicore.groups.projection import lifted, projected, scale_of
from vicore.groups.quadratic import Quadratic, Scale
from vicore.groups.rows import Layout, Point, scatter, weights_of
from vicore.online.renewal import aged_batch
from vicore.online.staleness import strained
from vicore.state.fitted import Fitted
from vicore.state.groups import NOISE, Groups
from vicore.state.levels import Levels
from vicore.sums.blocks import Block, Data
from vicore.sums.partitions import single

#: The last step's length, in standard errors for each unknown in play.
_TOL = 1e-4


def add_members(fitted: Fitted, block: Block, limits: Limits) -> Fitted:
    """With dense places for the smaller groups' new levels. The largest may change."""
    if (groups := fitted.groups) is None:
        return fitted
    pairs = list(zip(groups.groupings, block.groups, strict=True))
    news = [~each.levels.knows(members.ids) for each, members in pairs]
    counts = [each.levels.count + int(new.sum()) for each, new in zip(groups.groupings, news, strict=True)]
    effects = [count * each.size for each, count in zip(groups.groupings, counts, strict=True)]
    largest, n_dense = counts.index(max(counts)), len(groups.places) + sum(effects)
    # The margin keeps two groups of a size from taking turns.
    is_crowded = n_dense - effects[groups.largest] > limits.coefficients
    if counts[largest] <= (1 if is_crowded else 2) * counts[groups.largest]:
        largest = groups.largest
    width = 1 + n_dense - effects[largest]
    check_size(fitted.setup.design, replace(groups, largest=largest), counts[largest], width, limits)
    groups = groups if largest == groups.largest else with_largest(groups, largest)
    first = groups.width
    for place, each in groups.minors.items():
        if (new := news[place]).any():
            members = block.groups[place]
            run = blank_run(members.ids[new], members.labels[new], each.size, first)
            groups = groups.with_levels(place, Levels.of(each.levels.with_run(run, len(run)).whole))
            first += each.size * len(run)
    return replace(fitted, groups=groups.with_width(width))


def renew_groups(fitted: Fitted, groups: Groups, block: Block) -> Fitted:
    """Learn one batch, which is in working axes, and for which the groups have room."""
    setup, old, (block, fade) = fitted.setup, fitted.tally, aged_batch(fitted, block)
    if (half_life := fitted.half_life) is not None:
        groups = lifted(fitted, faded(groups, len(block) / half_life))
    members, kept, (weight, divisor, _) = (
        block.groups[groups.largest],
        scale_of(old, groups),
        weights_of(block),
    )
    taken = Taken.some(groups, members.ids, members.labels)
    scale = Scale(
        fade * kept.weight + weight, fade * kept.divisor + divisor, fade * kept.curvature, kept.totals
    )
    memory = Quadratic(setup, taken.groups, taken.dense, taken.strips, scale, fitted.coords)
    data = Data(single(Layout.of(groups, setup.axes.active, members.ids).place(block)))
    start = Point(groups.effects, taken.effects)
    solution = descend(memory, data, start, _TOL)
    if solution.trace == [math.inf]:
        # The estimate puts a row outside the link's domain, where one that is the same for all rows cannot.
        flat = np.zeros(groups.width)
        flat[groups.places] = np.eye(1, len(groups.places))[0] * setup.record.level - groups.origin
        solution = descend(memory, data, Point(flat * setup.design.plan.intercept, 0 * start.levels), _TOL)
    if not solution.converged:
        message = "The update found no root, so nothing was learnt. Check these rows for wild values."
        raise Error("not_converged", message)
    quadratic, point, by_model = solution.quadratic, solution.point, setup.spec.covariance.name == "model"
    found = data.total(partial(scatter, setup.equation, by_model, point), block_rows(point))
    newer = replace(fitted, coords=quadratic.coords, tally=old.faded(fade, found.tally))
    newer = projected(newer, taken.returned(quadratic, found))
    return strained(fitted, newer, fade, Data(single(with_effects(newer, block))))


def respread(fitted: Fitted, groups: Groups) -> Fitted | None:
    """With the spreads and the smoothness chosen again, in passes over all levels."""
    taken, scale = Taken.all(groups), scale_of(fitted.tally, groups)
    runs = [taken.run, *(each.levels.whole for each in groups.minors.values())]
    sums, noises = (taken.groups, taken.dense, taken.strips), tuple(run.marks[:, NOISE] for run in runs)
    quadratic = choose(Quadratic(fitted.setup, *sums, scale, fitted.coords, noises))
    if not np.isfinite(quadratic.coords).all():
        return None
    newer = replace(fitted, setup=quadratic.setup, coords=quadratic.coords)
    chosen = replace(taken.returned(quadratic), n_tuned=groups.n_levels)
    if groups.blur and (blur := blur_of(quadratic)):
        chosen = replace(chosen, bias=groups.bias * (blur / groups.blur), blur=blur)
    return strained(fitted, projected(newer, chosen), 1.0, None)


def innovations(older: Fitted, newer: Fitted, given: Block, working: Block) -> tuple[Block, Block]:
    """The rows for the drift test. Their levels have learnt from them, and the fixed coefficients have not.

    A new level's rows would otherwise all err the same way, and look like a shift.
    """
    if newer.groups is None:
        return given, working
    effects = GroupEffects(newer, newer.groups)
    shares = effects.following(older.coords).shares(given.groups)
    follows = effects.in_working_axes(shares, slice(None))[0][:, newer.setup.axes.active]
    matrix = Plain(working.matrix.to_array() + follows)
    return offset_by(shares, given), replace(working, matrix=matrix, groups=())

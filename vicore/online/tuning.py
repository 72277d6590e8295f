"""Strengths that follow the rows, chosen again from the sums alone."""

import math
from dataclasses import replace

import numpy as np

from vicore.fitting.smoothness import smoothness_from_sums
from vicore.online.groups import respread
from vicore.online.renewal import resolve
from vicore.state.fitted import Fitted

#: They are chosen again whenever the rows have grown by this factor.
_GROWTH = 1.1


def is_due(fitted: Fitted) -> bool:
    n_rows, n_tuned, groups = fitted.tally.n_rows, fitted.worn.n_tuned, fitted.groups
    if groups is not None and n_rows > n_tuned:
        # A choice passes over all levels, so even a short memory must wait for rows in proportion to them.
        forgotten = n_rows - n_tuned >= max((fitted.half_life or math.inf) / 4, groups.n_levels / 10)
        if forgotten or groups.n_levels >= _GROWTH * groups.n_tuned:
            return True
    return fitted.setup.has_chosen_strengths and n_rows >= _GROWTH * n_tuned


def has_young_level(older: Fitted, newer: Fitted) -> bool:
    """Whether, in a model that has grown, the curvature under a level's own curve passed a power of two.

    A new level borrows its strength, and may have many rows before the whole has grown by a tenth.
    """
    if newer.worn.doubt != "grown":
        return False
    placed = (smooth.placed for smooth in newer.setup.penalties.smooths)
    levels = [each.columns for each in placed if each.level is not None]
    sums = [[each.jacobian.diagonal()[columns].sum() for columns in levels] for each in (older, newer)]
    before, after = np.frexp(sums)[1]
    return bool((after > before).any())


def retuned(fitted: Fitted) -> Fitted:
    """A cross-validated ridge keeps its worth in rows, and a lasso its size beside the score's noise."""
    setup, tally, axes = fitted.setup, fitted.tally, fitted.setup.axes
    if not setup.has_chosen_strengths:
        return fitted
    asked, strengths, share = setup.spec.penalty, setup.strengths, fitted.worn.tuned_weight / tally.weight
    strengths = replace(
        strengths,
        l1=strengths.l1 * (math.sqrt(share) if asked.l1 == "cv" else 1),
        l2=strengths.l2 * (share if asked.l2 == "cv" else 1),
    )
    if setup.equation.link.direction and fitted.groups is None:
        sums = fitted.coords[axes.active], fitted.score[axes.active], axes.restrict(fitted.jacobian)
        metric = tally.weight * setup.record.slope * axes.restrict(axes.gram)
        strengths = smoothness_from_sums(
            setup.penalties, strengths, *sums, metric, tally.weight, tally.spread, tally.count
        )
    wear = fitted.worn.changed(n_tuned=tally.n_rows, tuned_weight=tally.weight)
    changed = replace(fitted, setup=setup.with_strengths(strengths), wear=wear)
    tuned = resolve(changed) if fitted.groups is None else respread(changed, fitted.groups)
    return tuned or replace(fitted, wear=fitted.worn.changed(n_tuned=tally.n_rows))


def distance_to_retuned(fitted: Fitted) -> float:
    """In standard errors, along the direction in which it is largest."""
    tuned, axes = retuned(fitted), fitted.setup.axes
    move = (tuned.coords - fitted.coords)[axes.active]
    quadratic = tuned.setup.penalties.quadratic(tuned.setup.strengths, fitted.tally.weight)
    hessian = axes.restrict(fitted.jacobian) + (0 if quadratic is None else quadratic)
    return float(np.sqrt(abs(move @ hessian @ move) / max(fitted.tally.spread, 1e-300)))

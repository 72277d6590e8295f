"""How far a streamed estimate is likely to be from a fresh fit of the same rows.

Each old row stays linearised at the estimate of its day. What that neglects of its score is about half of
the score's second derivative times the squared move of its linear predictor since. The strain is the sum of
those squares, weighted by curvature, and it can be kept up from J alone.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from vicore.design.rows import Rows
from vicore.numerics.arrays import Floats, Mask
from vicore.numerics.linalg import symmetric
from vicore.response.equations import is_canonical
from vicore.state.fitted import Fitted, Setup
from vicore.sums.blocks import Data
from vicore.sums.wear import bend_sums, box_of, mismatch_sums

#: A row this share of the range beyond its end is well outside it.
_FAR = 0.05


def information(fitted: Fitted) -> Floats:
    """What the rows say of each coefficient, with the others free."""
    return fitted.setup.axes.embed(1 / fitted.inverse_diagonal)


def anchored(fitted: Fitted) -> Fitted:
    """With the information at the last solve noted. A fit leaves that to its first update."""
    wear = fitted.worn
    if wear.information is not None or fitted.approximation is not None:
        return fitted
    return replace(fitted, wear=wear.changed(information=information(fitted)))


def strained(older: Fitted, newer: Fitted, fade: float, data: Data | None) -> Fitted:
    """`newer` with its wear, after a step that kept `fade` of the old rows and learnt those in `data`."""
    wear, axes, tally = older.worn, older.setup.axes, newer.tally
    move = newer.coords - older.coords
    push, own_push = older.jacobian @ move, information(older) * move
    if older.setup.equation.link.kinks or not older.setup.equation.link.direction:
        # J is blind to rows on a flat part, which can come off it, and lets falling parts cancel rising ones.
        push = push + older.tally.weight * older.setup.record.slope * (axes.gram @ move)
    fields = {
        "strain": fade * min(max(wear.strain + float(move @ (2 * wear.pull + push)), 0.0), 1e200),
        "pull": fade * (wear.pull + push),
        "own_strain": fade * np.clip(wear.own_strain + move * (2 * wear.own_pull + own_push), 0, 1e200),
        "own_pull": fade * (wear.own_pull + own_push),
        "outside": fade * wear.outside,
        "far_outside": fade * wear.far_outside,
    }
    if wear.mismatch is not None:
        missed = wear.mismatch @ move + (0 if wear.missed is None else wear.missed)
        fields |= {"mismatch": fade * wear.mismatch, "missed": fade * missed}
    if data is not None:
        slope = max(tally.curvature, tally.weight * older.setup.record.slope)
        noise = math.sqrt(tally.squares * tally.weight) / slope
        bends = partial(bend_sums, older.setup.equation, newer.coords[axes.active], noise)
        (bend, curvature), (low, high) = data.total(bends).tolist(), map(axes.embed, data.total(box_of).ends)
        fields |= {
            "bend": min(fade * wear.bend + bend, 1e200),
            "curvature": fade * wear.curvature + curvature,
        }
        fields |= {"low": np.minimum(wear.low, low), "high": np.maximum(wear.high, high)}
        if older.setup.spec.estimator == "mle" and not is_canonical(older.setup.spec):
            mismatch = axes.embed(symmetric(data.total(partial(mismatch_sums, *bends.args))))
            fields["mismatch"] = fields.get("mismatch", 0) + mismatch
    return replace(newer, wear=wear.changed(**fields))


def with_outsiders(fitted: Fitted, rows: Rows) -> Fitted:
    """Count the rows that lie outside a range which a refit would widen."""
    design, wear = fitted.setup.design, fitted.worn
    outside, far = design.is_remote(rows.values, rows.n_rows), np.zeros(rows.n_rows, dtype=bool)
    for position, curve in design.curves.items():
        kind, x = design.plan.variables[position].kind, np.asarray(rows.values[position])
        if kind.is_basis and kind.follows_rows:
            beyond = curve.beyond(x)
            outside |= beyond > 0
            far |= beyond > _FAR
    if not outside.any():
        return fitted
    weights = np.ones(rows.n_rows) if rows.weights is None else rows.weights
    counts = {"outside": wear.outside + float(weights @ outside)}
    counts["far_outside"] = wear.far_outside + float(weights @ far)
    return replace(fitted, wear=wear.changed(**counts))


def smooth_columns(setup: Setup) -> Mask:
    found = np.zeros(setup.design.width, dtype=bool)
    for smooth in setup.penalties.smooths:
        found[smooth.term.columns] = True
    return found


def _peaks(fitted: Fitted) -> Floats:
    """How many standard deviations from its mean each column has reached."""
    wear, total = fitted.worn, max(fitted.tally.curvature, 1e-300)
    means = fitted.jacobian[0] / total * fitted.setup.design.plan.intercept
    squares = np.abs(fitted.jacobian.diagonal()) / total
    variances = np.maximum(squares - means**2, 1e-9 * squares)
    reach = np.maximum(np.maximum(wear.high - means, means - wear.low), 0)
    return np.where(variances > 0, reach / np.sqrt(variances), 0.0)


def _of_levels(fitted: Fitted) -> float:
    """What the moves of the groups' effects add, for each unit of bend.

    They all err one way, so the columns that the levels can stand in for take the sum. One level among many
    may be five times as far off as a coefficient.
    """
    if (groups := fitted.groups) is None:
        return 0.0
    places, tally = groups.places, fitted.tally
    own = groups.sums[0, places, places]
    left = own - groups.eliminated[0, places, places]
    column = np.divide(left, own, out=np.ones(len(own)), where=(own > 0) & (left > 0)).argmin()
    if not left[column] > 0:
        return 0.0
    # The smaller groups' levels take most of the sum off the column, and share it.
    passed_on = max(math.sqrt(abs(fitted.jacobian[column, column]) / left[column]), 0.2)
    lean = float(fitted.jacobian[column] @ groups.bias[places]) / passed_on
    error = math.sqrt(max(left[column] / own[column] * tally.meat + lean * lean, 1e-300))
    whole = passed_on * groups.strain / (2 * error)
    return max(whole, groups.worst / (10 * math.sqrt(max(tally.spread, 1e-300))))


def _bend(fitted: Fitted) -> float:
    """The score's second derivative over its first."""
    wear, link = fitted.worn, fitted.setup.equation.link
    # An S-shaped link is straight where most rows lie, but not for long.
    least = 4 * (link.lipschitz or 0) / abs(link.limits[1] - link.limits[0]) if link.direction else 0
    return max(wear.bend / max(wear.curvature, 1e-300), least)


def staleness(fitted: Fitted) -> float:
    """In standard errors. A far-out row or a rare level hardly shows in the whole, so each column counts."""
    wear, bend = fitted.worn, _bend(fitted)
    own = _peaks(fitted) * wear.own_strain * ~smooth_columns(fitted.setup)
    strain = max(wear.strain, float(own.max()))
    errors = bend * strain / (2 * math.sqrt(max(fitted.tally.meat, 1e-300))) if bend and strain else 0.0
    errors += bend * _of_levels(fitted)
    if wear.missed is None:
        return errors
    missed = wear.missed[fitted.setup.axes.active]
    return errors + math.sqrt(
        abs(fitted.times_inverse(missed[None])[0] @ missed) / max(fitted.tally.spread, 1e-300)
    )


def displacement(fitted: Fitted) -> tuple[float, float]:
    """By what share the old rows' terms in J and Γ may be out: a typical row's, and a far-out one's.

    A curvature changes by the bend times the move. A residual changes by the move, against its own size.
    """
    wear, tally = fitted.worn, fitted.tally
    unit = _bend(fitted) ** 2 / max(tally.curvature, 1e-300)
    if fitted.setup.spec.covariance.name != "model":
        unit = max(unit, tally.curvature / max(tally.weight * tally.squares, 1e-300))
    own = _peaks(fitted) ** 2 * wear.own_strain * ~smooth_columns(fitted.setup)
    return math.sqrt(unit * wear.strain), math.sqrt(unit * float(own.max()))

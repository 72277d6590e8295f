"""When a streamed model needs its rows again, and what it says where it cannot have them."""

import math
from dataclasses import dataclass

from vicore.online import tuning
from vicore.online.staleness import displacement, information, smooth_columns, staleness
from vicore.response.equations import is_linear
from vicore.results import Notice
from vicore.state.fitted import Fitted

#: In standard errors: the staleness that sets a refit off, and the one that earns a notice.
_REFIT, _NOTICE = 0.1, 0.25
#: The share by which a typical row's terms in J and Γ may be out, and a far-out row's.
_TYPICAL, _EXTREME = 0.05, 0.25
#: The share of the rows that may lie outside a smooth's range.
_OUTSIDE = 0.01
#: A coefficient's information has surged if it has grown this many times faster than the rows.
_SURGE = 4
#: The fewest rows that are worth a fold.
_FOLD_ROWS = 25
#: Rows older than this many half-lives weigh under a millionth.
HALF_LIVES = 20


@dataclass(frozen=True)
class Need:
    """A refit that is due."""

    #: A whole fit, with new knots, strengths and aliasing; or else only the same model's root, found again.
    afresh: bool
    #: How many of the oldest rows it can do without.
    n_skipped: int = 0


def _has_outgrown(fitted: Fitted, is_stale: bool) -> bool:
    """Whether the last whole fit's choices are out of date. They are so sooner where the estimate travels."""
    setup, wear, tally = fitted.setup, fitted.worn, fitted.tally
    kinds = [variable.kind for variable in setup.design.plan.variables]
    ranged = any(kind.is_basis and kind.follows_rows for kind in kinds)
    chosen = ranged or setup.has_chosen_strengths or setup.record.theta is not None
    grown = tally.n_rows >= ((1.05 if is_stale else 1.25) if chosen else 2) * wear.n_fitted
    return grown or wear.outside > _OUTSIDE * tally.weight or wear.doubt in ("unmeasured", "reweighted")


def _is_stale(fitted: Fitted) -> bool:
    """The estimate or its errors. Γ keeps residuals from when a coefficient had half its information."""
    wear = fitted.worn
    if wear.doubt == "grown" or staleness(fitted) > _REFIT:
        return True
    # Under a short half-life the errors are rough in any case, and the estimate is never still.
    slack = max(math.sqrt(1000 / (fitted.half_life or math.inf)), 1)
    typical, extreme = displacement(fitted)
    # With few rows for each coefficient they are rough too, and mere noise moves every row.
    noise = 0.3 * math.sqrt(len(fitted.coords) / fitted.tally.count)
    if typical > max(slack * _TYPICAL, noise) or extreme > slack * _EXTREME:
        return True
    if wear.information is None:
        return False
    return bool(((information(fitted) > 2 * wear.information) & ~smooth_columns(fitted.setup)).any())


def rows_to_fold(fitted: Fitted) -> int:
    """How many rows the next fold would hold, if one is due; else 0. The first takes all of the fit's."""
    keep, n_rows = fitted.setup.spec.online.keep_rows, fitted.tally.n_rows
    if keep is None or n_rows - fitted.n_folded <= keep + max(keep // 4, _FOLD_ROWS):
        return 0
    return max(n_rows - keep, fitted.setup.record.n_initial)


def _folding_due(fitted: Fitted) -> bool:
    """No refit cures what the fold has strayed, so staleness alone must not set one off at every row."""
    if rows_to_fold(fitted):
        return True
    n_rows, wear = fitted.tally.n_rows, fitted.worn
    rested = n_rows - wear.n_fitted > (n_rows - fitted.n_folded) / 20 or wear.doubt == "grown"
    return fitted.setup.spec.online.adapts and rested and _is_stale(fitted)


def is_separated(fitted: Fitted) -> bool:
    """Whether it may be. Only a whole fit can tell separated rows and flat parts."""
    notices, edges = fitted.setup.record.notices, fitted.setup.equation.link.edges
    return bool(fitted.worn.doubt or edges) or any(notice.code == "separated" for notice in notices)


def refits_due(fitted: Fitted) -> list[Need]:
    """The better one first. The other will do for now if that one is too slow."""
    setup, half_life = fitted.setup, fitted.half_life
    if fitted.fold is not None or rows_to_fold(fitted):
        return [Need(fitted.fold is None, fitted.n_folded)] if _folding_due(fitted) else []
    if not setup.spec.online.adapts:
        return []
    is_stale = _is_stale(fitted)
    afresh = [Need(afresh=True)] if _has_outgrown(fitted, is_stale) else []
    if not is_stale:
        return afresh
    if half_life is not None:
        n_observed, window = fitted.tally.n_rows - setup.record.n_initial, math.ceil(HALF_LIVES * half_life)
        return [*afresh, Need(False, fitted.tally.n_rows - window if n_observed > window else 0)]
    if is_separated(fitted):
        return [Need(afresh=True)]
    return [*afresh, Need(afresh=False)]


def _is_unmeasured(fitted: Fitted) -> bool:
    """A score that is linear in the coefficients streams exactly, measured or not."""
    setup = fitted.setup
    return fitted.worn.doubt == "unmeasured" and (setup.has_chosen_strengths or not is_linear(setup.spec))


def _has_left_limit(fitted: Fitted) -> bool:
    """Whether rows at the link's limit have come off it. They left next to no curvature to show the move."""
    wear = fitted.worn
    if wear.information is None or not is_separated(fitted):
        return False
    usual = _SURGE * fitted.tally.n_rows / max(wear.n_fitted, 1) * wear.information
    return bool(((information(fitted) > usual) & (usual > 0) & ~smooth_columns(fitted.setup)).any())


def distance(fitted: Fitted) -> float:
    """The staleness, with the strengths counted in if they have been left behind; NaN if it is not known."""
    if fitted.approximation is not None or _is_unmeasured(fitted):
        return math.nan
    behind = tuning.distance_to_retuned(fitted) if tuning.is_due(fitted) else 0.0
    return max(staleness(fitted), behind)


def stale_notice(fitted: Fitted, errors: float | None = None) -> Notice | None:
    """`errors` is the `distance`, where there is time to work it out."""
    if fitted.approximation is not None:
        return None
    wear, errors = fitted.worn, staleness(fitted) if errors is None else errors
    causes = []
    if _is_unmeasured(fitted):
        causes.append("It streamed before staleness was measured, and may be far from a fresh fit.")
    elif errors > _NOTICE:
        causes.append(f"It is likely to be about {errors:.2g} standard errors from a fresh fit of its rows.")
    elif _has_left_limit(fitted):
        causes.append("Rows that lay at the link's limit no longer do, and count for too little in it.")
    if wear.far_outside > _OUTSIDE * fitted.tally.weight:
        share = min(wear.outside / fitted.tally.weight, 1)
        causes.append(f"{share:.0%} of its rows lie outside the range that a smooth was fitted on.")
    if not causes:
        return None
    cure = 'Refit it, or set online.refit to "auto".'
    if fitted.setup.spec.online.adapts:
        cure = "A service that has its rows refits it unasked; otherwise, fit all the rows anew."
    if fitted.fold is not None:
        cure = "No refit can mend the rows that keep_rows has folded, or move a smooth's knots: fit anew."
    message = f"The model is stale. {' '.join(causes)} Its intervals do not allow for that. {cure}"
    return Notice(code="stale", message=message)

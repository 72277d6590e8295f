"""The groups' spreads, by restricted likelihood on the linearised problem, in passes over levels alone.

With P the projection that is left after all effects, a level has the information M = Z'PZ and the residual
score r. The likelihood's gradient in the spread is Σ rr'/φ − M. Fisher scoring follows it with Σ M⊗M for the
information, so that a spread can reach zero exactly, and leave it again.

A level on a flat part of the link has scores but no curvature, and would ask for any spread at all. So M and
r are weighted down wherever the scores are far noisier than the curvature says.
"""

import math

import numpy as np

from vicore.groups.elimination import excess_noise, own_blocks, residual, times, traces
from vicore.groups.quadratic import Quadratic
from vicore.numerics.arrays import Floats, Mask
from vicore.numerics.linalg import symmetric

_ROUNDS = 100
#: How many times the usual noise a level may have, for its curvature, and still count in full.
_NOISIEST = 4
#: A step that promises less than this much log-likelihood is the last.
_SETTLED = 1e-9
#: Beyond this much spread for each unit of a level's curvature, the effects are as good as fixed.
LARGEST = 1e10


def dense_inverse(quadratic: Quadratic) -> Floats:
    """The dense block of the whole problem's inverse, with the largest group free."""
    reduction, active = quadratic.reduction, quadratic.setup.axes.active
    follows = np.zeros((len(reduction.sums), int(active.sum())))
    follows[quadratic.groups.places[active]] = np.eye(follows.shape[1])
    follows[reduction.minor] = -reduction.shares[:, 1:][:, active]
    inverse = follows @ quadratic.inverse @ follows.T
    inverse[np.ix_(reduction.minor, reduction.minor)] += reduction.gain
    return np.asarray(inverse)


def _shares(part: Floats, whole: Floats) -> Floats:
    return np.divide(traces(part), traces(whole), out=np.ones(len(part)), where=traces(whole) > 0)[
        :, None, None
    ]


def _evidence(quadratic: Quadratic, place: int, inverse: Floats) -> tuple[Floats, Floats]:
    """Each level's information and residual score."""
    groups, left = quadratic.groups, residual(quadratic.point.dense)
    grouping, size = groups.groupings[place], groups.groupings[place].size
    if place == groups.largest:
        whole = quadratic.strips[..., :size]
        free = np.eye(size) - times(whole, quadratic.gain)
        own, sides = times(free, whole), times(free, quadratic.strips[..., size:])
    else:
        sums, whole = quadratic.reduction.sums, own_blocks(grouping, quadratic.dense)
        own, sides = own_blocks(grouping, sums), sums[grouping.places]
    flat = sides.reshape(-1, len(left))
    information = own - np.einsum("lap,lbp->lab", (flat @ inverse).reshape(sides.shape), sides)
    scores = (flat @ left).reshape(-1, size, 1)
    noise = quadratic.noises[[groups.largest, *groups.minors].index(place)] / quadratic.scale.ratio
    if len(noisy := np.flatnonzero(noise > _NOISIEST * traces(whole))):
        kept, whole = information[noisy], whole[noisy]
        surplus = excess_noise(_NOISIEST * whole, noise[noisy]) * _shares(kept, whole) ** 2
        worth = _quotients(kept, kept + surplus)
        information[noisy], scores[noisy] = times(worth, kept), times(worth, scores[noisy])
    return information, scores[..., 0]


def _quotients(top: Floats, bottom: Floats) -> Floats:
    """top·bottom⁻¹ by level, for symmetric blocks. Where both vanish it is the identity."""
    trace = (1e-9 * np.abs(traces(bottom)) + 1e-200)[:, None, None] * np.eye(top.shape[-1])
    if top.shape[-1] == 1:
        return np.asarray((top + trace) / (np.abs(bottom) + trace))
    return np.linalg.solve(bottom + trace, top + trace).swapaxes(1, 2)


def _nearest_covariance(matrix: Floats, free: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    clipped = vectors * np.maximum(values, 0) @ vectors.T
    # An effect with no variance has none to the last digit, and no covariance either.
    alive = clipped.diagonal() > 1e-14 * np.abs(values).max()
    return np.asarray(clipped * free * np.outer(alive, alive))


def _axes(total: Floats, informed: Mask, whole: Floats) -> Floats:
    """Those along which the information is even, so that the units of the slopes do not matter."""
    moments = np.where(np.outer(informed, informed), total, whole.trace() * np.eye(len(total)))
    sizes = np.sqrt(moments.diagonal())
    # Slopes that determine each other share their spread along the stored axes.
    if not np.linalg.eigvalsh(moments / np.outer(sizes, sizes))[0] > 1e-11:
        return np.eye(len(total))
    return np.linalg.inv(np.linalg.cholesky(moments)).T


def _proposal(quadratic: Quadratic, place: int, inverse: Floats, dispersion: float) -> tuple[Floats, float]:
    """The covariance that Fisher scoring would take next, and the log-likelihood that it promises."""
    grouping, (information, scores) = quadratic.groups.groupings[place], _evidence(quadratic, place, inverse)
    size, free = grouping.size, np.equal.outer(grouping.blocks, grouping.blocks)
    is_largest, total = place == quadratic.groups.largest, information.sum(axis=0)
    whole = (quadratic.strips[..., :size] if is_largest else own_blocks(grouping, quadratic.dense)).sum(
        axis=0
    )
    # A group of one level, say, cannot be told from the intercept; and a slope may not have varied yet.
    least = 1e-9 * whole.diagonal() / (1 + np.vdot(whole, grouping.spread))
    if not (informed := total.diagonal() > np.maximum(least, 1e-24 * quadratic.scale.curvature)).any():
        return 0 * grouping.spread, float(grouping.spread.any())
    axes = _axes(total * free, informed, whole) * free
    information, scores, back = times(times(axes.T, information), axes), scores @ axes, np.linalg.inv(axes)
    spread, total = symmetric(back @ grouping.spread @ back.T), information.sum(axis=0)
    gradient = ((scores.T @ scores / dispersion - total) * free).ravel()
    flat = information.reshape(-1, size * size)
    curvature = (flat.T @ flat).reshape((size,) * 4).transpose(0, 2, 1, 3).reshape(size * size, -1)
    if quadratic.setup.equation.family.has_dispersion:
        # The dispersion takes up what the spread gives away.
        curvature = curvature - 0.99 * np.outer(total, total) / quadratic.freedom
    curvature = curvature * np.outer(free, free)
    step = np.linalg.lstsq(curvature, gradient, rcond=1e-12)[0].reshape(size, size)
    wanted = spread + (step + step.T) / 2
    if np.linalg.eigvalsh(wanted)[0] < 0:
        # The best covariance matrix under the same quadratic model, by accelerated projected gradients.
        rate, wanted, ahead = 1 / np.linalg.eigvalsh(curvature)[-1], spread, spread
        for count in range(1 if size == 1 else 300):
            slope = (gradient - curvature @ (ahead - spread).ravel()).reshape(size, size)
            last, wanted = wanted, _nearest_covariance(ahead + rate * slope, free)
            ahead = wanted + count / (count + 3) * (wanted - last)
    reach = float(np.vdot(axes.T @ whole @ axes, wanted)) / grouping.levels.count
    wanted = wanted * (LARGEST / max(reach, LARGEST))
    move = (wanted - spread).ravel()
    return symmetric(axes @ wanted @ axes.T), float(move @ (gradient - curvature @ move / 2)) / 2


def is_settled(quadratic: Quadratic) -> bool:
    """Whether the spreads are near their best: within two standard errors, or about a tenth of themselves."""
    groups, inverse = quadratic.groups, dense_inverse(quadratic)
    dispersion = quadratic.dispersion_at(quadratic.coords)
    promises = (_proposal(quadratic, place, inverse, dispersion)[1] for place in range(len(groups.groupings)))
    return all(
        gain <= max(2, each.levels.count / 100) for gain, each in zip(promises, groups.groupings, strict=True)
    )


class Damper:
    """Moves the spreads a share of the way to those proposed, and halves it whenever they swing back."""

    def __init__(self) -> None:
        self.share, self._last = 1.0, math.inf
        self._moves: Floats | None = None

    def moved(self, quadratic: Quadratic, wanted: list[Floats], promise: float | None = None) -> Quadratic:
        """`promise` grows as the square of the way to go, which is its default."""
        pairs = [(each.spread, to) for each, to in zip(quadratic.groups.groupings, wanted, strict=True)]
        before, self._moves = self._moves, np.concatenate([(to - now).ravel() for now, to in pairs])
        promise = float(self._moves @ self._moves) if promise is None else promise
        swings = before is not None and self._moves @ before < 0 and promise > self._last / 4
        self.share, self._last = self.share / 2 if swings else min(1.2 * self.share, 1), promise
        return quadratic.with_spreads([(1 - self.share) * now + self.share * to for now, to in pairs])


def choose_spreads(quadratic: Quadratic, rounds: int = _ROUNDS) -> Quadratic:
    # Scoring overshoots on very unequal levels.
    damper = Damper()
    for _ in range(rounds):
        groupings, dispersion = quadratic.groups.groupings, quadratic.dispersion_at(quadratic.coords)
        inverse = dense_inverse(quadratic)
        if not np.isfinite(inverse).all() or not math.isfinite(dispersion):
            break
        proposals = [_proposal(quadratic, place, inverse, dispersion) for place in range(len(groupings))]
        if not _SETTLED < (promise := sum(gain for _, gain in proposals)) < math.inf:
            break
        quadratic = damper.moved(quadratic, [wanted for wanted, _ in proposals], promise)
    return quadratic

"""Which rows run away where there is no root, and the directions that move only them.

The other rows have a root of their own once those directions are pinned. The rows are never listed: any
block can tell its own from the directions, wherever it lies.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import linalg

from vicore.numerics.arrays import Floats, Integers, Mask
from vicore.numerics.hashing import uniform
from vicore.numerics.linalg import cholesky, null_space
from vicore.response.equations import Equation, Likelihood, Variational
from vicore.solvers.loop import Outcome
from vicore.solvers.problem import Memory, Problem
from vicore.solvers.runaway import Runaway, find_runaway
from vicore.solvers.strategy import descend
from vicore.sums.blocks import Block, Tuple

#: A row's move below this share of the rows' root mean square move is rounding.
_STILL = 1e-7
#: A mean this near to a limit, as a share of the usual distance, is as good as on it.
_SATURATED = 1e-5


@dataclass(frozen=True, eq=False)
class Separation:
    #: A column for each direction. Each moves one of the `pivots` by 1, and leaves the others.
    directions: Floats
    pivots: Integers
    #: Columns of mixed directions, scaled to move the rows by about 1. A row runs away if one moves it.
    probes: Floats
    #: How the coefficients were seen to run, the fastest first, each of unit length.
    runaways: tuple[Runaway, ...]

    @cached_property
    def beyond_limit(self) -> bool:
        return any(runaway.beyond_limit for runaway in self.runaways)

    def moves(self, block: Block) -> Mask:
        return np.asarray(np.any([np.abs(block.matrix.times(p)) > _STILL for p in self.probes.T], axis=0))

    def count(self, block: Block) -> int:
        return int(self.moves(block).sum())

    def running(self, block: Block) -> Block:
        return block.take(np.flatnonzero(self.moves(block)))

    def others(self, block: Block) -> Block:
        return block.take(np.flatnonzero(~self.moves(block)))

    def muted(self, block: Block) -> Block:
        """The running rows keep their places and their clusters, and weigh nothing."""
        return block.rescaled(1.0 * ~self.moves(block))

    def destinations(self, equation: Equation, block: Block) -> Floats:
        """The mean over the exposure that each running row tends to."""
        limits = equation.link.limits
        rates = np.clip(
            block.y if block.exposure is None else block.y / block.exposure, min(limits), max(limits)
        )
        for runaway in reversed(self.runaways):
            if runaway.beyond_limit:
                moves = block.matrix.times(runaway.direction)
                ends = np.where(moves > 0, limits[1], limits[0])
                rates = np.where((np.abs(moves) > 1e2 * _STILL) & np.isfinite(ends), ends, rates)
        return np.asarray(rates)

    def pinned(self, problem: Problem) -> Problem:
        """The pivots are held at zero, which costs the other rows nothing unless a constraint objects."""
        pins = np.zeros_like(problem.gram)
        firmness = 1.0 if problem.restrictions is None else 1e-6
        pins[self.pivots, self.pivots] = firmness * problem.metric.diagonal()[self.pivots]
        return replace(problem, quadratic=pins if problem.quadratic is None else problem.quadratic + pins)

    def undone(self, coords: Floats) -> Floats:
        """The same fit of the other rows, with the pivots at zero."""
        return np.asarray(coords - self.directions @ coords[self.pivots])


def distances(equation: Equation, rates: Floats) -> Floats:
    """How far each mean over the exposure lies inside the link's range."""
    low, high = sorted(equation.link.limits)
    return np.minimum(rates - low, high - rates)


def _moved(direction: Floats, block: Block) -> Mask:
    return np.abs(block.matrix.times(direction)) > 1e2 * _STILL


def _saturated(equation: Equation, coords: Floats, near: float, light: float, block: Block) -> Mask:
    """Rows fitted at a limit that the link never reaches, unless their responses hold them back."""
    link, exposure = equation.link, 1.0 if block.exposure is None else block.exposure
    rates, found = link.mean(block.eta(coords)), np.zeros(len(block), dtype=bool)
    faded = block.weighted(np.ones(len(block))) < light
    for limit, attained in zip(link.limits, link.attains, strict=True):
        if not attained:
            found |= (np.abs(rates - limit) < near) & (faded | (block.y == exposure * limit))
    return found


def _innocent_gram(suspects: Callable[[Block], Mask], block: Block) -> Tuple:
    marked = suspects(block)
    return Tuple((block.matrix.gram(1.0 * ~marked), marked.sum(), np.array(len(block))))


def _unseen(gram: Floats, whole: Floats, held: Floats) -> Floats:
    """The directions that move neither the Gram's rows nor the `held` ones.

    `whole` is its diagonal with no rows left out. A trace of that tells rounding from a column's own size.
    """
    free = null_space(held, 1 / np.sqrt(gram.diagonal() + 1e-6 * whole))
    values, vectors = np.linalg.eigh(free.T @ gram @ free)
    return np.asarray(free @ vectors[:, values < 1e-12])


def _spanning(problem: Problem, directions: Floats, runaways: tuple[Runaway, ...]) -> Separation:
    """In echelon form the directions are as sparse as the levels that they stand for, so noise shows."""
    sizes = problem.sizes[:, None]
    scaled = directions * sizes
    basis = linalg.orth(scaled / np.linalg.norm(scaled, axis=0), 1e-6)
    pivots = np.sort(linalg.qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]])
    echelon = basis @ np.linalg.inv(basis[pivots])
    directions = np.where(np.abs(echelon) > 1e-10, echelon, 0.0) / sizes * sizes[pivots].T
    lengths = np.sqrt(((problem.gram @ directions) * directions).sum(axis=0))
    mixtures = 1 + uniform(np.arange(2 * len(pivots))).reshape(-1, 2)
    return Separation(directions, pivots, directions / lengths @ mixtures, runaways)


def _steepest(problem: Problem, origin: Floats) -> Runaway | None:
    """Where the root goes as a pull towards `origin` slackens, if it goes in inverse proportion to the pull.

    Beyond a limit the potential falls along a whole cone of directions, most of which drag along rows that
    have no need to move. This one leaves them.
    """
    path = [problem.feasible(origin)]
    for firmness in 10.0 ** -np.arange(7):
        pulled = replace(problem, memory=Memory(origin, 0 * origin, firmness * problem.metric, 0.0, 0.0))
        if not (outcome := descend(pulled, path[-1], path[-1])).converged:
            break
        path.append(outcome.point.coords)
    steps = np.diff(path, axis=0)
    grows = len(steps) > 4 and problem.length(steps[-1]) > 9 * problem.length(steps[-2])
    return Runaway(steps[-1], True) if grows else None


def _variational(problem: Problem) -> Problem:
    equation = problem.equation
    return replace(problem, equation=Variational(equation.link, equation.family, equation.trials))


def _proof(problem: Problem, outcome: Outcome, origin: Floats) -> Runaway | None:
    """A direction of unit length along which a run that did not converge was running away."""
    equation, proof = problem.equation, outcome.runaway
    if proof is None and isinstance(equation, Likelihood):
        if any(equation.link.attains):
            return None
        # A likelihood's rows cannot offset one another in a proof, so VI's must do.
        problem = _variational(problem)
        proof = descend(problem, problem.feasible(origin), origin).runaway
    if proof is None or proof.beyond_limit:
        proof = _steepest(problem, origin) or proof
    return proof and replace(proof, direction=proof.direction / problem.length(proof.direction))


def _fixed_rows(problem: Problem, coords: Floats, proof: Runaway | None) -> Floats:
    """The restrictions that no running direction may move."""
    if (limits := problem.restrictions) is None:
        return np.empty((0, len(coords)))
    if proof is None:
        return np.asarray(limits.rows[(limits.l1 > 0) | np.isfinite(limits.held_at(coords))])
    still = np.abs(limits.rows @ proof.direction) <= _STILL * (np.abs(limits.rows) @ (1 / problem.sizes))
    return np.asarray(limits.rows[(limits.lower == limits.upper) | ((limits.l1 > 0) & still)])


def find_separation(
    problem: Problem,
    outcome: Outcome,
    origin: Floats,
    penalised: Callable[[], Floats],
    usual: float,
    known: Separation | None,
) -> Separation | None:
    """All that is known to run away after this outcome, or None if it shows nothing more.

    `problem` is that of the rows which `known` leaves. `penalised` gives a row for each combination of the
    coordinates that a ridge or a roughness holds, and `usual` is the mean response over the exposure.
    """
    equation, point = problem.equation, outcome.point
    if not point.finite or not equation.link.direction or not np.isfinite(equation.link.limits).any():
        return None
    sound = cholesky(problem.hessian(point) - _SATURATED * problem.metric, 0.0) is not None
    # An expected information can stay sound while the likelihood grows without bound.
    if sound and outcome.runaway is None and (outcome.converged or not isinstance(equation, Likelihood)):
        return None
    proof, beyond = None if outcome.converged else _proof(problem, outcome, origin), None
    if proof is not None:
        suspects = partial(_moved, proof.direction)
    else:
        # Newton can come to rest on rounding, or on rows of next to no weight, and call it a root.
        near = _SATURATED * min(max(float(distances(equation, np.array(usual))), 0) or 1, 1)
        light = 1e-3 * _SATURATED * problem.weight / problem.data.total(len)
        if isinstance(equation, Likelihood):
            # It levels off beyond a limit too, where the responses are on both sides.
            twin = _variational(problem)
            beyond = find_runaway(twin, twin.at(point.coords, jacobian=True), origin, thorough=False)
        suspects = partial(_saturated, equation, point.coords, near, np.inf if beyond else light)
    gram, n_suspects, n_rows = problem.data.total(partial(_innocent_gram, suspects))
    if not n_suspects:
        return None
    held = np.vstack([penalised(), _fixed_rows(problem, point.coords, proof)])
    free = _unseen(gram / n_rows, problem.gram.diagonal(), held)
    if proof is None:
        sizes = problem.sizes
        drift = free @ np.linalg.lstsq(free * sizes[:, None], (point.coords - origin) * sizes)[0]
        proof = Runaway(drift / max(problem.length(drift), 1e-300), bool(beyond and beyond.beyond_limit))
    elif free.shape[1] <= (0 if known is None else len(known.pivots)):
        free = proof.direction[:, None]
    if not free.size:
        return None
    if known is None:
        wider = _spanning(problem, free, (proof,))
    else:
        wider = _spanning(problem, np.hstack([known.directions, free]), (*known.runaways, proof))
    return wider if problem.data.total(wider.count) else None

"""Γ, the middle of the sandwich, and the other totals that are taken once the estimate is known."""

from dataclasses import dataclass

import numpy as np

from vicore.numerics.arrays import Floats
from vicore.response.equations import Equation
from vicore.response.families import count_fractions
from vicore.sums.blocks import Block


@dataclass(frozen=True, slots=True)
class Tally:
    """Totals over the rows learnt. With a half-life, all but the counts and the maxima fade."""

    n_rows: int = 0
    #: The rows, or the sum of frequency weights.
    count: float = 0.0
    weight: float = 0.0
    #: Σ w·score² and Σ w·|curvature|, which set the scale of the solver's tolerance.
    squares: float = 0.0
    curvature: float = 0.0
    #: Σ score², weighted as in Γ.
    meat: float = 0.0
    deviance: float = 0.0
    pearson: float = 0.0
    largest_residual: float = 0.0
    largest_slope: float = 0.0
    largest_exposure: float = 0.0
    #: The largest |x| among observed rows; the design knows that of the fit's.
    largest_entry: float = 0.0
    #: Under variance weights, the rows as they have faded, which is what `pearson` is a sum over; else 0.
    faded_rows: float = 0.0
    #: Under a quasi family, the responses that are no count, even times their variance weight.
    n_fractional: int = 0

    @property
    def spread(self) -> float:
        """Γ over J, as one number: what a unit of added information adds to Γ."""
        return self.meat / max(self.curvature, 1e-300)

    def __add__(self, other: "Tally") -> "Tally":
        return self.faded(1.0, other)

    def faded(self, factor: float, new: "Tally") -> "Tally":
        """These totals scaled by `factor`, and then the new ones added."""
        return Tally(
            self.n_rows + new.n_rows,
            self.count + new.count,
            factor * self.weight + new.weight,
            factor * self.squares + new.squares,
            factor * self.curvature + new.curvature,
            factor**2 * self.meat + new.meat,
            factor * self.deviance + new.deviance,
            factor * self.pearson + new.pearson,
            max(self.largest_residual, new.largest_residual),
            max(self.largest_slope, new.largest_slope),
            max(self.largest_exposure, new.largest_exposure),
            max(self.largest_entry, new.largest_entry),
            factor * self.faded_rows + new.faded_rows,
            self.n_fractional + new.n_fractional,
        )


@dataclass(frozen=True, slots=True)
class Clusters:
    """Score sums by cluster, in pieces that are merged whenever they have doubled."""

    pieces: tuple[tuple[Floats, Floats], ...]

    def __add__(self, other: "Clusters") -> "Clusters":
        both = Clusters(self.pieces + other.pieces)
        return (
            both.merged() if sum(len(keys) for keys, _ in both.pieces) > 2 * len(both.pieces[0][0]) else both
        )

    def merged(self) -> "Clusters":
        from scipy.sparse import csc_array

        keys, members = np.unique(np.concatenate([keys for keys, _ in self.pieces]), return_inverse=True)
        grouping = csc_array((np.ones(len(members)), members, np.arange(len(members) + 1)))
        return Clusters(((keys, grouping @ np.vstack([scores for _, scores in self.pieces])),))


def _bartlett(scores: Floats, lags: int) -> Floats:
    """Σ (1 − |s − t|/(lags + 1))₊·uₛuₜ', which is the mean square of the sums over a sliding window."""
    running = np.vstack([np.zeros(scores.shape[1]), scores.cumsum(axis=0)])
    ends = np.arange(1, len(scores) + lags + 1)
    windows = running[np.minimum(ends, len(scores))] - running[np.maximum(ends - lags - 1, 0)]
    return np.asarray(windows.T @ windows / (lags + 1))


@dataclass(frozen=True, slots=True)
class Lagged:
    """The HAC sum within a run of rows, and the scores at its ends, which reach into its neighbours."""

    inner: Floats
    head: Floats
    tail: Floats
    lags: int

    def __add__(self, other: "Lagged") -> "Lagged":
        lags, seam = self.lags, np.vstack([self.tail, other.head])
        across = _bartlett(seam, lags) - _bartlett(self.tail, lags) - _bartlett(other.head, lags)
        head, tail = np.vstack([self.head, other.head])[:lags], np.vstack([self.tail, other.tail])
        return Lagged(self.inner + other.inner + across, head, tail[max(len(tail) - lags, 0) :], lags)


@dataclass(frozen=True)
class MeatKind:
    name: str
    lags: int = 0
    #: J⁻¹, for the leverages of HC2 and HC3.
    bread: Floats | None = None


@dataclass(frozen=True, slots=True)
class Measures:
    meat: Floats | Clusters | Lagged
    tally: Tally

    def __add__(self, other: "Measures") -> "Measures":
        return Measures(self.meat + other.meat, self.tally + other.tally)  # type: ignore[operator]


def model_variance(equation: Equation, eta: Floats, block: Block) -> Floats:
    """Each row's score's variance at unit dispersion, were the family true."""
    variance = equation.score_variance(eta, block.exposure)
    return variance if block.precision is None else variance / block.precision


def _meat(
    equation: Equation, kind: MeatKind, block: Block, eta: Floats, score: Floats, curvature: Floats
) -> Floats | Clusters | Lagged:
    if kind.name in ("cluster", "HAC"):
        scores = block.matrix.to_array() * block.weighted(score)[:, None]
        if block.cluster is not None:
            return Clusters(((block.cluster, scores),)).merged()
        tail = scores[max(len(scores) - kind.lags, 0) :]
        return Lagged(_bartlett(scores, kind.lags), scores[: kind.lags], tail, kind.lags)
    squares = model_variance(equation, eta, block) if kind.name == "model" else score * score
    if kind.bread is not None:
        rows = block.matrix.to_array()
        left = 1 - block.per_copy(curvature) * ((rows @ kind.bread) * rows).sum(axis=1)
        # A row that is fitted exactly has a residual of zero, whatever it is divided by.
        squares = squares / np.where(left > 1e-9, left, 1.0) ** (1 if kind.name == "HC2" else 2)
    return block.matrix.gram(block.weighted(block.per_copy(squares)))


def tally_rows(equation: Equation, block: Block, eta: Floats, score: Floats, curvature: Floats) -> Tally:
    mean, slope = equation.link.evaluate(eta)
    mean = mean if block.exposure is None else block.exposure * mean
    size, residual, squares = equation.size(block.exposure), block.y - mean, score * score
    variance, precision = equation.family.variance(mean, size), block.precision
    is_quasi = equation.family.discrete and equation.family.has_dispersion
    return Tally(
        n_rows=len(block),
        count=float(len(block) if block.copies is None else block.copies.sum()),
        weight=block.total(),
        squares=block.total(squares),
        curvature=block.total(np.abs(curvature)),
        meat=block.total(block.per_copy(squares)),
        deviance=block.total(equation.family.deviance(block.y, mean, size)),
        pearson=block.total(np.where(residual == 0, 0.0, residual * residual / variance)),
        largest_residual=float(np.abs(residual).max()),
        largest_slope=float(np.abs(slope).max()),
        largest_exposure=1.0 if block.exposure is None else float(block.exposure.max()),
        faded_rows=0.0 if precision is None else block.total(1 / precision),
        n_fractional=count_fractions(block.y if precision is None else block.y * precision)
        if is_quasi
        else 0,
    )


def measure(equation: Equation, coords: Floats, kind: MeatKind, block: Block) -> Measures:
    eta = block.eta(coords)
    score, curvature = equation.terms(eta, block.y, block.exposure)
    return Measures(
        _meat(equation, kind, block, eta, score, curvature),
        tally_rows(equation, block, eta, score, curvature),
    )


def tally_at(equation: Equation, coords: Floats, block: Block) -> Tally:
    eta = block.eta(coords)
    return tally_rows(equation, block, eta, *equation.terms(eta, block.y, block.exposure))


def count_at_edges(equation: Equation, coords: Floats, margin: float, block: Block) -> int:
    eta = block.eta(coords)
    return sum(int((np.abs(eta - kink) < margin).sum()) for kink in equation.link.edges)


def inner_jacobian(equation: Equation, coords: Floats, margin: float, block: Block) -> Floats:
    """J without the rows on the edge of a flat part, which could slide onto it and so settle nothing."""
    eta = block.eta(coords)
    curvature = equation.terms(eta, block.y, block.exposure)[1]
    for kink in equation.link.edges:
        curvature = np.where(np.abs(eta - kink) < margin, 0.0, curvature)
    return block.matrix.gram(block.weighted(curvature))

"""What R's bases take from all of a column's values, and the kinds that are frozen from that."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from vicore.numerics.arrays import Floats
from vicore.numerics.quadrature import Rule
from vicore.terms.kind import Curve, Kind
from vicore.terms.spread import Spread

C = TypeVar("C", bound=Curve)


@dataclass(frozen=True)
class Request:
    #: Of the quantiles wanted, which are taken among the values `within` these ends.
    probabilities: tuple[float, ...] = ()
    within: tuple[float, float] = (-np.inf, np.inf)
    #: The nodes of the Gauss rule wanted.
    n_nodes: int = 0


@dataclass(frozen=True)
class Measures:
    lower: float
    upper: float
    count: float
    total: float
    #: About the mean.
    squares: float
    rule: Rule
    quantiles: tuple[float, ...] = ()

    def __add__(self, other: "Measures") -> "Measures":
        """The quantiles are found afterwards. The rule keeps its parts' nodes, which are few."""
        count, gap = self.count + other.count, other.mean - self.mean
        ends, share = (min(self.lower, other.lower), max(self.upper, other.upper)), other.count / count
        squares = self.squares + other.squares + gap * gap * self.count * share
        return Measures(*ends, count, self.total + other.total, squares, self.rule + other.rule)

    @property
    def mean(self) -> float:
        return min(max(self.total / self.count, self.lower), self.upper)

    @classmethod
    def even(cls, lower: float, upper: float, request: Request) -> "Measures":
        """Enough for any basis to have its full width."""
        rule = Rule(np.linspace(lower, upper, request.n_nodes), np.ones(request.n_nodes))
        quantiles = tuple(lower + (upper - lower) * p for p in request.probabilities)
        return cls(lower, upper, 1, 0, 0, rule, quantiles)


@dataclass(frozen=True)
class Measured(Kind):
    """It freezes from `Measures` of every row that has its value, as R's does, and keeps that state."""

    is_basis, follows_rows = True, False

    @property
    @abstractmethod
    def request(self) -> Request: ...

    def gather(self, values: Floats, bounds: Any) -> Spread:
        return Spread.even(bounds[0], bounds[1], 0)

    def widened(self, curve: C, rows: Spread) -> C:
        """The same columns, which no longer extrapolate where these rows lie."""
        ends = {"lower": min(curve.lower, rows.lower), "upper": max(curve.upper, rows.upper)}
        return curve.model_validate(curve.model_dump() | ends)

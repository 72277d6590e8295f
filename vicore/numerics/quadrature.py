"""A few weighted points with the same moments as many: a Gauss rule. Rules add, where raw moments cancel."""

from dataclasses import dataclass

import numpy as np

from vicore.numerics.arrays import Floats


@dataclass(frozen=True)
class Rule:
    nodes: Floats
    weights: Floats

    def __add__(self, other: "Rule") -> "Rule":
        return Rule(np.r_[self.nodes, other.nodes], np.r_[self.weights, other.weights])

    def recurrence(self, count: int) -> tuple[Floats, Floats]:
        """The a and b of the orthonormal polynomials' bₖ·pₖ₊₁ = (x − aₖ)·pₖ − bₖ₋₁·pₖ₋₁, by Lanczos.

        There are `count` of each, or fewer if the nodes are too few to tell more.
        """
        origin = float(np.average(self.nodes, weights=self.weights))
        x = self.nodes - origin
        vectors = [np.sqrt(self.weights / self.weights.sum())]
        centres: list[float] = []
        spreads: list[float] = []
        while len(centres) < min(count, len(x)):
            moved = x * vectors[-1]
            centres.append(origin + moved @ vectors[-1])
            for vector in vectors * 2:
                moved -= (moved @ vector) * vector
            spreads.append(float(np.linalg.norm(moved)) if len(vectors) < len(x) else 0.0)
            if not spreads[-1] > 1e-14 * np.abs(x).max():
                spreads[-1] = 0.0
                break
            vectors.append(moved / spreads[-1])
        return np.array(centres), np.array(spreads)

    def reduced(self, count: int) -> "Rule":
        """With at most `count` nodes, and the same first 2·count moments. So few are kept exactly."""
        nodes, places = np.unique(self.nodes, return_inverse=True)
        merged = Rule(nodes, np.bincount(places, self.weights, len(nodes)))
        if len(nodes) <= count:
            return merged
        centres, spreads = merged.recurrence(count)
        values, vectors = np.linalg.eigh(np.diag(centres - centres[0]) + np.diag(spreads[:-1], -1))
        return Rule(values + centres[0], merged.weights.sum() * vectors[0] ** 2)

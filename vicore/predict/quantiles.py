"""Prediction intervals: quantiles of the family, mixed over the linear predictor and the dispersion."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy import special

from vicore.inference.covariance import Inference
from vicore.numerics.arrays import Floats, Integers
from vicore.predict.distributions import Distribution, distribution_of
from vicore.response.families import Binomial, Family, Gamma, Gaussian
from vicore.response.links.regular import Identity

#: A few Gauss-Hermite nodes do where the response's own spread dominates. Elsewhere they would make the
#: mixture lumpy, and a fine even grid takes over.
_FINE = np.linspace(-4.5, 4.5, 181)
_RULES = (hermegauss(9), (_FINE, np.exp(-0.5 * _FINE**2)))
#: A mean or an end below this is zero, and one above its inverse is infinite.
_TINY = 1e-150
_COMPONENTS_AT_ONCE = 100_000


def _dispersion_rule(inference: Inference) -> tuple[Floats, Floats]:
    """Values of the true dispersion over its estimate, which is ν/χ², and their masses."""
    freedom = inference.dispersion_freedom
    if isinstance(inference.fitted.setup.equation.family, Gamma):
        # Pearson's estimate is noisier for a skewed response: its variance grows by 1 + φ.
        tally = inference.fitted.tally
        typical = inference.dispersion * (tally.faded_rows / tally.weight or 1)
        freedom = max(freedom / (1 + typical), min(freedom, 2))
    if freedom > 1000:
        return np.ones(1), np.ones(1)
    nodes, masses = hermegauss(3 if freedom > 30 else 7 if freedom > 8 else 15)
    return freedom / special.chdtri(freedom, special.ndtr(nodes)), masses


@dataclass(frozen=True)
class _Mixtures:
    """A row for each response, and a column for each of its components."""

    family: Family
    distribution: Distribution
    masses: Floats
    means: Floats
    sizes: Floats
    dispersions: Floats

    def _cdf(self, y: Floats, rows: Integers) -> Floats:
        parts = np.broadcast_arrays(y[:, None], self.means[rows], self.sizes[rows], self.dispersions[rows])
        return np.asarray((self.distribution.cdf(*parts) * self.masses[rows]).sum(axis=1))

    def _bounds(self, chance: float) -> tuple[Floats, Floats]:
        """Cantelli's, within the family's range."""
        centre = (self.means * self.masses).sum(axis=1)
        units = self.sizes if self.distribution.discrete and not isinstance(self.family, Binomial) else 1.0
        own = self.dispersions * units * self.family.variance(self.means / units, self.sizes)
        variance = np.fmin(((own + (self.means - centre[:, None]) ** 2) * self.masses).sum(axis=1), _TINY**-2)
        spread, odds = 1.01 * np.sqrt(variance) + 1e-12 * np.abs(centre), np.sqrt(chance / (1 - chance))
        least, most = (limit * self.sizes[:, 0] for limit in self.family.means)
        return np.maximum(centre - spread / odds, least), np.minimum(centre + spread * odds, most)

    def quantile(self, chance: float) -> Floats:
        """The least y at which each row's mixture reaches `chance`."""
        from scipy.optimize.elementwise import find_root

        low, high = self._bounds(chance)
        if self.distribution.discrete:
            return self._bisect(np.ceil(low) - 1, np.ceil(high), chance)
        rows, signed = np.arange(len(low)), isinstance(self.family, Gaussian)
        # A skewed amount's lower end can be many powers of ten below its mean, so its logarithm is sought.
        ends = (
            (low, high) if signed else (np.log(np.maximum(low, _TINY)), np.log(np.maximum(high, 2 * _TINY)))
        )
        found = find_root(
            lambda at, rows: self._cdf(at if signed else np.exp(at), rows) - chance,
            ends,
            args=(rows,),
            tolerances={"fatol": 1e-7 * min(chance, 1 - chance), "xrtol": 1e-13},
        )
        at_low, at_high = found.f_bracket[0] > 0, found.f_bracket[1] < 0
        roots = found.x if signed else np.exp(found.x)
        return np.asarray(np.select([found.success, at_low, at_high], [roots, low, high], np.nan))

    def _bisect(self, low: Floats, high: Floats, chance: float) -> Floats:
        while len(rows := np.flatnonzero(high - low > np.maximum(1, 1e-12 * high))):
            middle = np.ceil((low[rows] + high[rows]) / 2)
            enough = self._cdf(middle, rows) >= chance
            high[rows[enough]], low[rows[~enough]] = middle[enough], middle[~enough]
        return high


def _mixtures(
    inference: Inference, distribution: Distribution, rule: tuple[Floats, Floats], columns: Floats
) -> _Mixtures:
    equation = inference.fitted.setup.equation
    eta, error, scale, size, dispersion = columns[:, :, None]
    factors, shares = _dispersion_rule(inference)
    # The linear predictor's error grows with the dispersion, which for a linear model gives Student's t.
    nodes, masses = np.outer(np.sqrt(factors), rule[0]).ravel(), np.outer(shares, rule[1]).ravel()
    means = scale * equation.link.mean(eta + error * nodes)
    masses = masses * ~np.isnan(means)
    least, most = equation.family.means
    means = np.clip(np.nan_to_num(means), -1 / _TINY if least else _TINY, np.minimum(most * size, 1 / _TINY))
    dispersions = dispersion * factors.repeat(len(rule[0]))
    return _Mixtures(
        equation.family, distribution, masses / masses.sum(axis=1, keepdims=True), means, size, dispersions
    )


def _reach_the_edges(ends: Floats, share: Floats) -> Floats:
    """Shares often lie exactly on 0 or 1, which a beta only comes close to."""
    return np.where(ends < 0.02 * share, 0.0, np.where(1 - ends < 0.02 * (1 - share), 1.0, ends))


def prediction_interval(
    inference: Inference,
    eta: Floats,
    error: Floats,
    exposure: Floats | None,
    weight: Floats | None,
    level: float,
) -> tuple[Floats, Floats]:
    """For a new response of this variance weight. With trials, for its share of successes."""
    equation, tail, ones = inference.fitted.setup.equation, (1 - level) / 2, np.ones_like(eta)
    family, link = equation.family, equation.link
    exposure, weight = (ones if values is None else values for values in (exposure, weight))
    dispersion = np.maximum(inference.family_dispersion, 1e-300) * ones
    if isinstance(family, Gaussian) and isinstance(link, Identity):
        critical = -special.stdtrit(inference.dispersion_freedom, tail)
        margin = critical * np.sqrt(dispersion / weight + (exposure * error) ** 2)
        return exposure * eta - margin, exposure * eta + margin
    distribution = distribution_of(family, whole=not inference.fitted.tally.n_fractional)
    size, dispersion = (weight, dispersion) if distribution.discrete else (ones, dispersion / weight)
    if isinstance(family, Binomial):
        size = np.maximum(size * (exposure if equation.trials else 1), 1)
    scale = size if equation.trials else size * exposure
    least, most = link.image(eta - error, eta + error)
    own_variance = dispersion * family.variance(scale * link.mean(eta), size)
    rough = ~((scale * (most - least)) ** 2 < own_variance)
    known = np.isfinite(error + dispersion + link.mean(eta)) & (weight > 0)
    columns, ends = np.array([eta, error, scale, size, dispersion]), np.full((2, len(eta)), np.nan)
    for chosen, rule in zip((~rough, rough), _RULES, strict=True):
        if not len(rows := np.flatnonzero(chosen & known)):
            continue
        stride = _COMPONENTS_AT_ONCE // (len(rule[0]) * len(_dispersion_rule(inference)[0]))
        for some in np.split(rows, range(stride, len(rows), stride)):
            mixtures = _mixtures(inference, distribution, rule, columns[:, some])
            ends[:, some] = mixtures.quantile(tail), mixtures.quantile(1 - tail)
    ends = np.minimum(np.where(np.abs(ends) < 1e10 * _TINY, 0.0, ends) / size, family.means[1])
    if isinstance(family, Binomial) and not distribution.discrete:
        ends = _reach_the_edges(ends, scale * link.mean(eta) / size)
    return ends[0], ends[1]

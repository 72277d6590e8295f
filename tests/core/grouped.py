"""Seeded tables with groups, and the mixed model worked out with whole matrices."""

import numpy as np
from scipy import optimize

MEANS = {
    "identity": lambda eta: eta,
    "log": np.exp,
    "logit": lambda eta: 1 / (1 + np.exp(-eta)),
    "softplus": lambda eta: np.logaddexp(0, eta),
    "relu": lambda eta: np.maximum(eta, 0),
    "capped": lambda eta: np.minimum(np.exp(eta), 4),
}


def grouped(link="identity", n=400, n_levels=30, spread=0.6, seed=0):
    """Levels of unequal size in g, a smaller crossed group h, and a slope that varies with g."""
    rng = np.random.default_rng(seed)
    g, h, x = (rng.uniform(size=n) ** 1.5 * n_levels).astype(int), rng.integers(0, 7, n), rng.normal(1, 1, n)
    own = rng.normal(size=(n_levels, 2)) @ [[1, 0.25], [0, 0.4]]
    eta = 0.4 + 0.3 * x + spread * (own[g, 0] + own[g, 1] * x / 2 + 0.7 * rng.normal(size=7)[h])
    mean = MEANS[link](eta)
    y = {"identity": lambda: rng.normal(mean), "logit": lambda: rng.binomial(1, mean)}.get(
        link, lambda: rng.poisson(mean)
    )()
    extra = {"f": rng.choice(list("abc"), n), "z": rng.uniform(size=n), "w": 1.0 * rng.integers(1, 4, n)}
    return {"y": 1.0 * y, "x": x, "g": g, "h": h, **extra}


def dummies(*columns):
    codes = np.unique(np.column_stack(columns).astype(str), axis=0, return_inverse=True)[1].ravel()
    return 1.0 * (codes[:, None] == np.arange(codes.max() + 1))


def reml(X, y, covariance, start):
    """The parameters that maximise the restricted likelihood, where `covariance` gives that of y."""

    def loss(parameters):
        inverse = np.linalg.inv(covariance(parameters))
        information = X.T @ inverse @ X
        residual = y - X @ np.linalg.solve(information, X.T @ inverse @ y)
        volume = np.linalg.slogdet(information)[1] - np.linalg.slogdet(inverse)[1]
        return volume + residual @ inverse @ residual

    return optimize.minimize(loss, start, method="BFGS").x


def henderson(X, Z, G, variance, y):
    """The estimates of the coefficients and the effects together, and their errors' covariance."""
    both, p = np.hstack([X, Z]), X.shape[1]
    precision = both.T @ both / variance
    precision[p:, p:] += np.linalg.inv(G)
    covariance = np.linalg.inv(precision)
    return covariance @ both.T @ y / variance, covariance


def spreads(model):
    return [value for group in model.describe().groups for value in group.std_dev.values()]


def effects(model, name, effect="(Intercept)"):
    return {level.level: level.effects[effect].estimate for level in model.group_levels(name)}


def codes(model):
    return [notice.code for notice in model.describe().notices]


def gap(model, expected, table):
    """The furthest that a row's linear predictor is off, in standard errors."""
    found, wanted = model.predict(table), expected.predict(table)
    return float(np.abs((found.mean - wanted.mean) / wanted.std_error).max())

"""The estimator written straight from its definition, sharing no code with vicore, and data to try it on."""

import numpy as np
from scipy import optimize, special

KNOTS, VALUES = [-1, 0, 1, 2], [0.1, 0.3, 2, 6]


def _interpolated(z):
    return np.interp(z, KNOTS, VALUES) + 0.2 * np.minimum(z + 1, 0) + 4 * np.maximum(z - 2, 0)


#: By name: the spec's link, a family that suits it, and h.
LINKS = {
    "identity": ("identity", "gaussian", lambda z: z),
    "log": ("log", "poisson", np.exp),
    "logit": ("logit", "binomial", special.expit),
    "probit": ("probit", "binomial", special.ndtr),
    "cloglog": ("cloglog", "binomial", lambda z: 1 - np.exp(-np.exp(z))),
    "cauchit": ("cauchit", "binomial", lambda z: 0.5 + np.arctan(z) / np.pi),
    "softplus": ("softplus", "poisson", lambda z: np.logaddexp(0, z)),
    "relu": ("relu", "poisson", lambda z: np.maximum(z, 0)),
    "clipped_exp": (
        {"name": "clipped_exp", "lower": 0.5, "upper": 4},
        "poisson",
        lambda z: np.clip(np.exp(z), 0.5, 4),
    ),
    "gmm_cdf": (
        "gmm_cdf",
        "poisson",
        lambda z: 1.65 * special.ndtr((z + 0.5) / 0.7) + 1.35 * special.ndtr((z - 1.2) / 0.5),
    ),
    "inverse": ("inverse", "gamma", lambda z: 1 / z),
    "neg_log": ("neg_log", "exponential", lambda z: np.exp(-z)),
    "sqrt": ("sqrt", "poisson", lambda z: np.maximum(z, 0) ** 2),
    "sine": ("sine", "gaussian", lambda z: z + np.sin(2 * z)),
    "piecewise_linear": (
        {"name": "piecewise_linear", "knots": KNOTS, "values": VALUES},
        "gaussian",
        _interpolated,
    ),
}
MONOTONE = [name for name in LINKS if name != "sine"]


def slope(h, z):
    return (h(z + 1e-6) - h(z - 1e-6)) / 2e-6


def simulate(name, n=600, seed=0):
    """A table for "y ~ a + b + g", the spec's fields for it, its design matrix, and the true coefficients."""
    link, family, h = LINKS[name]
    random = np.random.default_rng(seed)
    a, b, g = random.uniform(-1.7, 1.7, n), random.uniform(0, 1, n), random.choice(["p", "q", "r"], n)
    X = np.column_stack([np.ones(n), a, b, g == "q", g == "r"])
    truth = np.array([2.0 if name in ("inverse", "sqrt") else 0.4, 0.5, -0.4, 0.3, -0.2])
    mean = h(X @ truth)
    y = {
        "gaussian": lambda: mean + 0.5 * random.normal(size=n),
        "poisson": lambda: random.poisson(mean),
        "binomial": lambda: random.binomial(1, mean),
        "gamma": lambda: random.gamma(4, mean / 4),
        "exponential": lambda: random.exponential(mean),
    }[family]()
    table = {"a": a, "b": b, "g": g, "y": y.astype(float)}
    return table, {"formula": "y ~ a + b + g", "family": family, "link": link}, X, truth


def rows(table, start, stop=None):
    return {name: values[start:stop] for name, values in table.items()}


def root(h, X, y, start, weights=1.0, exposure=1.0, offset=0.0):
    def operator(coef):
        return X.T @ (weights * (exposure * h(X @ coef + offset) - y)) / len(y)

    coef = optimize.root(operator, start, tol=1e-14).x
    assert np.abs(operator(coef)).max() < 1e-10
    return coef


def sandwich(h, X, y, coef, weights=1.0, exposure=1.0, offset=0.0):
    eta = X @ coef + offset
    bread = np.linalg.inv(X.T * (weights * exposure * slope(h, eta)) @ X)
    return bread @ (X.T * (weights * (y - exposure * h(eta))) ** 2 @ X) @ bread


def errors(model):
    return np.sqrt(model.covariance.diagonal())


def notices(model):
    return [notice.code for notice in model.describe().notices]

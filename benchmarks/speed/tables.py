"""Simulated tables with correlated columns that are neither centred nor scaled."""

import numpy as np
import pandas as pd

from vicore.numerics.arrays import Floats
from vicore.response.links.catalogue import make_link
from vicore.spec.parts import LinkSpec

FAMILY_LINKS = {"poisson": "log", "binomial": "logit"}
LEVELS = (100, 70, 50, 35, 20, 12, 8, 5)


def dense(n: int, p: int, seed: int = 0) -> tuple[Floats, Floats]:
    """X, and a linear predictor with a spread of about 0.6. Neighbouring columns correlate by 0.6."""
    random = np.random.default_rng(seed)
    X = random.standard_normal((p, n))
    for j in range(1, p):
        X[j] = 0.6 * X[j - 1] + 0.8 * X[j]
    eta = np.random.default_rng(p).normal(0, 0.6 / np.sqrt(p), p) @ X
    X += np.linspace(-2, 3, p)[:, None]
    X *= np.random.default_rng(p).permutation(np.geomspace(0.1, 100, p))[:, None]
    return np.ascontiguousarray(X.T), eta


def response(eta: Floats, family: str, link: object = None, seed: int = 1) -> Floats:
    mean = make_link(LinkSpec.model_validate(link or FAMILY_LINKS[family])).mean(eta)
    random = np.random.default_rng(seed)
    return (random.poisson(mean) if family == "poisson" else random.binomial(1, mean)).astype(float)


def categorical(n: int) -> tuple[pd.DataFrame, Floats]:
    """Six numeric columns, and eight categorical ones whose levels range from common to rare."""
    X, eta = dense(n, 6)
    random, frame = np.random.default_rng(2), pd.DataFrame(X, columns=[f"x{j}" for j in range(6)])
    for j, n_levels in enumerate(LEVELS):
        shares = 1 / np.arange(1, n_levels + 1)
        codes = random.choice(n_levels, n, p=shares / shares.sum())
        frame[f"c{j}"] = pd.Categorical.from_codes(codes, [f"level {k:03}" for k in range(n_levels)])
        eta = eta + random.normal(0, 0.15, n_levels)[codes]
    return frame, response(eta, "poisson")


def additive(n: int) -> tuple[pd.DataFrame, Floats]:
    """Poisson counts from four curves of Gu and Wahba (1991), and their true mean."""
    random = np.random.default_rng(3)
    a, b, c, d = random.uniform(size=(4, n))
    bumps = 0.2 * c**11 * (10 * (1 - c)) ** 6 + 10 * (10 * c) ** 3 * (1 - c) ** 10
    mean = np.exp((2 * np.sin(np.pi * a) + np.exp(2 * b) + bumps + 0 * d) / 5 - 1)
    return pd.DataFrame({"a": a, "b": b, "c": c, "d": d, "y": random.poisson(mean)}), mean

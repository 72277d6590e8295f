"""Specs with their options in combination, each with a table to fit, drawn from a seed."""

import numpy as np

from tests.core.oracle import LINKS

_POSITIVE = ["log", "log", "softplus", "neg_log", "inverse", "sqrt"]
_COUNTED = ["log", "log", "log", "softplus", "sqrt", "relu", "identity", "clipped_exp", "gmm_cdf"]
_SHARES = ["logit", "logit", "probit", "cloglog", "cauchit"]
FAMILIES = {
    "gaussian": ["identity", "identity", "log", "softplus", "piecewise_linear"],
    **dict.fromkeys(["poisson", "quasipoisson", "negative_binomial", "tweedie"], _COUNTED),
    **dict.fromkeys(["binomial", "quasibinomial"], _SHARES),
    **dict.fromkeys(["gamma", "exponential", "inverse_gaussian"], _POSITIVE),
}
#: `twin` is x over again, and `h` has a cell that is empty when it is crossed with `g`.
FEATURES = [
    "x + z + g",
    "x * g + z",
    "x + g * h",
    "x + twin + z + g",
    "0 + g + x + z",
    "legendre(x, degree=2) + z + g",
    "s(x, k=6) + z + g",
    "s(x, k=6) + s(z, k=5) + g",
    "s(x, k=6, shape='increasing') + z + g",
    "g + s(x, k=5):g + z",
    "x + s(x, k=6) + g",
]
COVARIANCES = ["HC0", "HC1", "HC2", "HC3", "model", "model"]
COVARIANCES += [{"name": "cluster", "column": "site"}, {"name": "HAC", "lags": 3}]
PENALTIES = [{"l2": 0.02}, {"l1": 0.01}, {"l1": 0.005, "l2": 0.01}, {"l2": "cv"}, {"l1": "cv"}]


LATER = 30


def take(table, rows):
    return {name: values[rows] for name, values in table.items()}


def features(random, n):
    x, g = random.uniform(-1.5, 1.5, n), random.choice(list("pqr"), n, p=[0.3, 0.55, 0.15])
    g[:3] = list("pqr")
    return {
        "x": x,
        "twin": 2 * x + 1,
        "z": random.uniform(0, 1, n),
        "g": g,
        "h": np.where(g == "r", "u", random.choice(list("uv"), n)),
        "site": random.integers(0, 15, n),
        "w": random.integers(1, 5, n).astype(float),
        "e": random.uniform(0.5, 2, n),
        "o": random.uniform(-0.2, 0.2, n),
        "n": random.integers(1, 6, n).astype(float),
    }


def _responses(random, family, mean, trials):
    if family.endswith("binomial") and family != "negative_binomial":
        return random.binomial(np.asarray(trials, int), mean)
    return {
        "gaussian": lambda: mean + 0.5 * random.normal(size=len(mean)),
        "negative_binomial": lambda: random.poisson(random.gamma(2, mean / 2)),
        "tweedie": lambda: random.gamma(2 * random.poisson(mean), 0.5),
        "gamma": lambda: random.gamma(4, mean / 4),
        "exponential": lambda: random.exponential(mean),
        "inverse_gaussian": lambda: random.wald(mean, 8),
    }.get(family, lambda: random.poisson(mean))()


def draw(seed):
    """A spec, its table, rows to learn later, and rows to predict, some of them outside the table's span."""
    random = np.random.default_rng(seed)

    def pick(choices):
        return choices[random.integers(len(choices))]

    family, terms = pick(list(FAMILIES)), pick(FEATURES)
    name, binomial = pick(FAMILIES[family]), FAMILIES[family] is _SHARES
    spec = {"formula": f"y ~ {terms}", "family": family, "link": LINKS[name][0]}
    spec |= {"estimator": pick(["vi", "vi", "mle"]), "covariance": pick(COVARIANCES)}
    # Strengths are chosen again after so many rows, which copies of a row would hasten.
    spec["online"] = {"refit": "never"}
    spec |= pick([{}, {"offset": "o"}, {"trials": "n"} if binomial else {"exposure": "e"}])
    if kind := pick([None, "sampling", "frequency", "frequency", "variance"]):
        spec |= {"weights": "w", "weight_type": kind}
    if kind == "frequency" and spec["covariance"] == COVARIANCES[-1]:
        spec["covariance"] = "HC1"
    if random.random() < 0.35:
        spec["penalty"] = pick(PENALTIES) | {"standardize": pick([True, False])}
    if random.random() < 0.3 and " z" in terms:
        total = {"coefficients": {"z": 1, "g[q]": 1}, "lower": 0.1, "upper": pick([0.1, None])}
        spec["constraints"] = pick([{"bounds": {"z": [-0.1, 1]}}, {"linear": [total]}])

    n = pick([30, 60, 150, 400])
    table = features(random, n + LATER)
    eta = 0.4 * table["x"] + 0.2 * np.sin(2 * table["x"]) - 0.4 * table["z"] + 0.3 * (table["g"] == "q")
    eta += (2.5 if name in ("inverse", "sqrt", "relu", "identity") else 0.4) + table["o"] * ("offset" in spec)
    mean = LINKS[name][2](eta) * (table["e"] if "exposure" in spec else 1)
    table["y"] = 1.0 * _responses(random, family, mean, table["n"] if "trials" in spec else 1)
    if FAMILIES[family] is not _POSITIVE and random.random() < 0.2:
        table["y"][table["g"] == pick(["p", "r"])] = 0
        spec["separation"] = pick(["shrink", "shrink", "shrink", "error"])

    new = features(random, 12)
    new["x"][:2], new["g"][2:5], new["h"][2] = [-1.7, 1.7], list("rpq"), "v"
    new["site"], table["site"][n:] = table["site"][:12], np.resize(table["site"][:n], LATER)
    new["twin"] = 2 * new["x"] + 1 + (np.arange(12) == 5)
    if random.random() < 0.15:
        spec["formula"] += " + C(site)"
        spec["separation"] = "shrink"
    return spec, take(table, slice(n)), take(table, slice(n, None)), new

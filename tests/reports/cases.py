"""Seeded models of every kind that a report must cope with."""

from datetime import date, timedelta
from functools import cache

import numpy as np

import vicore

SCRIPT = "<script>alert(1)</script>"
LONG = "long" * 500 + "-end"
ODD_LEVELS = [SCRIPT, "$x$", "$\\bad{$", "_hidden", "東京都", '"><img src=x>', "bell\x07\u202e", LONG]
ODD_NUMBER = "</svg><b>$t_$"


def table(n=1500, seed=0):
    rng = np.random.default_rng(seed)
    x, t, hour, shop = rng.normal(size=n), rng.uniform(0, 6, n), rng.integers(0, 24, n), rng.integers(0, 3, n)
    eta = 0.8 + 0.3 * x + 0.5 * np.sin(t) + 0.2 * shop * (1 + 0.5 * x) + 0.3 * np.cos(hour / 4)
    return {
        "y": rng.poisson(np.exp(eta)),
        "won": rng.random(n) < 1 / (1 + np.exp(1 - eta)),
        "wait": rng.exponential(1 / (1 + 0.3 * t)),
        "x": x,
        "twice": 2 * x,
        "t": t,
        "hour": hour,
        "shop": np.array(["east", "north", "west"])[shop].tolist(),
        "size": rng.choice(["large", "small"], n).tolist(),
        "open": rng.random(n) < 0.5,
        "day": [date(2024, 1, 1) + timedelta(days=int(days)) for days in t * 100],
        "income": 1e6 * (3 + x + rng.normal(size=n)),
        "dose": 1e-5 * (t + rng.normal(size=n)),
        "years": rng.uniform(0.5, 2, n),
        "item": [f"item {i:03}" for i in rng.permutation(n) % 297],
        "<i>g</i>": [ODD_LEVELS[i % len(ODD_LEVELS)] for i in range(n)],
        "<u>h</u>": [ODD_LEVELS[i] for i in rng.integers(0, 5, n)],
        ODD_NUMBER: t,
    }


def poisson(formula, **spec):
    return vicore.fit(table(), formula=formula, family="poisson", **spec)


def slopes(p, n):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, p))
    return vicore.fit(X, X @ rng.normal(size=p) + rng.normal(size=n))


BUILDERS = {
    "additive": lambda: poisson("y ~ x*shop + s(t) + C(hour) + open + shop:size + x:t + twice"),
    "scales": lambda: poisson("y ~ income + dose + shop + day", exposure="years"),
    "capped": lambda: poisson("y ~ x + legendre(t)", link={"name": "clipped_exp", "upper": 8}),
    "lasso": lambda: poisson("y ~ x + t + shop + size + open", penalty={"l1": "cv", "standardize": True}),
    "elastic": lambda: vicore.fit(table(200), formula="y ~ x + t", penalty={"l1": "cv", "l2": "cv"}),
    "bounded": lambda: vicore.fit(
        table(), formula="won ~ x + t", family="binomial", constraints={"bounds": {"x": [None, 0]}}
    ),
    "inverse": lambda: vicore.fit(table(), formula="wait ~ 0 + t + years", family="gamma", link="inverse"),
    "offset": lambda: poisson("y ~ x", offset="years", covariance={"name": "cluster", "column": "hour"}),
    "unconverged": lambda: poisson(
        "y ~ x + t", solver={"name": "fixed_point", "max_iter": 3, "allow_unconverged": True}
    ),
    "intercept": lambda: poisson("y ~ 1"),
    "saturated": lambda: vicore.fit({"x": [0, 1], "y": [1, 3]}, formula="y ~ x"),
    "constant": lambda: vicore.fit({"x": [0, 1, 2], "y": [0, 0, 0]}, formula="y ~ x"),
    "huge": lambda: vicore.fit(
        {"x": [0, 1e-40, 2e-40, 4e-40], "y": [1e40, 3e40, 2e40, 5e40]}, formula="y ~ x"
    ),
    "warming": lambda: vicore.empty(formula="y ~ x + shop", family="poisson").update(table(5)),
    "unseen": lambda: vicore.empty(response="y", link="relu"),
    "sa": lambda: vicore.empty(formula="y ~ x", online={"method": "sa", "mu": 1}).update(table(200)),
    "imported": lambda: vicore.Model.from_json(poisson("y ~ x + s(t)").to_json()),
    "wide": lambda: poisson("y ~ x + t + item + open", penalty={"l2": 0.001}),
    "crossed": lambda: poisson("y ~ x:C(hour) + shop:C(hour) + open:t + s(t):size", link="softplus"),
    "surfaces": lambda: poisson(
        "y ~ shop + s(hour, bs='cc', by=shop) + s(years, by=x)"
        f" + te(dose, `{ODD_NUMBER}`) + ti(x, day, by=size)"
    ),
    "odd": lambda: poisson(f"y ~ `<i>g</i>` + `{ODD_NUMBER}` * `<u>h</u>`"),
}


@cache
def model(name):
    return BUILDERS[name]()

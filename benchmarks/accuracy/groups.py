"""How often a group model's 95% intervals cover, and how its estimates lean when levels have few rows."""

from collections.abc import Iterator

import numpy as np

import vicore
from benchmarks.accuracy.harness import Floats, Options, Study, generators, table

N_LEVELS, SLOPE, SPREAD = 100, 0.3, 0.5
CAP = {"name": "clipped_exp", "upper": 6}
#: The family, the link, its intercept and its inverse.
LINKS = {
    "log": ("poisson", "log", 0.0, np.exp),
    "logit": ("binomial", "logit", 0.0, lambda eta: 1 / (1 + np.exp(-eta))),
    "softplus": ("poisson", "softplus", 1.0, lambda eta: np.logaddexp(0, eta)),
    "clipped_exp": ("poisson", CAP, 1.0, lambda eta: np.minimum(np.exp(eta), 6)),
}


def one(rng: np.random.Generator, name: str, size: int) -> list[float]:
    """Coverage of known levels, unseen ones and the two coefficients; the spread; the intercept's error."""
    family, link, intercept, inverse = LINKS[name]
    effects, g = rng.normal(0, SPREAD, 2 * N_LEVELS), np.arange(N_LEVELS).repeat(size)
    x, fresh = rng.normal(size=len(g)), {"x": rng.normal(size=2 * N_LEVELS), "g": np.arange(2 * N_LEVELS)}
    mean = inverse(intercept + SLOPE * x + effects[g])
    y = rng.binomial(1, mean) if family == "binomial" else rng.poisson(mean)
    model = vicore.fit({"y": y, "x": x, "g": g}, formula="y ~ x + (1 | g)", family=family, link=link)
    found, truth = model.predict(fresh), inverse(intercept + SLOPE * fresh["x"] + effects)
    covered, described = (found.lower <= truth) & (truth <= found.upper), model.describe()
    pairs = zip(described.coefficients, (intercept, SLOPE), strict=True)
    fixed = [(each.lower or 0) <= value <= (each.upper or 0) for each, value in pairs]
    spread = described.groups[0].std_dev["(Intercept)"] or 0
    return [covered[:N_LEVELS].mean(), covered[N_LEVELS:].mean(), *fixed, spread, model.coef[0] - intercept]


def figures(name: str, size: int, repetitions: int) -> Floats:
    return np.asarray(
        np.mean([one(rng, name, size) for rng in generators(repetitions, "groups", name, size)], axis=0)
    )


def report(options: Options) -> Iterator[str]:
    yield f"### Groups\n\n{options.repetitions:,} fits a setting, of {N_LEVELS} levels. Percent covered."
    found = {(name, size): figures(name, size, options.repetitions) for name in LINKS for size in (20, 5, 2)}
    yield table(
        (
            "Link",
            "Rows a level",
            "Known levels",
            "Unseen levels",
            "Intercept",
            "Slope",
            "Spread",
            "Intercept's bias",
        ),
        (
            (f"`{name}`", size, *(100 * each[:4]).round(1), f"{each[4]:.2f}", f"{each[5]:+.3f}")
            for (name, size), each in found.items()
        ),
    )


STUDY = Study(report, 500)

if __name__ == "__main__":
    STUDY.main(__doc__)

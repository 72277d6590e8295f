"""The coverage of the 95% bands of cyclic smooths, smooths by a column and tensor products."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from benchmarks.accuracy.harness import Floats, Options, Study, generators, table
from benchmarks.accuracy.scenarios import MONOTONE, OVERDISPERSED, Scenario

N_ROWS, CORRELATION = 1000, 0.6
SCENARIOS = (
    *(MONOTONE[link] for link in ("identity", "log", "logit", "softplus")),
    OVERDISPERSED["softplus"],
)
Columns = Mapping[str, Any]


def wave(x: Floats) -> Floats:
    return np.sin(2 * np.pi * x)


def bend(x: Floats) -> Floats:
    return np.exp(2 * x) / 4


def centred(curve: Callable[[Floats], Floats], name: str, at: Columns, rows: Columns) -> Floats:
    return curve(at[name]) - curve(rows[name]).mean()


def season(at: Columns, rows: Columns) -> Floats:
    return centred(lambda x: wave(x) + 0.4 * np.cos(4 * np.pi * x), "x", at, rows)


def by_level(at: Columns, rows: Columns) -> Floats:
    curves = [centred(curve, "x", at, rows) for curve in (wave, bend, lambda x: -x)]
    return np.select([at["g"] == level for level in "abc"], curves)


def by_number(at: Columns, rows: Columns) -> Floats:
    return at["w"] * (0.3 + 0.7 * wave(at["x"]))


def hill(at: Columns, rows: Columns) -> Floats:
    def height(each: Columns) -> Floats:
        return 2 * np.exp(-((each["x"] - 0.4) ** 2) / 0.15 - (each["z"] - 0.6) ** 2 / 0.3)

    return height(at) - height(rows).mean()


def ridge(at: Columns, rows: Columns) -> Floats:
    def height(each: Columns) -> Floats:
        return wave(each["x"] + 0.2 * each["z"]) * (0.4 + each["z"])

    return height(at) - height(rows).mean()


def twist(at: Columns, rows: Columns) -> Floats:
    return 2 * centred(lambda x: np.sin(4 * x), "x", at, rows) * centred(bend, "z", at, rows)


@dataclass(frozen=True)
class Case:
    term: str
    #: Its true value at some points. A smooth is centred over the rows of its fit, so it gets those too.
    truth: Callable[[Columns, Columns], Floats]
    #: The terms before it, and their true sum.
    others: str = "1"
    rest: Callable[[Columns], Any] = lambda rows: 0


CASES = {
    "Cyclic": Case('s(x, bs="cc", lower=0, upper=1)', season),
    "By level": Case("s(x, by=g)", by_level, "g", lambda rows: 0.3 * (rows["g"] == "b")),
    "By number": Case("s(x, by=w)", by_number),
    "`te`": Case("te(x, z)", hill),
    "Cyclic `te`": Case('te(x, z, bs=c("cc", "cr"), k=c(8, 5), lower=0, upper=1)', ridge),
    "`ti`": Case("ti(x, z)", twist, "s(x) + s(z)", lambda rows: 0.5 * wave(rows["x"]) + rows["z"] - 0.5),
}


def draw(rng: np.random.Generator) -> dict[str, Any]:
    """x and z are uniform, and correlated."""
    first, second, w = rng.standard_normal((3, N_ROWS))
    z = ndtr(CORRELATION * first + np.sqrt(1 - CORRELATION**2) * second)
    return {"x": ndtr(first), "z": z, "w": w.clip(-2, 2), "g": rng.choice(list("abc"), N_ROWS)}


def nearest(grid: Columns, rows: Columns) -> Any:
    """Each row's place in a grid whose first input varies fastest."""
    places, stride = 0, 1
    for name, values in grid.items():
        ticks = np.unique(values)
        borders = ticks[1:] if name == "g" else (ticks[1:] + ticks[:-1]) / 2
        places, stride = places + stride * np.searchsorted(borders, rows[name], "right"), stride * len(ticks)
    return places


def coverage(case: Case, scenario: Scenario, repetitions: int) -> Floats:
    """For each fit, the share of the rows at whose nearest point of the effect the band holds the truth."""
    shares = []
    for rng in generators(repetitions, "surfaces", case.term, scenario):
        rows = draw(rng)
        eta = scenario.intercept + scenario.spread * (case.truth(rows, rows) + case.rest(rows))
        model = scenario.fit(
            rows | {"y": scenario.respond(rng, eta)}, formula=f"y ~ {case.others} + {case.term}"
        )
        (effect,) = model.effects(terms=list(model.terms)[-1:])
        at = {name: np.array([point.at[name] for point in effect.points]) for name in effect.inputs}
        lower, upper = np.array([(point.lower, point.upper) for point in effect.points], dtype=float).T
        truth = scenario.spread * case.truth(at, rows)
        shares.append(((lower <= truth) & (truth <= upper))[nearest(at, rows)].mean())
    return np.array(shares)


def _row(scenario: Scenario, repetitions: int) -> list[object]:
    return [
        scenario,
        *(f"{100 * coverage(case, scenario, repetitions).mean():.1f}" for case in CASES.values()),
    ]


def report(options: Options) -> Iterator[str]:
    yield f"### Cycles, levels and surfaces\n\n{options.repetitions:,} fits a setting. Percent covered."
    yield table(("Link, family", *CASES), (_row(scenario, options.repetitions) for scenario in SCENARIOS))


STUDY = Study(report, 200)

if __name__ == "__main__":
    STUDY.main(__doc__)

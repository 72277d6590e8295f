"""Real tables, streamed in the order that they come in, beside a fresh fit of the same rows."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

import vicore
from benchmarks.accuracy.harness import Options, Study, read_table, table
from benchmarks.accuracy.keeping import distance, kept

N_BATCHES, N_LOOKS = 100, 10
_BIKES = "cnt ~ C(hr) + workingday + C(season) + temp + hum"
_PRICES = "up ~ period + nswprice + nswdemand"
_VISITS = "visits ~ gender + age + illness + reduced"
_COUNTS, _COINS, _MLE = {"family": "poisson"}, {"family": "binomial"}, {"estimator": "mle"}
#: By file: a description, the formula and the rest of the spec.
CASES: dict[str, list[tuple[str, str, dict[str, Any]]]] = {
    "hour": [
        ("Bike rentals, Poisson", _BIKES, _COUNTS),
        ("The same, linear", _BIKES, {}),
        ("The same, `softplus`", _BIKES, _COUNTS | {"link": "softplus"}),
        ("The same, capped at 500", _BIKES, _COUNTS | {"link": {"name": "clipped_exp", "upper": 500}}),
        ("The same, gamma by MLE", _BIKES, {"family": "gamma", "link": "log"} | _MLE),
        ("The same, two smooths", "cnt ~ C(hr) + workingday + s(temp) + s(hum)", _COUNTS),
    ],
    "electricity": [
        ("Electricity prices, logistic", _PRICES, _COINS),
        ("The same, `probit` by MLE", _PRICES, _COINS | {"link": "probit"} | _MLE),
        ("The same, two smooths", "up ~ s(period) + s(nswdemand)", _COINS),
    ],
    "doctor_visits": [
        ("Doctor visits, Poisson", _VISITS, _COUNTS),
        ("The same, negative binomial by MLE", _VISITS, {"family": "negative_binomial"} | _MLE),
    ],
    "carparts": [("Car parts, Poisson", "y ~ t + C(month)", _COUNTS)],
    "be_motor": [
        ("Belgian claims, Poisson", "nclaims ~ coverage + ageph + bm + lat", _COUNTS | {"exposure": "expo"})
    ],
    "fre_motor_frequency": [
        ("French claims, Poisson", "ClaimNb ~ VehAge + BonusMalus + Area", _COUNTS | {"exposure": "Exposure"})
    ],
    "fre_motor_severity": [
        ("French claim sizes, gamma by MLE", "sev ~ Area + BM", {"family": "gamma", "link": "log"} | _MLE)
    ],
}


class Worst(NamedTuple):
    """Over the looks at one stream."""

    gap: float
    errors_off: float
    said_stale: bool
    n_refits: int
    n_read: int


def follow(rows: pa.Table, spec: dict[str, Any]) -> tuple[Worst, Worst]:
    """Without refits and with them, from a fit of the first fiftieth of the rows."""
    batch, found = len(rows) // N_BATCHES + 1, []
    ends = {min(batch * N_BATCHES * look // N_LOOKS, len(rows)) for look in range(1, N_LOOKS + 1)}
    fresh = {end: vicore.fit(rows[:end], spec=spec) for end in ends}
    for refit in ("never", "auto"):
        first = vicore.fit(rows[: 2 * batch], spec=spec, online={"refit": refit, "new_levels": "add"})
        looks = [step for step in kept(first, rows, batch) if step.model.n_obs in ends]
        distances = [
            distance(model, fresh[model.n_obs], rows.take(np.arange(0, model.n_obs, 1 + model.n_obs // 1500)))
            for model, *_ in looks
        ]
        worst = looks[int(np.argmax(distances, axis=0)[0])].model
        stale = any(notice.code == "stale" for notice in worst.describe().notices)
        gap, errors_off = np.max(distances, axis=0)
        found.append(Worst(gap, errors_off, stale, looks[-1].n_refits, looks[-1].n_read))
    return found[0], found[1]


def _lines(folder: Path) -> Iterator[list[object]]:
    for name, cases in CASES.items():
        rows = read_table(folder, name).drop_null()
        rows = rows.sort_by("t") if name == "carparts" else rows
        for words, formula, spec in cases:
            never, auto = follow(rows, spec | {"formula": formula, "separation": "shrink"})
            yield [
                *(words, f"{len(rows):,}", f"{auto.gap:.2f}", f"{auto.errors_off:.0%}"),
                *(auto.n_refits, f"{auto.n_read / len(rows):.0f}"),
                f"{never.gap:.2f}" + " (`stale`)" * never.said_stale,
            ]


def report(options: Options) -> Iterator[str]:
    yield f"### Real tables in their own order\n\nThe worst of {N_LOOKS} looks, over {N_BATCHES} batches."
    header = ("Table, model", "Rows", "Gap", "Errors within", "Refits", "Reads a row", 'Gap under `"never"`')
    yield table(header, _lines(options.path or Path()))


STUDY = Study(report, 1, f"a folder with {', '.join(CASES)} as .csv or .parquet")

if __name__ == "__main__":
    STUDY.main(__doc__)

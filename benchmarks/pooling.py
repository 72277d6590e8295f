"""Whether pooling levels predicts real rows better than the simple alternatives do.

    python -m benchmarks.pooling CARPARTS.parquet BE_MOTOR.parquet

The first table has `item`, `t` and `y`: monthly sales of car parts, from the R package expsmooth. The second
is beMTPL97, from CASdatasets.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

import vicore
from benchmarks.accuracy.harness import Floats, table
from vicore.model import upkeep

FIRST_MONTHS = 12
MOTOR = "nclaims ~ coverage + fuel + sex + s(ageph) + s(bm) + s(power)"


def deviance(y: Floats, mean: Floats) -> float:
    return float(2 * np.mean(special.xlogy(y, y / mean) - y + mean))


def pooled(rows: pd.DataFrame, **online: float) -> Floats:
    """Each month forecast before it is learnt, with the refits that the service would make."""
    spec = {"formula": "y ~ (1 | item)", "family": "quasipoisson", "online": online}
    model, forecasts = vicore.fit(rows[rows.t <= FIRST_MONTHS], spec=spec), []
    for month, batch in rows[rows.t > FIRST_MONTHS].groupby("t"):
        forecasts.append(model.predict(batch, new_level="average").mean)
        model = model.update(batch)
        if due := upkeep.refits_due(model):
            model = upkeep.refresh(model, rows[rows.t <= month][due[0].n_skipped :], due[0], vicore.Limits())
    return np.concatenate(forecasts)


def carparts(path: Path) -> Iterator[str]:
    rows = pd.read_parquet(path).dropna().sort_values(["t", "item"], ignore_index=True)
    later, by_item = rows.t > FIRST_MONTHS, rows.groupby("item").y
    sums, months = (by_item.cumsum() - rows.y)[later], by_item.cumcount()[later]
    y, year = rows.y[later].to_numpy(), 12 * rows.item.nunique()
    # A Poisson model with one intercept is the mean, and "shrink" gives half an event to a part with none.
    forecasts = {
        "One pooled model": pooled(rows),
        "The same, with a half-life of a year": pooled(rows, half_life=year),
        "The same, with a half-life of half a year": pooled(rows, half_life=year / 2),
        'A model for each part, under `"shrink"`': (sums.clip(lower=0.5) / months).to_numpy(),
        "Each part's running mean": (sums / months).to_numpy(),
    }
    yield f"{rows.item.nunique():,} parts; {len(y):,} forecasts of the next month."
    with np.errstate(all="ignore"):
        yield table(
            ("Forecast", "Mean Poisson deviance", "RMSE"),
            (
                (
                    name,
                    f"{deviance(y, mean + 1e-300 * (y == 0)):.3f}",
                    f"{np.sqrt(np.mean((y - mean) ** 2)):.4f}",
                )
                for name, mean in forecasts.items()
            ),
        )


def postcodes(path: Path) -> Iterator[str]:
    rows = pd.read_parquet(path)
    folds = np.random.default_rng(0).integers(0, 5, len(rows))
    formulas = {
        "Without postcodes": MOTOR,
        "`(1 \\| postcode)`": f"{MOTOR} + (1 | postcode)",
        "`te(long, lat)`": f"{MOTOR} + te(long, lat)",
        "Both": f"{MOTOR} + te(long, lat) + (1 | postcode)",
    }

    def held_out(formula: str) -> list[str]:
        models = (
            vicore.fit(rows[folds != k], formula=formula, family="poisson", exposure="expo") for k in range(5)
        )
        scores = [model.evaluate(rows[folds == k]) for k, model in enumerate(models)]
        total, gini = sum(each.deviance or 0 for each in scores), np.mean([each.gini or 0 for each in scores])
        return [f"{total:,.0f}", f"{gini:.3f}"]

    yield f"{len(rows):,} policies in {rows.postcode.nunique()} postcodes, held out in five folds."
    yield table(("Model", "Deviance", "Gini"), ((name, *held_out(text)) for name, text in formulas.items()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("carparts", type=Path)
    parser.add_argument("be_motor", type=Path)
    given = parser.parse_args()
    for study in (carparts(given.carparts), postcodes(given.be_motor)):
        for part in study:
            print(part, end="\n\n", flush=True)


if __name__ == "__main__":
    main()

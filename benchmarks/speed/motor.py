"""Real insurance work: the French motor table freMTPL2freq (CASdatasets, by Dutang and Charpentier).

Both sides get the same prepared columns, with the categories as pandas categoricals.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from glum import GeneralizedLinearRegressor, GeneralizedLinearRegressorCV, TweedieDistribution

import vicore
from benchmarks.speed.race import RACE_HEADING, best_setting, duration, heading, race, row
from benchmarks.speed.smooths import bam
from vicore.numerics.arrays import Floats

CATEGORIES = ["VehBrand", "VehGas", "Area", "Region", "PowerBand"]
FEATURES = [*CATEGORIES, "CarBand", "DriverBand", "BonusMalus", "LogDensity"]
CURVES = ["VehAge", "DrivAge", "BonusMalus", "LogDensity"]
BANDED = f"ClaimNb ~ {' + '.join(FEATURES)}"
SMOOTH = f"ClaimNb ~ {' + '.join([*CATEGORIES, *(f's({name})' for name in CURVES)])}"
#: Where estimators differ, our deviance may be at most this many times theirs.
AS_GOOD = 1.001


def read(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path) if path.suffix == ".csv" else pd.read_parquet(path)

    def bands(name: str, *ends: int) -> pd.Series:
        return pd.cut(table[name], [-1, *ends, np.inf], labels=[f"band {k}" for k in range(len(ends) + 1)])

    table = table.assign(
        PowerBand=bands("VehPower", 4, 5, 6, 7, 8),
        CarBand=bands("VehAge", 0, 10),
        DriverBand=bands("DrivAge", 20, 25, 30, 40, 50, 70),
        BonusMalus=table["BonusMalus"].clip(upper=150),
        LogDensity=np.log(table["Density"]),
    )
    return table.astype(dict.fromkeys(CATEGORIES, "category"))


def ours(table: pd.DataFrame, formula: str = BANDED, **fields: object) -> vicore.Model:
    model = vicore.fit(table, **{"formula": formula, "family": "poisson", "exposure": "Exposure"} | fields)
    assert np.isfinite(model.covariance).any()
    return model


def _for_glum(table: pd.DataFrame) -> dict[str, object]:
    return {"X": table[FEATURES], "y": table["ClaimNb"], "offset": np.log(table["Exposure"])}


def _beside_glum(
    work: str, table: pd.DataFrame, rounds: int, theirs: object, covariance: bool, **fields: object
) -> Iterator[str]:
    arguments, model = _for_glum(table), ours(table, **fields)

    def solve(tol: float) -> Floats:
        peer = GeneralizedLinearRegressor(
            family=theirs, link="log", alpha=0, solver="irls-ls", gradient_tol=tol, drop_first=True
        ).fit(**arguments, store_covariance_matrix=covariance)
        return np.append(peer.intercept_, peer.coef_)

    peer = best_setting({"glum" if covariance else "glum, no covariance": solve}, model.coef)
    times = race({"ours": partial(ours, table, **fields), "peer": peer.run}, rounds)
    yield from RACE_HEADING
    yield row(f"{work}, {len(table):,} × {len(model.coef)}", times["ours"], peer.name, times["peer"])


def frequency(rounds: int, table: pd.DataFrame) -> Iterator[str]:
    yield from _beside_glum("motor frequency", table, rounds, "poisson", covariance=True)


def tweedie(rounds: int, table: pd.DataFrame) -> Iterator[str]:
    fields = {"family": {"name": "tweedie", "power": 1.5}, "estimator": "mle"}
    yield from _beside_glum("Tweedie MLE", table, rounds, TweedieDistribution(1.5), False, **fields)


def _deviance(table: pd.DataFrame, mean: Floats) -> float:
    y = table["ClaimNb"].to_numpy()
    return float(2 * np.mean(y * np.log(np.maximum(y, 1e-300) / mean) - y + mean))


def _compared(table: pd.DataFrame, model: vicore.Model, name: str, theirs: float) -> str:
    own = _deviance(table, model.predict(table).mean)
    if own > AS_GOOD * theirs:
        raise SystemExit(f"Our deviance is {own:.6f}, against {theirs:.6f} for {name}.")
    return f"{name} (deviance {theirs:.5f}; ours {own:.5f})"


def lasso(rounds: int, table: pd.DataFrame) -> Iterator[str]:
    """glum walks our 30 strengths, at its default tolerance. It is slow, and so runs once."""
    ours_by_cv = partial(ours, table, penalty={"l1": "cv", "standardize": True})
    model, arguments = ours_by_cv(), _for_glum(table)
    strengths = [point.l1 for point in model.describe().penalty.path]
    peer = GeneralizedLinearRegressorCV(
        family="poisson", l1_ratio=1, alphas=strengths, cv=5, drop_first=True, scale_predictors=True
    )
    times = race({"ours": ours_by_cv}, rounds) | race({"peer": partial(peer.fit, **arguments)}, 1)
    theirs = _deviance(table, peer.predict(arguments["X"], offset=arguments["offset"]))
    yield from RACE_HEADING
    name = _compared(table, model, "glum's CV", theirs)
    yield row(f"lasso, {len(strengths)} strengths and 5 folds", times["ours"], name, times["peer"])


def motor_smooths(rounds: int, table: pd.DataFrame) -> Iterator[str]:
    """Ten basis functions a smooth, with the smoothness chosen by each one's restricted likelihood."""
    from superglm import Categorical, Spline, SuperGLM

    X, offset, peers = table[CATEGORIES + CURVES], np.log(table["Exposure"].to_numpy()), []

    def superglm() -> None:
        features = {name: Categorical() for name in CATEGORIES} | {name: Spline(k=10) for name in CURVES}
        peer = SuperGLM(family="poisson", features=features, selection_penalty=0, discrete=True)
        peers.append(peer.fit_reml(X, table["ClaimNb"].to_numpy(), offset=offset))

    # Its first run compiles its kernels.
    race({"peer": superglm}, 1)
    model, work = ours(table, SMOOTH), "four smooths and five categories"
    times = race({"ours": partial(ours, table, SMOOTH), "peer": superglm}, rounds)
    theirs = _deviance(table, peers[-1].predict(X, offset=offset))
    yield from RACE_HEADING
    yield row(work, times["ours"], _compared(table, model, "superglm, discrete", theirs), times["peer"])
    formula = SMOOTH.replace(")", ', bs="cr")') + " + offset(log(Exposure))"
    if (found := bam(table, formula, rounds=1)) is not None:
        name = _compared(table, model, "mgcv's `bam`, discrete", _deviance(table, found[1]))
        yield row(work, times["ours"], name, found[0])

    runners = {"ours": partial(model.predict, table), "peer": partial(peers[-1].predict, X, offset=offset)}
    times = race(runners, rounds)
    yield from heading("Predicting through the smooths", "vifit, with intervals", "superglm, means only")
    yield f"| {len(table):,} rows | {duration(times['ours'])} | {duration(times['peer'])} |"

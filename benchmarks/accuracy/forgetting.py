"""Forecasts of two real streams: fixed half-lives, `"auto"`, and river's learners."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.special import xlogy

import vicore
from benchmarks.accuracy.harness import Floats, Options, Study, read_table, table
from benchmarks.accuracy.keeping import kept

N_FIT, HALF_LIVES = 2000, (25, 50, 100, 250, 500, 1000, 2500, None, "auto")


@dataclass(frozen=True)
class Stream:
    """Each day's rows are forecast before any of them is learnt."""

    file: str
    family: str
    formula: str
    batch: int
    #: The response, and then the columns that the formula reads.
    columns: tuple[str, ...]


BIKES = Stream(
    "hour",
    "poisson",
    "cnt ~ C(hr) * workingday + temp + I(temp^2) + hum + windspeed + weathersit",
    24,
    ("cnt", "hr", "workingday", "temp", "hum", "windspeed", "weathersit"),
)
PRICES = Stream(
    "electricity",
    "binomial",
    "up ~ period + nswprice + nswdemand + vicprice + vicdemand + transfer",
    48,
    ("up", "period", "nswprice", "nswdemand", "vicprice", "vicdemand", "transfer"),
)


def forecasts(stream: Stream, rows: pa.Table, half_life: Any = None, *, frozen: bool = False) -> Floats:
    first = vicore.fit(
        rows[:N_FIT], formula=stream.formula, family=stream.family, online={"half_life": half_life}
    )
    if frozen:
        return first.predict(rows[N_FIT:]).mean
    model, means = first, []
    for newer, *_ in kept(first, rows, stream.batch, may_fail=True):
        means.append(model.predict(rows[model.n_obs : newer.n_obs]).mean)
        model = newer
    return np.concatenate(means)


def rivers(stream: Stream) -> dict[str, Any]:
    """Its linear learner over a range of steps, and its trees and forests for drifting streams."""
    from river import forest, linear_model, optim, preprocessing, tree

    def linear(make: Callable[[float], Any], rate: float) -> Any:
        if stream.family == "binomial":
            return preprocessing.StandardScaler() | linear_model.LogisticRegression(make(rate))
        return linear_model.LinearRegression(make(rate), optim.losses.Poisson(), intercept_lr=0)

    counts = stream.family == "poisson"
    steps = {optim.SGD: (1e-4, 1e-3) if counts else (0.01, 0.1, 0.3), optim.Adam: (0.003, 0.01, 0.03, 0.1)}
    learners = {
        f"linear, {make.__name__} at {rate}": linear(make, rate) for make in steps for rate in steps[make]
    }
    adaptive = tree.HoeffdingAdaptiveTreeRegressor if counts else tree.HoeffdingAdaptiveTreeClassifier
    woods = forest.ARFRegressor(max_features=0.7, seed=0) if counts else forest.ARFClassifier(seed=0)
    return learners | {"adaptive tree": adaptive(seed=0), "adaptive random forest": woods}


def river_forecasts(stream: Stream, rows: pa.Table, learner: Any, *, linear: bool) -> Floats:
    """A linear learner gets the formula's terms. River has no batch fit, so it streams the first rows too."""
    y, features = rows[stream.columns[0]].to_pylist(), rows.select(stream.columns[1:]).to_pylist()
    for x in features if linear and stream is BIKES else ():
        x |= {f"{x.pop('hr')} {x['workingday']}": 1, "temp²": x["temp"] ** 2, "intercept": 1}

    def mean(x: dict[str, float]) -> Any:
        return (
            learner.predict_one(x)
            if stream.family == "poisson"
            else learner.predict_proba_one(x).get(True, 0)
        )

    means = []
    for row, (x, response) in enumerate(zip(features, y, strict=True)):
        if row >= N_FIT and (row - N_FIT) % stream.batch == 0:
            means += [mean(ahead) for ahead in features[row : row + stream.batch]]
        learner.learn_one(x, response if stream.family == "poisson" else bool(response))
    return np.array(means, dtype=float)


def deviance(stream: Stream, rows: pa.Table, mean: Floats) -> float:
    """Forecasts are kept off the family's limits, where one miss would cost without end."""
    y = rows[stream.columns[0]].to_numpy()[N_FIT:]
    if stream.family == "poisson":
        mean = np.maximum(mean, 1)
        return float(2 * np.mean(xlogy(y, y / mean) - y + mean))
    return float(-2 * np.mean(np.log(np.clip(np.where(y, mean, 1 - mean), 1e-3, 1))))


def _lines(stream: Stream, rows: pa.Table) -> Iterator[list[str]]:
    y = rows[stream.columns[0]].to_numpy()[N_FIT:]

    def line(name: str, mean: Floats) -> list[str]:
        counts = stream.family == "poisson"
        other = f"{np.sqrt(np.mean((y - mean) ** 2)):.1f}" if counts else f"{np.mean((mean > 0.5) == y):.1%}"
        return [name, f"{deviance(stream, rows, mean):.4g}", other]

    yield line("frozen", forecasts(stream, rows, frozen=True))
    for life in HALF_LIVES:
        yield line(f"`half_life` {life}" if life else "never forgets", forecasts(stream, rows, life))
    for name, learner in rivers(stream).items():
        try:
            yield line(f"river: {name}", river_forecasts(stream, rows, learner, linear="linear" in name))
        except OverflowError:
            yield [f"river: {name}", "diverged", ""]


def report(options: Options) -> Iterator[str]:
    for stream, other in ((BIKES, "RMSE"), (PRICES, "Accuracy")):
        rows = read_table(options.path or Path(), stream.file)
        yield f"### Forgetting: {stream.file}\n\n{len(rows) - N_FIT:,} rows, {stream.batch} at a time."
        yield table(("Model", "Mean deviance", other), _lines(stream, rows))


STUDY = Study(report, 1, "a folder with hour (UCI Bike Sharing) and electricity (Elec2) as .csv or .parquet")

if __name__ == "__main__":
    STUDY.main(__doc__)

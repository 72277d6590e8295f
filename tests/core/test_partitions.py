"""Out of core and on a Dask cluster, a fit is the in-memory fit however its rows are split."""

import logging
import os
import signal
import socket
from itertools import pairwise

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from distributed import Client, LocalCluster

import vicore
from tests.core.grouped import grouped
from tests.core.oracle import rows, simulate
from tests.servers import eventually
from vicore.sums import cluster as dask_backend

N = 3000
SPECS = {
    "plain": {},
    "roles": {"weights": "w", "exposure": "w", "offset": "b", "covariance": "HC3"},
    "cluster": {"covariance": {"name": "cluster", "column": "site"}},
    "HAC": {"covariance": {"name": "HAC", "lags": 12}},
    "smooths": {"formula": "y ~ s(a, shape='increasing') + legendre(b) + g + when"},
    "aliased": {"formula": "y ~ a + I(2 * a) + g * when", "weights": "w", "weight_type": "frequency"},
    "penalty": {
        "penalty": {"l1": 0.01, "l2": 0.01, "standardize": True},
        "constraints": {"bounds": {"a": [0, 0.3]}},
    },
    "mle": {"family": "negative_binomial", "estimator": "mle", "link": "log"},
    "fixed_point": {"solver": "fixed_point"},
}
LOCAL_SPECS = SPECS | {"cv": {"penalty": {"l1": "cv"}}, "sine": {"link": "sine", "family": "gaussian"}}


def make_table(n):
    table, spec, _, _ = simulate("softplus", n)
    random = np.random.default_rng(1)
    table["y"] *= random.integers(0, 3, n)
    table["g"] = table["g"].astype(object)
    table["g"][-60:] = "only at the end"
    table["a"][[0, 700, 701]] = np.nan
    extra = {
        "w": random.integers(1, 4, n),
        "site": random.choice(list("stuvwxyz"), n),
        "when": 1.7e9 + random.normal(0, 1e4, n),
    }
    return pa.table(table | extra), spec


TABLE, SPEC = make_table(N)


def write(folder, table, edges, group_rows):
    paths = [folder / f"{start}-{stop}.parquet" for start, stop in pairwise(edges)]
    for path, (start, stop) in zip(paths, pairwise(edges), strict=True):
        pq.write_table(table.slice(start, stop - start), path, row_group_size=group_rows)
    return paths


def assert_same(model, expected):
    assert (model.names, model.n_obs) == (expected.names, expected.n_obs)
    np.testing.assert_allclose(model.coef, expected.coef, rtol=1e-8, atol=1e-10)
    scale = np.sqrt(np.outer(expected.covariance.diagonal(), expected.covariance.diagonal()))
    np.testing.assert_allclose(model.covariance / scale, expected.covariance / scale, atol=1e-8)
    found, wanted = (each.describe().diagnostics for each in (model, expected))
    assert (found.null_deviance, found.bic) == pytest.approx((wanted.null_deviance, wanted.bic))


@pytest.mark.parametrize("name", LOCAL_SPECS)
def test_out_of_core(tmp_path, name):
    spec = SPEC | LOCAL_SPECS[name]
    files = vicore.ParquetFiles(write(tmp_path, TABLE, [0, 1, 6, 6, N], 1500), memory_budget=1)
    assert_same(vicore.fit(files, **spec), vicore.fit(TABLE, **spec))


@pytest.mark.parametrize("budget", [1, 2**30])
def test_a_table_large_enough_for_the_sample(tmp_path, budget):
    table, spec = make_table(70_000)
    files = vicore.ParquetFiles(write(tmp_path, table, [0, 100, 70_000], 25_000), memory_budget=budget)
    assert_same(vicore.fit(files, **spec), vicore.fit(table, **spec))


def test_a_bad_row_is_counted_from_the_start_of_the_first_file(tmp_path):
    table = TABLE.to_pydict()
    table["y"][2500] = -1
    files = vicore.ParquetFiles(write(tmp_path, pa.table(table), [0, 1000, N], 700), memory_budget=1)
    with pytest.raises(vicore.Error, match="Row 2501"):
        vicore.fit(files, **SPEC)


def test_stochastic_is_refused_by_name_out_of_core(tmp_path):
    with pytest.raises(vicore.Error, match='"stochastic"'):
        vicore.fit(
            vicore.ParquetFiles(write(tmp_path, TABLE, [0, N], 700), memory_budget=1),
            **SPEC,
            solver="stochastic",
        )


def test_a_refit_ages_its_rows_across_files(tmp_path):
    first = vicore.fit(rows(TABLE.to_pydict(), 0, 1000), **SPEC, online={"half_life": 900})
    files = vicore.ParquetFiles(write(tmp_path, TABLE, [0, 1000, N], 700), memory_budget=1)
    assert_same(vicore.refit(first, files), vicore.refit(first, TABLE))


def test_a_dask_frame_without_a_cluster():
    assert_same(
        vicore.fit(dd.from_pandas(TABLE.to_pandas(), npartitions=3), **SPEC), vicore.fit(TABLE, **SPEC)
    )


@pytest.fixture(scope="module")
def cluster():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": None,
        "silence_logs": logging.CRITICAL,
    }
    with LocalCluster(
        host="127.0.0.1", scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options
    ) as cluster:
        yield cluster


def on(cluster, folder):
    return vicore.ParquetFiles(write(folder, TABLE, [0, 5, N], 1100), 1, cluster.scheduler_address)


@pytest.mark.slow
def test_groups_on_dask(cluster, tmp_path):
    """Each partition has only some of the levels."""
    table = pa.table(grouped("log", n=N, n_levels=200)).sort_by("g")
    files = vicore.ParquetFiles(write(tmp_path, table, [0, 5, N], 1100), 1, cluster.scheduler_address)
    spec = {"formula": "y ~ f + s(z, k=5) + (x | g) + (1 | h)", "family": "negative_binomial"}
    found, wanted = (vicore.fit(source, **spec).predict(table) for source in (files, table))
    np.testing.assert_allclose(found.mean, wanted.mean, rtol=1e-4)
    np.testing.assert_allclose(found.std_error, wanted.std_error, rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in SPECS if name not in ("mle", "fixed_point")])
def test_on_dask(cluster, tmp_path, name):
    spec = SPEC | SPECS[name]
    assert_same(vicore.fit(on(cluster, tmp_path), **spec), vicore.fit(TABLE, **spec))


@pytest.mark.slow
def test_a_dask_frame_on_the_current_cluster(cluster):
    with Client(cluster):
        model = vicore.fit(dd.from_pandas(pd.DataFrame(TABLE.to_pydict()), npartitions=5), **SPEC)
    assert_same(model, vicore.fit(TABLE, **SPEC))


@pytest.mark.slow
def test_workers_keep_their_parts_so_the_files_are_read_once(cluster, tmp_path):
    files = on(cluster, tmp_path)

    def remove_files(fraction, stage):
        for path in files.paths if stage == "solving" else []:
            path.unlink(missing_ok=True)

    assert_same(vicore.fit(files, **SPEC, progress=remove_files), vicore.fit(TABLE, **SPEC))


@pytest.mark.slow
def test_a_worker_killed_mid_fit_changes_nothing(cluster, tmp_path):
    victims = [next(iter(cluster.workers.values())).pid]

    def kill_once(fraction, stage):
        if stage == "solving" and fraction > 0.5 and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    assert_same(vicore.fit(on(cluster, tmp_path), **SPEC, progress=kill_once), vicore.fit(TABLE, **SPEC))
    assert not victims


@pytest.mark.slow
def test_an_unreachable_scheduler_fails_clearly(tmp_path, monkeypatch):
    monkeypatch.setattr(dask_backend, "_PATIENCE_SECONDS", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(vicore.Error, match="cannot be reached") as caught:
            vicore.fit(vicore.ParquetFiles(write(tmp_path, TABLE, [0, N], 700), 1, address), **SPEC)
    assert caught.value.code == "unavailable"


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["files", "frame", "deserted"])
def test_a_scheduler_with_no_workers_fails_clearly(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(dask_backend, "_DESERTED_SECONDS", 1)
    monkeypatch.setattr(dask_backend, "_PATIENCE_SECONDS", 3)
    options = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        LocalCluster(n_workers=int(kind == "deserted"), silence_logs=logging.CRITICAL, **options) as cluster,
        Client(cluster),
    ):
        frame = dd.from_pandas(pd.DataFrame(TABLE.to_pydict()), npartitions=5)

        def desert(fraction, stage):
            if stage == "solving":
                cluster.scale(0)
                eventually(lambda: not cluster.scheduler.workers)

        with pytest.raises(vicore.Error, match="has had no workers for") as caught:
            vicore.fit(frame if kind == "frame" else on(cluster, tmp_path), **SPEC, progress=desert)
    assert caught.value.code == "unavailable"

"""Tables above the memory budget, over HTTP."""

import io

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose

from tests.operations.jobs import estimates, expect, post_fit, rows
from tests.servers import ForkedServer, free_port

SPEC = {"formula": "y ~ s(x) + shop", "family": "poisson", "link": "softplus"}
PATIENT = {"Prefer": "wait=100"}


def parquet(n, seed):
    rng = np.random.default_rng(seed)
    x, shop = rng.uniform(0, 3, n), rng.integers(0, 4, n)
    table = pa.table(
        {"x": x, "shop": np.array(list("abcd"))[shop], "y": rng.poisson(2 + np.sin(2 * x) + shop)}
    )
    pq.write_table(table, file := io.BytesIO())
    return file.getvalue()


def fit_then_refit(api):
    """The coefficients and the covariance after each."""
    dataset = expect(api.post("/datasets", content=parquet(20_000, 0)), 201)["id"]
    fit = expect(api.post("/fits", json={"dataset_id": dataset, "spec": SPEC}, headers=PATIENT), 201)
    model = f"/models/{fit['model_id']}"
    answers = [estimates(fit["model"]), api.get(f"{model}/covariance").json()["matrix"]]
    expect(api.post(f"{model}/observe", content=parquet(5000, 1)), 200)
    refit = expect(api.post(f"{model}/refit", headers=PATIENT), 201)
    return [*answers, estimates(refit["model"]), api.get(f"{model}/covariance").json()["matrix"]]


def test_a_tiny_memory_budget_gives_the_in_memory_answer(api, start_server):
    from_disk = fit_then_refit(start_server(fit_memory_budget=10_000).client)
    for got, wanted in zip(from_disk, fit_then_refit(api), strict=True):
        assert_allclose(got, wanted, rtol=0, atol=1e-8 * np.abs(wanted).max())


@pytest.mark.slow
def test_an_unreachable_scheduler_fails_large_fits_clearly_and_spares_small_ones(tmp_path):
    pytest.importorskip("distributed")
    scheduler = f"tcp://127.0.0.1:{free_port()}"
    with ForkedServer(tmp_path, dask_scheduler=scheduler, fit_memory_budget=10_000) as server:
        problem = expect(post_fit(server.client, rows(2000), headers=PATIENT), 422, "fit_aborted")
        assert f"{scheduler} cannot be reached" in problem["detail"]
        expect(post_fit(server.client), 201)


@pytest.mark.slow
def test_a_scheduler_with_no_workers_fails_a_large_fit_with_the_reason(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=0, **options) as cluster,
        ForkedServer(tmp_path, dask_scheduler=cluster.scheduler_address, fit_memory_budget=10_000) as server,
    ):
        reply = post_fit(server.client, rows(5000), headers={"Prefer": "wait=100"})
        assert "no workers for 10 s" in expect(reply, 422, "fit_aborted")["detail"]

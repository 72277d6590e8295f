"""Fits as jobs, under real processes that are killed, frozen and drained."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
from numpy.testing import assert_allclose

from service.db import tables
from service.fits import queue
from tests.operations.jobs import (
    ASYNC,
    ENDLESS,
    ENDLESS_ALLOWED,
    LARGE,
    TWO_SIZES,
    estimates,
    expect,
    fit_processes,
    fit_when,
    least_squares,
    post_fit,
    queue_fit,
    rows,
    stored_files,
    worker_for,
)
from tests.servers import ForkedServer, eventually, is_alive


def count_models(api):
    return len(api.get("/models").json()["items"])


def the_fit_process(parent):
    [child] = eventually(lambda: fit_processes(parent.pid))
    return child


def solving(api, fit_id):
    return eventually(lambda: (fit := fit_when(api, fit_id, "running"))["progress"] > 0 and fit)


@pytest.mark.slow
def test_fits_accepted_before_a_crash_finish_after_it(start_server):
    server = start_server(fit_lease=2, **TWO_SIZES)
    interrupted = queue_fit(server.client, rows(LARGE))
    the_fit_process(server.process).suspend()
    waiting = queue_fit(server.client, rows(LARGE, seed=1))
    server.restart()
    for seed, fit_id in enumerate([interrupted, waiting]):
        fit = fit_when(server.client, fit_id, "succeeded")
        assert_allclose(estimates(fit["model"]), least_squares(rows(LARGE, seed)), rtol=1e-9)
    assert count_models(server.client) == 2


@pytest.mark.slow
def test_a_worker_that_was_presumed_dead_makes_no_second_model(start_server, db):
    server = start_server(run_fits="none", fit_lease=2, **TWO_SIZES)
    api, log = server.client, server.folder / "worker.log"
    with worker_for(server) as first:
        fit_id = queue_fit(api, rows(LARGE))
        child = the_fit_process(first)
        fit_when(api, fit_id, "running")
        # Under the lock, so that the worker is not frozen while it holds that itself.
        with db.write() as connection:
            connection.execute(tables.fits.select().with_for_update())
            first.send_signal(signal.SIGSTOP)
        with worker_for(server):
            fit = fit_when(api, fit_id, "succeeded")
        first.send_signal(signal.SIGCONT)
        eventually(lambda: "taken over" in log.read_text() and not is_alive(child))
    assert fit["attempts"] == 2
    assert api.get(f"/fits/{fit_id}").json() == fit
    assert count_models(api) == 1


def test_only_the_holder_of_the_lease_can_end_a_fit(db, settings):
    hasty = settings.model_copy(update={"fit_lease": -1.0, "fit_attempts": 2})
    with db.write() as connection:
        queue.enqueue(connection, settings, spec={}, notices=[], refit=False, large=True)
        first = queue.claim(connection, hasty, "large")
        assert queue.claim(connection, hasty, "large") is None
        assert queue.recover_lapsed(connection, hasty) == [first.id]
        second = queue.claim(connection, hasty, "large")
        with pytest.raises(queue.LeaseLostError):
            queue.change(connection, first, **queue.ending("succeeded"))
        queue.change(connection, second, progress=0.5)
        queue.recover_lapsed(connection, hasty)
        assert "last of 2 tries" in queue.find_fit(connection, first.id).error["detail"]


def test_a_large_fit_runs_apart_holds_up_no_small_one_and_can_be_cancelled(start_server):
    server = start_server(**TWO_SIZES, **ENDLESS_ALLOWED)
    api = server.client
    expect(post_fit(api), 201)
    assert fit_processes(server.process.pid) == []

    endless = queue_fit(api, rows(LARGE), ENDLESS)
    assert solving(api, endless)["stage"]
    child = the_fit_process(server.process)
    assert child.nice() == min(os.nice(0) + 10, 19)
    expect(post_fit(api), 201)

    assert expect(api.delete(f"/fits/{endless}"), 200)["status"] == "cancelled"
    eventually(lambda: not is_alive(child))
    fit_when(api, endless, "cancelled")
    assert count_models(api) == 2


@pytest.mark.slow
def test_a_small_fit_that_proves_slow_moves_to_a_process_that_dies_with_its_parent(tmp_path):
    with ForkedServer(tmp_path, **ENDLESS_ALLOWED) as server:
        fit_id = queue_fit(server.client, rows(), ENDLESS)
        child = the_fit_process(server.process)
        assert solving(server.client, fit_id)["attempts"] == 1
        server.process.kill()
        eventually(lambda: not is_alive(child))


@pytest.mark.slow
def test_a_fit_whose_process_keeps_dying_is_given_up(start_server):
    server = start_server(fit_attempts=2, **TWO_SIZES, **ENDLESS_ALLOWED)
    fit_id = queue_fit(server.client, rows(LARGE), ENDLESS)
    for attempt in (1, 2):
        fit_when(server.client, fit_id, "running", attempts=attempt)
        the_fit_process(server.process).kill()
    error = fit_when(server.client, fit_id, "failed")["error"]
    assert "last of 2 tries" in error["detail"]
    assert "signal 9" in error["detail"]
    expect(post_fit(server.client), 201)


@pytest.mark.slow
@pytest.mark.parametrize(("limit", "value"), [("fit_memory_limit", 30 * 2**20), ("fit_time_limit", 4)])
def test_a_fit_past_its_limit_fails_alone(tmp_path, limit, value):
    with ForkedServer(tmp_path, **{limit: value}, **TWO_SIZES, **ENDLESS_ALLOWED) as server:

        def overrun():
            problem = expect(post_fit(server.client, rows(LARGE), ENDLESS), 422, "fit_aborted")
            assert f"VIFIT_{limit.upper()}" in problem["detail"]

        overrun()
        # A new process now waits for the next fit. Neither it nor the first may outlive its fit.
        children = eventually(lambda: fit_processes(server.process.pid))
        overrun()
        eventually(lambda: not any(map(is_alive, children)) and not stored_files(server))
        expect(server.client.get("/readyz"), 200)


@pytest.mark.slow
def test_sigterm_lets_a_running_fit_finish_and_its_request_be_answered(start_server):
    server = start_server(drain_seconds=50, **TWO_SIZES)
    with ThreadPoolExecutor() as threads:
        reply = threads.submit(post_fit, server.client, rows(LARGE))
        the_fit_process(server.process)
        assert server.stop() == 0
        expect(reply.result(), 201)


@pytest.mark.slow
def test_sigterm_hands_back_a_fit_that_outlasts_the_drain(start_server, db):
    server = start_server(drain_seconds=2, **TWO_SIZES, **ENDLESS_ALLOWED)
    with ThreadPoolExecutor() as threads:
        reply = threads.submit(post_fit, server.client, rows(LARGE), ENDLESS)
        the_fit_process(server.process)
        assert server.stop() == 0
        fit_id = expect(reply.result(), 202)["id"]
    with db.read() as connection:
        fit = queue.find_fit(connection, fit_id)
    assert (fit.status, fit.attempts) == ("queued", 0)


@pytest.mark.slow
def test_a_worker_takes_what_the_api_leaves_and_drains(start_server):
    server = start_server(run_fits="small", drain_seconds=50, **TWO_SIZES)
    fit_id = queue_fit(server.client, rows(LARGE))
    expect(post_fit(server.client), 201)
    assert server.client.get(f"/fits/{fit_id}").json()["status"] == "queued"
    with worker_for(server) as worker:
        the_fit_process(worker)
        worker.terminate()
        assert worker.wait(60) == 0
    assert server.client.get(f"/fits/{fit_id}").json()["status"] == "succeeded"


def test_replicas_share_a_queue_and_run_each_fit_once(start_server):
    replicas = [start_server().client, start_server().client]
    with ThreadPoolExecutor(8) as threads:
        fits = list(threads.map(lambda i: expect(post_fit(replicas[i % 2], rows(seed=i)), 201), range(24)))
    for seed, fit in enumerate(fits):
        assert fit["attempts"] == 1
        assert_allclose(estimates(fit["model"]), least_squares(rows(seed=seed)), rtol=1e-9)
    assert count_models(replicas[0]) == 24


@pytest.fixture
def frozen_refit(start_server):
    """A server, and a refit of its model `m` that has gathered its rows, with its frozen process."""
    server = start_server(small_fit_cells=0)
    api = server.client
    fit_id = queue_fit(api, rows(), alias="m")
    first = the_fit_process(server.process)
    fit_when(api, fit_id, "succeeded")
    expect(api.post("/models/m/observe", json={"data": rows(seed=1)}), 200)
    # The process that waits for the next fit is frozen beforehand, or the refit would be over too soon.
    eventually(lambda: not is_alive(first))
    child = the_fit_process(server.process)
    child.suspend()
    fit_id = expect(api.post("/models/m/refit", headers=ASYNC), 202)["id"]
    eventually(lambda: list(server.data_dir.glob("tmp/*/*.parquet")))
    return server, fit_id, child


@pytest.mark.slow
def test_a_refit_follows_a_rollback_and_the_rows_that_come_meanwhile(frozen_refit):
    server, fit_id, child = frozen_refit
    api, late = server.client, rows(seed=2)
    expect(api.post("/models/m/rollback", json={"version": 1}), 200)
    expect(api.post("/models/m/observe", json={"data": late}), 200)
    child.resume()
    assert_allclose(
        estimates(fit_when(api, fit_id, "succeeded")["model"]), least_squares(rows(), late), rtol=1e-9
    )


@pytest.mark.slow
def test_a_refit_of_a_model_that_is_deleted_meanwhile_fails_and_leaves_no_files(frozen_refit):
    server, fit_id, child = frozen_refit
    expect(server.client.delete("/models/m"), 204)
    child.resume()
    assert "deleted" in fit_when(server.client, fit_id, "failed")["error"]["detail"]
    eventually(lambda: not stored_files(server))

import gzip
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from numpy.testing import assert_allclose

from service.fits.waiting import patience
from tests.operations.jobs import (
    ASYNC,
    LINE,
    as_csv,
    estimates,
    expect,
    fit_when,
    least_squares,
    post_fit,
    queue_fit,
    rows,
    stored_files,
)
from tests.servers import eventually


def test_a_fit_answers_with_its_model(api):
    reply = post_fit(api, alias="a-fitted-line")
    fit = expect(reply, 201)
    assert (fit["status"], fit["progress"], fit["error"], fit["version"]) == ("succeeded", 1, None, 1)
    assert_allclose(estimates(fit["model"]), least_squares(rows()), rtol=1e-9)
    assert api.get("/models/a-fitted-line").json() == fit["model"]
    assert api.get(reply.headers["location"]).json() == fit
    assert api.get("/fits?status=succeeded&limit=1").json()["items"] == [fit | {"model": None}]


def test_a_file_and_a_spec_are_a_whole_fit(api):
    european = as_csv(rows()).replace(",", ";").replace(".", ",")
    form = {"spec": json.dumps(LINE), "alias": "from-a-form"}
    fit = expect(api.post("/fits", files={"file": ("rows.csv", european)}, data=form), 201)
    assert_allclose(estimates(api.get("/models/from-a-form").json()), least_squares(rows()), rtol=1e-9)
    assert any("comma" in notice["message"] for notice in fit["notices"])


def test_a_json_body_may_be_gzipped_within_the_limit_on_json(api):
    packed = gzip.compress(json.dumps({"data": rows(), "spec": LINE}).encode())
    fit = expect(api.post("/fits", content=packed), 201)
    assert_allclose(estimates(fit["model"]), least_squares(rows()), rtol=1e-9)
    expect(api.post("/fits", content=packed[:-20]), 400, "malformed_body")
    expect(api.post("/fits", content=gzip.compress(b" " * 2**20) * 5000), 413, "too_large")


@pytest.mark.parametrize(
    ("sent", "status", "words"),
    [
        ({"json": {"data": rows(), "spec": {"formula": "y ~ x +"}}}, 422, ""),
        ({"json": {"data": rows(), "spec": LINE | {"famly": "poisson"}}}, 422, "family"),
        ({"json": {"data": rows(), "spec": LINE | {"solver": {"max_iter": 10**8}}}}, 422, "max_iter"),
        ({"json": {"data": rows(), "spec": LINE, "alias": "m_1"}}, 422, "alias"),
        ({"json": {"data": rows()}}, 422, "spec"),
        ({"json": {"spec": LINE}}, 422, "exactly one"),
        ({"json": {"spec": LINE, "data": rows(), "dataset_id": "d_1"}}, 422, "exactly one"),
        ({"json": {"spec": LINE, "dataset": "d_1"}}, 422, "dataset_id"),
        ({"json": {"spec": LINE, "dataset_id": "d_\0"}}, 404, "no dataset"),
        ({"json": {"spec": LINE, "data": []}}, 422, "no rows"),
        ({"json": {"spec": LINE, "data": 7}}, 422, "not a table"),
        ({"json": [1]}, 422, "object"),
        ({"content": "x,y\n1,2\n"}, 400, "JSON"),
        ({"files": {"file": "x,y\n1,2\n"}, "data": {"spec": "y ~ x"}}, 400, "`spec`"),
        ({"files": {"spec": (None, json.dumps(LINE))}}, 422, "exactly one"),
    ],
)
def test_a_bad_request_is_refused_before_it_is_queued(api, sent, status, words):
    before = api.get("/fits?limit=1").json()
    problem = expect(api.post("/fits", **sent), status)
    assert words in problem["detail"]
    assert api.get("/fits?limit=1").json() == before


def test_a_failed_fit_is_a_problem_that_names_the_fit(server, api):
    reply = post_fit(api, spec={"formula": "y ~ absent"})
    problem = expect(reply, 422, "unknown_column")
    assert reply.headers["content-type"] == "application/problem+json"
    fit = api.get(f"/fits/{problem['fit_id']}").json()
    assert (fit["status"], fit["error"], fit["model_id"]) == ("failed", problem, None)
    eventually(lambda: f"{fit['dataset_id']}.parquet" not in stored_files(server))


@pytest.mark.parametrize(
    ("prefer", "seconds"),
    [
        ("", 30),
        ("wait=5", 5),
        ("Respond-Async", 0),
        ("respond-async, wait = 2", 2),
        ("wait=soon", 30),
        ("wait=" + "9" * 999, 3600),
    ],
    ids=range(6),
)
def test_prefer_sets_the_wait(prefer, seconds):
    assert patience(prefer) == seconds


def test_a_key_replays_a_success_but_not_a_failure(api):
    key = {"Idempotency-Key": "fit-once"}
    failed = [expect(post_fit(api, spec={"formula": "y ~ absent"}, headers=key), 422) for _ in range(2)]
    assert failed[0]["fit_id"] != failed[1]["fit_id"]
    first = expect(post_fit(api, headers=key), 201)
    expect(api.post(f"/models/{first['model_id']}/observe", json={"data": rows()}), 200)
    assert expect(post_fit(api, headers=key), 201) == first
    assert expect(post_fit(api, headers=key | ASYNC), 202)["id"] == first["id"]
    expect(post_fit(api, rows(seed=1), headers=key), 422, "idempotency_conflict")


def test_waiting_cancelling_and_the_queue_limit(start_server):
    server = start_server(run_fits="none", max_queued_fits=2)
    api = server.client
    reply = post_fit(api, headers={"Prefer": "wait=1"})
    assert expect(reply, 202)["status"] == "queued"

    key = {"Idempotency-Key": "waiting"}
    with ThreadPoolExecutor() as threads, server.new_client() as patient:
        waiting = threads.submit(post_fit, patient, headers=key)
        newest = eventually(lambda: len(items := api.get("/fits").json()["items"]) == 2 and items[0])
        expect(post_fit(api, headers=key), 409, "in_flight")
        full = post_fit(api)
        expect(full, 429, "queue_full")
        assert "retry-after" in full.headers
        assert expect(api.delete(f"/fits/{newest['id']}"), 200)["status"] == "cancelled"
        assert expect(waiting.result(), 422, "fit_aborted")["fit_id"] == newest["id"]

    expect(api.delete(reply.headers["location"]), 200)
    assert stored_files(server) == []
    queue_fit(api)


def test_cancelling_an_ended_fit_changes_nothing(api):
    fit = fit_when(api, queue_fit(api), "succeeded")
    assert expect(api.delete(f"/fits/{fit['id']}"), 200) == fit
    expect(api.delete("/fits/f_%00"), 404, "not_found")


def test_a_refit_equals_one_fit_on_all_rows_in_whatever_form_they_came(api):
    def counts(n, seed):
        table = rows(n, seed)
        return table | {"y": [round(abs(y)) for y in table["y"]], "shop": list("abc" * n)[:n]}

    spec = {"formula": "y ~ x + shop", "family": "poisson"}
    parts = [counts(n, seed) for seed, n in enumerate([60, 1, 40, 3, 30])]
    model = expect(post_fit(api, parts[0], spec), 201)["model_id"]
    for number, part in enumerate(parts[1:]):
        sent = {"content": as_csv(part)} if number % 2 else {"json": {"data": part}}
        expect(api.post(f"/models/{model}/observe", **sent), 200)

    refit = expect(api.post(f"/models/{model}/refit"), 201)

    whole = {name: [cell for part in parts for cell in part[name]] for name in parts[0]}
    assert (refit["model_id"], refit["version"], refit["model"]["n_obs"]) == (model, 6, 134)
    assert_allclose(
        estimates(refit["model"]), estimates(post_fit(api, whole, spec).json()["model"]), rtol=1e-7
    )


def test_a_model_that_began_empty_can_be_refitted_once_it_is_ready(api):
    model = expect(api.post("/models", json={"spec": LINE}), 201)["id"]
    expect(api.post(f"/models/{model}/refit"), 409, "not_ready")
    parts = [rows(5), rows(50, seed=1), rows(2, seed=2)]
    for part in parts:
        expect(api.post(f"/models/{model}/observe", json={"data": part}), 200)
    expect(api.post(f"/models/{model}/refit", json=LINE), 422, "invalid_spec")
    refit = expect(api.post(f"/models/{model}/refit", json={}), 201)
    assert_allclose(estimates(refit["model"]), least_squares(*parts), rtol=1e-9)

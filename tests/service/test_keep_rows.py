"""A model that keeps only its last rows. It is linear, so its estimate shows which rows it has counted."""

import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.servers import eventually
from tests.service.samples import (
    GAUSSIAN,
    assert_has_learnt,
    draw,
    empty,
    fit,
    observe,
    ok,
    refit,
    refused,
    widened,
)

KEEP = 40
SPEC = GAUSSIAN | {"online": {"keep_rows": KEEP}}
FIRST, MORE = draw(30), draw(600, seed=1)


def storage(api, path):
    return ok(api.get(f"{path}/storage"))


def assert_bounded(api, path):
    eventually(lambda: storage(api, path)["n_rows"] <= 2 * KEEP)
    assert storage(api, path)["dataset_bytes"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("refits", ["auto", "never"])
def test_old_rows_and_their_log_go_and_a_refit_still_counts_them(api, refits):
    dataset = ok(api.post("/datasets", json=FIRST), 201)["id"]
    spec = GAUSSIAN | {"online": {"keep_rows": KEEP, "refit": refits}}
    path = "/models/" + ok(api.post("/fits", json={"dataset_id": dataset, "spec": spec}), 201)["model_id"]
    refused(api.delete(f"/datasets/{dataset}"), 409, "in_use")
    for start in range(0, 400, 4):
        assert observe(api, path, MORE[start : start + 4])["version"] == 2 + start // 4
    assert_bounded(api, path)
    assert api.delete(f"/datasets/{dataset}").status_code == 204
    stored, listed = storage(api, path), ok(api.get(f"{path}/versions"))["items"]
    assert stored["n_rows"] >= KEEP
    assert stored["rows_bytes"] < 80 * stored["n_rows"]
    assert refits == "auto" or (stored["n_versions"] < 40 and not any(each["refitted"] for each in listed))

    for number in range(1, 102):
        reply = api.get(path, params={"_version": number})
        if number in [entry["version"] for entry in listed]:
            assert_has_learnt(ok(reply), FIRST + MORE[: 4 * (number - 1)])
        else:
            refused(reply, 410, "version_gone")
    assert "About the last 40." in api.get(f"{path}/report").text
    assert_has_learnt(refit(api, path), FIRST + MORE[:400])
    refused(api.post(f"{path}/refit", json={"spec": {"formula": "y ~ a"}}), 409, "not_updatable")


def test_a_fit_on_more_rows_lets_go_of_them_at_once(start_server):
    server = start_server()
    api, path = server.client, fit(server.client, MORE[:100], SPEC)
    eventually(lambda: not list(server.data_dir.glob("datasets/*")))
    assert_has_learnt(refit(api, path), MORE[:100])
    observe(api, path, MORE[100:105])
    assert_has_learnt(refit(api, path), MORE[:105])


@pytest.mark.parametrize("origin", ["fit", "empty", "import"])
def test_it_can_be_set_on_a_live_model_of_any_origin(api, origin):
    path = empty(api) if origin == "empty" else fit(api, FIRST)
    if origin == "empty":
        observe(api, path, FIRST)
    if origin == "import":
        path = (
            "/models/" + ok(api.post("/models/import", content=api.get(f"{path}/export").content), 201)["id"]
        )
    observe(api, path, MORE[:200])
    ok(api.patch(path, json={"online": {"keep_rows": KEEP}}))
    for start in range(200, 320, 10):
        observe(api, path, MORE[start : start + 10])
    assert_bounded(api, path)
    ok(api.patch(path, json={"online": {"keep_rows": None}}))
    observe(api, path, MORE[320:])
    assert storage(api, path)["n_rows"] > 280
    assert_has_learnt(refit(api, path), FIRST + MORE)


@pytest.mark.parametrize("seed", range(3))
def test_any_mix_of_observes_rollbacks_and_refits_counts_the_right_rows(api, seed):
    path, rng, learnt = fit(api, FIRST, SPEC), random.Random(seed), {1: FIRST}
    for number in range(2, 45):
        action, learnt[number] = (
            rng.choice(["observe"] * 4 + ["rollback"] * 2 + ["refit"]),
            learnt[number - 1],
        )
        if action == "observe":
            observe(api, path, rows := rng.sample(MORE, rng.choice([1, 10, 30, 100])))
            learnt[number] = learnt[number] + rows
        elif action == "rollback":
            target = rng.choice(ok(api.get(f"{path}/versions"))["items"][-8:])["version"]
            ok(api.post(f"{path}/rollback", json={"version": target}))
            learnt[number] = learnt[target]
        else:
            refit(api, path)
        assert_has_learnt(ok(api.get(path)), learnt[number])
    assert_has_learnt(refit(api, path), learnt[44])


@pytest.mark.slow
def test_folds_that_race_with_refits_and_replicas_lose_no_row(start_server):
    replicas = [start_server().client for _ in range(2)]
    path = fit(replicas[0], FIRST, SPEC)
    with ThreadPoolExecutor(4) as pool:
        observes = [pool.submit(observe, replicas[n % 2], path, MORE[3 * n : 3 * n + 3]) for n in range(200)]
        for done in observes[::40]:
            done.result()
            refit(replicas[0], path)
    assert all(done.result() for done in observes)
    assert_has_learnt(refit(replicas[1], path), FIRST + MORE)
    assert_bounded(replicas[0], path)


@pytest.mark.slow
def test_a_large_model_folds_in_the_background_and_other_replicas_follow(start_server):
    rows, spec = widened(draw(3000)), SPEC | {"formula": "y ~ a + C(cell)"}
    api = start_server(quick_refit_seconds=0).client
    path, sent = fit(api, rows[:1000], spec), iter(range(1000, 3000, 5))

    def has_folded():
        start = next(sent)
        n_obs = observe(api, path, rows[start : start + 5])["n_obs"]
        if n_obs > 1070:
            eventually(lambda: all(each["status"] == "succeeded" for each in ok(api.get("/fits"))["items"]))
        return storage(api, path)["n_rows"] < n_obs - 1000

    eventually(has_folded)
    has_folded()
    assert start_server().client.get(f"{path}/export").content == api.get(f"{path}/export").content


def test_a_version_that_was_warming_cannot_come_back_without_its_rows(api):
    path = empty(api)
    observe(api, path, FIRST[:2])
    ok(api.patch(path, json={"online": {"keep_rows": KEEP}}))
    for start in (0, 100, 200):
        observe(api, path, MORE[start : start + 100])
    refused(api.post(f"{path}/rollback", json={"version": 3}), 410, "version_gone")
    ok(api.post(f"{path}/rollback", json={"version": 1}))
    observe(api, path, FIRST)
    assert_has_learnt(refit(api, path), FIRST)

"""Automatic refits within an observe and in the background, new settings, and a refit under a new spec."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import vicore
from service.db.tables import fits
from service.fits.background import deliver
from service.fits.queue import find_fit
from service.models.store import load_current
from tests.servers import eventually
from tests.service.samples import as_csv, empty, estimates, fit, keyed, observe, ok, refused

SPEC = {"formula": "y ~ t + shop", "family": "poisson"}
BACKGROUND = {"quick_refit_seconds": 0}


def season(n, seed=0):
    """Counts that rise and fall, to which a straight line's estimate never settles."""
    random, t = np.random.default_rng(seed), np.linspace(0, 6, n)
    shops, y = random.choice(["east", "west"], n), random.poisson(np.exp(1.5 + np.sin(t)))
    return [
        {"t": a, "shop": b, "y": c} for a, b, c in zip(t.tolist(), shops.tolist(), y.tolist(), strict=True)
    ]


ROWS = season(3000)


def codes(body):
    return [notice["code"] for notice in body["notices"]]


def gap(api, path, rows, spec=SPEC):
    fresh, model = vicore.fit(rows, spec=spec), ok(api.get(path))
    assert model["n_obs"] == len(rows)
    return np.abs((estimates(model) - fresh.coef) / np.sqrt(fresh.covariance.diagonal())).max()


def entries(api, path):
    return ok(api.get(f"{path}/versions"))["items"]


def automatic_fit(api, path):
    listed = ok(api.get("/fits"))["items"]
    return next(fit for fit in listed if fit["automatic"] and path.endswith(fit["model_id"]))


def await_refit(api, path):
    eventually(lambda: automatic_fit(api, path)["status"] == "succeeded")


@pytest.mark.slow
def test_a_quick_refit_is_part_of_its_observe_and_every_version_reads_back(api):
    path, seen = fit(api, ROWS[:300], SPEC), {}
    for version, start in enumerate(range(300, 3000, 30), 1):
        body = (
            {"json": ROWS[start : start + 30]}
            if version % 3
            else {"content": as_csv(ROWS[start : start + 30])}
        )
        receipt = ok(api.post(f"{path}/observe", **body, headers={"If-Match": f'"{version}"'}))
        assert (receipt["version"], "stale" in codes(receipt)) == (version + 1, False)
        seen[version + 1] = ok(api.get(path))["coefficients"]
    assert gap(api, path, ROWS) < 0.25
    listed = entries(api, path)
    assert {entry["kind"] for entry in listed[1:]} == {"observe"}
    assert 3 < sum(entry["refitted"] for entry in listed) < len(listed) - 3
    for version, coefficients in seen.items():
        assert ok(api.get(path, params={"_version": version}))["coefficients"] == coefficients
    assert "drift" in codes(ok(api.get(path)))
    assert all(words in api.get(f"{path}/report").text for words in ("automatic refits", "drift noticed"))
    assert "drift" not in codes(ok(api.post(f"{path}/refit"), 201)["model"])


def test_never_and_an_import_keep_their_sums_and_say_so(api):
    never = fit(api, ROWS[:300], SPEC | {"online": {"refit": "never"}})
    export = api.get(f"{fit(api, ROWS[:300], SPEC)}/export").content
    imported = "/models/" + ok(api.post("/models/import", content=export), 201)["id"]
    for path in (never, imported):
        receipts = [observe(api, path, ROWS[start : start + 900]) for start in range(300, 3000, 900)]
        assert gap(api, path, ROWS) > 1
        assert "stale" in codes(receipts[-1])
        assert not any(entry["refitted"] for entry in entries(api, path))


def test_a_half_life_refits_from_the_last_rows_and_undone_ones_stay_out(api):
    spec = SPEC | {"online": {"half_life": 40}}
    path = fit(api, ROWS[:300], spec)
    for start in range(300, 3000, 100):
        version = observe(api, path, ROWS[start : start + 100])["version"]
        if start == 2600:
            observe(api, path, [row | {"y": 500} for row in ROWS[:50]])
            ok(api.post(f"{path}/rollback", json={"version": version}))
    assert any(entry["refitted"] for entry in entries(api, path)[-3:])
    fresh, model = vicore.refit(vicore.fit(ROWS[:300], spec=spec), ROWS), ok(api.get(path))
    assert (np.abs(estimates(model) - fresh.coef) < 0.25 * np.sqrt(fresh.covariance.diagonal())).all()
    assert "Half-life" in api.get(f"{path}/report").text


def test_the_refusal_of_a_new_level_names_the_call_that_cures_it(api):
    path, zeros = fit(api, ROWS[:300], SPEC), [{"t": 0.5, "shop": "a new one", "y": 0}] * 3
    detail = refused(api.post(f"{path}/observe", json=zeros), 422, "unknown_level")["detail"]
    assert f'PATCH {path} with {{"online": {{"new_levels": "add"}}}}' in detail
    key, before = keyed(), ok(api.get(path))
    for _ in range(2):
        changed = ok(api.patch(path, json={"online": {"new_levels": "add"}}, headers=key))
        assert (changed["version"], changed["coefficients"]) == (2, before["coefficients"])
    observe(api, path, zeros)
    model = ok(api.get(path))
    assert [each["name"] for each in model["coefficients"]][2:] == ["shop[a new one]", "shop[west]"]
    assert "separated" in codes(model)
    assert [entry["kind"] for entry in entries(api, path)] == ["fit", "settings", "observe"]
    assert "separated" in codes(ok(api.post(f"{path}/refit"), 201)["model"])


def test_bad_settings_change_nothing_and_a_warming_model_takes_good_ones(api):
    path = empty(api, SPEC)
    for body in ({"online": {"half_life": -1}}, {"online": {"self": 1}}, {"formula": "y ~ t"}, {"online": 3}):
        refused(api.patch(path, json=body), 422, "invalid_spec")
    refused(api.patch(path, json={"online": {}}, headers={"If-Match": '"7"'}), 412, "version_mismatch")
    observe(api, path, ROWS[:10])
    assert ok(api.patch(path, json={"online": {"warmup": 12, "half_life": "auto"}}))["version"] == 3
    observe(api, path, ROWS[10:14])
    assert ok(api.get(path))["status"] == "ready"


def test_a_refit_under_a_new_spec_is_the_next_version_of_the_same_model(api):
    path = fit(api, [row | {"extra": row["t"] ** 2} for row in ROWS[:300]], SPEC)
    observe(api, path, ROWS[300:305])
    observe(api, path, ROWS[305:2000])
    wider = {"spec": SPEC | {"formula": "y ~ t + extra"}}
    assert "extra" in refused(api.post(f"{path}/refit", json=wider), 422, "unknown_column")["detail"]
    refused(api.post(f"{path}/refit", json={"spec": {"formula": "y ~"}}), 422, "invalid_spec")

    spec = {"formula": "y ~ t + I(t^2)", "family": "poisson", "link": "softplus"}
    assert ok(api.post(f"{path}/refit", json={"spec": spec}), 201)["version"] == 4
    assert gap(api, path, ROWS[:2000], spec) < 1e-6
    observe(api, path, [{"t": row["t"], "y": row["y"]} for row in ROWS[2000:]])
    assert gap(api, path, ROWS, spec) < 0.25
    assert ok(api.post(f"{path}/rollback", json={"version": 3}))["spec"]["formula"] == SPEC["formula"]
    observe(api, path, ROWS[2000:])
    assert gap(api, path, ROWS) < 0.25


def test_a_refit_that_fails_leaves_the_observe_alone(start_server):
    server = start_server()
    api = server.client
    path = fit(api, ROWS[:300], SPEC)
    for file in (server.data_dir / "datasets").glob("*.parquet"):
        file.unlink()
    receipts = [observe(api, path, ROWS[start : start + 900]) for start in range(300, 3000, 900)]
    assert (receipts[-1]["n_obs"], "stale" in codes(receipts[-1])) == (3000, True)


def test_a_slow_refit_lands_with_a_later_observe_on_any_replica(start_server):
    api, other = start_server(**BACKGROUND).client, start_server(**BACKGROUND, run_fits="none").client
    path = fit(api, ROWS[:300], SPEC)
    observe(api, path, ROWS[300:1500])
    assert "stale" in codes(observe(api, path, ROWS[1500:2990]))
    await_refit(api, path)
    assert ok(api.get(path))["version"] == 3

    refused(
        other.post(f"{path}/observe", json=ROWS[2990:], headers={"If-Match": '"1"'}), 412, "version_mismatch"
    )
    key = keyed()
    receipts = [observe(client, path, ROWS[2990:], headers=key) for client in (other, api)]
    assert receipts[0] == receipts[1]
    assert [entry["refitted"] for entry in entries(api, path)] == [False, False, False, True]
    assert automatic_fit(api, path)["version"] == 4
    assert gap(api, path, ROWS) < 0.25


@pytest.mark.parametrize("when", ["queued", "succeeded"])
def test_a_rollback_disowns_a_background_refit(start_server, when):
    api = start_server(**BACKGROUND, run_fits="all" if when == "succeeded" else "small").client
    path = fit(api, ROWS[:300], SPEC)
    observe(api, path, [row | {"y": 99} for row in ROWS[300:2000]])
    eventually(lambda: automatic_fit(api, path)["status"] == when)
    ok(api.post(f"{path}/rollback", json={"version": 1}))
    if when == "queued":
        disowned = automatic_fit(api, path)["id"]
        start_server(**BACKGROUND)
        eventually(lambda: ok(api.get(f"/fits/{disowned}"))["status"] == "cancelled")
    observe(api, path, ROWS[300:310])
    assert gap(api, path, ROWS[:310]) < 0.25


def test_a_background_refit_is_asked_for_again_if_its_record_has_gone(start_server, db):
    api = start_server(**BACKGROUND, run_fits="small").client
    path = fit(api, ROWS[:300], SPEC)
    observe(api, path, ROWS[300:1500])
    with db.write() as connection:
        connection.execute(fits.delete().where(fits.c.automatic))
    observe(api, path, ROWS[1500:1510])
    observe(api, path, ROWS[1510:2000])
    assert automatic_fit(api, path)["status"] == "queued"


def test_a_finished_refit_that_would_refuse_rows_gives_way_to_the_streamed_model(start_server, db):
    api = start_server(**BACKGROUND, run_fits="small").client
    path = fit(api, ROWS[:300], SPEC)
    observe(api, path, ROWS[300:1500])
    narrow = vicore.fit([row | {"shop": "east"} for row in ROWS[:1500]], spec=SPEC)
    with db.write() as connection:
        queued = find_fit(connection, automatic_fit(api, path)["id"])
        assert deliver(connection, queued, (load_current(connection, queued.model_id).mark, narrow))
    assert observe(api, path, ROWS[1500:1600])["n_obs"] == 1600
    assert not entries(api, path)[-1]["refitted"]


@pytest.mark.slow
def test_replicas_and_a_kill_lose_no_row_while_refits_run(start_server):
    servers = [start_server(**BACKGROUND, fit_lease=2) for _ in range(2)]
    api = servers[0].client
    path = fit(api, ROWS[:300], SPEC)

    def send(start):
        return observe(servers[start // 10 % 2].client, path, ROWS[start : start + 10], headers=keyed())

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(send, range(300, 1500, 10)))
        eventually(lambda: automatic_fit(api, path)["status"] != "queued")
        for server in servers:
            server.restart()
        list(pool.map(send, range(1500, 2000, 10)))
    ok(api.post(f"{path}/observe?_commit_every=100", content=as_csv(ROWS[2000:]), headers=keyed()))

    def has_landed():
        observe(api, path, [ROWS[0] | {"y": None}])
        return ok(api.get(path))["diagnostics"]["staleness"] <= 0.1

    eventually(has_landed, 120)
    assert gap(api, path, ROWS) < 0.25

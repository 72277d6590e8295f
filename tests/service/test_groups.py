"""Group effects through the service."""

import json

import numpy as np
import pandas as pd
import pytest
from sqlalchemy import func, select

import vicore
from service.db import tables
from tests.core.grouped import grouped
from tests.service.samples import as_csv, empty, fit, keyed, observe, ok, refit, refused

SPEC = {"formula": "y ~ x + (1 | g) + (1 | h)", "family": "poisson"}
ROWS = pd.DataFrame(grouped("log", n=1500, n_levels=80)).to_dict("records")


def predicted(api, path, rows, **query):
    return ok(api.post(f"{path}/predict", json=rows, params=query))["predictions"]


def test_a_fit_its_levels_and_its_predictions_are_the_librarys(api):
    path, local = fit(api, ROWS, SPEC), vicore.fit(ROWS, **SPEC)
    model = ok(api.get(path))
    assert [each["name"] for each in model["coefficients"]] == ["(Intercept)", "x"]
    assert [(each["name"], each["n_levels"]) for each in model["groups"]] == [("g", 80), ("h", 7)]
    assert model["groups"][0]["std_dev"] == pytest.approx(local.describe().groups[0].std_dev)
    (highest,) = ok(api.get(f"{path}/groups/g", params={"order": "highest", "limit": 1, "_level": 0.8}))[
        "items"
    ]
    (wanted,) = local.group_levels("g", 0.8, order="highest", limit=1)
    assert (highest["level"], highest["n_obs"]) == (wanted.level, wanted.n_obs)
    assert highest["effects"]["(Intercept)"] == pytest.approx(dict(wanted.effects["(Intercept)"]))
    for level, flags in (("7", []), ("7.0", []), ("A7", ["new_level"])):
        query = {"x": 1, "g": level, "h": 2, "_new_level": "average"}
        (found,) = ok(api.get(f"{path}/predict", params=query))["predictions"]
        assert found["flags"] == flags
        assert found["mean"] == pytest.approx(local.predict([query], new_level="average").mean[0])
    assert "Standard deviation: (Intercept)" in api.get(f"{path}/report").text
    assert "'g'" in refused(api.get(f"{path}/groups/gg"), 404, "not_found")["detail"]
    refused(api.get(f"{path}/groups/g?cursor=abc"), 422, "invalid_spec")


def test_pages_stay_with_their_version_while_the_model_learns(api):
    path, levels, query = fit(api, ROWS, SPEC), [], {"limit": 30}
    while query.get("cursor", "") is not None:
        page = ok(api.get(f"{path}/groups/g", params=query))
        assert page["version"] == 1
        levels, query["cursor"] = levels + page["items"], page["next"]
        observe(api, path, [ROWS[0] | {"g": -len(levels)}])
    assert [level["level"] for level in levels] == [str(number) for number in range(80)]
    assert sum(level["n_obs"] for level in levels) == len(ROWS)


def test_long_ids_and_markup_stay_text(api):
    name = "a/<b>"
    rows = [{"y": row["y"], name: 9_007_199_254_740_993 + row["g"]} for row in ROWS]
    dataset = ok(api.post("/datasets", content=as_csv(rows)), 201)
    spec = {"formula": f"y ~ (1 | `{name}`)", "family": "quasipoisson"}
    path = (
        "/models/" + ok(api.post("/fits", json={"dataset_id": dataset["id"], "spec": spec}), 201)["model_id"]
    )
    observe(api, path, [{"y": 500, name: "<script>"}] * 9 + rows[:5])
    levels = {level["level"] for level in ok(api.get(f"{path}/groups/{name}"))["items"]}
    assert levels == {"<script>", *(str(row[name]) for row in rows)}
    assert refit(api, path)["groups"][0]["n_levels"] == 81
    page = api.get(f"{path}/report").text
    assert "&lt;script&gt;" in page
    assert "<script>" not in page


@pytest.mark.slow
def test_a_stream_keeps_up_with_a_fresh_fit_and_its_versions_hold(start_server):
    first, rows, seen = start_server(), sorted(ROWS, key=lambda row: row["g"]), {}
    path, replica = empty(first.client, SPEC), start_server()
    for number, start in enumerate(range(0, len(rows), 50)):
        server, key = (first, replica)[number % 2], keyed()
        done = observe(server.client, path, rows[start : start + 50], headers=key)
        assert (
            observe(first.client, path, rows[start : start + 50], headers=key)["version"] == done["version"]
        )
        seen[done["version"]] = predicted(replica.client, path, ROWS[:4])
    api = first.restart().client
    found, fresh = predicted(api, path, ROWS), vicore.fit(ROWS, **SPEC).predict(ROWS)
    assert np.abs(([row["mean"] for row in found] - fresh.mean) / fresh.std_error).max() < 0.5
    for version, wanted in seen.items():
        assert predicted(api, path, ROWS[:4], _version=version) == wanted
    ok(api.post(f"{path}/rollback", json={"version": 20}))
    assert predicted(replica.client, path, ROWS[:4]) == seen[20]
    imported = ok(api.post("/models/import", content=api.get(f"{path}/export").content), 201)
    assert predicted(api, f"/models/{imported['id']}", ROWS[:4]) == seen[20]


def test_an_observe_writes_its_rows_and_not_the_levels(start_server, db):
    def stored():
        with db.read() as connection:
            columns = (
                c for table in tables.metadata.sorted_tables for c in table.c if c.type.python_type is bytes
            )
            return sum(connection.scalar(select(func.sum(func.length(column)))) or 0 for column in columns)

    rows = pd.DataFrame(grouped("log", n=20_000, n_levels=10_000))[["y", "x", "g"]].to_dict("records")
    first, replica = start_server(), start_server()
    path = fit(first.client, rows, SPEC | {"formula": "y ~ x + (1 | g)"})
    before = stored()
    assert before > 500_000
    for number in range(10):
        observe(first.client, path, [rows[number] | {"g": f"new {number}"}])
        batch = [rows[0] | {"g": f"new {number}"}]
        assert predicted(replica.client, path, batch) == predicted(first.client, path, batch)
    assert stored() - before < 10_000


CODES = ["1.1", "1.10", "+47", "1e3", "2.50"]
CODED = [row | {"g": CODES[row["g"] % 5]} for row in ROWS[:100]]
BY_CODE = {"formula": "y ~ x + (1 | g)"}


@pytest.mark.parametrize("way", ["data", "file", "empty", "instalments"])
def test_ids_that_look_like_numbers_keep_their_spelling(api, way):
    if way == "data":
        path = fit(api, CODED, BY_CODE)
    elif way == "file":
        sent = {"files": {"file": as_csv(CODED)}, "data": {"spec": json.dumps(BY_CODE)}}
        path = "/models/" + ok(api.post("/fits", **sent, headers={"Prefer": "wait=100"}), 201)["model_id"]
    else:
        path, query = empty(api, BY_CODE), {"_commit_every": 30} if way == "instalments" else {}
        ok(api.post(f"{path}/observe", content=as_csv(CODED), params=query))
    assert {level["level"] for level in ok(api.get(f"{path}/groups/g"))["items"]} == set(CODES)
    assert not any(each["flags"] for each in predicted(api, path, CODED))


@pytest.mark.parametrize(("rows", "told"), [(CODED, True), (ROWS[:100], False)])
def test_a_dataset_whose_ids_became_fractions_is_told(api, rows, told):
    sent = {"dataset_id": ok(api.post("/datasets", content=as_csv(rows)), 201)["id"], "spec": BY_CODE}
    done = ok(api.post("/fits", json=sent, headers={"Prefer": "wait=100"}), 201)
    assert ("ids_as_numbers" in [notice["code"] for notice in done["notices"]]) == told

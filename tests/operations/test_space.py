"""What takes space, how it is shown, and how it is given back."""

import time
from contextlib import closing

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import func, select

from service.db import tables
from service.db.pieces import PIECE_BYTES
from service.fits.expiry import expire
from service.models import deleting
from tests.operations.jobs import LINE, as_csv, expect, post_fit, rows
from tests.servers import ForkedServer, eventually
from tests.service.samples import open_post

MIB = 2**20


def metric(api, name, **labels):
    samples = (
        each for family in text_string_to_metric_families(api.get("/metrics").text) for each in family.samples
    )
    return next((each.value for each in samples if (each.name, each.labels) == (name, labels)), None)


def count(db, table):
    with db.read() as connection:
        return connection.scalar(select(func.count()).select_from(table))


def test_storage_is_shown_for_each_model_and_in_the_metrics(start_server, db):
    server = start_server()
    api = server.client
    model_id = expect(post_fit(api, alias="m"), 201)["model_id"]
    for size in (1, 20):
        expect(api.post("/models/m/observe", json={"data": rows(size)}), 200)
    shown = expect(api.get("/models/m/storage"), 200)
    with db.read() as connection:
        batches, *states = (
            sum(map(len, filter(None, connection.scalars(select(column)))))
            for column in (tables.versions.c.batch, tables.snapshots.c.state, tables.models.c.state)
        )
    (dataset,) = (path.stat().st_size for path in server.data_dir.glob("datasets/*"))
    sizes = {"rows_bytes": batches, "states_bytes": sum(states), "dataset_bytes": dataset}
    assert shown == {"model_id": model_id, "version": 3, "n_versions": 3, "n_rows": 21, **sizes}
    assert metric(api, "vifit_model_rows_bytes", model_id=model_id) == batches
    assert metric(api, "vifit_storage_bytes", kind="datasets") == dataset
    assert metric(api, "vifit_storage_bytes", kind="database") > batches + sum(states)


def test_a_deletion_that_a_crash_cut_short_is_finished_at_the_next_start(start_server, db, monkeypatch):
    server = start_server()
    api = server.client
    model_id = expect(post_fit(api, alias="m"), 201)["model_id"]
    for seed in range(5):
        expect(api.post("/models/m/observe", json={"data": rows(1, seed)}), 200)
    monkeypatch.setattr(deleting, "SLICE_ROWS", 2)
    with db.write() as connection:
        deleting.hide_model(connection, "m")
    assert deleting.clear_some(db, model_id)
    assert count(db, tables.versions)
    for path in (f"/models/{model_id}", f"/models/{model_id}/predict?x=1", "/aliases/m"):
        expect(api.get(path), 404)
    expect(api.post(f"/models/{model_id}/observe", json={"data": rows()}), 404)
    assert api.get("/models").json()["items"] == []
    server.restart()
    eventually(lambda: not count(db, tables.models))
    assert not count(db, tables.versions)


def test_old_fit_records_expire_only_when_asked_and_the_counters_stay(start_server, db):
    api = start_server().client
    made = expect(post_fit(api, alias="m"), 201)
    expect(post_fit(api, spec={"formula": "y ~ absent"}), 422)
    awaited = expect(post_fit(api), 201)
    with db.write() as connection:
        assert expire(connection, time.time() - 600) == 0
        connection.execute(
            tables.refits.insert(), {"model_id": made["model_id"], "fit_id": awaited["id"], "not_before": 0}
        )
    seconds = metric(api, "vifit_fit_duration_seconds_sum")

    start_server(keep_fits_seconds=0.5)
    eventually(lambda: [fit["id"] for fit in api.get("/fits").json()["items"]] == [awaited["id"]])
    expect(api.get(f"/fits/{made['id']}"), 404)
    expect(api.get("/models/m"), 200)
    assert [metric(api, "vifit_fits_total", status=status) for status in ("succeeded", "failed")] == [2, 1]
    assert metric(api, "vifit_fit_duration_seconds_sum") == pytest.approx(seconds)


def test_uploads_under_way_take_bounded_space_and_readers_leave_half(tmp_path):
    table = b"x,y,note\n" + (b"1.5,2.5," + b"n" * 1015 + b"\n") * 10 * 1024
    with (
        ForkedServer(tmp_path, max_spool_bytes=32 * MIB) as server,
        ForkedServer(tmp_path, max_spool_bytes=32 * MIB) as other,
    ):
        api = server.client
        expect(post_fit(api, alias="m"), 201)
        assert "SPOOL" in expect(api.post("/models/m/predict", content=table * 2), 413)["detail"]
        with closing(open_post(other, "/models/m/predict", {}, 2 * len(table))) as slow:
            slow.sendall(table)
            eventually(lambda: metric(api, "vifit_storage_bytes", kind="uploads") >= 8 * MIB)
            expect(api.post("/models/m/predict", content=table), 503, "busy")
            expect(api.post("/models/m/predict", json={"data": rows()}), 200)
            expect(api.post("/datasets", content=table), 201)
            # What a killed replica leaves behind does not count against the living.
            other.kill()
            expect(api.post("/models/m/predict", content=table), 200)
        assert metric(api, "vifit_storage_bytes", kind="uploads") == 0


@pytest.mark.slow
def test_a_long_observe_is_stored_in_pieces_that_survive_a_dump(postgres, tmp_path):
    url, table = postgres.create_database(), rows(600_000)
    with ForkedServer(tmp_path, url) as server:
        api = server.client
        expect(post_fit(api, spec=LINE | {"online": {"refit": "never"}}, alias="m"), 201)
        expect(api.post("/models/m/observe", content=as_csv(table)), 200)
        assert api.get("/models/m/storage").json()["rows_bytes"] > PIECE_BYTES
        postgres.restore(url, postgres.dump(url))
        assert (
            expect(api.post("/models/m/refit", headers={"Prefer": "wait=100"}), 201)["model"]["n_obs"]
            == 600_050
        )

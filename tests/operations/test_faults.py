"""A database that stops and a disk that fills, for real."""

import itertools
import resource
import shutil
import subprocess
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from numpy.testing import assert_allclose

from tests.operations.jobs import (
    LARGE,
    LINE,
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
)
from tests.postgres import postgres_or_skip
from tests.servers import ForkedServer, eventually

pytestmark = pytest.mark.slow


def expect_unavailable(reply):
    assert "retry-after" in reply.headers, reply.text
    return expect(reply, 503, "unavailable")


def is_ready(api):
    return api.get("/readyz").status_code == 200


@pytest.mark.parametrize("mode", ["immediate", "fast"])
def test_postgresql_stops_under_load_and_comes_back(tmp_path, mode):
    statuses, learnt, done = Counter(), [rows()], threading.Event()
    seeds = itertools.count(1)

    def observe_until_done():
        with server.new_client() as client:
            while not done.is_set():
                seed = next(seeds)
                sent = {"json": {"data": rows(3, seed)}, "headers": {"Idempotency-Key": str(seed)}}

                def accepted(sent=sent):
                    statuses[status := client.post("/models/m/observe", **sent).status_code] += 1
                    return status == 200

                eventually(accepted)
                learnt.append(rows(3, seed))

    with (
        postgres_or_skip() as postgres,
        ForkedServer(tmp_path, postgres.create_database(), api_key="key", fit_lease=4, **TWO_SIZES) as server,
        ThreadPoolExecutor() as threads,
    ):
        api = server.client
        expect(post_fit(api, alias="m"), 201)
        load = [threads.submit(observe_until_done) for _ in range(4)]
        try:
            eventually(lambda: len(learnt) > 20)
            fit_id = queue_fit(api, rows(LARGE))
            eventually(lambda: fit_processes(server.process.pid))
            postgres.stop(mode)

            eventually(lambda: statuses[503] > 20)
            assert "database" in expect_unavailable(api.get("/readyz"))["detail"]
            expect_unavailable(post_fit(api))
            expect_unavailable(api.post("/datasets", json={"data": rows()}))
            expect(api.get("/healthz"), 200)
            assert "vifit_database_up 0" in api.get("/metrics").text
            expect(api.get("/links", headers={"Authorization": "Bearer wrong"}), 401)

            postgres.start()
            before = len(learnt)
            eventually(lambda: is_ready(api) and len(learnt) > before + 20)
        finally:
            done.set()
        for client in load:
            client.result()

        assert set(statuses) == {200, 503}
        model = api.get("/models/m").json()
        assert model["n_obs"] == sum(len(table["x"]) for table in learnt)
        assert_allclose(estimates(model), least_squares(*learnt), rtol=1e-8)
        fit_when(api, fit_id, "succeeded")
        assert len(api.get("/models").json()["items"]) == 2
        assert len(stored_files(server)) == 2


@pytest.fixture
def small_disk(tmp_path):
    folder = tmp_path / "disk"
    folder.mkdir()
    try:
        subprocess.run(
            ["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", folder], check=True, capture_output=True
        )
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("mounting a small tmpfs is not allowed here")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def observe_until_refused(api):
    """The tables that were acknowledged."""
    learnt = []
    for seed in range(1, 2000):
        reply = api.post("/models/m/observe", json={"data": rows(200, seed)})
        if reply.status_code != 200:
            expect_unavailable(reply)
            return learnt
        learnt.append(rows(200, seed))
    pytest.fail("the disk never filled")


def check_recovery(server, learnt):
    api = server.client
    eventually(lambda: is_ready(api))
    expect(api.post("/models/m/observe", json={"data": rows(5)}), 200)
    server.restart()
    wanted = least_squares(rows(), *learnt, rows(5))
    assert_allclose(estimates(api.get("/models/m").json()), wanted, rtol=1e-8)
    assert_allclose(estimates(expect(api.post("/models/m/refit"), 201)["model"]), wanted, rtol=1e-8)
    assert api.get("/datasets").json()["items"] == []


def test_the_disk_fills_and_is_cleared(tmp_path, small_disk):
    with ForkedServer(tmp_path, data_dir=small_disk) as server:
        api = server.client
        expect(post_fit(api, alias="m"), 201)
        expect_unavailable(api.post("/datasets", content=b"x,y\n" + b"1.5,2.5\n" * 500_000))
        expect_unavailable(api.post("/datasets", content=b"x,y\n" + b"1.5,2.5\n" * 2_000_000))
        assert is_ready(api)

        ballast = small_disk / "ballast"
        with suppress(OSError):
            ballast.write_bytes(bytes(8 * 2**20))
        learnt = observe_until_refused(api)
        assert "No space left" in expect_unavailable(api.get("/readyz"))["detail"]
        expect_unavailable(post_fit(api))
        expect(api.get("/models/m/predict?x=1"), 200)
        assert len(list(small_disk.glob("datasets/*"))) == 1

        ballast.unlink()
        check_recovery(server, learnt)


def test_deleting_a_model_clears_a_disk_that_its_rows_have_filled(tmp_path, small_disk):
    with ForkedServer(tmp_path, data_dir=small_disk, log_level="error") as server:
        api, spec = server.client, LINE | {"online": {"refit": "never"}}
        expect(post_fit(api, alias="kept"), 201)
        # Twice, since the first deletion spends the reserve.
        for _ in range(2):
            expect(post_fit(api, spec=spec, alias="m"), 201)
            for size in (2000, 20, 1):
                while (reply := api.post("/models/m/observe", json={"data": rows(size)})).status_code == 200:
                    pass
                expect_unavailable(reply)
            with suppress(OSError):
                (small_disk / "ballast").write_bytes(bytes(8 * 2**20))
            expect(api.delete("/models/m"), 204)
            (small_disk / "ballast").unlink()
            eventually(lambda: shutil.disk_usage(small_disk).free > 2**20 and is_ready(api))
            expect(api.post("/models/kept/observe", json={"data": rows()}), 200)
        assert api.get("/models/kept").json()["n_obs"] == 150


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_the_database_file_cannot_grow_for_a_while(tmp_path):
    with ForkedServer(tmp_path, log_level="error") as server:
        expect(post_fit(server.client, alias="m"), 201)
        unlimited = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (2**20, unlimited[1]))
        learnt = observe_until_refused(server.client)
        assert learnt
        assert "database" in expect_unavailable(server.client.get("/readyz"))["detail"]
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, unlimited)
        check_recovery(server, learnt)

"""What holds across processes and crashes."""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import numpy as np
import pytest
from sqlalchemy import func, select

from service.db import tables
from tests.servers import eventually, is_alive
from tests.service.samples import (
    POISSON,
    assert_has_learnt,
    design,
    draw,
    empty,
    fit,
    keyed,
    least_squares,
    observe,
    ok,
    refit,
)

FIRST = draw(100)


def until_acknowledged(client, path, rows):
    key, deadline = keyed(), time.monotonic() + 180
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            reply = client.post(f"{path}/observe", json=rows, headers=key)
            if reply.status_code not in (409, 503):
                return ok(reply)
        time.sleep(0.2)
    raise TimeoutError


@pytest.mark.slow
def test_every_acknowledged_row_counts_once_however_often_the_server_is_killed(start_server):
    server = start_server(workers=2)
    path, done, acknowledged = fit(server.client, FIRST), threading.Event(), []

    def send(seed):
        with server.new_client() as client:
            while not done.is_set():
                seed += 8
                rows = draw(1 + seed % 23, seed)
                acknowledged.append((until_acknowledged(client, path, rows)["version"], rows))

    with ThreadPoolExecutor(8) as pool:
        clients = [pool.submit(send, seed) for seed in range(8)]
        try:
            for pause in random.Random(0).sample(range(20, 120), 5):
                target = len(acknowledged) + pause
                eventually(lambda: len(acknowledged) > target or any(c.done() for c in clients))  # noqa: B023
                server.restart()
        finally:
            done.set()
    for client in clients:
        client.result()
    assert sorted(number for number, _ in acknowledged) == list(range(2, len(acknowledged) + 2))
    everything = FIRST + [row for _, rows in acknowledged for row in rows]
    assert_has_learnt(ok(server.client.get(path)), everything)
    assert_has_learnt(refit(server.client, path), everything)


def test_a_restart_mid_stream_gives_the_same_model_as_not_stopping(start_server):
    server = start_server()
    api, batches = server.client, [draw(size, seed) for seed, size in enumerate([1, 7, 40, 1, 3, 90], 1)]
    forgetful = POISSON | {"online": {"half_life": 50}}
    smooth = {"formula": "count ~ s(a) + shop", "family": "poisson", "link": "softplus"}
    pairs = [[fit(api, FIRST, spec) for _ in range(2)] for spec in (forgetful, smooth)]
    pairs.append([empty(api, POISSON | {"online": {"warmup": 50}}) for _ in range(2)])
    for steady, stopped in pairs:
        for rows in batches:
            observe(api, steady, rows)
        for rows in batches[:3]:
            observe(api, stopped, rows)
    server.restart()
    for steady, stopped in pairs:
        for rows in batches[3:]:
            observe(api, stopped, rows)
        assert ok(api.get(f"{stopped}/export")) == ok(api.get(f"{steady}/export"))


@pytest.mark.slow
def test_every_replica_predicts_from_whole_and_acknowledged_updates(start_server):
    replicas = [start_server().client for _ in range(2)]
    path, more, done = fit(replicas[0], FIRST), draw(5 * 80, seed=1), threading.Event()
    point = {"a": 1, "b": 2}

    def read(api):
        reply = ok(api.get(f"{path}/predict", params=point))
        learnt = FIRST + more[: 5 * (reply["version"] - 1)]
        assert reply["predictions"][0]["mean"] == pytest.approx(
            design([point])[0] @ least_squares(learnt), abs=1e-8
        )
        return reply["version"]

    def keep_reading(api):
        seen = [read(api)]
        while not done.is_set():
            seen.append(read(api))
        assert seen == sorted(seen)

    with ThreadPoolExecutor(4) as pool:
        readers = [pool.submit(keep_reading, api) for api in replicas * 2]
        try:
            for turn in range(80):
                number = observe(replicas[turn // 3 % 2], path, more[5 * turn : 5 * turn + 5])["version"]
                assert [read(api) for api in replicas] == [number, number]
        finally:
            done.set()
    for reader in readers:
        reader.result()


@pytest.mark.slow
def test_storage_grows_with_the_rows_and_not_with_a_matrix_a_request(start_server, db):
    api, width, requests = start_server().client, 100, 300
    cells = np.random.default_rng(0).normal(size=(400 + requests, width + 1))
    rows = [dict(zip(["y", *(f"x{j}" for j in range(width))], row, strict=True)) for row in cells.tolist()]
    path = fit(api, rows[:400], {"response": "y"})
    for row in rows[400:]:
        observe(api, path, [row])
    blobs = (tables.snapshots.c.state, tables.versions.c.batch, tables.versions.c.estimates)
    with db.read() as connection:
        stored = sum(connection.scalar(select(func.sum(func.length(column)))) for column in blobs)
    assert stored / requests < 8 * width**2 / 10


@pytest.mark.slow
def test_workers_do_not_outlive_a_killed_supervisor(start_server):
    server = start_server(workers=2)
    supervisor, *workers = server.processes()
    supervisor.kill()
    eventually(lambda: not any(map(is_alive, workers)))

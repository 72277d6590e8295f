import gzip
import json

import pytest

from benchmarks.long_stream import run_stream
from tests.servers import Server, eventually
from tests.service.samples import (
    as_csv,
    assert_has_learnt,
    draw,
    empty,
    fit,
    keyed,
    ok,
    open_post,
    refit,
    refused,
)

FIRST, MORE = draw(100), draw(1050, seed=1)
CSV = as_csv(MORE)


def stream(api, path, body, key=None, every=100):
    return api.post(f"{path}/observe", params={"_commit_every": every}, content=body, headers=key)


@pytest.mark.parametrize(
    "sent",
    [
        {"content": CSV},
        {"content": gzip.compress(CSV)},
        {"content": "\n".join(map(json.dumps, MORE)).encode()},
        {"files": {"file": CSV}},
    ],
    ids=["csv", "gzip", "ndjson", "multipart"],
)
def test_a_body_is_committed_in_batches(api, sent):
    path = fit(api, FIRST)
    receipt = ok(api.post(f"{path}/observe?_commit_every=100", **sent))
    assert [receipt[name] for name in ("version", "n_obs", "n_accepted", "n_dropped")] == [12, 1150, 1050, 0]
    assert_has_learnt(ok(api.get(path)), FIRST + MORE)


@pytest.mark.parametrize("cell", ["oops", 1e200])
def test_an_error_says_how_far_it_got_and_a_corrected_body_goes_on(api, cell):
    path, key = fit(api, FIRST), keyed()
    broken = as_csv([*MORE[:349], MORE[349] | {"a": cell}, *MORE[350:]])
    for _ in range(2):
        problem = refused(stream(api, path, broken, key), 422, "invalid_data")
        assert (problem["n_accepted"], problem["errors"][0]["row"]) == (300, 350)
    assert ok(stream(api, path, CSV, key))["n_accepted"] == 1050
    assert_has_learnt(ok(api.get(path)), FIRST + MORE)


@pytest.mark.parametrize(
    "start", [lambda api: (fit(api, FIRST), FIRST), lambda api: (empty(api), [])], ids=["fit", "empty"]
)
def test_a_cut_connection_resumes_with_the_same_body_only(api, server, start):
    (path, first), key = start(api), keyed()
    with open_post(server, f"{path}/observe?_commit_every=100", key, len(CSV)) as connection:
        # The cut falls at the very end of row 500, which might still have had more digits.
        connection.sendall(as_csv(MORE[:500])[:-1])
        eventually(lambda: ok(api.get(path))["n_obs"] == len(first) + 400)
    eventually(lambda: stream(api, path, b"", key).status_code != 409)
    for other in (as_csv([MORE[0] | {"y": 0}, *MORE[1:]]), as_csv(MORE[:300]), as_csv(MORE[:350])):
        refused(stream(api, path, other, key), 422, "idempotency_conflict")
    refused(stream(api, path, CSV, key, every=50), 422, "idempotency_conflict")
    assert ok(api.get(path))["n_obs"] == len(first) + 400

    in_pieces = (CSV[start : start + 999] for start in range(0, len(CSV), 999))
    receipt = ok(stream(api, path, in_pieces, key))
    assert receipt["n_accepted"] == 1050
    assert ok(stream(api, path, CSV, key)) == receipt
    refused(stream(api, path, as_csv(MORE + FIRST), key), 422, "idempotency_conflict")
    assert_has_learnt(ok(api.get(path)), first + MORE)
    assert_has_learnt(refit(api, path), first + MORE)


def test_a_finished_body_cannot_be_extended_under_its_key(api):
    path, key = fit(api, FIRST), keyed()
    ok(stream(api, path, as_csv(MORE[:200]), key))
    refused(stream(api, path, CSV, key), 422, "idempotency_conflict")


def test_what_cannot_be_streamed_is_refused(api):
    path = fit(api, FIRST)
    refused(stream(api, path, json.dumps(MORE)), 415, "unsupported_format")
    for every in (0, "many", 10**30):
        refused(stream(api, path, CSV, every=every), 422, "invalid_spec")
    refused(stream(api, path, CSV, {"If-Match": '"7"'}), 412, "version_mismatch")
    assert ok(stream(api, path, CSV, {"If-Match": '"1"'}))["version"] == 12


@pytest.mark.slow
def test_a_long_body_runs_in_flat_memory_past_the_upload_limit(tmp_path):
    # The allocators settle by some 30 MB whatever the length, so a shorter body would not stand out.
    with Server(tmp_path, max_upload_bytes=2**20) as server:
        run = run_stream(server, n_rows=4_000_000, commit_every=10_000)
    assert run.n_obs == 4_000_000
    assert run.error < 1e-8
    assert run.late_peak - run.early_peak < run.body_bytes / 4


@pytest.mark.slow
def test_a_body_that_outlasts_a_shutdown_is_told_to_retry_and_resumes(start_server):
    server, key = start_server(drain_seconds=1), keyed()
    path = fit(server.client, FIRST)
    with open_post(server, f"{path}/observe?_commit_every=100", key, len(CSV)) as connection:
        connection.sendall(as_csv(MORE[:250]))
        eventually(lambda: ok(server.client.get(path))["n_obs"] == 300)
        server.stop()
        assert connection.recv(12) == b"HTTP/1.1 503"
    server.start()
    assert ok(stream(server.client, path, CSV, key))["n_accepted"] == 1050
    assert_has_learnt(ok(server.client.get(path)), FIRST + MORE)

import re

import pytest
from fastapi.routing import iter_route_contexts

from service.app import create_api
from service.keys.store import create_key, revoke_key
from service.web.access import check_exposure
from tests.operations.jobs import ONE_OR_TWO_WORKERS, expect, post_fit, rows
from tests.servers import ForkedServer
from vicore import Error

OPEN = {"/healthz", "/readyz", "/docs", "/openapi.json"}
READING_POSTS = {"/models/{id}/predict", "/models/{id}/evaluate", "/models/{id}/test"}
ELSEWHERE = {"Origin": "https://elsewhere.example"}


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def new_key(server, *options):
    made = server.run("keys", "create", *options)
    assert made.returncode == 0, made.stderr
    return made.stdout.strip()


def every_route():
    routes = iter_route_contexts(create_api().routes)
    return [(method, route.path) for route in routes for method in route.methods or ()]


@ONE_OR_TWO_WORKERS
def test_once_a_key_exists_every_route_but_the_probes_and_the_explorer_needs_one(start_server, workers):
    server = start_server(workers=workers)
    expect(server.client.get("/models"), 200)
    reader = bearer(new_key(server, "--scope", "read"))
    predictor, routes = bearer(new_key(server, "--scope", "predict")), every_route()
    assert {("GET", "/metrics"), ("POST", "/fits"), ("GET", "/docs")} <= set(routes)
    for method, template in routes:
        path = re.sub(r"\{\w+\}", "thing", template)
        statuses = [
            server.client.request(method, path, headers=headers).status_code
            for headers in ({}, bearer("wrong"), reader)
        ]
        refused = server.client.request(method, path, headers=predictor).status_code == 403
        assert refused == (template not in {*OPEN, "/models/{id}/predict"}), (method, template)
        if template in OPEN:
            assert statuses == [200, 200, 200], (method, template)
        elif method in ("GET", "HEAD") or template in READING_POSTS:
            assert statuses[:2] == [401, 401], (method, template)
            assert statuses[2] not in (401, 403), (method, template)
        else:
            assert statuses == [401, 401, 403], (method, template)
    for asset in re.findall(r'"(/docs/static/[^"]+)"', server.client.get("/docs").text):
        assert server.client.get(asset).status_code == 200


def test_a_predict_key_gets_the_current_version_only(start_server):
    server = start_server(api_key="key")
    api, key = server.client, bearer(new_key(server, "--scope", "predict"))
    expect(post_fit(api, alias="m"), 201)
    expect(api.post("/models/m/observe", json={"data": rows(1)}), 200)
    assert expect(api.get("/models/m/predict?x=1&_level=0.5", headers=key), 200)["version"] == 2
    expect(api.post("/models/m/predict", json={"data": rows()}, headers=key), 200)
    for query in ("_version=1", "%5Fversion=1", "_level=0.9&_%76ersion=2"):
        expect(api.get(f"/models/m/predict?x=1&{query}", headers=key), 403, "forbidden")
        expect(api.post(f"/models/m/predict?{query}", json={"data": rows()}, headers=key), 403, "forbidden")


def test_a_key_is_shown_once_and_revoking_the_last_leaves_the_service_shut(start_server):
    server = start_server()
    api, key = server.client, new_key(server, "--name", "billing team")
    expect(post_fit(api, headers=bearer(key)), 201)

    listed = server.run("keys", "list").stdout
    key_id, scope, *_ = listed.splitlines()[1].split()
    assert (scope, "billing team" in listed, key in listed) == ("write", True, False)
    assert not any(key.encode() in path.read_bytes() for path in server.data_dir.glob("vifit.db*"))

    mistake = server.run("keys", "revoke", key)
    assert mistake.returncode == 1
    assert key not in mistake.stderr
    assert server.run("keys", "revoke", key_id).returncode == 0
    expect(api.get("/models", headers=bearer(key)), 401, "unauthorized")
    expect(api.get("/models"), 401, "unauthorized")
    assert key_id in server.log


def test_the_environments_key_works_as_a_bearer_or_a_basic_password(tmp_path):
    with ForkedServer(tmp_path, api_key="s3cret:key") as server, server.new_client(headers={}) as api:
        challenges = api.get("/models").headers.get_list("www-authenticate")
        assert challenges == ['Bearer realm="vifit"', 'Basic realm="vifit"']
        expect(api.get("/models", auth=("anyone", "s3cret:key")), 200)
        expect(api.get("/models", auth=("s3cret:key", "")), 401)
        for broken in (b"Basic !!!", b"Basic", b"Bearer", b"s3cret:key", b"Bearer \xff"):
            expect(api.get("/models", headers={b"Authorization": broken}), 401, "unauthorized")

        far = {"Host": "vifit.example", "Authorization": "bearer s3cret:key"}
        expect(post_fit(api, headers=far | ELSEWHERE), 201)
        # A browser would add its remembered password to a form that another site submits.
        sent = {"json": {"data": rows()}, "auth": ("", "s3cret:key")}
        expect(api.post("/datasets", **sent, headers=ELSEWHERE), 403, "forbidden")
        expect(api.post("/datasets", **sent, headers={"Origin": server.url}), 201)


def test_an_idempotency_key_belongs_to_one_caller(start_server, db):
    with db.write() as connection:
        keys = [create_key(connection, name, "write")[1] for name in "ab"]
    api = start_server().client
    fits = [expect(post_fit(api, headers=bearer(key) | {"Idempotency-Key": "1"}), 201) for key in keys]
    assert fits[0]["id"] != fits[1]["id"]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:1234"}, 200),
        ({"Host": "[::1]:1234"}, 200),
        ({"Host": "localhost:1234", "Origin": "http://localhost:1234"}, 200),
        ({"Host": "elsewhere.example"}, 403),
        ({"Host": "localhost.elsewhere.example"}, 403),
        ({"Host": "127.0.0.1.elsewhere.example:80"}, 403),
        ({"Host": "elsewhere.example", "Origin": "http://elsewhere.example"}, 403),
        ({"Host": "localhost:1234", "Origin": "http://localhost:3000"}, 403),
        ({"Origin": "null"}, 403),
        (ELSEWHERE, 403),
    ],
)
def test_with_no_key_foreign_hosts_and_origins_are_refused(api, headers, status):
    expect(api.get("/models", headers=headers), status)


def test_no_auth_allows_any_host_but_still_no_other_sites_pages(tmp_path):
    with ForkedServer(tmp_path, args=["--no-auth"]) as server:
        expect(server.client.get("/models", headers={"Host": "vifit.example"}), 200)
        expect(server.client.get("/models", headers=ELSEWHERE), 403, "forbidden")


def test_with_no_key_it_refuses_to_listen_beyond_loopback(tmp_path):
    server = ForkedServer(tmp_path)
    refused = server.run("serve", "--host", "0.0.0.0", "--port", str(server.port))
    server.close()
    assert refused.returncode == 1
    assert "--no-auth" in refused.stderr


def test_any_key_or_no_auth_allows_other_addresses(db, settings):
    for host in ("127.0.0.1", "::1", "localhost"):
        check_exposure(host, db, settings)
    for host in ("0.0.0.0", "::", "", "vifit.example"):
        with pytest.raises(Error, match="loopback only"):
            check_exposure(host, db, settings)
    check_exposure("0.0.0.0", db, settings.model_copy(update={"no_auth": True}))
    with db.write() as connection:
        revoke_key(connection, create_key(connection, "old", "read")[0])
    check_exposure("0.0.0.0", db, settings)

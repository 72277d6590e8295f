"""If-Match on every route that changes a model, and the forms of an Idempotency-Key."""

import hashlib

import pytest
from sqlalchemy import update

from service.db.tables import idempotency_keys
from tests.service.samples import as_csv, draw, fit, keyed, observe, ok, refused, unique

ROWS = draw(40)
CHANGES = {
    "observe": ("POST", "/observe", {"json": ROWS[:2]}),
    "in batches": ("POST", "/observe?_commit_every=1", {"content": as_csv(ROWS[:2])}),
    "rollback": ("POST", "/rollback", {"json": {"version": 1}}),
    "refit": ("POST", "/refit", {}),
    "settings": ("PATCH", "", {"json": {"online": {"new_levels": "add"}}}),
    "delete": ("DELETE", "", {}),
}


@pytest.mark.parametrize("change", CHANGES)
def test_if_match_holds_and_can_name_the_model(api, change):
    (method, route, body), alias = CHANGES[change], unique("a")
    old, new = (fit(api, ROWS, alias=alias).removeprefix("/models/") for _ in range(2))

    def send(tag):
        return api.request(method, f"/models/{alias}{route}", headers={"If-Match": tag}, **body)

    for tag in ('"2"', f'"{old}:1"', f'"{new}:2"', "nonsense"):
        assert f'"{new}:1"' in refused(send(tag), 412, "version_mismatch")["detail"]
    assert ok(api.get(f"/models/{new}"))["version"] == 1
    assert send(f'"{old}:1", W/"{new}:1"').is_success
    assert not send(f'"{new}:1"').is_success
    ok(api.put(f"/aliases/{alias}", json={"model_id": old}))
    assert send('W/"1"').is_success


def test_no_reply_is_304(api):
    assert api.get(fit(api, ROWS), headers={"If-None-Match": '"1"'}).status_code == 200


@pytest.mark.parametrize(
    ("bare", "quoted"), [("abc", '"abc"'), ('a"b\\c', r'"a\"b\\c"'), ("k" * 255, f'"{"k" * 255}"')]
)
def test_a_quoted_key_is_the_same_key(api, bare, quoted):
    path = fit(api, ROWS)
    assert [observe(api, path, ROWS[:1], headers=keyed(key))["version"] for key in (quoted, bare)] == [2, 2]
    refused(api.post(f"{path}/observe", json=ROWS[:1], headers=keyed('""')), 422, "invalid_spec")


def test_a_key_that_format_1_stored_with_its_quotes_still_replays(start_server, db):
    api = start_server().client
    path = fit(api, ROWS)
    observe(api, path, ROWS[:1], headers=keyed('"abc"'))
    as_released = hashlib.sha256(ascii(("", f"{path}/observe", '"abc"')).encode()).hexdigest()[:40]
    with db.write() as connection:
        connection.execute(update(idempotency_keys).values(digest=as_released))
    assert observe(api, path, ROWS[:1], headers=keyed('"abc"'))["version"] == 2

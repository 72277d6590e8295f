"""What the reader makes of a file holds on every route that takes one."""

import json

import pytest

from tests.service.samples import ok
from tests.tables.samples import ods, zipped

ROWS = [["g", "x", "y"], ["a", 1, 2.25], ["b", 2, 3.5], ["a", 4, 8.75], ["b", 5, 9.5]]
TOTAL = ["Total of all", 12, 24]
CSV = "".join(",".join(map(str, row)) + "\n" for row in [*ROWS, TOTAL]).encode()
RECORDS = [dict(zip(ROWS[0], row, strict=True)) for row in [*ROWS[1:], TOTAL]]


def fitted(api, body, formula="y ~ x + g", **query):
    reply = api.post(
        "/fits", files={"file": body}, data={"spec": json.dumps({"formula": formula})}, params=query
    )
    assert reply.is_success, reply.text
    return reply.json()["model"]


def codes(reply):
    return [notice["code"] for notice in reply["notices"]]


def test_a_total_is_left_out_on_every_route(api):
    path = f"/models/{fitted(api, CSV)['id']}"
    inline = api.post("/fits", json={"spec": {"formula": "y ~ x"}, "data": RECORDS}).json()
    assert (inline["model"]["n_obs"], "totals_skipped" in codes(inline)) == (4, True)
    for body in (CSV, zipped({"a.csv": CSV}), ods(Data=[*ROWS, TOTAL]), json.dumps(RECORDS)):
        assert api.post("/datasets", content=body).json()["n_rows"] == 4
        assert ok(api.post(f"{path}/evaluate", content=body))["n_obs"] == 4
        receipt = ok(api.post(f"{path}/observe", content=body))
        assert (receipt["n_accepted"], "totals_skipped" in codes(receipt)) == (4, True)
    # The total comes after the last batch is full.
    receipt = ok(api.post(f"{path}/observe?_commit_every=2", content=CSV))
    assert (receipt["n_accepted"], "totals_skipped" in codes(receipt)) == (4, True)
    assert len(ok(api.post(f"{path}/predict", content=CSV))["predictions"]) == 4


def test_a_bare_na_is_missing_unless_the_model_has_that_level(api):
    from_r = b'"g","x","y"\n"a",1,2\nNA,2,3\n'
    for body, n_accepted in ((CSV, 1), (CSV.replace(b"\nb,", b"\nNA,"), 2)):
        path = f"/models/{fitted(api, body)['id']}"
        for query in ("", "?_commit_every=1"):
            assert ok(api.post(f"{path}/observe{query}", content=from_r))["n_accepted"] == n_accepted


def test_the_options_for_a_header_and_a_century(api):
    body = b"1-Jan-50,0\n1-Jan-60,1\n1-Jan-70,2\n1-Jan-80,3\n"
    model = fitted(api, body, "x1 ~ x0", _header=False, _first_year=1930)
    assert model["coefficients"][1]["estimate"] == pytest.approx(1 / 3652.5, rel=1e-3)
    assert "_header=false" in api.post(f"/models/{model['id']}/observe", content=body).json()["detail"]
    reply = ok(api.get(f"/models/{model['id']}/predict?x0=1-Jan-40&_first_year=1930"))
    assert reply["predictions"][0]["mean"] == pytest.approx(-1, abs=1e-2)

import re
import shlex

import httpx
import pytest

from tests.reports.reading import coefficient_rows, figures, parse, section, text, value
from tests.service.samples import GAUSSIAN, as_csv, draw, fit, least_squares, ok, refused, unique


def get(api, path, **query):
    reply = api.get(path, params=query or None)
    assert (reply.status_code, reply.headers["content-type"]) == (200, "text/html; charset=utf-8"), reply.text
    assert reply.headers["content-security-policy"].startswith("default-src 'none'; style-src 'sha256-")
    return parse(reply.text)


def estimates(page):
    return [value(row["estimate"]) for row in coefficient_rows(page).values()]


def test_a_report_follows_the_stream_and_can_look_back(api):
    alias, rows = unique(), draw(600)
    model = fit(api, rows[:300], alias=alias)
    for start in range(300, 600, 100):
        ok(api.post(f"{model}/observe", json=rows[start : start + 100]))

    latest = get(api, f"{model}/report")
    assert text(latest.find(".//h1")) == alias
    assert estimates(latest) == pytest.approx(least_squares(rows), abs=1e-3)
    assert list(figures(latest, "time")) == [
        "Loss on new rows",
        "Staleness and refits",
        "(Intercept)",
        "a",
        "b",
    ]
    assert "rows learnt" in text(figures(latest, "time")["a"])

    first = get(api, f"/models/{alias}/report", _version=1, _level=0.8)
    assert estimates(first) == pytest.approx(least_squares(rows[:300]), abs=1e-3)
    assert "version 1 of 4" in text(first.find(".//header"))
    assert "80% interval" in text(section(first, "coefficients"))
    assert section(first, "time") is None

    ok(api.post(f"{model}/rollback", json={"version": 2}))
    undone = get(api, f"{model}/report")
    assert "rolled back to version 2" in text(undone.find(".//header"))
    assert text(figures(undone, "time")["a"].find("p[@class='x-label']")) == "version"
    assert api.get(f"{model}/report").headers["etag"] == '"5"'


def test_a_model_that_began_empty_has_a_report_before_and_after_it_warms(api):
    model = "/models/" + ok(api.post("/models", json={"spec": GAUSSIAN}), 201)["id"]
    assert "no estimate yet" in text(section(get(api, f"{model}/report"), "model"))
    for seed in range(3):
        ok(api.post(f"{model}/observe", json=draw(50, seed)))
    assert len(figures(get(api, f"{model}/report"), "time")) == 5


def test_an_imported_model_has_its_originals_figures(api):
    model = fit(api, draw(100))
    copy = ok(api.post("/models/import", content=api.get(f"{model}/export").content), 201)["id"]
    page = get(api, f"/models/{copy}/report")
    assert "imported" in text(page.find(".//header"))
    assert estimates(page) == pytest.approx(least_squares(draw(100)), abs=1e-3)


def test_bad_requests_get_problems(api):
    model = fit(api, draw(50))
    refused(api.get("/models/nothing/report"), 404, "not_found")
    refused(api.get(f"{model}/report?_version=9"), 404, "not_found")
    refused(api.get(f"{model}/report?_level=95"), 422, "invalid_spec")
    refused(api.get("/?cursor=<b>"), 422, "invalid_spec")


def test_the_home_page_welcomes_a_newcomer_then_lists_models_by_the_page(start_server):
    server = start_server()
    api = server.client
    welcome = get(api, "/")
    assert "/docs" in [link.get("href") for link in welcome.iter("a")]
    command = shlex.split(welcome.find(".//pre").text.replace("\\\n", ""))
    form = dict(word.split("=", 1) for word in command[3::2])
    assert (command[:2], form.pop("file")) == (["curl", f"{server.url}/fits"], "@data.csv")
    table = as_csv([{"x": row["a"], "y": row["y"]} for row in draw(30)])
    ids = [ok(api.post("/fits", data=form, files={"file": table}), 201)["model_id"]]
    ids += [ok(api.post("/models", json={"spec": {"response": "<b>y"}}), 201)["id"] for _ in range(2)]
    ok(api.put("/aliases/second", json={"model_id": ids[0]}))

    newest = get(api, "/", limit=2)
    oldest = get(api, newest.find(".//a[@rel='next']").get("href"))
    entries = [*newest.iter("li"), *oldest.iter("li")]
    assert [entry.find(".//a").get("href") for entry in entries] == [f"/models/{i}/report" for i in ids[::-1]]
    assert re.search(r"warming <b>y ~ \. Gaussian", text(entries[0]))
    assert text(entries[2]).startswith("first, second y ~ x Gaussian, identity link · 30 rows")
    assert oldest.find(".//a[@rel='next']") is None


def test_the_pages_need_a_key_which_a_browser_can_give(start_server):
    server = start_server(api_key="a-long-enough-secret-key")
    model = fit(server.client, draw(50))
    with server.new_client(headers={}) as stranger:
        for path in ("/", f"{model}/report"):
            refused(stranger.get(path), 401, "unauthorized")
            assert stranger.get(path, auth=httpx.BasicAuth("", "a-long-enough-secret-key")).status_code == 200

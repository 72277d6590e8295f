"""Metrics and logs."""

import logging
from concurrent.futures import ThreadPoolExecutor

from prometheus_client.parser import text_string_to_metric_families

from service.web.logs import JsonFormatter
from tests.operations.jobs import ONE_OR_TWO_WORKERS, expect, log_lines, post_fit, queue_fit, rows
from tests.servers import eventually

PREDICT = {"method": "GET", "route": "/models/{id}/predict"}


def scrape(api):
    return [s for family in text_string_to_metric_families(api.get("/metrics").text) for s in family.samples]


def value(samples, name, **labels):
    [found] = [sample.value for sample in samples if (sample.name, sample.labels) == (name, labels)]
    return found


@ONE_OR_TWO_WORKERS
def test_metrics_add_up_across_workers(start_server, workers):
    server = start_server(workers=workers, run_fits="small", small_fit_cells=500)
    eventually(lambda: server.log.count("startup complete") == workers)
    expect(post_fit(server.client, alias="private-name"), 201)
    expect(post_fit(server.client, spec={"formula": "y ~ absent"}), 422)
    queue_fit(server.client, rows(1000))

    def visit(number):
        with server.new_client() as api:
            expect(api.post("/models/private-name/observe", json={"data": rows(3)}), 200)
            expect(api.get("/models/private-name/predict?x=1"), 200)
            expect(api.get(f"/private-{number}"), 404)
            api.request("PURGE", "/models")

    with ThreadPoolExecutor(8) as threads:
        list(threads.map(visit, range(40)))

    for _ in range(4):
        with server.new_client() as api:
            samples = scrape(api)
        assert value(samples, "vifit_http_requests_total", **PREDICT, status="200") == 40
        assert value(samples, "vifit_http_request_duration_seconds_bucket", **PREDICT, le="+Inf") == 40
        assert value(samples, "vifit_http_request_duration_seconds_sum", **PREDICT) > 0
        assert (
            value(samples, "vifit_http_requests_total", method="GET", route="unmatched", status="404") == 40
        )
        assert value(samples, "vifit_rows_observed_total") == 120
        assert value(samples, "vifit_fits_total", status="succeeded") == 1
        assert value(samples, "vifit_fits_total", status="failed") == 1
        assert value(samples, "vifit_fits_queued") == 1
        assert "private" not in str(samples)
        assert "PURGE" not in str(samples)


def test_logs_are_json_with_the_replys_id_and_hold_no_key_and_no_row(start_server):
    server = start_server(api_key="private-key", log_level="debug")
    api = server.client
    table = rows() | {"who": ["private-a", "private-b"] * 25}
    spec = {"formula": "y ~ x + who"}
    replies = [
        post_fit(api, table, spec, alias="m"),
        post_fit(api, table, {"formula": "y ~ log(who)"}),
        api.get("/models/m/predict?x=31337.25&who=private-a"),
        api.get("/models/m/predict?x=private-c&who=private-d"),
        api.post("/models/m/observe", content="x,y,who\n31337.25,1,private-e\n"),
        api.post("/datasets", content='{"private-f": '),
        api.get("/private-g", headers={"Authorization": "Bearer private-wrong"}),
        api.get("/links", auth=("private-user", "private-key")),
        api.get("/healthz", headers={"X-Request-ID": "from-the-proxy"}),
        api.get("/healthz", headers={"X-Request-ID": "not plain"}),
    ]
    assert server.stop() == 0

    logged = {line["request_id"]: line for line in log_lines(server.log) if line["message"] == "request"}
    for reply in replies:
        line = logged[reply.headers["x-request-id"]]
        assert (line["method"], line["status"]) == (reply.request.method, reply.status_code)
    assert "from-the-proxy" in logged
    assert "not plain" not in logged
    assert "private-" not in server.log
    assert "31337.25" not in server.log


def test_an_exception_is_logged_by_its_type_and_frames_but_not_its_message():
    row = "-".join(["private", "row"])
    try:
        float(row)
    except ValueError as error:
        record = logging.LogRecord(
            "library", logging.ERROR, "", 0, "bad %s", (row,), (ValueError, error, None)
        )
    text = JsonFormatter().format(record)
    [exception] = log_lines(text)[0]["exception"]
    assert exception["type"] == "builtins.ValueError"
    assert __file__ in exception["frames"][0]
    assert row not in text

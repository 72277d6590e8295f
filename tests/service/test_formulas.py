"""Pasted formulas through the service: a stream with its refits, and the report."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from tests.service.samples import as_csv, empty, estimates, fit, observe, ok

TERMS = "poly(scale(x), 2) + ns(z, 3) + cut(u, 3) + I(paid == 'yes') + I(hour(at) < 6) + offset(log(n))"
SPEC = {"formula": f"y ~ {TERMS}", "family": "poisson", "online": {"warmup": 300}}


def draw(count):
    """x and z drift upwards, and the clocks differ from UTC."""
    random, rows = np.random.default_rng(0), []
    for i in range(count):
        at = datetime(2024, 1, 1, tzinfo=timezone(timedelta(hours=9 * (i % 3 - 1)))) + timedelta(hours=5 * i)
        x, z, n = random.normal(i / 1000), random.uniform(0, 1 + i / 1000), int(random.integers(1, 9))
        y = int(random.poisson(n * np.exp(np.sin(x) + np.cos(2 * z) - (at.hour < 6))))
        paid, u = ["no", "yes"][i % 2], random.uniform(0, 1 + i / 20_000)
        rows.append({"y": y, "x": x, "z": z, "u": u, "n": n, "paid": paid, "at": at.isoformat()})
    return rows


ROWS = draw(1500)


def frozen(api, path):
    design = ok(api.get(f"{path}/export"))["design"]
    ends = ("lower", "upper")
    return design["statistics"], [{k: v for k, v in e.items() if k not in ends} for e in design["encoders"]]


@pytest.mark.parametrize("start", ["fitted", "empty"])
def test_automatic_refits_keep_what_the_first_rows_froze(api, start):
    path = fit(api, ROWS[:300], SPEC) if start == "fitted" else empty(api, SPEC)
    for first in range(0, 300, 100) if start == "empty" else ():
        observe(api, path, ROWS[first : first + 100])
    state, n_dropped = frozen(api, path), 0
    for first in range(300, 1500, 100):
        rows = ROWS[first : first + 100]
        body = {"json": rows} if first % 200 else {"content": as_csv(rows)}
        n_dropped += ok(api.post(f"{path}/observe", **body))["n_dropped"]
    model = ok(api.get(path))
    assert n_dropped > 0
    assert model["n_obs"] == len(ROWS) - n_dropped
    assert any(entry["refitted"] for entry in ok(api.get(f"{path}/versions"))["items"])
    assert frozen(api, path) == state
    assert estimates(model)[-1] == pytest.approx(-1, abs=0.1)

    row = ROWS[0] | {"x": 0.5, "z": 1.5}
    (predicted,) = ok(api.post(f"{path}/predict", json=[row]))["predictions"]
    (doubled,) = ok(api.post(f"{path}/predict", json=[row | {"n": 2 * row["n"]}]))["predictions"]
    assert doubled["mean"] == pytest.approx(2 * predicted["mean"])
    report = api.get(f"{path}/report").text
    assert all(words in report for words in ("ns(z)", "cut(u, 3)", "hour(at) &lt; 6", "and the offset"))

    ok(api.post(f"{path}/refit", headers={"Prefer": "wait=100"}), 201)
    assert frozen(api, path)[0]["mean(x)"] == pytest.approx(np.mean([row["x"] for row in ROWS]))


def test_cbind_predicts_a_chance_and_reads_the_trials_for_a_prediction_interval(api):
    rows = [{"won": row["y"], "lost": row["n"], "x": row["x"]} for row in ROWS[:200]]
    path = fit(api, rows, {"formula": "cbind(won, lost) ~ x", "family": "binomial"})
    asked = [{"x": 0}], [{"x": 0, "won": 0, "lost": 1000}]
    one, many = (
        ok(api.post(f"{path}/predict?_interval=prediction", json=new))["predictions"][0] for new in asked
    )
    assert (one["mean"], one["lower"], one["upper"]) == (many["mean"], 0, 1)
    assert 0 < many["lower"] < many["mean"] < many["upper"] < 1

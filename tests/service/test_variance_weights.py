"""A row's variance weight reaches its prediction interval by every way in."""

import io
import subprocess
import sys

import pandas as pd
import pytest

from tests.core.test_dispersion import SMALL
from tests.service.samples import ok

#: From R's predict.lm at x = 12, with a weight of 20.
UPPER = pytest.approx(15.2047857633)


def test_through_the_routes(api):
    spec = {"formula": "y ~ x", "weights": "W", "weight_type": "variance"}
    path = f"/models/{ok(api.post('/fits', json={'data': SMALL, 'spec': spec}), 201)['model_id']}"
    asked, row = {"_interval": "prediction"}, {"x": 12, "w": 20}
    for reply in (
        api.get(f"{path}/predict", params=asked | row),
        api.post(f"{path}/predict", params=asked, json=[row]),
        api.post(f"{path}/predict", params=asked, content="x,w\n12,20\n"),
    ):
        assert ok(reply)["predictions"][0]["upper"] == UPPER
    for reply in (
        api.get(f"{path}/predict", params=asked | {"x": 2.5}),
        api.post(f"{path}/predict", params=asked, json=[{"x": 2.5}]),
        api.post(f"{path}/predict", params=asked, content="x\n2.5\n"),
    ):
        assert ok(reply)["predictions"][0]["upper"] == pytest.approx(8.6097988292)
    assert "divides each row" in api.get(f"{path}/report").text


def test_through_the_command_line(tmp_path):
    def run(*arguments):
        return subprocess.check_output([sys.executable, "-m", "service", *map(str, arguments)], text=True)

    table, new, model = tmp_path / "table.csv", tmp_path / "new.csv", tmp_path / "model.json"
    pd.DataFrame(SMALL).to_csv(table, index=False)
    new.write_text("x,w\n12,20\n")
    summary = run("fit", table, "y ~ x", "--weights", "w", "--weight-type", "variance", "-o", model)
    assert "Weights: w (variance)" in summary
    assert pd.read_csv(io.StringIO(run("predict", model, new, "--interval", "prediction"))).upper[0] == UPPER

"""`_by` reads a column that the model need not know, from any kind of body."""

import io

import pandas as pd
import pytest

from tests.service.samples import POISSON, as_csv, draw, fit, ok, refused

ROWS = [row | {"A": f"0{n % 2}", "size": n + 0.5} for n, row in enumerate(draw(120))]
TABLE = pd.DataFrame(ROWS)


@pytest.fixture
def path(api):
    return fit(api, draw(120), POISSON) + "/evaluate"


def parquet():
    TABLE.to_parquet(file := io.BytesIO())
    return {"content": file.getvalue()}


BODIES = {
    "json": lambda: {"json": ROWS},
    "csv": lambda: {"content": as_csv(ROWS)},
    "decimal commas": lambda: {"content": TABLE.to_csv(sep=";", decimal=",", index=False)},
    "parquet": parquet,
}


@pytest.mark.parametrize("body", BODIES)
def test_a_spare_column_has_its_type_inferred(api, path, body):
    scores = ok(api.post(path, params={"_by": "size"}, **BODIES[body]()))
    assert [(band["lower"], band["upper"]) for band in scores["by"]] == [
        (low + 0.5, low + 11.5) for low in range(0, 120, 12)
    ]
    assert scores["by"][0]["actual"] == TABLE["count"][:12].sum()
    assert scores["actual_over_expected"] == pytest.approx(1)


def levels(api, path, rows=ROWS, **query):
    return [part["level"] for part in ok(api.post(path, params=query, json=rows))["by"]]


def test_the_column_is_the_one_that_was_named(api, path):
    assert levels(api, path) == []
    assert levels(api, path, _by="A") == ["00", "01"]
    assert levels(api, path, _by="Shop") == ["east", "north", "west"]
    assert levels(api, path, ROWS[:2], _by="size") == ["0.5", "1.5"]
    assert len(levels(api, path, _by="size", _types="size:text")) == 120


def test_a_bad_column_is_refused_by_name(api, path):
    reply = api.post(path, params={"_by": "sise"}, json=ROWS)
    refused(reply, 422, "unknown_column")
    assert "size" in reply.json()["detail"]
    refused(api.post(path, params={"by": "size"}, json=ROWS), 422, "invalid_spec")
    reply = api.post(path, params={"_by": "size"}, content=as_csv([*ROWS, ROWS[0] | {"size": "7x"}]))
    refused(reply, 422, "invalid_data")
    assert "7x" in reply.json()["detail"]

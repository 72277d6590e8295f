import gzip
import json
import os
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from enum import Enum

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import vifit_client
from vifit_client.values import plain

N = 80


@pytest.fixture
def frame():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "y": rng.normal(size=N),
            "x": rng.normal(size=N).astype("float32"),
            "n": pd.array(rng.integers(0, 9, N), dtype="Int64"),
            "day": pd.date_range("2024-01-01", periods=N, unit="ns"),
            "sale": rng.random(N) < 0.5,
            "shop": pd.Categorical(rng.choice(["a", "b", "c"], N)),
        }
    )
    frame.loc[1, "x"], frame.loc[2, "n"], frame.loc[3, "day"], frame.loc[4, "shop"] = (
        np.nan,
        pd.NA,
        pd.NaT,
        None,
    )
    return frame


def least_squares(frame):
    whole = frame.dropna()
    days = (whole.day - pd.Timestamp("1970-01-01")).dt.days
    columns = [np.ones(len(whole)), whole.x, whole.n, days, whole.sale, whole.shop == "b", whole.shop == "c"]
    design = np.array(columns, float).T
    coef = np.linalg.lstsq(design, whole.y)[0]
    return coef, design @ coef


FORMS = {
    "pandas": lambda frame: frame,
    "polars": pl.from_pandas,
    "arrow": pa.Table.from_pandas,
    "series": lambda frame: dict(frame.items()),
    "arrays": lambda frame: {name: column.to_numpy() for name, column in frame.items()},
    "rows": lambda frame: frame.to_dict("records"),
    "generator": lambda frame: (dict(row) for _, row in frame.iterrows()),
    "parquet": lambda frame: frame.to_parquet(),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_of_a_table_gives_the_same_numbers(direct, frame, form):
    coef, fitted = least_squares(frame)
    model = direct.fit(form(frame), response="y")
    assert list(model.coef) == ["(Intercept)", "x", "n", "day", "sale", "shop[b]", "shop[c]"]
    assert list(model.coef.values()) == pytest.approx(coef)
    means = direct.predict(model, form(frame)).means
    assert means[1:5] == [None] * 4
    assert means[:1] + means[5:] == pytest.approx(fitted)
    assert direct.predict(model, frame.iloc[0]).means == pytest.approx(fitted[:1])
    assert direct.predict(model, frame.iloc[1])[0].flags == ("missing",)
    observed = direct.observe(model, form(frame))
    assert (observed.n_accepted, observed.n_dropped) == (N - 4, 4)


def test_a_large_frame_goes_as_a_file(client, proxy, frame, monkeypatch):
    monkeypatch.setattr("vifit_client.tables.LARGEST_JSON", 1000)
    assert list(client.fit(frame, "y ~ .").coef.values()) == pytest.approx(least_squares(frame)[0])
    assert proxy.seen[0].headers["content-type"].startswith("multipart/")


@pytest.mark.parametrize(
    "codes",
    [
        pd.Categorical([1, 2, 3] * 10),
        pd.Series(["1", "2", "3"] * 10),
        pd.Series(["1", "2", "3"] * 10, dtype=object),
        pl.Series(["1", "2", "3"] * 10, dtype=pl.Categorical),
    ],
)
def test_levels_that_look_like_numbers_stay_levels(direct, codes):
    table = {"y": [1.0, 5.0, 2.0] * 10, "code": codes}
    assert direct.fit(table, "y ~ code").coef == pytest.approx({"(Intercept)": 1, "code[2]": 4, "code[3]": 1})
    assert list(direct.fit(table, "y ~ code", read={"types": {"code": "number"}}).coef)[1:] == ["code"]


@pytest.mark.parametrize(("levels", "second"), [([2, 10], "code[10]"), (["2", "10"], "code[2]")])
def test_categories_sort_as_what_they_are_even_after_a_refit(direct, levels, second):
    frame = pd.DataFrame({"y": [1.0, 5.0, 2.0, 7.0], "code": pd.Categorical(levels * 2)})
    model = direct.fit(frame, "y ~ code")
    assert list(model.coef) == ["(Intercept)", second]
    direct.observe(model, {"y": [3, 4], "code": [2, 10]})
    assert list(direct.refit(model).coef) == ["(Intercept)", second]


def test_a_typo_does_not_turn_a_frames_numbers_into_levels(direct, rows):
    frame = pd.DataFrame(rows).astype({"x": str})
    frame.loc[5, "x"] = "oops"
    with pytest.raises(vifit_client.InvalidDataError, match="Row 6"):
        direct.fit(frame, "y ~ x")


def test_a_row_may_carry_a_spare_list(direct, model):
    row = {"x": 1, "y": 2, "tags": ["a", "b"]}
    assert len(direct.predict(model, row)) == direct.observe(model, row).n_accepted == 1


def test_a_file_is_read_with_the_options_given(client, tmp_path):
    path = tmp_path / 'säles "2".csv.gz'
    path.write_bytes(gzip.compress(b"x;y\n1,5;4\n2,5;6\n?;9\n3,5;8\n-;1\n"))
    model = client.fit(str(path), "y ~ x", read={"decimal": "comma", "na": ["?", "-"]})
    assert model.coef == pytest.approx({"(Intercept)": 1, "x": 2})
    assert client.observe(model, path, read={"na": ["?", "-"]}, commit_every=2).n_accepted == 3


def test_the_readers_notices_reach_the_caller(direct):
    content = b"x;y\n1,5;4\n2,5;6\n3,5;9\n"
    notices = direct.upload(content).notices
    assert notices
    assert set(notices) <= set(direct.fit(content, "y ~ x").notices)


def test_rows_can_be_committed_in_batches(direct, model, rows):
    assert direct.observe(model, rows, commit_every=20).version == 4


@pytest.mark.parametrize("name", ["a&b=c", "50% + tax", "größe/m²?", "_level", "#"])
def test_odd_columns_and_levels_stay_text(direct, name):
    levels = ["a&_version=9", "b + c", "d%20#", "東京"]
    model = direct.fit(pd.DataFrame({name: levels * 2, "y": [1, 2, 3, 4] * 2}), response="y")
    assert [direct.predict(model, {name: level})[0].mean for level in levels] == pytest.approx([1, 2, 3, 4])


def test_infinity_is_refused_with_its_row_only_where_it_is_used(direct, model):
    with pytest.raises(vifit_client.InvalidDataError, match="Row 2"):
        direct.observe(model, {"x": [1, np.inf], "y": [1, 2]})
    assert direct.observe(model, {"x": 1, "y": 2, "spare": -np.inf}).n_obs == 51


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (np.int8(3), "3"),
        (np.bool_(True), "true"),
        (np.float32("nan"), "null"),
        (np.longdouble(1.5), "1.5"),
        (np.str_("a"), '"a"'),
        (np.array(2.5), "2.5"),
        (np.ma.masked_array([1, 2], [0, 1]), "[1, null]"),
        (np.datetime64("2024-02-03"), '"2024-02-03"'),
        (np.datetime64("2024-02-03T04:05:06", "ns"), '"2024-02-03T04:05:06"'),
        (np.datetime64("NaT", "ns"), "null"),
        (np.timedelta64(2 * 10**9, "ns"), '"P0DT0H0M2S"'),
        (timedelta(minutes=-1.01), '"-P0DT0H1M0.6S"'),
        (date(2024, 2, 3), '"2024-02-03"'),
        (datetime(2024, 2, 3, tzinfo=UTC), '"2024-02-03T00:00:00+00:00"'),
        (Decimal("1.25"), "1.25"),
        (Enum("Colour", {"RED": "red"}).RED, '"red"'),
        (pd.Interval(0, 1), '"(0, 1]"'),
        (2**70, str(2**70)),
    ],
)
def test_values_as_json(value, expected):
    assert json.dumps(plain(value)) == expected


def test_what_is_no_table_is_refused_before_it_is_sent(client, proxy, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for data, kind, cure in [
        ([[1, 2]], TypeError, "mapping"),
        ([{"x": object()}], TypeError, "Convert it"),
        (pl.LazyFrame({"x": [1]}), TypeError, "collect"),
        (pd.DataFrame([[1, 2]], columns=["x", "x"]), ValueError, "Rename"),
        (tmp_path / "absent.csv", FileNotFoundError, "absent"),
        (tmp_path / "pipe", ValueError, "regular file"),
    ]:
        with pytest.raises(kind, match=cure):
            client.upload(data)
    assert not proxy.seen


def test_a_file_with_no_header(direct):
    body, read = b"1-Jan-50,0\n1-Jan-60,1\n1-Jan-70,2.5\n", {"header": False, "first_year": 1930}
    model = direct.fit(body, "x1 ~ x0", read=read)
    assert direct.observe(model, body, read=read).n_obs == 6
    assert direct.predict(model, body, read=read)[0].mean < 0

"""Awkward columns and indexes. Every type by every route is in tests/client/test_typed_columns.py."""

import io
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import vicore
from service.tables import read_query, read_table
from vicore.columns.frame import to_frame


@pytest.mark.parametrize("form", [lambda x: {"x0": x}, lambda x: x[:, None], lambda x: list(x[:, None])])
def test_what_lies_under_a_mask_is_not_fitted(form):
    x, y = np.ma.masked_equal([1.0, 2, 3, -999, 5], -999), np.ma.masked_equal([[2], [4], [6], [5], [0]], 0)
    model = vicore.fit(form(x), y)
    assert (model.n_obs, model.coef[1]) == (3, pytest.approx(2))


def test_sparse_dummies():
    table = pd.get_dummies(pd.DataFrame({"g": list("ppqq"), "y": [1.0, 3, 5, 7]}), sparse=True)
    assert vicore.fit(table, formula="y ~ g_q").coef == pytest.approx([2, 4])


def test_long_ids_are_clusters_as_short_ones_are(tmp_path):
    rng, ids = np.random.default_rng(0), np.repeat(np.arange(30), 4)
    x, y = rng.normal(size=(2, 120))
    design = np.c_[np.ones(120), x]
    influence = np.linalg.pinv(design) * (y - design @ np.linalg.lstsq(design, y)[0])
    sums = influence.reshape(2, 30, 4).sum(axis=2)
    # The first row group has no long id.
    table = pa.table({"id": np.where(ids < 5, ids, 10**17 + ids), "x": x, "y": y})
    pq.write_table(table, tmp_path / "rows", row_group_size=20)
    for rows in (table.to_pandas(), table.to_pylist(), vicore.ParquetFiles([tmp_path / "rows"])):
        model = vicore.fit(rows, formula="y ~ x", covariance={"name": "cluster", "column": "id"})
        assert model.covariance == pytest.approx(sums @ sums.T * 30 / 29)
    with pytest.raises(vicore.Error, match="may be ids"):
        vicore.fit(table.slice(20), formula="y ~ id")
    assert vicore.fit(table, formula="y ~ I(id / 1e17)").n_obs == 120


@pytest.mark.parametrize("form", [list, np.array, pa.array, pd.Series])
@pytest.mark.parametrize(("n", "copies"), [(6, 1), (50, 2)])
def test_times_in_nanoseconds_are_a_number(form, n, copies):
    seconds = np.tile(np.arange(n), copies)
    times = form((1_700_000_000_123_456_789 + 10**9 * seconds).tolist())
    model = vicore.fit({"t": times, "y": 3.0 * seconds}, formula="y ~ t")
    assert (model.names[1:], model.coef[1]) == (["t"], pytest.approx(3e-9, rel=1e-6))
    assert model.update({"t": times, "y": 3.0 * seconds}).predict({"t": times}).mean == pytest.approx(
        3.0 * seconds, abs=1e-4
    )


@pytest.mark.parametrize("ids", [[7, 8], ["7", "8"], [7.0, 8.0], [7, 10**17 + 1]])
def test_an_id_is_one_level_however_it_is_typed(ids):
    model = vicore.fit({"id": ids * 2, "y": [1, 5, 3, 7]}, formula="y ~ C(id)")
    for seven in (7, 7.0, "7", "7.0", np.float32(7)):
        assert model.predict({"id": [seven]}).mean == pytest.approx([2])


@pytest.mark.parametrize("form", [list, np.array, pa.array])
def test_an_id_that_ends_in_zeros_is_the_same_level_alone(form):
    ids = [123456789012345000, 1234567890123450000, 123456789012345001]
    model = vicore.fit({"id": form(ids), "y": [1, 2, 3]}, formula="y ~ id")
    assert [model.predict({"id": form([each])}).mean[0] for each in ids] == pytest.approx([1, 2, 3])


def test_spellings_of_one_value_are_one_level_and_codes_are_not():
    days = ["2024-01-05", "2024-01-05 00:00:00", "2024-01-05T01:00:00+01:00", "2024-01-06"]
    assert vicore.fit({"x": days, "y": [1, 2, 6, 5]}, formula="y ~ 0 + x").coef == pytest.approx([3, 5])
    codes = ["1.1", "1.10", "07", "7"]
    assert len(vicore.fit({"x": codes, "y": [1, 2, 6, 5]}, formula="y ~ 0 + x").coef) == 4


@pytest.mark.parametrize("unit", ["W", "D", "h", "12h", "m", "s", "ms", "us", "ns"])
def test_durations_in_every_unit(unit):
    model = vicore.fit({"wait": pd.to_timedelta([1, 2, 3], unit="D"), "y": [2, 4, 6]}, formula="y ~ wait")
    week = np.timedelta64(7, "D").astype(f"m8[{unit}]")
    for column in (np.array([week]), [week], [timedelta(7)], [pd.Timedelta(days=7)]):
        assert model.predict({"wait": column}).mean == pytest.approx([14])


@pytest.mark.parametrize(
    "column", [np.array([1, 2], "m8[M]"), [np.timedelta64(1, "Y")] * 2, [timedelta(1), 2], [b"a", b"b"]]
)
def test_what_has_no_value_is_refused(column):
    with pytest.raises(vicore.Error, match="'x' holds"):
        vicore.fit({"x": column, "y": [1, 2]}, formula="y ~ x")


def test_numbers_and_dates_are_not_taken_for_each_other():
    days = [date(2024, 1, day) for day in range(1, 25)]
    dated = vicore.empty(formula="y ~ x").update({"x": days, "y": range(24)})
    assert dated.predict({"x": ["2024-01-03", None]}).mean == pytest.approx([2, np.nan], nan_ok=True)
    for cell in (20240103, "20240103", 2024.0):
        assert dated.predict_row({"x": cell}) is None
        for call in (dated.predict, dated.update, dated.evaluate):
            with pytest.raises(vicore.Error, match="not a date"):
                call({"x": [cell], "y": [1]})
    with pytest.raises(vicore.Error, match="not a date"):
        dated.predict(np.array([[20240103]]))
    with pytest.raises(vicore.Error, match="not a number"):
        vicore.fit({"x": [2022, 2023, 2024], "y": [1, 2, 4]}, formula="y ~ x").predict({"x": days})


@pytest.mark.parametrize(
    "frequency",
    ["Y-MAR", "Q-JAN", "2M", "W-SUN", "W-MON", "W-WED", "W-SAT", "D", "h", "15min", "s", "ms", "ns"],
)
def test_periods_are_spelled_as_pandas_prints_them(frequency):
    periods = pd.to_datetime(["1931-02-28 03:04:05", "1970-01-01 00:00:00", "2024-12-31 23:59:59"])
    table = pd.DataFrame({"x": periods.to_period(frequency)})
    assert read_table(table.to_parquet()).arrow["x"].to_pylist() == [str(period) for period in table.x]


def test_an_unused_column_is_never_converted():
    table = pa.table({"x": [1, 2, 3], "y": [2, 4, 6], "tags": [[1], [], None]})
    assert vicore.fit(table, formula="y ~ x").coef[1] == pytest.approx(2)
    with pytest.raises(vicore.Error, match="list"):
        to_frame(table).column("tags")


def test_pandas_notes_that_make_no_sense_are_ignored():
    for note in ("[]", "{", '{"columns": [1]}'):
        pq.write_table(pa.table({"x": [1]}, metadata={"pandas": note}), file := io.BytesIO())
        assert read_table(file.getvalue()).arrow["x"].to_pylist() == [1]


def test_indexes_in_different_orders_are_refused():
    X = pd.DataFrame({"x": [3.0, 1, 2, 5]})
    y, model = 2 * X.x, vicore.fit(X, 2 * X.x)
    for call in (vicore.fit, model.update, model.evaluate):
        for features in (X.sort_values("x"), {"x": X.x.sort_values()}):
            with pytest.raises(vicore.Error, match="different orders"):
                call(features, y)
    with pytest.raises(vicore.Error, match="'x' and 'y'"):
        vicore.fit({"x": X.x[::-1], "y": y}, formula="y ~ x")


def test_indexes_that_say_nothing_of_the_order_pair_by_position():
    X = pd.DataFrame({"x": [3.0, 1, 2, 5]}, index=[9, 2, 0, 7])
    for index in (range(4), list("abcd"), [9, 2, 0, 8]):
        assert vicore.fit(X, pd.Series([6, 2, 4, 10], index=index)).coef[1] == pytest.approx(2)


@pytest.mark.parametrize(
    ("kind", "typed", "meant"),
    [
        ("timestamp", "2024-10-27T02:00:00 01:00", "2024-10-27 01:00:00"),
        ("timestamp", "2024-10-27 02:00 0530", "2024-10-26 20:30:00"),
        ("timestamp", "2024-10-27T02:00:00.5 01", "2024-10-27 01:00:00.500000"),
        ("timestamp", "2024-10-27 01:00", "2024-10-27 01:00:00"),
        ("number", "1e 5", "100000.0"),
        ("text", "02:00 01:00", "02:00 01:00"),
    ],
)
def test_a_plus_that_a_query_lost_is_read(kind, typed, meant):
    cell = read_query([("x", typed)], columns={"x": kind}).arrow["x"][0].as_py()
    assert str(cell["timestamp"].replace(tzinfo=None) if isinstance(cell, dict) else cell) == meant

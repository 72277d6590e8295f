"""A column of every type, by every route, has the same levels and gives the same numbers."""

import io
import uuid
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from enum import Enum

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import vicore
import vifit_client

# Three values twice each, and then a missing one.
PICKS, Y, MEANS = [0, 1, 2, 0, 1, 2], [1.0, 9, 2, 3, 11, 4, 99], [2, 10, 3] * 2
IDS = [10**17 + 1, 10**17 + 2, 10**17 + 3]
WIDE_IDS = [10**13 * each + 1 for each in IDS]
DATES = [date(2024, 1, day) for day in (1, 2, 5)]
MOMENTS = [datetime(2024, 1, 1, hour) for hour in (6, 12, 18)]
ZONED = [moment.replace(tzinfo=UTC).astimezone(timezone(timedelta(hours=2))) for moment in MOMENTS]
WAITS = [timedelta(hours=hours) for hours in (6, 24, 60)]
DECIMALS = [Decimal(text) for text in ("0.35", "1.15", "2.30")]
TIMES = [time(6), time(12, 30), time(18)]
UUIDS = [uuid.UUID(int=number) for number in (1, 2, 3)]
Colour = Enum("Colour", {"A": "a", "B": "b", "C": "c"})

# What a column is: its type, its levels, and as a feature its values.
WHOLE = "number", ["1", "2", "10"], [1, 2, 10]
TENTHS = "number", ["0.1", "0.7", "2.3"], [0.1, 0.7, 2.3]
CENTS = "number", ["0.35", "1.15", "2.3"], [0.35, 1.15, 2.3]
DAYS = "date", ["2024-01-01", "2024-01-02", "2024-01-05"], [19723, 19724, 19727]
HOURS = "timestamp", [moment.isoformat() for moment in MOMENTS], [19723.25, 19723.5, 19723.75]
LENGTHS = "duration", ["P0DT6H0M0S", "P1DT0H0M0S", "P2DT12H0M0S"], [0.25, 1, 2.5]


def levels(values):
    return "text", [str(value) for value in values], None


def cells(values):
    return [values[pick] for pick in PICKS] + [None]


def pandas(values, dtype=None):
    return pd.Series(cells(values), dtype=dtype)


def category(values):
    return pd.Series(pd.Categorical.from_codes([*PICKS, -1], values))


def polars(values, dtype):
    return pl.Series(cells(values), dtype=dtype)


def arrow(values, kind=None):
    return pa.array(cells(values), kind)


def masked(values, dtype=None):
    return np.ma.masked_array(np.array([*cells(values)[:-1], values[0]], dtype), [0] * 6 + [1])


def periods(frequency):
    values = pd.period_range("2024-01-01", periods=3, freq=frequency)
    return pandas(values, values.dtype), levels(values)


BINS = pd.interval_range(0.0, 3.0, closed="left")
COLUMNS = {
    **{
        f"pandas {t}": (pandas([1, 2, 10], t), WHOLE) for t in ("Int8", "UInt64", "float16", "int32[pyarrow]")
    },
    **{f"pandas {t}": (pandas(TENTHS[2], t), TENTHS) for t in ("float32", "Float32", "float64")},
    **{f"pandas {t}": (pandas("abc", t), levels("abc")) for t in ("str", "string", "object", "category")},
    **{f"pandas period {f}": periods(f) for f in ("Y", "Q", "M", "W", "D", "h")},
    "pandas sparse": (pandas([1, 2, 10], float).astype("Sparse[float]"), WHOLE),
    "pandas ids": (pandas(IDS, "Int64"), levels(IDS)),
    "pandas decimals": (pandas(DECIMALS), CENTS),
    "pandas dates": (pandas(DATES), DAYS),
    "pandas ns": (pandas(MOMENTS, "M8[ns]"), HOURS),
    "pandas zoned": (pandas(ZONED), HOURS),
    **{f"pandas {unit}-durations": (pandas(WAITS, f"m8[{unit}]"), LENGTHS) for unit in ("s", "ns")},
    "pandas intervals": (pandas(BINS, BINS.dtype), levels(BINS)),
    "category of integers": (category([1, 2, 10]), levels([1, 2, 10])),
    "category of ids": (category(IDS), levels(IDS)),
    "category of singles": (category(np.float32(TENTHS[2])), levels(TENTHS[1])),
    "category of decimals": (category(DECIMALS), levels(CENTS[1])),
    "category of dates": (category(DATES), levels(DATES)),
    "category of times": (category(MOMENTS), levels(HOURS[1])),
    "category of intervals": (category(pd.interval_range(0, 3)), levels(pd.interval_range(0, 3))),
    "category of periods": (category(pd.period_range("2024", periods=3, freq="Q")), periods("Q")[1]),
    "category of durations": (category(WAITS), levels(LENGTHS[1])),
    "category alone": (category([1, 2, 10]).array, levels([1, 2, 10])),
    "polars integers": (polars([1, 2, 10], pl.UInt16), WHOLE),
    "polars singles": (polars(TENTHS[2], pl.Float32), TENTHS),
    "polars ids": (polars(IDS, pl.Int64), levels(IDS)),
    "polars 128 bits": (polars(WIDE_IDS, pl.Int128), levels(WIDE_IDS)),
    "polars decimals": (polars(DECIMALS, pl.Decimal(9, 2)), CENTS),
    **{f"polars {t}": (polars("abc", t), levels("abc")) for t in (pl.String, pl.Categorical)},
    "polars enum": (polars("123", pl.Enum(["3", "2", "1"])), levels("123")),
    "polars objects": (polars(UUIDS, pl.Object), levels(UUIDS)),
    "polars dates": (polars(DATES, pl.Date), DAYS),
    "polars zoned": (polars(ZONED, pl.Datetime("ms", "Europe/Paris")), HOURS),
    "polars durations": (polars(WAITS, pl.Duration("ms")), LENGTHS),
    "polars times": (polars(TIMES, pl.Time), levels(TIMES)),
    "arrow ids": (
        arrow([2**63 + 1, 2**63 + 2, 2**63 + 3], pa.uint64()),
        levels(2**63 + n for n in (1, 2, 3)),
    ),
    "arrow decimal ids": (arrow(list(map(Decimal, IDS)), pa.decimal128(22, 2)), levels(IDS)),
    "arrow decimals": (arrow(DECIMALS, pa.decimal256(9, 2)), CENTS),
    "arrow dictionary": (arrow("123").dictionary_encode(), levels("123")),
    **{f"arrow {t}": (arrow("abc", t), levels("abc")) for t in (pa.large_string(), pa.string_view())},
    "arrow date64": (arrow(DATES, pa.date64()), DAYS),
    "arrow seconds": (arrow(MOMENTS, pa.timestamp("s")), HOURS),
    "arrow durations": (arrow(WAITS, pa.duration("us")), LENGTHS),
    "arrow times": (arrow(TIMES, pa.time32("s")), levels(TIMES)),
    "arrow uuids": (arrow([each.bytes for each in UUIDS], pa.binary(16)).cast(pa.uuid()), levels(UUIDS)),
    "masked integers": (masked([1, 2, 10]), WHOLE),
    "masked singles": (masked(TENTHS[2], "f4"), TENTHS),
    "masked ids": (masked(IDS), levels(IDS)),
    "masked text": (masked("abc"), levels("abc")),
    "masked dates": (masked(DATES, "M8[D]"), DAYS),
    "masked durations": (masked(WAITS, "m8[h]"), LENGTHS),
    "list of durations": (cells(WAITS), LENGTHS),
    "list of NumPy durations": (list(np.array(cells(WAITS), "m8[m]")), LENGTHS),
    "list of masked": (list(masked([1, 2, 10])), WHOLE),
    "list of ids": (cells(IDS), levels(IDS)),
    "list of NumPy times": (list(np.array(cells(MOMENTS), "M8[ns]")), HOURS),
    "list of enums": (cells(list(Colour)), levels("abc")),
    "list of periods": (cells(pd.period_range("2024", periods=3, freq="Y")), periods("Y")[1]),
}
#: Their own libraries cannot write these in a form that keeps the type.
NO_FILE = ("pandas sparse", "polars objects", "polars 128 bits")
NO_PARQUET = ("category of intervals", "category of periods", "category of durations")


def table_of(columns):
    first = next(iter(columns.values()))
    kinds = {pd.Series: pd.DataFrame, pl.Series: pl.DataFrame, pa.Array: pa.table}
    return next((make for kind, make in kinds.items() if isinstance(first, kind)), dict)(columns | {"y": Y})


def files_of(name, table):
    if isinstance(table, dict) or name in NO_FILE:
        return {}
    stream, parquet = io.BytesIO(), io.BytesIO()
    if isinstance(table, pl.DataFrame):
        table.write_ipc_stream(stream)
        table.write_parquet(parquet)
        return {"arrow": stream.getvalue(), "parquet": parquet.getvalue()}
    table = pa.table(table)
    with pa.ipc.new_stream(stream, table.schema) as writer:
        writer.write_table(table)
    if name in NO_PARQUET:
        return {"arrow": stream.getvalue()}
    pq.write_table(table, parquet)
    return {"arrow": stream.getvalue(), "parquet": parquet.getvalue()}


@pytest.mark.parametrize("name", COLUMNS)
def test_in_the_library(name, tmp_path):
    column, (kind, labels, numbers) = COLUMNS[name]
    tables, sources = [table_of({"x": column})], []
    files = files_of(name, tables[0])
    if "arrow" in files and name not in NO_PARQUET:
        tables.append(pa.ipc.open_stream(files["arrow"]).read_all())
    if "parquet" in files:
        (tmp_path / "rows").write_bytes(files["parquet"])
        sources.append(vicore.ParquetFiles([tmp_path / "rows"]))
    for source in tables + sources:
        model = vicore.fit(source, formula="y ~ 0 + C(x)", online={"new_levels": "add"})
        assert (model.columns["x"], model.names) == (kind, [f"x[{label}]" for label in labels])
    assert model.predict({"x": labels}).mean == pytest.approx(MEANS[:3])
    for table in tables:
        assert model.predict(table).mean == pytest.approx([*MEANS, np.nan], nan_ok=True)
        assert (model.update(table).n_obs, model.update(table).names) == (12, model.names)
    for cell, mean in zip(column, MEANS[:3], strict=False):
        assert model.predict([{"x": cell}]).mean == pytest.approx([mean])
        assert (model.predict_row({"x": cell}) or {"mean": mean})["mean"] == pytest.approx(mean)
    if numbers:
        slope = np.polyfit(np.subtract(numbers * 2, numbers[0]), Y[:6], 1)[0]
        assert vicore.fit(tables[0], formula="y ~ x").coef[1] == pytest.approx(slope, rel=1e-5)


def family_of(name):
    if name in NO_FILE or name in NO_PARQUET:
        return name
    return "pandas" if name.startswith("category of") else name.split()[0]


@pytest.mark.parametrize("family", dict.fromkeys(map(family_of, COLUMNS)))
def test_in_the_service(family, direct):
    """A library's columns go side by side, to spare requests. They all say the same, hence the penalty."""
    chosen = [COLUMNS[name] for name in COLUMNS if family_of(name) == family]
    columns = {f"x{at}": column for at, (column, _) in enumerate(chosen)}
    kinds = {f"x{at}": kind for at, (_, (kind, _, _)) in enumerate(chosen)} | {"y": "number"}
    names = [f"x{at}[{label}]" for at, (_, (_, labels, _)) in enumerate(chosen) for label in labels[1:]]
    table, formula = table_of(columns), "y ~ " + " + ".join(f"C({name})" for name in columns)
    forms = [table, *files_of(family, table).values()]
    if isinstance(table, pd.DataFrame) and family not in NO_FILE:
        forms.append(pa.table(table))
    for form in forms:
        model = direct.fit(form, formula, penalty={"l2": 1e-7}, online={"new_levels": "add"})
        assert (model.columns, list(model.coef)[1:]) == (kinds, names)
    for form in forms:
        *means, last = direct.predict(model, form).means
        assert (means, last) == (pytest.approx(MEANS, rel=1e-5), None)
        assert direct.evaluate(model, form).rmse == pytest.approx(1)
        assert direct.observe(model, form).n_accepted == 6
    row = {name: next(iter(column)) for name, column in columns.items()}
    assert direct.predict(model, row).means == pytest.approx(MEANS[:1], rel=1e-5)
    assert list(direct.refit(model).coef)[1:] == names


@pytest.mark.parametrize("column", ["category of integers", "pandas period M"])
def test_levels_in_parquet_are_levels_without_being_told(column, direct):
    table = table_of({"x": COLUMNS[column][0]})
    model = direct.fit(table.to_parquet(), "y ~ x")
    assert direct.predict(model, table[:3]).means == pytest.approx(MEANS[:3])
    back = pq.read_table(io.BytesIO(table.to_parquet()))
    assert direct.predict(direct.fit(back, "y ~ x"), table[:3]).means == pytest.approx(MEANS[:3])


def test_a_model_of_period_ordinals_still_reads_periods(direct):
    model = direct.fit({"x": [648, 649, 650], "y": [1, 2, 3]}, "y ~ x")
    months, years = (table_of({"x": periods(frequency)[0]})[:3].to_parquet() for frequency in "MY")
    predictions = direct.predict(model, months)
    assert predictions.means == pytest.approx([1, 2, 3])
    assert [notice.code for notice in predictions.notices] == ["read_as_number"]
    with pytest.raises(vifit_client.InvalidDataError, match="yearly periods"):
        direct.predict(model, years)


def test_a_model_of_durations_is_the_same_on_either_side(direct):
    table = pd.DataFrame({"wait": pd.to_timedelta([-6, 24, 60.5], unit="h"), "y": [-1, 4, 60.5 / 6]})
    imported = direct.import_model(vicore.fit(table, formula="y ~ wait").to_json().encode())
    for form in (table, table.to_dict("records"), table.to_parquet(), table.to_csv(index=False).encode()):
        model = direct.fit(form, "y ~ wait")
        assert model.coef["wait"] == pytest.approx(4)
        assert direct.predict(imported, form).means == pytest.approx(list(table.y))
    exported = vicore.Model.from_json(direct.export_model(model))
    for text in ("PT36H", "P1DT12H", "1 day, 12:00:00", "36:00:00"):
        assert direct.predict(model, {"wait": text}).means == pytest.approx([6])
        assert direct.predict(model, {"wait": [text] * 2}).means == pytest.approx([6, 6])
        assert exported.predict({"wait": [text]}).mean == pytest.approx([6])
    for cell in (3600, "P1M", "PT"):
        with pytest.raises(vifit_client.InvalidDataError, match="duration"):
            direct.predict(model, {"wait": cell})
        with pytest.raises(vicore.Error, match="not a duration"):
            exported.predict({"wait": [cell]})


def test_an_empty_model_learns_durations(direct):
    model = direct.create_model("y ~ wait")
    for start in (0, 12):
        direct.observe(model, [{"wait": timedelta(n), "y": 2 * n} for n in range(start, start + 12)])
    assert direct.refit(model).coef["wait"] == pytest.approx(2)


def test_long_ids_that_come_after_short_ones_stay_apart(direct):
    first, later = {"id": [1, 2] * 2, "y": [1, 5, 3, 7]}, {"id": IDS * 9, "y": MEANS[:3] * 9}
    names = [f"id[{each}]" for each in (1, 2, *IDS)]
    spec = {"formula": "y ~ 0 + C(id)", "online": {"new_levels": "add"}}
    local = vicore.fit(first, spec=spec).update(later)
    assert (local.names, local.predict_row({"id": IDS[0]})) == (names, None)
    model = direct.fit(first, spec)
    direct.observe(model, later)
    assert direct.predict(model, {"id": IDS[1]}).means == pytest.approx([10])
    assert list(direct.refit(model).coef) == names
    assert direct.predict(model, {"id": IDS}).means == pytest.approx(MEANS[:3])


def test_series_in_different_orders_are_not_sent(direct):
    x = pd.Series([3.0, 1, 2])
    with pytest.raises(ValueError, match="different orders"):
        direct.fit({"x": x.sort_values(), "y": 2 * x}, "y ~ x")

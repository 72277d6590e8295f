"""Types are decided on the whole column, and what cannot be settled is named."""

import datetime as dt

import pyarrow as pa
import pytest

from service.tables import read_json_table, read_query
from tests.tables.samples import as_json, doubt, parquet, read, refused, text, values, xlsx
from vicore import Error
from vicore.columns import arrow, clocks


def column(cells, **options):
    return read(text([["x", "n"], *([cell, 1] for cell in cells)]), **options).arrow


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1", "NA", "n/a", "NaN", "null", "", "2.5"], [1, None, None, None, None, None, 2.5]),
        (["DE", "NA", "null", ""], ["DE", "NA", "null", None]),
        (["007", "12", "0"], ["007", "12", "0"]),
        (["9007199254740993", "1"], ["9007199254740993", "1"]),
        (["1699997840000000", "1699997840000001"], [1699997840000000, 1699997840000001]),
        (["1700000000000000000", "5e-04", "+1.", ".5"], [1.7e18, 5e-4, 1, 0.5]),
        (["TRUE", "false", "NA"], [True, False, None]),
        (["yes", "No"], ["yes", "No"]),
        (["1.234", "2.345"], [1.234, 2.345]),
        (["1,234", "2.5"], [1234, 2.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["0,123", "1,234"], [0.123, 1.234]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["12,34,567.5"], [1234567.5]),
        (["0", "1", "2", "3+"] * 5, ["0", "1", "2", "3+"] * 5),
        (["10 mg", "20 mg"] * 5, ["10 mg", "20 mg"] * 5),
        (["1.2.10", "1.2.11"], ["1.2.10", "1.2.11"]),
        (["0x1F", "0x20"], ["0x1F", "0x20"]),
        (["03/04/2024", "13/04/2024"], [dt.date(2024, 4, 3), dt.date(2024, 4, 13)]),
        (["3/4/69", "4/13/68", "NA"], [dt.date(1969, 3, 4), dt.date(2068, 4, 13), None]),
        (["2024-04-03", "2024-04-03 06:00"], [dt.datetime(2024, 4, 3), dt.datetime(2024, 4, 3, 6)]),
        (["2024-04-03T12:00:00+05:30", "2024-04-03T06:30:00Z"], [dt.datetime(2024, 4, 3, 6, 30)] * 2),
        (["4/13/2024 12:05 AM", "2024-04-12 19:05-0500"], [dt.datetime(2024, 4, 13, 0, 5)] * 2),
        (["13.04.2024 1:02:03,5 pm"], [dt.datetime(2024, 4, 13, 13, 2, 3, 500_000)]),
        (["two\nlines", 'a "quote"', "5'"], ["two\nlines", 'a "quote"', "5'"]),
    ],
)
def test_column_is_read(cells, expected):
    table = column(cells)
    cells = arrow.whole(table["x"])
    assert (clocks.split(cells)[0] if cells.type == clocks.WITH_OFFSET else cells).to_pylist() == expected
    assert not doubt(table, "x")


@pytest.mark.parametrize(
    ("cells", "row", "words"),
    [
        (["1", "2", "oops", "4"], 3, "'oops'"),
        (["unknown"] * 60 + [f"{n}.5" for n in range(40)], 1, "'unknown'"),
        (["1.5", "-", "2"], 2, "_na"),
        (["12", "1,234"], 2, "_decimal"),
        (["1.5", "2.5", "3,5"], 3, "decimal point"),
        (["$1.50", "£2.25"], 2, "one unit"),
        (["1.5", "(2.5)"], 2, "'(2.5)'"),
        (["1.5", "007"], 2, "_types=x:text"),
        ([str(10**18 + n) for n in range(1, 30)], 1, "too many digits"),
        (["01/01/2024", "03/04/2024"], 2, "_date_order"),
        (["13/04/2024", "14/04/2024", "04/15/2024"], 3, "day first"),
        (["2024-02-28", "2024-02-29", "2024-02-30"], 3, "not a date"),
    ],
)
def test_doubt_names_the_row_and_the_cure_and_spares_the_other_columns(cells, row, words):
    table = column(cells)
    assert doubt(table, "x")["row"] == row
    assert words in doubt(table, "x")["message"]
    assert table["x"].to_pylist() == cells
    assert table["n"].type == pa.float64()


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1,234"], {"decimal": "comma"}, [1.234]),
        (["1,234"], {"decimal": "."}, [1234]),
        (["1.234"], {"decimal": ","}, [1234]),
        (["03/04/05"], {"date_order": "dmy"}, [dt.date(2005, 4, 3)]),
        (["03/04/05"], {"date_order": "mdy"}, [dt.date(2005, 3, 4)]),
        (["03/04/05"], {"date_order": "ymd"}, [dt.date(2003, 4, 5)]),
        (["007", "8"], {"types": {"X": "number"}}, [7, 8]),
        (["1", "2"], {"types": "x:text"}, ["1", "2"]),
        (["1", "0", "yes"], {"types": "x:boolean"}, [True, False, True]),
        (["1.5", "-", "-999"], {"na": ["-", "-999"]}, [1.5, None, None]),
    ],
)
def test_option_settles_it(cells, options, expected):
    assert column(cells, **options)["x"].to_pylist() == expected


def test_other_columns_settle_an_ambiguous_one():
    assert values("a;b\n1.234;0,5\n")["a"] == [1234]
    assert values("a;b\n1,234;0,5\n")["a"] == [1.234]
    assert values('a,b\n"1,234",0.5\n')["a"] == [1234]
    assert values("a,b\n03/04/2024,04/13/2024\n")["a"] == [dt.date(2024, 3, 4)]


def test_semicolons_alone_do_not_settle_a_mark():
    assert "_decimal" in doubt(read("a;b\n1.234;5\n").arrow, "a")["message"]


def test_a_typed_number_is_never_taken_for_thousands():
    body = xlsx(Data=[["a", "b", "c"], [1.234, "0,5", "1,234"], [2.345, "1,5", "2,345"]])
    assert values(body)["a"] == values(body, decimal=",")["a"] == [1.234, 2.345]
    assert values(body)["c"] == [1.234, 2.345]
    assert doubt(read(xlsx(Data=[["a", "c"], [0.5, "1,234"]])).arrow, "c")
    assert doubt(read_json_table({"x": ["1,5", 1.234]}).arrow, "x")


def test_type_for_a_column_that_is_not_there_is_refused():
    error = refused("zip,y\n1,2\n", types={"zap": "text"})
    assert error.code == "unknown_column"
    assert "'zip'" in error.detail


def test_a_level_is_the_same_however_it_is_sent():
    wanted = {"g": "text"}
    assert read_json_table({"g": [1, 1.0, "1", " 1"]}, columns=wanted).arrow["g"].to_pylist() == ["1"] * 4
    assert read_json_table({"g": [1e12, 2.5]}, columns=wanted).arrow["g"].to_pylist() == [str(10**12), "2.5"]
    assert values(parquet(pa.table({"g": [1.0, None]})), wanted) == {"g": ["1", None]}
    assert read_query([("g", "1"), ("g", "1.0")], columns={"g": "number"}).arrow["g"].to_pylist() == [1, 1]


def test_a_models_types_are_not_guessed_afresh():
    types = {"code": "text", "x": "number", "land": "text", "flag": "boolean"}
    expected = {"code": ["12"], "x": [7], "land": ["NA"], "flag": [True]}
    assert values("code,x,land,flag,spare\n12,007,NA,1,?\n", types) == expected


def test_every_offending_column_of_a_model_is_named():
    types = {"a": "number", "b": "number", "c": "date", "d": "text", "e": "boolean"}
    rows = [{"a": 1, "b": "inf", "c": 45000, "d": "x", "e": True}, {"a": "x", "d": [1], "e": "maybe"}]
    error = refused(as_json(rows), types)
    assert error.code == "invalid_data"
    assert [(f.column, f.row) for f in error.faults] == [("a", 2), ("b", 1), ("c", 1), ("d", 2), ("e", 2)]


@pytest.mark.parametrize(
    "body", ["x\n1\n-Infinity\n", "x\n1\n1e999\n", '{"x": [1, Infinity]}', '{"x": [1, 1e999]}']
)
def test_infinity_is_refused_for_a_model_and_noted_otherwise(body):
    error = refused(body, {"x": "number"})
    assert (error.code, error.faults[0].row) == ("invalid_data", 2)
    assert [notice.code for notice in read(body).notices] == ["infinite"]


def test_two_is_not_a_boolean():
    assert refused("b\n1\n2\n", {"b": "boolean"}).faults[0].row == 2


def test_nan_is_missing_in_typed_formats():
    assert (
        values('{"x": [1, NaN]}') == values(parquet(pa.table({"x": [1, float("nan")]}))) == {"x": [1, None]}
    )


def test_parquet_types_are_kept():
    noon = dt.datetime(2024, 4, 3, 12, tzinfo=dt.timezone(dt.timedelta(hours=2)))
    table = pa.table(
        {"level": pa.array(["1"]).dictionary_encode(), "at": [noon], "id": [2**60 + 1], "l": [[1]]}
    )
    got = read(parquet(table)).arrow
    at = {"timestamp": noon, "offset_minutes": 120}
    assert got.drop("l").to_pylist() == [{"level": "1", "at": at, "id": str(2**60 + 1)}]
    assert "list" in doubt(got, "l")["message"]


def test_names_match_in_another_case_only_where_that_is_unambiguous():
    assert values("x,X\n1,2\n", {"X": "number"}) == {"X": [2]}
    assert values("x,z\n1,2\n", {"x": "number", "X": "number"}) == {"x": [1], "z": [None]}
    assert "could each be" in refused("ab,AB\n1,2\n", {"Ab": "number"}).detail
    assert values('[{"x": 1}, {"X": 2}, {}]', {"x": "number"}) == {"x": [1, 2, None]}


def test_query_rows():
    types = {"x": "number", "day": "date"}
    pairs = [("x", "1"), ("x", ""), ("day", "03/04/2024"), ("day", ""), ("_date_order", "mdy"), ("z", "1")]
    assert read_query(pairs, columns=types).arrow.to_pydict() == {
        "x": [1, None],
        "day": [dt.date(2024, 3, 4), None],
    }
    assert read_query([("_level", "0.9")], columns=types).arrow.shape == (1, 0)


@pytest.mark.parametrize("pairs", [[("x", "1,5")], [("x", "1,234")], [("x", "1"), ("x", "2"), ("z", "1")]])
def test_query_that_could_mean_two_things_is_refused(pairs):
    with pytest.raises(Error, match=r"_decimal|one value for each row"):
        read_query(pairs, columns={"x": "number", "z": "number"})


def test_sparks_last_day_does_not_wrap_round():
    table = pa.table({"t": [dt.datetime(9999, 12, 31)]})
    assert (
        values(parquet(table, use_deprecated_int96_timestamps=True, store_schema=False)) == table.to_pydict()
    )

"""What spreadsheets hold: merged cells, units and short years; and the archives that they come in."""

import datetime as dt
import zipfile

import pyarrow as pa
import pytest

from service.tables import TableStream, read_query
from tests.tables.samples import (
    as_json,
    codes,
    doubt,
    ods,
    parquet,
    read,
    refused,
    text,
    values,
    xls,
    xlsx,
    zipped,
)
from tests.tables.test_stream import batches
from tests.tables.test_types import column


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_merged_cells_fill_the_data_and_leave_the_titles(write):
    rows = [
        [],
        [None, "Sales in May", None, None, None],
        [None, "land", "town", "Figures", None],
        [None, None, None, "y", "x"],
        [None, "UK", "Ely", 1, 5],
        [None, None, "Bury", 2, None],
        [None, "Other", None, 4, 6],
        [None, None, None, None, None],
        [None, "IE", None, 8, 7],
    ]
    titles = [(1, 1, 1, 4), (2, 3, 1, 1), (2, 3, 2, 2), (2, 2, 3, 4)]
    table = read(write([*titles, (4, 5, 1, 1), (4, 5, 4, 4), (6, 7, 1, 2)], Data=rows))
    assert table.arrow.to_pydict() == {
        "land": ["UK", "UK", "Other", "IE"],
        "town": ["Ely", "Bury", "Other", None],
        "y": [1, 2, 4, 8],
        "x": [5, 5, 6, 7],
    }
    assert "merged_cells" in codes(table)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["12%", "12.3 %", "-5%", "0", "NA", "(7%)"], [0.12, 0.123, -0.05, 0, None, -0.07]),
        (["10%", "20%"] * 9, [0.1, 0.2] * 9),
        (["12,5 %", "7 %"], [0.125, 0.07]),
        (["$1,200.50", "-$3", "$-4", "($5.25)", " $ (6.00)", " $-   "], [1200.5, -3, -4, -5.25, -6, 0]),
        (["£1,200", "£950"], [1200, 950]),
        (["1.200,50 €", "-3\u00a0€", "€ 7"], [1200.5, -3, 7]),
        (["CHF 1'200.50", "CHF 3"], [1200.5, 3]),
        (["1 200 kr", "30 kr"], [1200, 30]),
        (["R$ 5,50"], [5.5]),
        (["EUR001", "EUR002"], ["EUR001", "EUR002"]),
        (["2.5%", "5%", "Control"] * 4, ["2.5%", "5%", "Control"] * 4),
        (["5-10%", "10-20%"], ["5-10%", "10-20%"]),
    ],
)
def test_a_column_with_one_unit(cells, expected):
    table = column(cells)
    assert (table["x"].to_pylist(), doubt(table, "x")) == (expected, None)


@pytest.mark.parametrize(
    "cells", [["12%", "15"], ["$1", "2 €"], ["$1", "2%"], ["1.200 €", "950 €"], ["12%", "-"]]
)
def test_a_column_whose_unit_or_mark_is_unclear(cells):
    assert doubt(column(cells), "x")
    assert (
        refused(text([["x", "n"], *([cell, 1] for cell in cells)]), {"x": "number"}).faults[0].column == "x"
    )


def test_a_unit_is_noted_in_a_query_and_cannot_change_in_a_stream():
    table = read_query([("x", "12%")], columns={"x": "number"})
    assert (table.arrow["x"].to_pylist(), codes(table)) == ([0.12], ["unit"])
    got = batches(TableStream(1, columns={"x": "number"}), b"x,y\n12,1\n15%,1\n", 99)
    next(got)
    with pytest.raises(Exception, match="one unit"):
        next(got)


def test_a_year_of_two_digits_is_noted_unless_the_century_is_given():
    body = "born,y\n14-Mar-55,1\n29-Feb-00,2\n1-Jan-29,3\n"
    assert codes(read(body)) == ["two_digit_year"]
    table = read(body, first_year=1930)
    assert table.arrow["born"].to_pylist() == [
        dt.date(1955, 3, 14),
        dt.date(2000, 2, 29),
        dt.date(2029, 1, 1),
    ]
    assert codes(table) == []
    assert "not a date" in doubt(read(body, first_year=1900).arrow, "born")["message"]


@pytest.mark.parametrize(
    "columns",
    [
        {"a": ["1,5", "2,5"], "b": ["1.200", "950"]},
        {"a": ["1,5", "-"], "b": ["1.200", "950"]},
        {"a": ["1,5", "2,5"], "b": ["1,200", "950"]},
        {"a": ["1.5", "2.5"], "b": ["1,200", "950"]},
        {"a": ["12.3%", "7%"], "b": ["$1,200", "$3"]},
        {"a": ["13/04/24", "01/02/24"], "b": ["03/04/24", "05/06/24"]},
        {"a": ["2024-04-03 06", "2024-04-03T07"], "b": ["007", "12 Main St"]},
    ],
)
def test_the_same_cells_give_the_same_numbers_in_every_format(columns):
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    expected = read(text(rows)).arrow
    assert expected["b"][0].as_py() != 1.2 or columns["b"][0] == "1,200"
    for body in (as_json(columns), parquet(pa.table(columns)), xlsx(Data=rows)):
        assert read(body).arrow.equals(expected, check_metadata=True)


def test_a_number_that_means_missing_does_so_however_it_is_written():
    for body in ("x\n-99.50\n1\n", '{"x": [-99.5, 1]}'):
        assert values(body, na=["-99.5"]) == {"x": [None, 1]}


def test_where_a_file_has_both_marks_each_column_has_its_own_notice():
    messages = [notice.message for notice in read("a\tb\tc\n1,5\t0.5\t1.200\n").notices]
    assert any("column 'c' were read with a decimal point" in message for message in messages)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (zipped({"a.csv": "x\n1\n", "b.csv": "x\n2\n"}), "'a.csv', 'b.csv'"),
        (zipped({}), "no file"),
        (zipped({"a.zip": zipped({"a.csv": "x\n1\n"})}), "inside another"),
        (zipped({"a.csv": "x\n1\n"}, zipfile.ZIP_BZIP2), "Deflate"),
        (zipped({"a.csv": "x\n1\n"}, zipfile.ZIP_STORED).replace(b"x\n1", b"x\n2"), "damaged"),
        (zipped({"word/document.xml": "<w/>"}), "one table"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "another kind of document"),
    ],
    ids=range(7),
)
def test_an_archive_that_is_not_one_table(body, words):
    assert words in refused(body).detail

"""Files that could be misread without a word, and mistakes whose refusal must point at the cause."""

import json

import pyarrow as pa
import pytest

import vicore
from service.tables import ReadOptions, TableStream, read_json_table, read_query
from tests.tables.samples import arrow, doubt, parquet, read, refused, values

DATA = "g,y\na,1\nb,3\na,5\n"
COLUMNS = {"x": "number", "hour": "number"}


@pytest.mark.parametrize("word", [".", "?", "-", "None", "\\N", "missing", "#DIV/0!"])
@pytest.mark.parametrize("cells", [["1", None, "2"] * 20, [f"{n}.5" for n in range(30)] + [None] * 600])
def test_a_placeholder_never_turns_numbers_into_levels(word, cells):
    body = "x,y\n" + "".join(f"{cell or word},1\n" for cell in cells)
    assert doubt(read(body).arrow, "x")["row"] == cells.index(None) + 1
    assert values(body, na=[word])["x"] == [cell and float(cell) for cell in cells]


def test_a_placeholder_among_words_is_a_level():
    table = read("x,y\nNone,1\nSome,2\n-,3\n").arrow
    assert table["x"].to_pylist() == ["None", "Some", "-"]
    assert not doubt(table, "x")


@pytest.mark.parametrize(
    "footer",
    ["Total,9\n", "Total,9\nAverage,3\n", "Mean,3\nSum:,9\n", "Total,9\n,\nSource: the 2024 survey,\n"],
)
def test_totals_are_left_out_with_the_summaries_and_notes_round_them(footer):
    table = read(DATA + footer)
    assert table.arrow.to_pydict() == values(DATA)
    assert "totals_skipped" in [notice.code for notice in table.notices]
    stream = TableStream(100, columns={"y": "number"})
    batches = [batch for line in (DATA + footer).splitlines(True) for batch in stream.feed(line.encode())]
    assert [batch.arrow.to_pydict() for batch in [*batches, *stream.finish()]] == [{"y": [1, 3, 5]}]


@pytest.mark.parametrize("rows", ["Average,4\n", "Total,4\nc,2\n", "Total,7\nTotal,2\n", "c,\n"])
def test_other_last_rows_are_data(rows):
    assert read(DATA + rows).arrow.num_rows == 3 + rows.count("\n")


def test_an_unquoted_decimal_comma_is_not_taken_for_row_numbers():
    assert "ragged" in refused("day,price\n1,2,5\n2,3,5\n3,4,5\n").detail
    assert values('"y","x"\n"1",2,5\n"2",3,5\n"3",4,5\n')["y"] == [2, 3, 4]


def test_spaces_split_only_where_every_row_agrees():
    written_by_r = '"y" "g"\n"1" 1.5 "a b"\n"2" 3 "c"\n"3" NA "c"\n'
    assert values(written_by_r) == {"Unnamed: 0": [1, 2, 3], "y": [1.5, 3, None], "g": ["a b", "c", "c"]}
    assert values("y x g\n1 2 a\n3 4 b\n") == {"y": [1, 3], "x": [2, 4], "g": ["a", "b"]}
    assert values("price per unit\n1 234\n5\n") == {"price per unit": [1234, 5]}
    assert list(values("start time\n2024-01-01 10:00\n2024-01-02 11:00\n")) == ["start time"]


def test_the_end_of_file_mark_of_dos_is_ignored():
    assert values(DATA + "\x1a") == values(DATA)


@pytest.mark.parametrize("above", ["// exported rows\n", "```json\n", "Here it is:\r\n\r\n"])
@pytest.mark.parametrize(
    "text",
    [
        json.dumps([{"x": 1, "hour": 2}]),
        json.dumps([{"x": 1, "hour": 2}], indent=1),
        json.dumps({"x": [1], "hour": [2]}, indent=1),
        '{"x": 1, "hour": 2}\n' * 3,
    ],
)
def test_text_above_json_is_named(above, text):
    error = refused(above + text, COLUMNS)
    assert (error.code, "text above" in error.detail) == ("malformed_body", True)


@pytest.mark.parametrize("body", ["x=1&hour=2", "hello\n", "a,b\n"])
def test_a_line_of_other_text_is_not_an_empty_table(body):
    assert "names no column" in refused(body, COLUMNS).detail
    assert values("hour,x\n", COLUMNS) == {"x": [], "hour": []}


@pytest.mark.parametrize("columns", [COLUMNS, None])
def test_a_form_is_not_an_empty_stream(columns):
    stream = TableStream(2, columns=columns)
    with pytest.raises(vicore.Error, match="names no column"):
        [*stream.feed(b"x=1&hour=2"), *stream.finish()]


MISSPELT = {"x": [1.0], "huor": [2.0]}
READERS = {
    "csv": lambda: read("x,huor\n1,2\n", COLUMNS),
    "ndjson": lambda: read('{"x": 1, "huor": 2}\n' * 2, COLUMNS),
    "parquet": lambda: read(parquet(pa.table(MISSPELT)), COLUMNS),
    "columns": lambda: read_json_table(MISSPELT, columns=COLUMNS),
    "rows": lambda: read_json_table([{"huor": 2}], columns=COLUMNS),
    "query": lambda: read_query([("x", "1"), ("huor", "2"), ("_level", "0.9")], columns=COLUMNS),
}


@pytest.mark.parametrize("reader", READERS.values(), ids=READERS)
def test_a_misspelt_column_is_suggested(reader):
    model = vicore.fit({"x": [1, 2, 3, 4], "hour": [1, 5, 2, 3], "y": [1, 2, 2, 5]}, response="y")
    with pytest.raises(vicore.Error, match="Did you mean 'huor'"):
        model.predict(reader().arrow)


def test_floats_for_a_model_are_still_checked():
    def body(*x):
        return arrow(pa.table({"hour": [1.0, 2.0], "x": list(x)}))

    assert values(body(3.0, 4.0), COLUMNS) == {"x": [3, 4], "hour": [1, 2]}
    assert values(body(3.0, None), COLUMNS) == {"x": [3, None], "hour": [1, 2]}
    assert values(body(3.0, float("nan")), COLUMNS)["x"] == [3, None]
    assert values(body(3.0, -999.0), COLUMNS, na=["-999"])["x"] == [3, None]
    assert refused(body(3.0, float("inf")), COLUMNS).faults[0].row == 2


def test_only_levels_that_came_as_numbers_are_marked_to_sort_by_value():
    columns = {"n": [10, 2], "t": ["10", "2"]}
    dictionaries = pa.table({name: pa.array(cells).dictionary_encode() for name, cells in columns.items()})
    as_text = ReadOptions(types=dict.fromkeys(columns, "text"))
    for table in (read(arrow(dictionaries)).arrow, read_json_table(columns, options=as_text).arrow):
        assert table.to_pydict() == {"n": ["10", "2"], "t": ["10", "2"]}
        assert [b"numeric" in (field.metadata or ()) for field in table.schema] == [True, False]

"""A stream gives the same rows however its bytes arrive, and its good batches before a bad row."""

import pyarrow as pa
import pytest

from service.tables import TableStream
from tests.tables.forms import FORMS, STREAMABLE
from tests.tables.samples import CLEAN, TYPES
from vicore import Error


def batches(stream, body, step):
    for start in range(0, len(body), step):
        yield from (table.arrow for table in stream.feed(body[start : start + step]))
    yield from (table.arrow for table in stream.finish())


@pytest.mark.parametrize(
    ("step", "columns"), [pytest.param(1, TYPES, marks=pytest.mark.slow), (37, None), (10**6, TYPES)]
)
@pytest.mark.parametrize("form", STREAMABLE)
def test_form_is_streamed(form, step, columns):
    got = list(batches(TableStream(15, columns=columns), STREAMABLE[form], step))
    assert [table.num_rows for table in got] == [15, 15, 10]
    assert pa.concat_tables(got).equals(CLEAN)


@pytest.mark.parametrize("step", [3, 10**6])
@pytest.mark.parametrize(
    "body",
    [
        b"x,y\n" + b"1,2\n" * 7 + b"oops,2\n1,2\n",
        b"x,y\n" + b"1,2\n" * 7 + b"1,2,3\n1,2\n",
        b"x,y\n" + b"1,2\n" * 7 + b'1,"2\n1,2\n',
        b'{"x": 1}\n' * 7 + b'{"x": [1]}\n{"x": 1}\n',
        b'{"x": 1}\n' * 7 + b'{"x": \n{"x": 1}\n',
        b'{"x": 1}\n' * 7 + b'null\n{"x": 1}\n',
    ],
)
def test_good_batches_come_before_the_bad_row(body, step):
    got = batches(TableStream(3, columns={"x": "number"}), body, step)
    assert [next(got).num_rows, next(got).num_rows] == [3, 3]
    with pytest.raises(Error) as caught:
        next(got)
    assert caught.value.faults[0].row == 8


@pytest.mark.parametrize("columns", [{"x": "number", "y": "number"}, None])
@pytest.mark.parametrize("start", [b"x,y\n1,2\n3,4\n", b'{"x": 1, "y": 2}\n{"x": 3, "y": 4}\n'])
def test_a_full_batch_does_not_wait_for_more_bytes(start, columns):
    (table,) = TableStream(2, columns=columns).feed(start)
    assert table.arrow.to_pydict() == {"x": [1, 3], "y": [2, 4]}


@pytest.mark.parametrize(
    "body",
    [b"g,y\na,1\nb,2\n7,3\n8,4\n", b"".join(b'{"g": %b, "y": 1}\n' % g for g in b'"a" "b" 7 8'.split())],
)
def test_columns_may_be_set_between_batches(body):
    stream = TableStream(2)
    got = batches(stream, body, 10**6)
    assert next(got).column_names == ["g", "y"]
    stream.columns = {"G": "text"}
    assert next(got).to_pydict() == {"G": ["7", "8"]}


@pytest.mark.parametrize("step", [1, 10**6])
@pytest.mark.parametrize("body", [b"x,y\r\n1,2\r\n,\r\n3,4\r\n,\r\n", b"x\r\n1\r\n\r\n3\r\n\r\n"])
def test_an_empty_row_keeps_its_place_among_a_models_rows(body, step):
    (table,) = batches(TableStream(9, columns={"x": "number"}), body, step)
    assert table["x"].to_pylist() == [1, None, 3]


def test_earlier_batches_settle_a_later_one():
    got = batches(TableStream(1, columns={"x": "number"}), b"x;y\n0,5;1\n1,234;1\n", 10**6)
    assert [table["x"][0].as_py() for table in got] == [0.5, 1.234]


def test_a_mark_that_has_been_learnt_from_cannot_change():
    got = batches(TableStream(1, columns={"x": "number"}), b"x\ty\n1.234\t1\n0,5\t1\n", 10**6)
    assert next(got)["x"].to_pylist() == [1.234]
    with pytest.raises(Error, match=r"Row 2: .*decimal point"):
        next(got)


@pytest.mark.parametrize("form", ["json rows", "json under data", "parquet", "arrow stream", "xlsx"])
def test_other_formats_cannot_be_streamed(form):
    with pytest.raises(Error) as caught:
        list(batches(TableStream(5), FORMS[form], 100))
    assert caught.value.code == "unsupported_format"

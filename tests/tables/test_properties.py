"""Seeded properties: what is written is read back, shortcuts change nothing, and nothing crashes."""

import csv
import datetime
from contextlib import suppress
from unittest.mock import patch

import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from service.tables import TableStream, numerals, read_json_table
from service.tables.formats import json_table
from tests.effort import seeded
from tests.tables.forms import FORMS
from tests.tables.samples import TYPES, arrow, as_json, ndjson, parquet, read, text
from tests.tables.test_stream import batches
from vicore import Error

CELLS = {
    "number": st.floats(-1e15, 1e15).filter(lambda x: len(repr(x).partition(".")[2]) != 3),
    "text": st.text('abé ,;|\t"\n\r', max_size=6).map(lambda middle: f"k{middle}z"),
    "boolean": st.booleans(),
    "date": st.dates(datetime.date(1000, 1, 1)),
    "timestamp": st.datetimes(datetime.datetime(1000, 1, 1)),
}


@st.composite
def tables(draw):
    kinds = draw(st.lists(st.sampled_from(list(CELLS)), min_size=1, max_size=4))
    first = st.fixed_dictionaries({"n": st.just(1.0)} | {f"c{i}": CELLS[k] for i, k in enumerate(kinds)})
    others = st.fixed_dictionaries(
        {"n": st.just(2.0)} | {f"c{i}": st.none() | CELLS[k] for i, k in enumerate(kinds)}
    )
    return [draw(first), *draw(st.lists(others, max_size=6))], {"n": "number"} | {
        f"c{i}": k for i, k in enumerate(kinds)
    }


dialects = st.fixed_dictionaries(
    {"delimiter": st.sampled_from(",;\t|"), "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])}
)


def delimited(rows, dialect):
    return text(
        [list(rows[0]), *([row[name] for name in rows[0]] for row in rows)], lineterminator="\r\n", **dialect
    )


@seeded(150)
@given(tables(), dialects, st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
def test_what_is_written_is_read_back(table, dialect, encoding):
    rows, _ = table
    typed = pa.Table.from_pylist(rows)
    for body in (
        delimited(rows, dialect).encode(encoding),
        as_json(rows),
        ndjson(rows),
        parquet(typed),
        arrow(typed),
    ):
        assert read(body).arrow.to_pylist() == rows


@seeded(150)
@given(tables(), dialects, st.integers(1, 40), st.integers(1, 4))
def test_chunking_changes_nothing(table, dialect, step, batch_rows):
    rows, types = table
    got = batches(TableStream(batch_rows, columns=types), delimited(rows, dialect).encode(), step)
    assert [row for batch in got for row in batch.to_pylist()] == rows


def outcome(value, columns):
    try:
        table = read_json_table(value, columns=columns).arrow
    except Error as error:
        return error.code
    return [(field.type, bool(field.metadata)) for field in table.schema], table.to_pydict()


numerals_and_near_misses = st.tuples(
    st.sampled_from(["", "", "-", "+"]),
    st.sampled_from(["", "0", "1", "07", "123", "1234", "9007199254740991", "9007199254740993"]),
    st.sampled_from(["", "", ".", ",", ".5", ",5", ".234", ",234", ".2345", ",234.5"]),
    st.sampled_from(["", "", "", "e3", "E-2", "e999", "e"]),
).map("".join)


@seeded(500)
@given(st.lists(numerals_and_near_misses, min_size=1, max_size=4), st.sampled_from([None, {"x": "number"}]))
def test_the_quick_number_parser_agrees_with_the_careful_one(cells, columns):
    quick = outcome({"x": cells}, columns)
    with patch.object(numerals, "parse_plain", return_value=None):
        assert quick == outcome({"x": cells}, columns)


scalars = (
    st.none() | st.booleans() | st.integers(-(2**63), 2**63) | st.floats() | st.text("1é e\u0301", max_size=3)
)


@seeded(400)
@given(st.lists(scalars, min_size=1, max_size=2), st.sampled_from(list(CELLS)))
def test_the_quick_json_path_agrees_with_the_careful_one(cells, kind):
    quick = outcome({"x": cells}, {"x": kind})
    with patch.object(json_table, "plain_table", return_value=None):
        assert quick == outcome({"x": cells}, {"x": kind})


@seeded(500)
@given(
    st.sampled_from([form for form in FORMS if "xlsx" not in form]),
    st.integers(0, 3000),
    st.integers(0, 9),
    st.binary(max_size=4),
    st.sampled_from([None, TYPES]),
)
def test_a_damaged_file_gives_a_valid_table_or_a_refusal(form, at, removed, inserted, columns):
    body = FORMS[form]
    at %= len(body)
    with suppress(Error):
        read(body[:at] + inserted + body[at + removed :], columns).arrow.validate(full=True)

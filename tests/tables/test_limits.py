"""Past a limit the answer is too_large, and at it the file is read."""

import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pytest

from service.tables import TableLimits, TableStream, parse_json, read_table, store_table
from tests.tables.forms import FORMS
from tests.tables.samples import arrow, ods_parts, parquet, xls, xlsx, zipped
from vicore import Error

MB = 2**20


def _one_string_many_times():
    return pa.table({"g": pa.DictionaryArray.from_arrays(np.zeros(100_000, np.int8), ["x" * MB])})


def _padded_workbook():
    sink = io.BytesIO(xlsx(Data=[["x"], [1]]))
    with zipfile.ZipFile(sink, "a", zipfile.ZIP_DEFLATED) as book, book.open("xl/padding.xml", "w") as part:
        for _ in range(100):
            part.write(b" " * MB)
    return sink.getvalue()


def _far_apart_cells():
    book, sink = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(sink)
    return sink.getvalue()


def _zeros():
    return pa.table({"x": np.zeros(16 * MB)})


def _repeated_in_ods(rows, columns, cell):
    parts = ods_parts(Data=[[cell]])
    content = parts["content.xml"].replace(
        "<table:table-row", f'<table:table-row table:number-rows-repeated="{rows}"'
    )
    content = content.replace(
        "<table:table-cell", f'<table:table-cell table:number-columns-repeated="{columns}"'
    )
    return zipped(parts | {"content.xml": content})


def _shared_prefixes():
    table = pa.table({"g": ["x" * MB] * 20})
    return parquet(
        pa.concat_tables([table] * 10),
        use_dictionary=False,
        column_encoding="DELTA_BYTE_ARRAY",
        data_page_size=2**30,
    )


BOMBS = {
    "zip of rows": lambda: zipped({"a.csv": b"x,y\n" + b"1,2\n" * 25 * MB}),
    "zip of gzip": lambda: zipped({"a.csv.gz": gzip.compress(b"x,y\n") + gzip.compress(b"1,2\n" * MB) * 30}),
    "ods of repeated cells": lambda: _repeated_in_ods(10**6, 10**4, 1),
    "xls of one long text": lambda: xls(Data=[["g", "h"], *[["x" * 30_000] * 2] * 2000]),
    "merged long text": lambda: xls(
        [(1, 4000, 0, 0)], Data=[["g", "y"], ["x" * 30_000, 1], *[[None, 1]] * 3999]
    ),
    "parquet of shared prefixes": _shared_prefixes,
    "gzip of rows": lambda: gzip.compress(b"x,y\n") + gzip.compress(b"1,2\n" * MB) * 1000,
    "gzip of one line": lambda: gzip.compress(b"x" * 4 * MB) * 1000,
    "endless header": lambda: b"x" * 5 * MB,
    "endless name": lambda: b"x" * MB + b"\n1\n",
    "endless row": lambda: b"x,y\n1,2\n" + b"1" * 5 * MB,
    "endless quote": lambda: b'x,y\n1,"' + b"1,2\n" * 2 * MB,
    "endless ndjson line": lambda: b'{"x": 1}\n{"x": "' + b"1" * 5 * MB,
    "wide csv": lambda: ",".join(f"x{n}" for n in range(10_001)).encode() + b"\n1\n",
    "wide json": lambda: b"[{%b}]" % b",".join(b'"x%d": 1' % n for n in range(10_001)),
    "a new key in every row": lambda: b"".join(b'{"x%d": 1}\n' % n for n in range(9000)),
    "deep json": lambda: b"[" * 100_000,
    "deep ndjson": lambda: b'{"x": 1}\n' * 900 + b'{"x": ' + b"[" * 100_000 + b"\n",
    "json of empty rows": lambda: b"[" + b"{}," * 5 * MB + b"{}]",
    "parquet of zeros": lambda: parquet(_zeros(), compression="zstd"),
    "parquet of one string": lambda: parquet(_one_string_many_times(), store_schema=False),
    "arrow stream of zeros": lambda: arrow(_zeros(), compression="zstd"),
    "arrow file of zeros": lambda: arrow(_zeros(), pa.ipc.new_file, compression="zstd"),
    "arrow of one string": lambda: arrow(_one_string_many_times()),
    "arrow of nulls": lambda: arrow(pa.table({"x": pa.Array.from_buffers(pa.null(), 2**31 - 1, [None])})),
    "padded workbook": _padded_workbook,
    "workbook with far-apart cells": _far_apart_cells,
}


@pytest.mark.slow
@pytest.mark.parametrize("bomb", BOMBS)
def test_default_limits_refuse_a_bomb_and_leave_nothing(bomb, tmp_path):
    with pytest.raises(Error) as caught:
        store_table(BOMBS[bomb](), tmp_path / "rows.parquet")
    assert caught.value.code == "too_large"
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("form", "limit", "size"),
    [
        ("csv", "upload_bytes", len(FORMS["csv"])),
        ("gzipped csv", "decompressed_bytes", len(FORMS["csv"])),
        ("zip from a Mac", "decompressed_bytes", len(FORMS["csv"])),
        ("json rows", "json_bytes", len(FORMS["json rows"])),
        ("json under data", "nesting", 3),
        *(
            (form, "columns", 5)
            for form in ("csv", "json columns", "ndjson", "parquet", "arrow file", "xlsx")
        ),
    ],
)
def test_limit_is_exact(form, limit, size):
    assert read_table(FORMS[form], limits=TableLimits(**{limit: size})).arrow.num_rows == 40
    with pytest.raises(Error) as caught:
        read_table(FORMS[form], limits=TableLimits(**{limit: size - 1}))
    assert caught.value.code == "too_large"


def test_memory_limit_holds_for_a_table_read_whole_but_not_for_one_stored(tmp_path):
    limits = TableLimits(memory_bytes=1000)
    assert store_table(FORMS["csv"], tmp_path / "rows.parquet", limits=limits).n_rows == 40
    with pytest.raises(Error, match="memory"):
        read_table(FORMS["csv"], limits=limits)


@pytest.mark.parametrize(
    ("above", "row"),
    [("x,g\n1,a\n", "2,%s"), ("x,g\n1,a\n", '2,"\n%s\n%s"'), ('{"g": "a"}\n' * 2, '{"g": "%s"}')],
)
def test_a_long_row_is_refused_in_the_middle_of_a_block(above, row):
    def body(size):
        return (above + row.replace("%s", "b" * (size // row.count("%s"))) + "\n").encode()

    limits = TableLimits(line_bytes=1000)
    assert read_table(body(980), limits=limits).arrow.num_rows > 1
    with pytest.raises(Error, match="longer than the limit"):
        read_table(body(1010), limits=limits)


def test_brackets_in_strings_are_not_nesting():
    assert parse_json(b'["\\\\", "\\"' + b"[" * 99 + b'"]') == ["\\", '"' + "[" * 99]


@pytest.mark.parametrize("start", [b"", b"x,y,z\n1,2,3\n", b'{"x": 1}\n'])
def test_a_stream_with_an_endless_line_is_stopped(start):
    stream = TableStream(10, limits=TableLimits(line_bytes=10_000))
    with pytest.raises(Error, match="longer than the limit"):
        [list(stream.feed(chunk)) for chunk in [start, *[b"1" * 1000] * 11]]

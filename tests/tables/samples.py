"""One small table, and the ways in which programs write it."""

import csv
import datetime
import io
import json
import random
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

from service.tables import ReadOptions, read_table
from vicore import Error

_draw = random.Random(5)
ROWS = [
    {
        "price": round(_draw.uniform(-900, 9000), 2),
        "city": ["Zürich", "São Paulo", "Oslo, Norway"][n % 3],
        "day": datetime.date(2024, 1, 1) + datetime.timedelta(days=7 * n + 3),
        "open": _draw.random() < 0.5,
        "y": float(_draw.randrange(9)),
    }
    for n in range(40)
]
CLEAN = pa.Table.from_pylist(ROWS)
TYPES = {"price": "number", "city": "text", "day": "date", "open": "boolean", "y": "number"}


def grid(number=lambda x: f"{x:.10g}", day=str, boolean=lambda b: str(b).lower()):
    spell = {float: number, datetime.date: day, bool: boolean, str: str}
    return [list(TYPES), *([spell[type(cell)](cell) for cell in row.values()] for row in ROWS)]


def text(rows=None, **dialect):
    output = io.StringIO()
    csv.writer(output, **{"lineterminator": "\n", **dialect}).writerows(rows or grid())
    return output.getvalue()


def as_json(value, **settings):
    return json.dumps(value, default=str, **settings)


def ndjson(rows=ROWS):
    return "".join(as_json(row) + "\n" for row in rows)


def parquet(table=CLEAN, **settings):
    sink = io.BytesIO()
    pq.write_table(table, sink, **settings)
    return sink.getvalue()


def arrow(table=CLEAN, opener=pa.ipc.new_stream, **settings):
    sink = io.BytesIO()
    with opener(sink, table.schema, options=pa.ipc.IpcWriteOptions(**settings)) as writer:
        writer.write_table(table)
    return sink.getvalue()


def xlsx(merged=(), **sheets):
    """`merged` lists the first and last row and the first and last column of ranges, from 0."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for top, bottom, left, right in merged:
            sheet.merge_cells(
                start_row=top + 1, end_row=bottom + 1, start_column=left + 1, end_column=right + 1
            )
    sink = io.BytesIO()
    book.save(sink)
    return sink.getvalue()


def xls(merged=(), **sheets):
    book, sink = xlwt.Workbook(), io.BytesIO()
    day = xlwt.easyxf(num_format_str="YYYY-MM-DD")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        for edges in merged:
            sheet.merge(*edges)
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                sheet.write(r, c, cell, *[day] * isinstance(cell, datetime.date))
    book.save(sink)
    return sink.getvalue()


def ods_parts(merged=(), **sheets):
    values = {bool: "boolean-value", datetime.date: "date-value", str: "string-value"}

    def cell(value, r, c):
        if any(t <= r <= b and left <= c <= right and (r, c) != (t, left) for t, b, left, right in merged):
            return "<table:covered-table-cell/>"
        spans = "".join(
            f' table:number-rows-spanned="{b - t + 1}" table:number-columns-spanned="{right - left + 1}"'
            for t, b, left, right in merged
            if (r, c) == (t, left)
        )
        if value is None:
            return "<table:table-cell/>"
        name = values.get(type(value), "value")
        kind, spelt = name.removesuffix("-value").replace("value", "float"), str(value)
        spelt = spelt.lower() if kind == "boolean" else spelt
        return f'<table:table-cell office:value-type="{kind}" office:{name}="{spelt}"{spans}/>'

    def table(name, rows):
        cells = (
            "".join(cell(value, r, c) for c, value in enumerate(row or [None])) for r, row in enumerate(rows)
        )
        lines = "".join(f"<table:table-row>{row}</table:table-row>" for row in cells)
        return f'<table:table table:name="{name}">{lines}</table:table>'

    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table")
    )
    body = f"<office:spreadsheet>{''.join(table(*sheet) for sheet in sheets.items())}</office:spreadsheet>"
    content = f"<office:document-content {spaces}><office:body>{body}</office:body></office:document-content>"
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return {"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content}


def ods(merged=(), **sheets):
    return zipped(ods_parts(merged, **sheets))


def zipped(files, method=zipfile.ZIP_DEFLATED):
    sink = io.BytesIO()
    with zipfile.ZipFile(sink, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return sink.getvalue()


def codes(table):
    return [notice.code for notice in table.notices]


def as_bytes(body):
    return body.encode() if isinstance(body, str) else body


def read(body, columns=None, **options):
    return read_table(as_bytes(body), options=ReadOptions(**options), columns=columns)


def values(body, columns=None, **options):
    return read(body, columns, **options).arrow.to_pydict()


def refused(body, columns=None, **options):
    with pytest.raises(Error) as caught:
        read(body, columns, **options)
    return caught.value


def doubt(table, name):
    metadata = table.schema.field(name).metadata
    return metadata and json.loads(metadata[b"doubt"])

"""The table reader, whole, stored and streamed, on text, columnar files, workbooks and zip archives.

An input's first byte picks the options and the entry point, and its second what the rest is wrapped in. An
archive's checksums would stop almost every mutation, so the fuzzer mostly mutates what is inside.
Text earns most of the coverage, and so of the runs. WRAPPERS=xlsx,ods,xls gives them all to workbooks.
"""

import io
import os
import tempfile
import zipfile
from collections import Counter
from pathlib import Path

import atheris

import vicore  # noqa: F401
from fuzz.harness import run
from fuzz.sheets import Exporter

with atheris.instrument_imports(include=["service.tables"]):
    from service.tables import (
        ReadOptions,
        Recipient,
        TableLimits,
        TableStream,
        read_table,
        store_table,
        write_csv,
    )
    from service.tables.formats import sheet_export, workbook

from tests.tables import samples, test_totals, test_writers
from tests.tables.forms import CELLS, STREAMABLE

LIMITS = TableLimits(memory_bytes=2**24, decompressed_bytes=2**16, columns=200, line_bytes=2000)
OPTIONS = [
    ReadOptions(),
    ReadOptions(),
    ReadOptions(),
    ReadOptions(header=False, first_year=1930, totals="drop"),
    ReadOptions(decimal=",", date_order="ymd", na=("-", "3")),
    ReadOptions(delimiter=" ", skip_rows=1, encoding="shift_jis"),
    ReadOptions(types={"y": "boolean", "day": "timestamp", "price": "text"}),
    ReadOptions(header=True, sheet="1"),
]
COLUMNS = {"y": "number", "g": "text", "sales": "number", "day": "date"}
WORDS = [
    *("NA", "inf", "1e999", "007", "1,234", "1.234", "9007199254740993", "true", "Total", "sep=;", '""'),
    *("03/04/2024", "2024-02-29T23:59:60.5+05:30", "1 Jan 24 1:00 PM", "\ufeff", "\u00a0", "−", "\r\n"),
    *(
        '{"data":',
        "NaN",
        "null",
        "[]",
        "{}",
        "\\ud800",
        "Mean",
        "Max",
        "12%",
        "($5)",
        " €",
        "# ",
        "  ",
        '\\"',
    ),
    *(
        '<mergeCell ref="A1:B3"/>',
        ' t="e"',
        ' table:number-rows-repeated="3"',
        "---",
        "2019,2020,2021",
        "1e-300",
    ),
]
SHEET = "xl/worksheets/sheet1.xml"
MERGED = [(1, 2, 0, 0)]
SMALL = [["g", "y", "day"], ["a", 1.5, CELLS[1][2]], [None, 2, None], ["Total", 3.5, None]]


def stored(files: dict[str, str | bytes]) -> bytes:
    return samples.zipped(files, zipfile.ZIP_STORED)


with zipfile.ZipFile(io.BytesIO(samples.xlsx(MERGED, Data=SMALL))) as book:
    XLSX = {
        name: book.read(name) for name in book.namelist() if "theme" not in name and "docProps" not in name
    }
ODS = samples.ods_parts(MERGED, Data=SMALL)
XLS = samples.xls(MERGED, Data=SMALL)


def patched(patches: bytes) -> bytes:
    """An xls file is too long to mutate well, so each three bytes set one of its first records' bytes."""
    book = bytearray(XLS)
    for high, low, value in zip(*[iter(patches[:30])] * 3, strict=False):
        book[(high * 256 + low) % 2048] = value
    return bytes(book)


WRAPPERS = {
    "bare": lambda body: body,
    "zip": lambda body: stored({"a.csv": body, "__MACOSX/._a.csv": ""}),
    "xlsx": lambda body: stored(XLSX | {SHEET: body}),
    "ods": lambda body: stored(ODS | {"content.xml": body}),
    "xls": patched,
}
CHOSEN = os.environ.get("WRAPPERS", ",".join(WRAPPERS)).split(",")
RUNS: Counter[str] = Counter()


def read(data: bytes, folder: Path) -> None:
    choice, wrapping, body = *data[:2].ljust(2, b"\0"), data[2:]
    wrapper = CHOSEN[wrapping % len(CHOSEN)]
    body = WRAPPERS[wrapper](body)
    RUNS[wrapper] += 1
    if RUNS.total() % 10_000 == 0:
        print("Runs:", dict(RUNS), flush=True)
    settings = {"options": OPTIONS[choice % 8], "limits": LIMITS}
    columns, entry = COLUMNS if choice & 8 else None, choice // 16 % 8
    if entry == 0:
        store_table(body, folder / "rows.parquet", **settings)
    elif entry == 1 and wrapper == "bare":
        stream = TableStream(3, columns=columns, **settings)
        batches = [table for at in range(0, len(body), 61) for table in stream.feed(body[at : at + 61])]
        assert all(table.arrow.num_rows == 3 for table in [*batches, *stream.finish()][:-1])
    else:
        table = read_table(body, columns=columns, recipient=Recipient(predicts=entry == 2), **settings).arrow
        table.validate(full=True)
        write_csv(table.select([at for at, field in enumerate(table.schema) if not field.type.num_fields]))


def seeds() -> list[bytes]:
    frame, few = test_writers.FRAME, samples.CLEAN.slice(0, 2).select([1, 4])
    texts = [
        *(b"".join(body.splitlines(keepends=True)[:4]) for body in list(STREAMABLE.values())[::2]),
        *(test_totals.SUMMED | test_totals.ON_TOP | test_totals.UNLABELLED | test_writers.FROM_R).values(),
        *(frame.to_json(orient=orient) for orient in ("columns", "index", "split", "table", "values")),
        *(frame.to_string(), "# y x\n1 2\n3 4\n", samples.ndjson(samples.ROWS[:2])),
    ]
    files = [
        samples.parquet(few, use_dictionary=False, column_encoding={"city": "DELTA_BYTE_ARRAY"}),
        samples.parquet(few),
        samples.arrow(few),
        *[samples.zipped({"a.csv": "x,y\n1,2\n"}), stored(ODS)] * 3,
    ]
    inputs = [("bare" if n % 5 else "zip", samples.as_bytes(text)) for n, text in enumerate(texts)]
    inputs += [("bare", file) for file in files]
    inputs += [("xlsx", XLSX[SHEET]), ("ods", ODS["content.xml"].encode()), ("xls", b"\0\x60\0")] * 12
    wanted = [(CHOSEN.index(wrapper), body) for wrapper, body in inputs if wrapper in CHOSEN]
    return [bytes([number * 41 % 128, wrapper]) + body for number, (wrapper, body) in enumerate(wanted)]


if __name__ == "__main__":
    workbook.run_export = Exporter(sheet_export.__file__)
    with tempfile.TemporaryDirectory() as scratch:
        run(lambda data: read(data, Path(scratch)), seeds(), WORDS)

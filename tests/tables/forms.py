"""Files that all hold the clean table."""

import codecs
import csv
import gzip
import io
import unicodedata

import pandas as pd
import polars as pl
import pyarrow as pa

from tests.tables.samples import (
    CLEAN,
    ROWS,
    TYPES,
    arrow,
    as_bytes,
    as_json,
    grid,
    ndjson,
    ods,
    parquet,
    text,
    xls,
    xlsx,
    zipped,
)

HEADER, *BODY = grid()
CELLS = [list(TYPES), *(list(row.values()) for row in ROWS)]
NOTES = [["Notes"], ["Prices are net."]]


def _marks(group, decimal):
    return grid(number=lambda x: f"{x:,.2f}".translate({ord(","): group, ord("."): decimal}))


def _dates(pattern):
    return text(grid(day=lambda day: day.strftime(pattern)))


def _written(write):
    sink = io.BytesIO()
    write(sink)
    return sink.getvalue()


_TEXT = {
    "csv": text(),
    "tsv": text(delimiter="\t"),
    "semicolons": text(delimiter=";"),
    "pipes": text(delimiter="|"),
    "sep line": "sep=:\r\n" + text(delimiter=":"),
    "all quoted": text(quoting=csv.QUOTE_ALL),
    "crlf": text(lineterminator="\r\n"),
    "cr": text(lineterminator="\r"),
    "mixed line ends": text().replace("\n", "\r\n", 7),
    "no final line end": text().rstrip(),
    "utf-8 mark": text(quoting=csv.QUOTE_ALL).encode("utf-8-sig"),
    "utf-16": text(delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + text().encode("utf-16-be"),
    "utf-16 unmarked": text().encode("utf-16-le"),
    "utf-32": text().encode("utf-32"),
    "windows-1252": text().encode("cp1252"),
    "decomposed accents": unicodedata.normalize("NFD", text()),
    "no-break spaces": text().replace(" ", "\u00a0"),
    "decimal comma": text(_marks("", ","), delimiter=";"),
    "decimal comma, quoted": text(_marks("", ",")),
    "thousands commas": text(_marks(",", ".")),
    "thousands points": text(_marks(".", ","), delimiter=";"),
    "thousands spaces": text(_marks("\u202f", ","), delimiter=";"),
    "thousands apostrophes": text(_marks("'", "."), delimiter=";"),
    "exponents": text(grid(number=lambda x: f"{x:.7E}")),
    "typographic minus": text(grid(number=lambda x: str(x).replace("-", "−"))),
    "capital booleans": text(grid(boolean=lambda b: str(b).upper())),
    "month first": _dates("%m/%d/%y"),
    "day first": _dates("%d/%m/%Y"),
    "dotted dates": _dates("%d.%m.%Y"),
    "month names": _dates("%d-%b-%y"),
    "long dates": _dates("%B %d, %Y"),
    "title": "Sales, by city\n\n" + text(),
    "title with a comma over semicolons": "Sales, by city\n" + text(_marks("", ","), delimiter=";"),
    "padded title": text([["Sales", "", "", "", ""], [""] * 5, *grid()]),
    "export details": text([["Exported", "2024-05-01"], ["By", "Ann"], [], *grid()]),
    "comments": "# made by a script\n# on Monday\n" + text(),
    "group names above": text([["Offer", "", "Time", "", ""], *grid()]),
    "blank lines": "\n\n" + text([HEADER, *BODY[:9], [], ["  "], *BODY[9:], [], []]),
    "rows of separators": text([*grid(), [""] * 5, [""] * 3, [" "] * 5]),
    "totals row": text([*grid(), ["Total", "", "", "", f"{sum(row['y'] for row in ROWS):g}"]]),
    "trailing empty columns": text([[*row, "", ""] for row in grid()]),
    "trailing separator on rows only": text([HEADER, *([*row, ""] for row in BODY)]),
    "trailing separator on the header only": text([[*HEADER, ""], *BODY]),
    "leading empty column": text([["", *row] for row in grid()]),
    "spaces round cells": text([[f" {cell} " for cell in row] for row in grid()]),
    "space before quotes": "".join(", ".join(f'"{cell}"' for cell in row) + "\n" for row in grid()),
    "ndjson": ndjson(),
    "ndjson with crlf and gaps": ndjson().replace("\n", "\r\n\r\n"),
    "ndjson in utf-16": ndjson().encode("utf-16"),
    "gzipped csv": gzip.compress(text().encode()),
    "gzipped ndjson": gzip.compress(ndjson().encode()),
    "gzip of two members": gzip.compress(text().encode()[:99]) + gzip.compress(text().encode()[99:]),
}
_WHOLE = {
    "json rows": as_json(ROWS),
    "json columns": as_json(CLEAN.to_pydict()),
    "json under data": as_json({"data": ROWS}),
    "json columns under data": as_json({"data": CLEAN.to_pydict()}, indent=1),
    "json of strings": as_json([dict(zip(HEADER, row, strict=True)) for row in BODY]),
    "json with a mark": as_json(ROWS, ensure_ascii=False).encode("utf-8-sig"),
    "gzipped json": gzip.compress(as_json(ROWS).encode()),
    "gzipped twice": gzip.compress(gzip.compress(text().encode())),
    "parquet": parquet(row_group_size=7),
    "gzipped parquet": gzip.compress(parquet()),
    "parquet from pandas": _written(pd.DataFrame(ROWS).astype({"city": "category", "y": "int8"}).to_parquet),
    "parquet from polars": _written(pl.DataFrame(ROWS).write_parquet),
    "parquet of decimals": parquet(CLEAN.set_column(0, "price", CLEAN["price"].cast(pa.decimal128(9, 2)))),
    "arrow stream": arrow(),
    "arrow file": arrow(opener=pa.ipc.new_file),
    "compressed arrow": arrow(opener=pa.ipc.new_file, compression="lz4"),
    "arrow file from polars": _written(pl.DataFrame(ROWS).cast({"city": pl.Categorical}).write_ipc),
    "arrow stream from polars": _written(pl.DataFrame(ROWS).write_ipc_stream),
    "parquet of strings": parquet(pa.table(dict(zip(HEADER, zip(*BODY, strict=True), strict=True)))),
    "parquet with deltas": parquet(use_dictionary=False, column_encoding={"city": "DELTA_BYTE_ARRAY"}),
    "parquet with delta lengths": parquet(
        use_dictionary=False, column_encoding={"city": "DELTA_LENGTH_BYTE_ARRAY"}
    ),
    "zip from a Mac": zipped({"d/": "", "d/a.csv": text(), "d/.DS_Store": "\0", "__MACOSX/d/._a.csv": "\0"}),
    "zip of parquet": zipped({"a": parquet(), "README.txt": "About it"}),
    "zip of xlsx": zipped({"a.xlsx": xlsx(Data=CELLS)}),
    "xls, older than xlsx": xls(Data=CELLS),
    "ods, like xlsx": ods(Data=CELLS),
    "xlsx": xlsx(Data=CELLS),
    "gzipped xlsx": gzip.compress(xlsx(Data=CELLS)),
    "xlsx of text cells": xlsx(Data=grid()),
    "xlsx after a notes sheet": xlsx(Notes=NOTES, Data=CELLS),
    "xlsx with a title, offset": xlsx(Data=[[], [None, "Sales"], [], *([None, *row] for row in CELLS)]),
}
_INDEXED = {
    "pandas index": pd.DataFrame(ROWS).to_csv(),
    "R row names": text([HEADER, *([str(n), *row] for n, row in enumerate(BODY, 1))]),
    "parquet index": _written(pd.DataFrame(ROWS, index=[n * n for n in range(len(ROWS))]).to_parquet),
}

STREAMABLE = {name: as_bytes(body) for name, body in _TEXT.items()}
FORMS = STREAMABLE | {name: as_bytes(body) for name, body in _WHOLE.items()}
INDEXED = {name: as_bytes(body) for name, body in _INDEXED.items()}

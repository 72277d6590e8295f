"""An ordinary file gives the clean file's table, and so its fit."""

import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import vicore
from service.tables import read_table, store_table
from tests.tables.forms import FORMS, INDEXED
from tests.tables.samples import CLEAN, TYPES, read

CONTENT_TYPES = ["text/csv", "application/json", "application/x-www-form-urlencoded", "application/x-parquet"]


@pytest.fixture(scope="module")
def clean_fit():
    return vicore.fit(CLEAN, response="y", family="poisson")


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_table(form):
    assert read(FORMS[form]).arrow.equals(CLEAN, check_metadata=True)


@pytest.mark.parametrize("form", FORMS | INDEXED)
def test_form_is_stored_and_gives_the_clean_fit(form, clean_fit, tmp_path):
    source, destination = tmp_path / "upload", tmp_path / "rows.parquet"
    source.write_bytes((FORMS | INDEXED)[form])
    stored = store_table(source, destination)
    assert [column for column in stored.columns if column.name in TYPES] == [(*t, 0) for t in TYPES.items()]
    assert pq.read_table(destination, columns=list(TYPES)).equals(CLEAN)

    model = vicore.fit(vicore.ParquetFiles([destination]), response="y", family="poisson")
    assert model.names == clean_fit.names
    np.testing.assert_allclose(model.coef, clean_fit.coef, rtol=1e-9)


@pytest.mark.parametrize("form", FORMS | INDEXED)
def test_form_gives_a_model_its_columns_under_its_own_names(form):
    table = read((FORMS | INDEXED)[form], {"Y": "number", "City": "text", "day": "date", "gone": "number"})
    found = table.arrow.select([field.name for field in table.arrow.schema if field.type != pa.null()])
    assert found.equals(CLEAN.select(["y", "city", "day"]).rename_columns(["Y", "City", "day"]))
    assert "gone" not in table.arrow.column_names


@pytest.mark.parametrize("content_type", CONTENT_TYPES)
@pytest.mark.parametrize(
    "form", ["csv", "tsv", "ndjson", "json rows", "parquet", "arrow file", "gzipped csv"]
)
def test_the_bytes_outrank_the_content_type(form, content_type):
    assert read_table(FORMS[form], content_type=content_type, filename="a.xlsx").arrow.equals(CLEAN)


@pytest.mark.parametrize(
    ("form", "codes"),
    [
        ("csv", []),
        ("json rows", []),
        ("parquet", []),
        ("xlsx", []),
        ("windows-1252", ["encoding"]),
        ("decimal comma", ["delimiter", "decimal"]),
        ("thousands commas", ["decimal"]),
        ("month first", ["two_digit_year", "date_order"]),
        ("title", ["title_skipped"]),
        ("totals row", ["totals_skipped"]),
        ("rows of separators", ["empty_rows"]),
        ("xlsx after a notes sheet", ["sheet"]),
        ("pandas index", ["unnamed_column"]),
    ],
)
def test_what_was_inferred_is_in_the_notices(form, codes):
    assert [notice.code for notice in read((FORMS | INDEXED)[form]).notices] == codes


def test_reading_never_imports_pandas(tmp_path):
    for number, body in enumerate(body for form, body in FORMS.items() if "xlsx" not in form):
        (tmp_path / f"{number}.table").write_bytes(body)
    program = """
import pathlib, sys
from service import tables
for path in pathlib.Path(sys.argv[1]).glob("*.table"):
    tables.store_table(path, path.with_suffix(".parquet"))
    tables.write_csv(tables.read_table(path, columns={"y": "text", "open": "boolean"}).arrow)
tables.read_json_table([{"x": 1, "g": "a"}], columns={"x": "number", "g": "text"})
print("pandas" in sys.modules)
"""
    done = subprocess.run(
        [sys.executable, "-c", program, tmp_path], capture_output=True, text=True, check=True
    )
    assert done.stdout == "False\n"

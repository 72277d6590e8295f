"""Small and odd files, and the refusal of broken ones."""

import gzip

import pyarrow as pa
import pytest

import vicore
from service.tables import ReadOptions, parse_json, read_table
from tests.tables.forms import FORMS
from tests.tables.samples import arrow, parquet, read, refused, values, xlsx
from vicore import Error


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("x\n1\n2\n", {"x": [1, 2]}),
        ("x\n1,5\n2,5\n", {"x": [1.5, 2.5]}),
        ('x\n1\n\n2\n""\n\n \n', {"x": [1, None, 2, None]}),
        ("x,y\n1,2\n,\n3,4\n", {"x": [1, 3], "y": [2, 4]}),
        ("g\na\nb", {"g": ["a", "b"]}),
        ("x,y\n1,2", {"x": [1], "y": [2]}),
        ("x,y\n", {"x": [], "y": []}),
        ("g,h\na,b\n\nc,d\n", {"g": ["a", "c"], "h": ["b", "d"]}),
        ("g,y\na,\nb,2\n", {"g": ["a", "b"], "y": [None, 2]}),
        (",y\n0,1.5\n", {"Unnamed: 0": [0], "y": [1.5]}),
        (",g,h\nr1,a,b\n", {"Unnamed: 0": ["r1"], "g": ["a"], "h": ["b"]}),
        ("Sales\nid,2020,2021\na,1,2\n", {"id": ["a"], "2020": [1], "2021": [2]}),
        ("From,2024\nBy,Ann\n\nx,y\n1,2\n", {"x": [1], "y": [2]}),
        ("Price, net;n\n1,5;2\n", {"Price, net": [1.5], "n": [2]}),
        ("x,tags\n1,a;b\n2,c;d\n", {"x": [1, 2], "tags": ["a;b", "c;d"]}),
        ('"two\nlines",size\n1,5" wide\n', {"two\nlines": [1], "size": ['5" wide']}),
        ("[mg],2nd unit.price: net\n1,2\n", {"[mg]": [1], "2nd unit.price: net": [2]}),
        ("g,y\nTotal,1\na,2\nTotal,3\n", {"g": ["Total", "a", "Total"], "y": [1, 2, 3]}),
        ('{"x": 1, "g": "a"}\n', {"x": [1], "g": ["a"]}),
        ('{"data": [1, 2], "y": [3, 4]}', {"data": [1, 2], "y": [3, 4]}),
        ('{"x": 1}\n{"y": "a:\\"["}\n', {"x": [1, None], "y": [None, 'a:"[']}),
    ],
)
def test_small_file(body, expected):
    assert values(body) == expected


def test_options_override_the_layout():
    assert values("a,b\nc,d\n1,2\n", skip_rows=1) == {"c": [1], "d": [2]}
    assert values("x y\n1 2\n", delimiter="space") == {"x": [1], "y": [2]}
    assert values("город\nМосква\n".encode("cp1251"), encoding="windows-1251") == {"город": ["Москва"]}
    book = xlsx(A=[["x"], [1]], B=[["x"], [2]])
    assert values(book, sheet="b") == values(book, sheet="2") == {"x": [2]}
    assert "'A', 'B'" in refused(book, sheet="Z").detail


def test_charset_of_the_content_type_is_used_when_the_text_is_not_utf8():
    table = read_table("g\nŁódź\n".encode("cp1250"), content_type="text/csv; charset=windows-1250")
    assert table.arrow["g"].to_pylist() == ["Łódź"]


def test_error_cells_in_a_workbook_are_missing_with_a_notice():
    table = read(xlsx(Data=[["x", "y"], ["#DIV/0!", 1], [2, 3]]))
    assert table.arrow["x"].to_pylist() == [None, 2]
    assert [notice.code for notice in table.notices] == ["error_cells"]


TWINS = pa.Table.from_arrays([pa.array([n]) for n in (1, 2, 3)], names=["x", "y", "x"])
REPEATS = {
    "csv": "x,y, x\n1,2,3\n",
    "json columns": '{"x": [1], "y": [2], "x": [3]}',
    "json rows": '[{"x": 1, "y": 2, "x": 3}]',
    "json split": '{"columns": ["x", "y", "x"], "data": [[1, 2, 3]]}',
    "ndjson": '{"x": 1, "y": 2}\n' * 900 + '{"x": 1, "y": 2, "x": 3}\n',
    "arrow": arrow(TWINS),
    "parquet": parquet(TWINS),
    "xlsx": xlsx(Data=[["x", "y", "x"], [1, 2, 3]]),
}


@pytest.mark.parametrize("form", REPEATS)
def test_only_a_use_of_a_repeated_name_is_refused(form):
    table = read(REPEATS[form]).arrow
    assert table["y"][0].as_py() == values(REPEATS[form], {"y": "number"})["y"][0] == 2
    assert "Duplicate name: 'x'" in refused(REPEATS[form], {"x": "text"}).detail
    for formula in ("y ~ x", "y ~ C(x)", "y ~ ."):
        with pytest.raises(Error, match="Duplicate name: 'x'"):
            vicore.fit(table, formula=formula)


def test_the_library_too_refuses_only_a_use_of_a_repeated_name():
    table = pa.concat_tables([TWINS, TWINS]).set_column(1, "y", pa.array([2, 4]))
    assert vicore.fit(table, formula="y ~ 1").coef == pytest.approx([3])
    with pytest.raises(Error, match="Duplicate column names: 'x'"):
        vicore.fit(table, formula="y ~ x")


BROKEN = {
    "split at decimal commas": ("y,g\n3,5,a\n7,25,b\n9,1,c\n", "invalid_data", "ragged"),
    "split at thousands": ("y,g\n3,500.25,a\n7,250.00,b\n9,100.75,c\n", "invalid_data", "ragged"),
    "long row": ("x,y\n1,2\n3,4,5\n6,7\n", "invalid_data", "Row 2: The row '3,4,5' is ragged"),
    "short row": ("x,y,z\n1,2,3\n\n4,5\n6,7,8\n", "invalid_data", "Row 2: The row '4,5' is ragged"),
    "every row long": ("x,y\n1,5,2\n2,5,3\n7,5,4\n", "invalid_data", "Row 1: The row '1,5,2' is ragged"),
    "only row short": ("x,y\n1\n", "invalid_data", "ragged"),
    "ragged columns": ('{"x": [1], "y": [1, 2]}', "invalid_data", "ragged"),
    "csv cut in a row": ("x,y,z\n1,2,3\n4,5", "invalid_data", "Row 2: The file is cut short"),
    "csv cut in a quote": ('x,g\n1,a\n2,"b\n3,c\n', "invalid_data", "Row 2: A quote is opened"),
    "stray quotes": ('x,g\n1,"a\n2,b\n3,"c"\n', "invalid_data", "Row 1: A quote is opened"),
    "no header": ("0.5,1\n0.7,2\n", "invalid_data", "Add a header"),
    "rows that are lists": ("[[1, 2]]", "invalid_data", "Row 1: A row must be an object"),
    "data that is no table": ('{"data": 5}', "invalid_data", "not a table"),
    "bad ndjson line": ('{"x": 1}\n{"x": 2}\n{x}\n', "malformed_body", "Row 3: The JSON is not valid"),
    "bad json": ('[{"x": 1},]', "malformed_body", "line 1"),
    "half a surrogate": ('[{"x": NaN, "g": "\\ud800"}]', "malformed_body", "Unicode"),
    "other script": ("город\nМосква\n".encode("cp1251"), "invalid_data", "_encoding"),
    "two encodings": (b"g\ncaf\xe9\ncaf\xc3\xa9\n", "invalid_data", "_encoding"),
    "empty": ("", "malformed_body", "empty"),
    "blank": (" \n\n", "malformed_body", "empty"),
    "damaged gzip": (gzip.compress(b"x\n1\n")[:-8] + b"\1" * 8, "malformed_body", "damaged"),
    "pdf": (b"%PDF-1.7\n", "unsupported_format", "PDF"),
    "html": ("<html><body>x</body></html>", "unsupported_format", "HTML"),
    "noise": (bytes(range(1, 256)), "unsupported_format", "binary"),
}


@pytest.mark.parametrize("case", BROKEN)
def test_broken_file_is_named_as_such(case):
    body, code, words = BROKEN[case]
    error = refused(body)
    assert error.code == code
    assert words in error.detail


@pytest.mark.parametrize(
    "form", ["json rows", "ndjson", "parquet", "arrow file", "arrow stream", "xlsx", "gzipped csv", "utf-16"]
)
def test_file_cut_short(form):
    assert "cut short" in refused(FORMS[form][:-21]).detail


def test_text_that_claims_to_be_json_is_malformed_json():
    with pytest.raises(Error, match="JSON is not valid"):
        read_table(b"not json", content_type="application/json")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_parse_json_takes_any_unicode(encoding):
    assert parse_json('{"é": {"a": ["{:}"]}}'.encode(encoding)) == {"é": {"a": ["{:}"]}}


def test_options_from_a_query():
    pairs = [
        ("_delimiter", "tab"),
        ("decimal", ","),
        ("_types", "a:b:text,c:date"),
        ("_na", "-"),
        ("_level", "1"),
    ]
    expected = ReadOptions(delimiter="\t", types={"a:b": "text", "c": "date"}, na=("-",))
    assert ReadOptions.from_query(pairs) == expected
    assert ReadOptions.from_query(pairs, bare=True).decimal == ","


@pytest.mark.parametrize(
    "pair",
    [("_delimiter", "ab"), ("_decimal", ""), ("_encoding", "zlib"), ("_types", "x:int"), ("_types", "{x")],
)
def test_bad_option_is_named(pair):
    with pytest.raises(Error) as caught:
        ReadOptions.from_query([pair])
    assert (caught.value.code, caught.value.faults[0].field) == ("invalid_spec", pair[0])

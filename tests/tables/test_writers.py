"""What R, pandas and NumPy write, and files that have no header or two."""

import io

import numpy as np
import pandas as pd
import pytest

import vicore
from service.tables import Recipient, TableStream, read_json_table, read_table
from tests.tables.samples import codes, read, refused, values
from tests.tables.test_stream import batches
from vifit_client.tables import table_body

TABLE = {"y": [1.5, 200, None], "x": [1, 20, 300], "g": ["a", "b c", None]}
FRAME = pd.DataFrame(TABLE)


def named(body, columns=None, **options):
    return {name: cells for name, cells in values(body, columns, **options).items() if "Unnamed" not in name}


#: As R 4 writes the table.
FROM_R = {
    "write.table": '"y" "x" "g"\n"1" 1.5 1 "a"\n"2" 200 20 "b c"\n"3" NA 300 NA\n',
    "a subset": '"y"\t"x"\t"g"\n"7"\t1.5\t1\t"a"\n"2"\t200\t20\t"b c"\n"40"\tNA\t300\tNA\n',
    "names, with commas": '"y","x","g"\n"Fiat 128",1.5,1,"a"\n"b",200,20,"b c"\n"c",NA,300,NA\n',
    "dec": '"y" "x" "g"\n"1" 1,5 1 "a"\n"2" 200 20 "b c"\n"3" NA 300 NA\n',
    "write.csv": '"","y","x","g"\n"1",1.5,1,"a"\n"2",200,20,"b c"\n"3",NA,300,NA\n',
    "write.csv2": '"y";"x";"g"\n1,5;1;"a"\n200;20;"b c"\nNA;300;NA\n',
    "no quotes": "y\tx\tg\nFiat 128\t1.5\t1\ta\nb\t200\t20\tb c\nc\tNA\t300\t\n",
}


@pytest.mark.parametrize("case", FROM_R)
def test_what_r_writes(case):
    assert named(FROM_R[case]) == TABLE
    stream = TableStream(9, columns={"y": "number", "x": "number", "g": "text"})
    assert next(batches(stream, FROM_R[case].encode(), 5)).to_pydict() == TABLE


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ('"a" "b"\n1 200\n2 350\n', {"a": [1, 2], "b": [200, 350]}),
        ("a b\n1 200\n2 350\n", {"a": [1, 2], "b": [200, 350]}),
        ('"a"\n"1" 200\n"2" 350\n', {"a": [200, 350]}),
        ("a\n1 200\n2 350\n", {"a": [1200, 2350]}),
        ("full name\nAnn Lee\nBob Ray\n", {"full name": ["Ann Lee", "Bob Ray"]}),
        ('"y" "g"\n1 "a, b"\n2 "c, d"\n', {"y": [1, 2], "g": ["a, b", "c, d"]}),
        ('"y"\t"g"\n1\t"a \\"b\\""\n2\t"c"\n', {"y": [1, 2], "g": ['a "b"', "c"]}),
        ('"y" "g"\n1 "a \\"b\\" c"\n2 NA\n', {"y": [1, 2], "g": ['a "b" c', None]}),
        (
            "            mpg cyl\nMazda RX4  21.0   6\nDatsun 710 22.8   4\n",
            {"mpg": [21, 22.8], "cyl": [6, 4]},
        ),
        (
            "Sales in May\n\nshop      n\n------  ---\nEly Top  12\nBury      3\n",
            {"shop": ["Ely Top", "Bury"], "n": [12, 3]},
        ),
        ("g     y\na   1.5\nb   2.5\n-------\nAll 4.0\n", {"g": ["a", "b"], "y": [1.5, 2.5]}),
        ("g    h\na    u\nbb   v\n", {"g": ["a", "bb"], "h": ["u", "v"]}),
        ("| a | b |\n|--:|:---|\n| 1 | u |\n", {"a": [1], "b": ["u"]}),
        ("# of visits,age\n1,30\n2,40\n", {"# of visits": [1, 2], "age": [30, 40]}),
        (
            "Source,Bank,\n\nUpdated,2024-01-01,\n\nland,2019,2020,2021,\nA,1,,3,\n",
            {"land": ["A"], "2019": [1], "2020": [None], "2021": [3]},
        ),
    ],
)
def test_small_layout(body, expected):
    assert named(body) == expected


def test_r_leaves_a_time_unquoted_between_spaces():
    got = values('"t" "y"\n2024-01-01 10:00:00 5\n2024-01-02 11:00:00 6\n')
    assert ([moment.hour for moment in got["t"]], got["y"]) == ([10, 11], [5, 6])


def test_a_models_column_settles_whether_spaces_split():
    assert values("net price\n1 200\n2 350\n", {"net price": "number"}) == {"net price": [1200, 2350]}


@pytest.mark.parametrize(
    "body", ["g,y\nDE,1\nNA,2\n", '"g","y"\n"DE",1\nNA,2\nFR,3\n', '"g","y"\n"DE",1\n"NA",2\n']
)
def test_any_other_na_is_a_level_with_a_notice(body):
    table = read(body)
    assert (table.arrow["g"][1].as_py(), codes(table)) == ("NA", ["na_level"])


@pytest.mark.parametrize(("level", "cell", "noted"), [("NA", "NA", ["na_level"]), ("FR", None, [])])
def test_a_bare_na_is_the_models_level_if_it_has_one(level, cell, noted):
    rows = {"g": ["DE", level] * 2, "y": [1, 2, 3, 5]}
    fitted = [vicore.fit(rows, formula=formula) for formula in ("y ~ g", "y ~ (1 | g)")]
    for model in (*fitted, vicore.empty(formula="y ~ g").update(rows)):
        table = read_table(b'"G","y"\n"DE",1\nNA,2\n', columns=model.columns, recipient=Recipient.of(model))
        assert (table.arrow["g"].to_pylist(), codes(table)) == (["DE", cell], noted)


@pytest.mark.parametrize("index", [None, [7, 3, 9], ["u", "v", "w"], pd.date_range("2024", periods=3)])
@pytest.mark.parametrize("orient", ["columns", "index", "split", "table", "records"])
def test_each_orientation_of_to_json(orient, index):
    frame = FRAME if index is None else FRAME.set_axis(index)
    body = frame.to_json(orient=orient, date_format="iso")
    assert named(body) == named(f'{{"data": {body}}}') == TABLE
    assert values(body, {"x": "number"}) == {"x": TABLE["x"]}


def test_a_guessed_orientation_is_noted():
    frame = FRAME[["y", "x"]].set_axis(["u", "v", "w"])
    for orient in ("columns", "index"):
        table = read(frame.to_json(orient=orient))
        assert (table.arrow["x"].to_pylist(), codes(table)[0]) == (TABLE["x"], "orientation")
    assert list(values(FRAME.rename(columns={"y": "data"}).to_json())) == ["data", "x", "g"]


def test_to_dict_gives_its_values_and_not_its_keys():
    by_label = pd.DataFrame({"x": [5, 7, 6], "y": [11, 15, 13.5]}).to_dict()
    assert vicore.fit(by_label, formula="y ~ x").coef[1] == pytest.approx(2)
    with table_body(by_label, None) as body:
        assert (
            values(body.sending["content"])["x"]
            == read_json_table(values(body.sending["content"])).arrow["x"].to_pylist()
            == [5, 7, 6]
        )


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("order", [["y", "unit price", "g"], ["g", "y", "unit price"]])
def test_to_string(order, index):
    frame = FRAME.fillna({"g": "New York"}).rename(columns={"x": "unit price"})[order]
    assert named(frame.to_string(index=index)) == frame.replace({np.nan: None}).to_dict("list")


@pytest.mark.parametrize(
    "settings",
    [
        {"header": "a b c"},
        {"header": "a,b,c", "delimiter": ","},
        {"header": "a b c", "delimiter": ","},
        {"header": "a, b, c"},
        {"header": "a\tb\tc", "delimiter": "\t"},
        {"header": "a b c", "comments": ""},
        {"header": "From the first run, today\na b c", "fmt": "%8.2f", "footer": "the end"},
    ],
)
def test_savetxt(settings):
    file = io.StringIO()
    np.savetxt(file, [[1, 2.5, 3], [4, np.nan, -600]], **settings)
    assert values(file.getvalue()) == {"a": [1, 4], "b": [2.5, None], "c": [3, -600]}


@pytest.mark.parametrize(
    "body",
    [
        "5.1,3.5,u\n4.9,3,v\n",
        "5,3\n4,7\n",
        "12%,$5\n15%,$7\n",
        "u;1,5\nv;2,5\n",
        "5e+00 3e+00\n4e+00 7e+00\n",
        "# from the first run\n5,3\n4,7\n",
        "2024-01-01,900\n2024-01-02,3\n",
        "5,?,u\n4,7,v\n",
        "2001,2004,u\n2002,2003,u\n",
        "[[5, 3], [4, 7]]",
    ],
)
def test_a_file_with_no_header_is_refused_and_the_option_reads_it(body):
    assert "_header=false" in refused(body).detail
    assert "_header=false" in refused(body, {"x0": "number"}).detail
    got = read(body, header=False).arrow
    assert (got.num_rows, got.column_names[:2]) == (2, ["x0", "x1"])


@pytest.mark.parametrize(
    ("header", "noted"),
    [
        ("g,2019,2020", []),
        ("g,0,1", ["numeric_header"]),
        ('"g","2","7"', []),
        (",2,7", ["unnamed_column"]),
        ("g,400.5,410.5", ["numeric_header"]),
    ],
)
def test_numbers_that_are_names(header, noted):
    table = read(header + "\nu,1,5\nv,3,2\n")
    assert (table.arrow.num_rows, codes(table)) == (2, noted)


def test_the_option_or_a_model_makes_any_row_a_header():
    assert values("2,7\n1,5\n", header=True) == values("2,7\n1,5\n", {"2": "number", "7": "number"})


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("y,x\n1,2\n3,4\n", "name,value\nslope,1\nintercept,2\nr2,1\n"),
        ("g,y\na,1\nb,2\nc,4\n", "term,estimate,error\nslope,1,2\n"),
        ("g,y\na,1\nb,2\n", "name,value\nmean,1.5\nsd,0.7\nn,2\n"),
    ],
)
def test_data_is_never_skipped_for_a_table_under_it(first, second):
    assert f"_skip_rows={first.count(chr(10)) + 1}" in refused(f"{first}\n{second}").detail
    assert values(f"{first}\n{second}", skip_rows=first.count("\n") + 1) == values(second)

"""Rows that sum up others are never fitted silently, and real rows are never dropped silently."""

import csv
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import vicore
from service.tables import Recipient, TableStream, read_table
from service.tables.layout import totals
from tests.tables.samples import as_json, codes, ndjson, parquet, read, text, xlsx
from tests.tables.test_stream import batches

HEAD = "shop,sales,staff,share\n"
ROWS = ["Aston,$20.50,4,21%\n", "Bury,$31.25,7,32%\n", "Cobh,$18.00,2,18%\n", "Dover,$29.75,6,30%\n"]
DATA = HEAD + "".join(ROWS)
SALES = [20.5, 31.25, 18, 29.75]
TYPES = {"sales": "number", "staff": "number"}

SUMMED = {
    "with units": DATA + "Total,$99.50,19,100%\n",
    "with dashes": DATA + "TOTAL:,$99.50,-,—\n",
    "rounded": DATA + "Total,$100,19,\n",
    "a sum and a mean": DATA + "Overall,$99.50,4.75,\n",
    "a long label": DATA + "Total for all shops (2024),$99.50,19,100%\n",
    **{
        word: DATA + f"{word},$99.50,19,100%\n"
        for word in ("Insgesamt", "Razem", "Всего", "合计", "Total général")
    },
    "a label among numbers": DATA + ",$99.50,Sum,100%\n",
    "a mean": DATA + "Average,$24.88,4.75,25%\n",
    "several": DATA + "Min,$18.00,2,18%\nMax,$31.25,7,32%\nMedian,$25.13,5,26%\nMean,$24.88,4.75,25%\n",
    "extremes": DATA + "Min,$18.00,2,18%\nMax,$31.25,7,32%\n",
    "notes": DATA + ",,,\nTotal,$99.50,19,\n,,,\nSource: the ledger,,,\n",
    "wrong, but unlike the rows": DATA + "Total,$120.00,25,\n",
    "subtotals": "".join(
        [HEAD, *ROWS[:2], "North total,$51.75,11,53%\n", *ROWS[2:], "South total,$47.75,8,48%\n"]
    )
    + "Grand Total,$99.50,19,100%\n",
    "a subtotal of one": "".join([HEAD, ROWS[0], "Subtotal,$20.50,4,\n", *ROWS[1:], "Subtotal,$79.00,15,\n"]),
}
ON_TOP = {
    "on top": "".join([HEAD, "All shops,$99.50,19,100%\n", *ROWS]),
    "above each group": "".join([HEAD, "Total N,$51.75,11,\n", *ROWS[:2], "Total S,$47.75,8,\n", *ROWS[2:]]),
}


def records(body):
    return list(csv.DictReader(io.StringIO(body)))


@pytest.mark.parametrize("columns", [None, TYPES, TYPES | {"shop": "text"}])
@pytest.mark.parametrize("case", SUMMED | ON_TOP)
def test_a_label_and_the_arithmetic_leave_a_row_out(case, columns):
    table = read((SUMMED | ON_TOP)[case], columns)
    assert (table.arrow["sales"].to_pylist(), "totals_skipped" in codes(table)) == (SALES, True)


@pytest.mark.parametrize("step", [1, 30])
@pytest.mark.parametrize("case", SUMMED)
def test_also_in_a_stream(case, step):
    stream = TableStream(2, columns=TYPES)
    table = pa.concat_tables(batches(stream, SUMMED[case].encode(), step))
    assert table["sales"].drop_null().to_pylist() == SALES
    assert "totals_skipped" in codes(stream)


@pytest.mark.parametrize("columns", [None, TYPES])
@pytest.mark.parametrize(
    "write", [as_json, ndjson, lambda rows: xlsx(Data=[[*rows[0]], *([*r.values()] for r in rows)])]
)
def test_also_in_the_other_formats(write, columns):
    assert read(write(records(SUMMED["subtotals"])), columns).arrow["sales"].to_pylist() == SALES


def test_also_with_decimal_commas_and_from_pandas():
    assert read("g;y\na;1.200,5\nb;950\nc;2.400\nSumme;4.550,5\n").arrow["y"].to_pylist() == [
        1200.5,
        950,
        2400,
    ]
    frame = pd.DataFrame({"g": list("abcd"), "y": SALES, "n": [4, 7, 2, 6]})
    margins = frame.pivot_table(index="g", aggfunc="sum", margins=True)
    described = pd.concat([frame[["y", "n"]], frame.describe()])
    for body in (margins.to_csv(), margins.to_json(), margins.to_parquet(), described.to_csv()):
        assert read(body).arrow["y"].to_pylist() == SALES


UNLABELLED = {
    "blank": DATA + ",$99.50,19,100%\n",
    "an unknown word": DATA + "Kokku,$99.50,19,100%\n",
    "means": DATA + ",$24.88,4.75,\n",
    "on top": "".join([HEAD, "Britain,$99.50,19,100%\n", *ROWS]),
    "subtotals": "".join([HEAD, *ROWS[:2], ",$51.75,11,\n", *ROWS[2:], ",$47.75,8,\n", ",$99.50,19,\n"]),
}


@pytest.mark.parametrize("case", UNLABELLED)
def test_arithmetic_alone_gives_a_notice_and_an_option(case):
    table = read(UNLABELLED[case])
    assert table.arrow.num_rows == UNLABELLED[case].count("\n") - 1
    assert "_totals=drop" in next(n.message for n in table.notices if n.code == "possible_totals")
    assert read(UNLABELLED[case], totals="drop").arrow["sales"].to_pylist() == SALES


@pytest.mark.parametrize(
    ("last", "noted"),
    [
        ("Total,$27.00,5,9%\n", True),
        ("Average,$30.00,3,9%\n", True),
        ("Max,$31.25,3,9%\n", True),
        ("Total Recall,$27.00,5,9%\n", False),
        ("All Saints,$27.00,5,9%\n", False),
        ("Sumter,$27.00,5,9%\n", False),
    ],
)
def test_a_label_alone_drops_no_row(last, noted):
    table = read(DATA + last)
    assert (table.arrow.num_rows, "possible_totals" in codes(table)) == (5, noted)
    assert read(DATA + last + "Ely,$1.00,1,1%\n").arrow.num_rows == 6


def test_a_real_row_with_a_label_counts_towards_the_total():
    assert read(DATA + "Max,$10.00,1,0%\nTotal,$109.50,20,100%\n").arrow["sales"].to_pylist() == [*SALES, 10]


def test_small_counts_under_a_level_called_total_are_all_kept():
    for seed in range(40):
        draw = np.random.default_rng(seed)
        rows = [[draw.choice(["Total", "Partial", "Average"]), *draw.poisson(2, 2)] for _ in range(40)]
        assert read(text([["kind", "x", "y"], *rows])).arrow.num_rows == 40, seed


def test_a_progression_is_no_total():
    assert codes(read("x,y,z\n1,2,1.5\n2,4,3\n3,6,4.5\n")) == []


def test_the_option_and_a_models_own_level_keep_a_total():
    body = SUMMED["with units"]
    table = read(body, totals="keep").arrow
    model = vicore.fit(table, formula="sales ~ shop")
    assert table.num_rows == 5
    assert read_table(body.encode(), columns=model.columns, recipient=Recipient.of(model)).arrow.num_rows == 5


def test_predictions_stay_in_step():
    def sales(body):
        return read_table(body.encode(), columns=TYPES, recipient=Recipient(predicts=True)).arrow["sales"]

    assert sales(SUMMED["subtotals"]).to_pylist() == [*SALES[:2], None, *SALES[2:]]
    assert len(sales(as_json(records(SUMMED["subtotals"])))) == 7


@pytest.mark.parametrize(("label", "code"), [("Sum of all", "totals_skipped"), ("?", "possible_totals")])
def test_a_table_too_large_to_judge_whole(label, code, monkeypatch):
    monkeypatch.setattr(totals, "_CELLS", 500)
    numbers = np.random.default_rng(0).normal([0, 0, 0, 0, 50, 50], size=(900, 6)).round(2)
    table = pa.table({"g": ["a"] * 900 + [label]} | {f"x{j}": [*x, x.sum()] for j, x in enumerate(numbers.T)})
    got = read(parquet(table, row_group_size=100))
    assert (got.arrow.num_rows, codes(got)) == (900 + (code == "possible_totals"), [code])

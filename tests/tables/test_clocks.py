"""A time keeps both its instant and the clock on which it was written, by every way in."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import vicore
from service.models.batches import pack_batch, unpack_batch
from service.models.staging import write_files
from service.tables import TableStream, read_query, store_table
from tests.tables.samples import arrow, as_json, parquet, read
from vicore.columns.clocks import wall_clock, wall_clock_of
from vicore.columns.frame import Frame, to_frame
from vicore.errors import Fault
from vicore.model.packed import from_bytes
from vifit_client.tables import table_body

ZONE = "Europe/Paris"
WRITTEN = ["2024-01-01T00:30", "2024-03-31T01:59:59", "2024-03-31T03:00", "1955-07-01T23:00", "2050-07-01"]
TIMES = [datetime.fromisoformat(text).replace(tzinfo=ZoneInfo(ZONE)) for text in WRITTEN]
TEXTS = [time.isoformat() for time in TIMES]
ARROW = pa.table({"t": pa.array([*TIMES, None], pa.timestamp("ns", ZONE))})
TYPES = {"t": "timestamp"}


def csv_of(texts):
    return "t,y\n" + "".join(f"{text},{at}\n" for at, text in enumerate([*texts, ""]))


def sent(table):
    with table_body(table, None) as body:
        return read(body.sending["content"]).arrow


def check(table):
    column = to_frame(table).column("t")
    clock = np.array(WRITTEN, "M8[s]").astype(float)
    np.testing.assert_array_equal(wall_clock(column, "t"), [*clock, np.nan])
    if column.type != "text":
        np.testing.assert_array_equal(column.values, [*(t.timestamp() / 86_400 for t in TIMES), np.nan])


WAYS = {
    "objects": lambda: {"t": [*TIMES, None]},
    "strings": lambda: {"t": [*TEXTS, None]},
    "arrow": lambda: ARROW,
    "pandas": lambda: ARROW.to_pandas(),
    "polars": lambda: pl.from_arrow(ARROW),
    "csv": lambda: read(csv_of(TEXTS)).arrow,
    "csv, day first": lambda: read(csv_of(f"{t:%d/%m/%Y %H:%M:%S %z}" for t in TIMES), TYPES).arrow,
    "json": lambda: read(as_json({"t": [*TEXTS, None]}), TYPES).arrow,
    "query": lambda: read_query([("t", t.replace("+", " ")) for t in [*TEXTS, ""]], columns=TYPES).arrow,
    "parquet": lambda: read(parquet(ARROW)).arrow,
    "arrow stream": lambda: read(arrow(ARROW), TYPES).arrow,
    "observed": lambda: unpack_batch(pack_batch(read(csv_of(TEXTS), TYPES).arrow)),
    "read twice": lambda: read(parquet(read(csv_of(TEXTS)).arrow)).arrow,
    "client, pandas": lambda: sent(ARROW.to_pandas()),
    "client, arrow": lambda: sent(ARROW),
}


@pytest.mark.parametrize("way", WAYS)
def test_the_clock_and_the_instant_both_arrive(way):
    check(WAYS[way]())


def test_stored_and_staged_rows_keep_their_offsets(tmp_path):
    stored = store_table(csv_of(TEXTS).encode(), tmp_path / "dataset.parquet")
    assert stored.columns[0] == ("t", "timestamp", 1)
    stream = TableStream(100, columns=TYPES)
    batches = [table.arrow for table in [*stream.feed(csv_of(TEXTS).encode()), *stream.finish()]]
    for path in [tmp_path / "dataset.parquet", *write_files(batches, tmp_path)]:
        with vicore.ParquetFiles([path]).open(["t"]) as rows:
            assert len(list(rows.each(check))) == 1


def test_a_warming_model_keeps_the_offsets_of_its_rows():
    model = vicore.empty(formula="y ~ t").update({"t": [datetime(2024, 1, 1, 5)], "y": [0]})
    model = model.update({"t": [None, *TIMES], "y": range(6)})
    kept = from_bytes(model.to_bytes())
    clock = wall_clock(Frame(kept.rows, kept.n_rows).column("t"), "t")
    np.testing.assert_array_equal(clock, np.array(["2024-01-01T05", *WRITTEN], "M8[s]").astype(float))


def test_no_second_is_lost_to_rounding():
    seconds = np.random.default_rng(0).integers(-(6 * 10**10), 25 * 10**10, 50_000)
    column = to_frame({"t": seconds.astype("M8[s]")}).column("t")
    np.testing.assert_array_equal(wall_clock(column, "t"), seconds)
    last = datetime(2024, 1, 1, tzinfo=UTC) - timedelta(microseconds=1)
    assert wall_clock(to_frame({"t": [last]}).column("t"), "t")[0] % 86_400 == 86_399
    assert wall_clock_of(TEXTS[0]) % 86_400 == 1800


def test_a_fixed_offset_is_a_zone_and_an_unknown_zone_is_only_an_instant():
    india = pd.Series(pd.to_datetime(["1970-01-01T00:15+05:30"]))
    assert wall_clock(to_frame({"t": india}).column("t"), "t").tolist() == [900]
    nowhere = to_frame(pa.table({"t": pa.array([86_400], pa.timestamp("s", "Mars/Olympus"))})).column("t")
    assert nowhere.values.tolist() == [1]
    assert isinstance(wall_clock(nowhere, "t"), Fault)

"""Files of many blocks. The blocks are made small, so that the files can be."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from service.tables import read_table, store_table, storing
from service.tables.unpack import compression
from tests.tables.samples import doubt
from vicore import Error

pytestmark = pytest.mark.slow

N = 60_000


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(compression, "BLOCK_BYTES", 2**17)
    monkeypatch.setattr(storing, "_ROW_GROUP_BYTES", 2**18)


@pytest.fixture
def stored(tmp_path):
    def store(body):
        destination = tmp_path / "rows.parquet"
        about = store_table(body, destination)
        table = pq.read_table(destination)
        assert table.equals(read_table(body).arrow)
        assert [(c.name, c.n_missing) for c in about.columns] == [
            (n, table[n].null_count) for n in table.schema.names
        ]
        return table

    return store


def csv_ending_in(usual, last):
    # The padding takes the file past what the reader gathers before it parses anything.
    return ("x;padding\n" + f"{usual};{'p' * 80}\n" * (N - 1) + f"{last};p\n").encode()


@pytest.mark.parametrize(
    ("usual", "last", "first_value", "last_value"),
    [
        ("1", "2.5", 1, 2.5),
        ("1", "NA", 1, None),
        ("12", "007", "12", "007"),
        ("", "a", None, "a"),
        ("NA", "DE", "NA", "DE"),
        ("1.234", "0,5", 1234, 0.5),
        ('"a\nb"', "c", "a\nb", "c"),
    ],
)
def test_the_last_row_can_decide_the_type(stored, usual, last, first_value, last_value):
    table = stored(csv_ending_in(usual, last))
    assert (table.num_rows, table["x"][0].as_py(), table["x"][-1].as_py()) == (N, first_value, last_value)


def test_a_stray_word_in_the_last_row_is_found(stored):
    assert doubt(stored(csv_ending_in("1.5", "oops")), "x")["row"] == N


def test_a_ragged_last_row_is_found_and_nothing_is_stored(tmp_path):
    with pytest.raises(Error) as caught:
        store_table(csv_ending_in("1.5", "1;2"), tmp_path / "rows.parquet")
    assert caught.value.faults[0].row == N
    assert not list(tmp_path.iterdir())


def test_ndjson_may_bring_a_new_key_or_type_late(stored):
    line = b'{"x": 1, "id": 5, "padding": "%b"}\n' % (b"p" * 80)
    table = stored(line * N + b'{"x": "2", "id": 9007199254740993, "z": true}\n').drop("padding")
    assert table.take([0, N]).to_pydict() == {"x": [1, 2], "id": ["5", "9007199254740993"], "z": [None, True]}


def test_floats_survive_exactly_in_bounded_row_groups(stored, tmp_path):
    numbers = np.random.default_rng(0).standard_cauchy(N * 4)
    table = stored(("x\n" + "\n".join(map(repr, numbers.tolist()))).encode())
    assert table["x"].equals(pa.chunked_array([numbers]))
    file = pq.read_metadata(tmp_path / "rows.parquet")
    assert max(file.row_group(n).num_rows for n in range(file.num_row_groups)) * 8 <= 2**18


@pytest.mark.parametrize("body", [b"x,y\n", b"[]", b"{}", b"[{}]", b'{"x": []}'])
def test_a_table_with_no_rows_is_not_stored(body, tmp_path):
    with pytest.raises(Error, match="no rows"):
        store_table(body, tmp_path / "rows.parquet")

"""How the time to read a table grows with its columns, for numbers, text and dates. Prints Markdown.

python -m benchmarks.wide_tables [--rows 20]

The times are CPU seconds to store a CSV as a dataset, the least of some rounds.
"""

import argparse
import datetime
import random
import tempfile
import time
from pathlib import Path

from service.tables import store_table

DRAW = random.Random(0)


def day() -> datetime.date:
    return datetime.date(2000, 1, 1) + datetime.timedelta(DRAW.randrange(9000))


CELLS = {
    "numbers": lambda: f"{DRAW.gauss(0, 100):.2f}",
    "text": lambda: "".join(DRAW.choices("abcdefghij", k=6)),
    "ISO dates": lambda: str(day()),
    "dates, day first": lambda: f"{day():%d/%m/%Y}",
    "money": lambda: f"${DRAW.uniform(0, 999):.2f}",
}


def seconds(kind: str, n_rows: int, n_columns: int, rounds: int) -> float:
    header = ",".join(f"c{place}" for place in range(n_columns))
    rows = (",".join(CELLS[kind]() for _ in range(n_columns)) for _ in range(n_rows))
    body, times = "\n".join([header, *rows, ""]).encode(), []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(rounds):
            start = time.process_time()
            stored = store_table(body, Path(folder, "rows.parquet"))
            times.append(time.process_time() - start)
    assert (stored.n_rows, len(stored.columns)) == (n_rows, n_columns)
    return min(times)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=20)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    print("| Cells | 1,000 columns | 10,000 columns | Growth | Against numbers |\n|---|---|---|---|---|")
    wide = {}
    for kind in CELLS:
        narrow, wide[kind] = (seconds(kind, options.rows, n, options.rounds) for n in (1000, 10_000))
        ratios = f"{wide[kind] / narrow:.1f}× | {wide[kind] / wide['numbers']:.1f}×"
        print(f"| {kind} | {narrow:.2f} s | {wide[kind]:.2f} s | {ratios} |", flush=True)

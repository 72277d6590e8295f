"""What every study shares: its command line, its random numbers, its tables and its figures."""

import argparse
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
from matplotlib.figure import Figure
from numpy.typing import NDArray
from pyarrow import csv, parquet

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Options:
    repetitions: int
    #: The file that the study reads, if it reads one.
    path: Path | None = None
    #: Where plots go; None draws none.
    images: Path | None = None


@dataclass(frozen=True)
class Study:
    report: Callable[[Options], Iterator[str]]
    repetitions: int
    #: What the file that it reads holds.
    reads: str | None = None

    def show(self, repetitions: int | None, path: Path | None, images: Path | None) -> None:
        for part in self.report(Options(repetitions or self.repetitions, path, images)):
            print(part, end="\n\n", flush=True)

    def main(self, description: str | None) -> None:
        parser = command_line(description)
        if self.reads:
            parser.add_argument("path", type=Path, help=self.reads)
        given = parser.parse_args()
        self.show(given.repetitions, getattr(given, "path", None), given.images)


def command_line(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--repetitions", type=int, help="simulated tables a setting (default: as in the docs)"
    )
    parser.add_argument("--images", type=Path, help="a folder for the plots (default: draw none)")
    return parser


def generators(repetitions: int, *setting: object) -> Iterator[np.random.Generator]:
    """One a repetition, seeded by the setting's name, so that a short run is the start of a long one."""
    seed = zlib.crc32(" ".join(map(str, setting)).encode())
    return (np.random.default_rng([seed, repetition]) for repetition in range(repetitions))


def read_table(folder: Path, name: str) -> pa.Table:
    path = folder / f"{name}.csv"
    return csv.read_csv(path) if path.exists() else parquet.read_table(path.with_suffix(".parquet"))


def log_slope(sizes: Sequence[int], errors: Floats) -> float:
    """The exponent a in error ∝ sizeᵃ."""
    return float(np.polyfit(np.log(sizes), np.log(errors), 1)[0])


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def save(figure: Figure, folder: Path, name: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / f"{name}.png", dpi=80, metadata={"Software": None})

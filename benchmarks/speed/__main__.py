"""Time each kind of work beside its peer, and print Markdown. The serving rows need wrk."""

import argparse
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.speed import fits, motor, race, smooths, streams, upload


def serving(rounds: int) -> Iterator[str]:
    """In a process of its own, which the fits' memory and threads do not weigh on."""
    command = [sys.executable, "-m", "benchmarks.serving", "--rounds", str(rounds)]
    yield "\n" + subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()


PARTS = [
    fits.dense,
    fits.categorical,
    fits.small,
    fits.links,
    smooths.smooths,
    upload.upload,
    fits.growth,
    serving,
    streams.observes,
    streams.wide,
]
MOTOR_PARTS = [motor.frequency, motor.tweedie, motor.lasso, motor.motor_smooths]

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", nargs="+", choices=[part.__name__ for part in (*MOTOR_PARTS, *PARTS)])
parser.add_argument(
    "--motor", type=Path, help="freMTPL2freq as Parquet or CSV. Its jobs are left out without it."
)
parser.add_argument("--rounds", type=int, default=3)
parser.add_argument(
    "--cpu", action="store_true", help="Time fits by CPU, as on a busy machine. Set OMP_NUM_THREADS=1 too."
)
options = parser.parse_args()
if options.cpu:
    race.clock = time.process_time
if not options.motor and {part.__name__ for part in MOTOR_PARTS} & set(options.only or ()):
    parser.error("Those jobs need the table: give --motor PATH.")
table = motor.read(options.motor) if options.motor else None
for part in PARTS if table is None else [*MOTOR_PARTS, *PARTS]:
    if not options.only or part.__name__ in options.only:
        for line in part(options.rounds, table) if part in MOTOR_PARTS else part(options.rounds):
            print(line, flush=True)

"""Fair timing: a peer gets its fastest setting that agrees with us, and the runners take turns."""

import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from statistics import median

import numpy as np

from tests.servers import Server
from vicore.numerics.arrays import Floats

AGREEMENT = 1e-6
TOLERANCES = (1e-3, 1e-4, 1e-5, 1e-6, 1e-8, 1e-10)
Run = Callable[[], object]
#: `--cpu` puts the time of this process in its place.
clock = time.perf_counter


@dataclass(frozen=True)
class Peer:
    name: str
    run: Run


def pause() -> None:
    """Idle BLAS and OpenMP threads spin for a while, and would slow whoever runs next."""
    time.sleep(0.15)


def until_idle(server: Server) -> None:
    """What a server does after it has answered must not run on into the peer's turn."""
    spent = -1.0
    while abs((now := server.cpu_seconds()) - spent) > 0.03:
        spent = now
        time.sleep(0.5)


def seconds(run: Run, rest: Run = pause) -> float:
    rest()
    started = clock()
    with warnings.catch_warnings(action="ignore"):
        run()
    return clock() - started


def race(runners: Mapping[str, Run], rounds: int, rest: Run = pause) -> dict[str, float]:
    """Median seconds."""
    times = [{name: seconds(run, rest) for name, run in runners.items()} for _ in range(rounds)]
    return {name: median(lap[name] for lap in times) for name in runners}


def best_setting(solvers: Mapping[str, Callable[[float], Floats]], coef: Floats) -> Peer:
    """The quickest solver, at the loosest tolerance that gives these coefficients."""
    agreeing = []
    for name, solve in solvers.items():
        for tol in TOLERANCES:
            started = clock()
            with warnings.catch_warnings(action="ignore"):
                gap = np.abs(solve(tol) - coef).max()
            took = clock() - started
            if gap <= AGREEMENT:
                agreeing.append((took, Peer(f"{name}, tol {tol:g}", lambda s=solve, t=tol: s(t))))
            if gap <= AGREEMENT or any(took > other for other, _ in agreeing):
                break
    if not agreeing:
        raise SystemExit(f"None of {', '.join(solvers)} agrees with vicore to {AGREEMENT:g}.")
    return min(agreeing, key=lambda entry: entry[0])[1]


def duration(time_taken: float) -> str:
    return f"{time_taken:.2f} s" if time_taken >= 0.1 else f"{1000 * time_taken:.3g} ms"


def row(work: str, ours: float, peer: str, theirs: float) -> str:
    return f"| {work} | {duration(ours)} | {peer} | {duration(theirs)} | {theirs / ours:.2f}× |"


def heading(*names: str) -> Iterable[str]:
    return f"\n| {' | '.join(names)} |", "|---" * len(names) + "|"


RACE_HEADING = heading("Work", "vifit", "Beside", "Its time", "Its time over ours")

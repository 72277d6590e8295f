"""Work on row blocks, spread over threads while BLAS is held to one."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, reduce
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

T = TypeVar("T")


class _Blas:
    """BLAS's thread count is global, so concurrent fits share one hold on it."""

    def __init__(self) -> None:
        self.controller = ThreadpoolController().select(user_api="blas")
        self.lock = threading.Lock()
        self.holders = 0
        self.threads = 1
        self.limiter: Any = None


@cache
def _blas() -> _Blas:
    import scipy.linalg  # noqa: F401  Its own copy of BLAS must be loaded to be found.

    return _Blas()


@cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """Keyed by process, since a forked child inherits the pool but not its threads."""
    return ThreadPoolExecutor(threads, thread_name_prefix="vicore")


@contextmanager
def own_threads() -> Iterator[int]:
    blas = _blas()
    with blas.lock:
        if not blas.holders:
            # We take the threads that BLAS had, so OMP_NUM_THREADS and the like still rule.
            counts = [library.num_threads for library in blas.controller.lib_controllers]
            blas.threads = min(counts) if counts else os.cpu_count() or 1
            blas.limiter = blas.controller.limit(limits=1)
        blas.holders += 1
    try:
        yield blas.threads
    finally:
        with blas.lock:
            blas.holders -= 1
            if not blas.holders:
                blas.limiter.restore_original_limits()


def over_rows(work: Callable[[slice], T], combine: Callable[[T, T], T], n_rows: int, block_rows: int) -> T:
    """Combine `work` over consecutive blocks of rows. The order is fixed, and so is the rounding."""
    blocks = [slice(start, start + block_rows) for start in range(0, n_rows, block_rows)]
    if len(blocks) < 2:
        return work(slice(0, n_rows))

    def run(share: list[slice]) -> T:
        with np.errstate(all="ignore"):
            return reduce(combine, map(work, share))

    with own_threads() as threads:
        size = -(-len(blocks) // max(16, 2 * threads))
        shares = [blocks[start : start + size] for start in range(0, len(blocks), size)]
        return reduce(combine, _pool(os.getpid(), threads).map(run, shares))

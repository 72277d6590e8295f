"""Rows held by the workers of a Dask cluster. Only functions go out, and only sums come back."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

import dask
import numpy as np
from distributed import Client, KilledWorker, default_client

from vicore.columns.frame import Frame, to_frame
from vicore.errors import Error
from vicore.sums.partitions import Local, Partitions

T = TypeVar("T")
U = TypeVar("U")
#: How long a fit waits for the scheduler and its first worker; and later for a worker, once all are gone.
_PATIENCE_SECONDS, _DESERTED_SECONDS = 10, 30


@dataclass(frozen=True)
class _Held(Generic[T]):
    """A part and its size. Dask cannot weigh our objects, and would move them about as if they were free."""

    part: T
    n_bytes: int

    def __sizeof__(self) -> int:
        return self.n_bytes


def _hold(read: Callable[..., Frame], *arguments: Any) -> _Held[Frame]:
    frame = read(*arguments)
    return _Held(frame, 8 * frame.n_rows * len(frame.raw))


def _transform(function: Callable[[T, int], U], small: bool, held: _Held[T], position: int) -> _Held[U]:
    with np.errstate(all="ignore"):
        return _Held(function(held.part, position), held.n_bytes // 10 if small else held.n_bytes)


def _apply(function: Callable[[T], U], held: _Held[T]) -> U:
    with np.errstate(all="ignore"):
        return function(held.part)


def _await_worker(client: Any, seconds: float) -> None:
    try:
        client.wait_for_workers(1, timeout=seconds)
    except TimeoutError as error:
        cause = f"The Dask scheduler at {client.scheduler.address} has had no workers for {seconds:g} s."
        raise Error("unavailable", f"{cause} Start one.") from error


def _result(client: Any, future: Any) -> Any:
    """Dask itself would keep a task waiting for a worker without end."""
    while not future.done():
        try:
            return future.result(timeout=1)
        except TimeoutError:
            _await_worker(client, _DESERTED_SECONDS)
    return future.result()


@dataclass(frozen=True)
class Remote(Partitions[T]):
    """Dask remembers how each part was made, so the parts of a worker that dies are made again."""

    client: Any
    futures: list[Any]
    in_memory: bool = False

    def each(self, function: Callable[[T], U]) -> Iterator[U]:
        try:
            for future in self.client.map(partial(_apply, function), self.futures, pure=False):
                yield _result(self.client, future)
        except (CancelledError, KilledWorker, OSError) as error:
            raise Error(
                "unavailable",
                f"The Dask cluster failed during the fit ({type(error).__name__}). Check that its scheduler "
                "is up, and that its workers have the memory and can read the data folder.",
            ) from error

    def transform(self, function: Callable[[T, int], U], small: bool = False) -> Partitions[U]:
        step, positions = partial(_transform, function, small), range(len(self.futures))
        return Remote(self.client, self.client.map(step, self.futures, positions, pure=False))


@contextmanager
def connect(scheduler: str) -> Iterator[Any]:
    try:
        client = Client(scheduler, timeout=_PATIENCE_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        message = f"The Dask scheduler at {scheduler} cannot be reached. Start it, or correct its address."
        raise Error("unavailable", message) from error
    with client:
        yield client


def load(client: Any, readers: Sequence[Callable[[], Frame]]) -> Remote[Frame]:
    """Deal the parts out evenly. Left to itself, the scheduler piles quick tasks onto one worker."""
    while not (workers := sorted(client.nthreads())):
        _await_worker(client, _PATIENCE_SECONDS)
    futures = [
        client.submit(_hold, read, workers=[workers[i % len(workers)]], allow_other_workers=True, pure=False)
        for i, read in enumerate(readers)
    ]
    return Remote(client, futures)


def _current_client() -> Any:
    try:
        return default_client()
    except ValueError:
        return None


def _first_rows(part: Any) -> Any:
    return part.head(1000)


def _compute(part: Any) -> Frame:
    return to_frame(part.compute())


@dataclass(frozen=True)
class DaskFrame:
    """A Dask data frame: on the current client's cluster, or without one, a partition at a time."""

    table: Any

    def head(self) -> Frame:
        first = dask.delayed(_first_rows)(self.table.partitions[0].to_delayed()[0])
        client = _current_client()
        return to_frame(_result(client, client.compute(first))) if client else _compute(first)

    @contextmanager
    def open(self, columns: Sequence[str]) -> Iterator[Partitions[Frame]]:
        parts = self.table[[name for name in self.table.columns if str(name) in columns]].to_delayed()
        if (client := _current_client()) is None:
            yield Local([partial(_compute, part) for part in parts], in_memory=False)
        else:
            yield Remote(client, client.map(partial(_hold, to_frame), client.compute(parts), pure=False))

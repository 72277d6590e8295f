"""The stored form of the rows of one observe: JSON columns for a few rows, else an Arrow stream."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import orjson
import pyarrow as pa

from service.tables import write_arrow
from service.web.rows import Batch

# Marks rows that were learnt in the same update as those of the version before.
JOINED = b"+"


def pack_batch(batch: Batch, *, joined: bool = False) -> bytes:
    if isinstance(batch, dict):
        return JOINED * joined + orjson.dumps(batch)
    return write_arrow(batch)


def unpack_batch(stored: bytes) -> Batch:
    if stored.startswith((b"{", JOINED)):
        return orjson.loads(stored.removeprefix(JOINED))
    return pa.ipc.open_stream(stored).read_all()


def join(batches: Sequence[Batch]) -> Batch:
    """Batches with the same columns, end to end."""
    first = batches[0]
    if len(batches) == 1:
        return first
    if isinstance(first, dict):
        return {name: [cell for batch in batches for cell in batch[name]] for name in first}
    return pa.concat_tables(batches).unify_dictionaries().combine_chunks()


def as_learnt(stored: Iterable[bytes]) -> Iterator[Batch]:
    """The rows of consecutive versions, in the very batches that the model learnt them in."""
    run: list[Batch] = []
    for packed in stored:
        if run and not packed.startswith(JOINED):
            yield join(run)
            run = []
        run.append(unpack_batch(packed))
    if run:
        yield join(run)


def in_bulk(stored: Iterable[bytes]) -> Iterator[Batch]:
    """The same rows in as few batches as their columns allow."""
    for _, run in groupby(map(unpack_batch, stored), key=columns_of):
        yield join(list(run))


def columns_of(batch: Batch) -> object:
    return list(batch) if isinstance(batch, dict) else batch.schema

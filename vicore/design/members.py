"""Each row's level in a group. A level is known by a hash, so partitions need share no list of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from hashlib import blake2b

import numpy as np

from vicore.columns.levels import level_key
from vicore.columns.values import Labels
from vicore.numerics.arrays import Floats, Integers
from vicore.numerics.hashing import scramble


def hashes_of(keys: Sequence[str]) -> Floats:
    digests = [blake2b(key.encode(errors="replace"), digest_size=8).digest() for key in keys]
    return np.frombuffer(b"".join(digests), dtype="<u8")


def ids_of(parts: Sequence[Floats]) -> Floats:
    """Of tuples, from their parts' hashes. ("a", "bc") is not ("ab", "c"), as joined text would have it."""
    ids = parts[0]
    for part in parts[1:]:
        ids = scramble(scramble(ids) + part)
    return ids


@dataclass(frozen=True, slots=True)
class Members:
    #: The levels that occur, by rising id; and each one's text in each of the group's columns.
    ids: Floats
    labels: Floats
    #: Each row's level among those, and the values that multiply its level's effects.
    codes: Integers
    slopes: Floats

    def take(self, rows: slice | Integers) -> "Members":
        return replace(self, codes=self.codes[rows], slopes=self.slopes[rows])


def members_of(columns: Sequence[Labels], slopes: Floats) -> Members:
    n_rows, keys = len(slopes), [[level_key(level) for level in column.levels] for column in columns]
    codes, size = columns[0].codes, len(keys[0])
    for column in columns[1:]:
        seen, codes = np.unique(codes * len(column.levels) + column.codes, return_inverse=True)
        size = len(seen)
    example = np.full(size, -1)
    example[codes] = np.arange(n_rows)
    present = np.flatnonzero(example >= 0)
    parts = [
        np.array(own, dtype=object)[c.codes[example[present]]] for own, c in zip(keys, columns, strict=True)
    ]
    # Several spellings of one level meet here.
    ids, first, merged = np.unique(
        ids_of([hashes_of(part.tolist()) for part in parts]), return_index=True, return_inverse=True
    )
    places = np.zeros(size, dtype=np.intp)
    places[present] = merged
    return Members(ids, np.stack(parts, axis=1)[first], places[codes], slopes)

"""Values of any length. PostgreSQL cannot dump one of 512 MiB, and neither database stores one of 1 GB.

A value's first piece lies in its own row, and any others in a table whose rows are deleted with that row.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Column, Connection, Table, insert, literal, select, union_all

PIECE_BYTES = 8 * 2**20


@dataclass(frozen=True)
class Pieces:
    """A column, and the table in which its values go on. A `key` holds the primary key of a value's row."""

    column: Column[Any]
    table: Table

    def first(self, value: bytes) -> bytes:
        return value[:PIECE_BYTES]

    def add_rest(self, connection: Connection, key: Mapping[str, object], value: bytes) -> None:
        for position, start in enumerate(range(PIECE_BYTES, len(value), PIECE_BYTES), 1):
            piece = {"position": position, "data": value[start : start + PIECE_BYTES]}
            connection.execute(insert(self.table), {**key, **piece})

    def whole(self, connection: Connection, key: Mapping[str, object], first: bytes) -> bytes:
        """The value that begins with `first`; empty if its row has been deleted since that was read."""
        return first if len(first) < PIECE_BYTES else self.read(connection, key)

    def read(self, connection: Connection, key: Mapping[str, object]) -> bytes:
        """In one statement, so that it is all of one value or else empty."""
        own = select(literal(0).label("position"), self.column).filter_by(**key)
        rest = select(self.table.c.position, self.table.c.data).filter_by(**key)
        pieces = sorted(connection.execute(union_all(own, rest)), key=lambda piece: piece[0])
        return b"".join(data or b"" for _, data in pieces)

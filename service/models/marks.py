"""What tells a version from another of the same number.

A database that goes back in time, by a failover or a restore, gives its numbers out again. So each version is
written with a random stamp, and whatever a process holds of a model counts only while the stamp is stored.
"""

import secrets
from typing import NamedTuple

from sqlalchemy import Connection, select

from service.db.tables import versions


class Mark(NamedTuple):
    number: int
    stamp: int


def new_stamp() -> int:
    return secrets.randbits(63)


def stored_mark(connection: Connection, model_id: str, number: int) -> Mark | None:
    stamp = connection.scalar(select(versions.c.stamp).filter_by(model_id=model_id, number=number))
    return None if stamp is None else Mark(number, stamp)


def is_stored(connection: Connection, model_id: str, mark: Mark) -> bool:
    return stored_mark(connection, model_id, mark.number) == mark

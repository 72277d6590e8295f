"""Lists, a page at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Query
from sqlalchemy import Column, Connection, Row, Select

from vicore.errors import invalid_spec
from vicore.spec.records import Record, about

T = TypeVar("T")


class Page(Record, Generic[T]):
    """Part of a list."""

    items: list[T] = about("This page's items.", [])
    next: str | None = about("Send it as `cursor` for the next page; null on the last.", "m_0664a1c2b3d4")


@dataclass(frozen=True)
class Paging:
    limit: int
    cursor: str | None

    def fetch(
        self, connection: Connection, query: Select[Any], key: Column[Any], *, descending: bool = True
    ) -> tuple[Sequence[Row[Any]], str | None]:
        """A page of `query` in the order of the unique column `key`, and the next page's cursor."""
        if self.cursor:
            numbered = key.type.python_type is int
            if numbered and (not self.cursor.isdigit() or len(self.cursor) > 18):
                raise invalid_spec("cursor", "cursor must be the `next` of this list's previous page.")
            last = int(self.cursor) if numbered else self.cursor
            query = query.where(key < last if descending else key > last)
        rows = connection.execute(
            query.order_by(key.desc() if descending else key).limit(self.limit + 1)
        ).all()
        page = rows[: self.limit]
        return page, str(getattr(page[-1], key.name)) if len(rows) > self.limit else None


def paging(default: int) -> Any:
    size = Query(ge=1, le=1000, description="The most items to return.", examples=[20])
    after = Query(
        pattern=r"^[A-Za-z0-9_.-]{0,100}$", description="The previous page's `next`.", examples=[""]
    )

    async def parameters(limit: Annotated[int, size] = default, cursor: Annotated[str, after] = "") -> Paging:
        return Paging(limit, cursor or None)

    return Depends(parameters)


Paged = Annotated[Paging, paging(100)]
LongPaged = Annotated[Paging, paging(1000)]

"""What every stage of one reading shares."""

from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import islice
from typing import Literal

from service.tables.columns import Columns, match_columns
from service.tables.limits import TableLimits
from service.tables.options import ReadOptions
from vicore.results import Notice

_SPARE_NAMES = 1000


@dataclass
class Context:
    options: ReadOptions
    limits: TableLimits
    columns: Columns | None = None
    """A model's columns. With them, nothing else is read and no type is guessed."""
    content_type: str | None = None
    filename: str | None = None
    origin: Literal["typed", "text", "semicolons", "query"] = "typed"
    """Where the cells came from, which bears on what `1,234` and `1.234` mean."""
    notices: list[Notice] = field(default_factory=list)
    spare: list[str] = field(default_factory=list)
    """The other names in a table that lacks a model's column, one of which may be that column misspelt."""

    def wanted(self, names: Collection[str]) -> dict[str, str]:
        """For each column to be read, the table's own name for it."""
        if not self.columns:
            return {name: name for name in names}
        found = match_columns(self.columns, names)
        if len(found) < len(self.columns) and not self.spare:
            taken = set(found.values())
            self.spare = list(islice((name for name in names if name not in taken), _SPARE_NAMES))
        return found

    def note(self, code: str, message: str) -> None:
        notice = Notice(code=code, message=message)
        if notice not in self.notices:
            self.notices.append(notice)

    def claims(self, *words: str) -> bool:
        """Whether the content type or the file's suffix has one of these words. Either may be wrong."""
        media_type = (self.content_type or "").partition(";")[0]
        suffixes = (self.filename or "").partition(".")[2]
        return any(word in f"{media_type} {suffixes}".lower() for word in words)

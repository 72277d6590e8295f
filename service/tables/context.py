"""What every stage of one reading shares."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import Literal

from service.tables.columns import Columns, match_columns
from service.tables.limits import TableLimits
from service.tables.options import ReadOptions
from vicore.design.groups import id_columns
from vicore.design.plan import formula_of
from vicore.errors import Limits
from vicore.model.model import Model
from vicore.model.upkeep import has_level
from vicore.names import match_name
from vicore.results import Notice
from vicore.spec.fit import FitSpec

_SPARE_NAMES = 1000
#: For a formula that has passed its limits already.
_CHECKED = Limits(formula_length=10**9, formula_depth=10**9)


@dataclass(frozen=True)
class Recipient:
    """What the model that the rows are for says of them, beside its columns' types."""

    has_level: Callable[[str, str], bool] = lambda column, label: False
    predicts: bool = False
    """Whether each row gets an answer, so that it must keep its place."""
    ids: Collection[str] = ()
    """The columns that name a group's levels. Where types are inferred, these keep their spelling."""

    @staticmethod
    def of(model: Model, predicts: bool = False) -> "Recipient":
        ids = () if model.columns else Recipient.for_spec(model.spec).ids
        return Recipient(partial(has_level, model), predicts, ids)

    @staticmethod
    def for_spec(spec: FitSpec) -> "Recipient":
        """For a spec that has been checked, and a model that does not exist yet."""
        return Recipient(ids=id_columns(formula_of(spec, _CHECKED)))


NO_MODEL = Recipient()


@dataclass
class Context:
    options: ReadOptions
    limits: TableLimits
    columns: Columns | None = None
    """A model's columns. With them, nothing else is read and no type is guessed."""
    content_type: str | None = None
    filename: str | None = None
    recipient: Recipient = NO_MODEL
    sent_bytes: int = 0
    """The size of the file as it came, by which its expansion is measured through every layer."""
    origin: Literal["typed", "sheet", "text", "semicolons", "query"] = "typed"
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

    def is_level(self, column: str, label: str) -> bool:
        """Whether the model has this level in what the table calls `column`."""
        name = match_name(column, self.columns or ())
        return name is not None and self.recipient.has_level(name, label)

    def note(self, code: str, message: str) -> None:
        notice = Notice(code=code, message=message)
        if notice not in self.notices:
            self.notices.append(notice)

    def claims(self, *words: str) -> bool:
        """Whether the content type or the file's suffix has one of these words. Either may be wrong."""
        media_type = (self.content_type or "").partition(";")[0]
        suffixes = (self.filename or "").partition(".")[2]
        return any(word in f"{media_type} {suffixes}".lower() for word in words)

"""The usable rows of a table, and an account of those that were left out."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from vicore.columns.values import Labels
from vicore.names import quote
from vicore.numerics.arrays import Floats, Integers
from vicore.results import Notice

WIDEN = "Widen them; cut() takes Inf, and include.lowest=TRUE"


@dataclass(frozen=True)
class Dropped:
    """Rows left out, for a missing value or for zero weight or exposure; and rows kept in doubt."""

    missing: int = 0
    skipped: int = 0
    #: The missing cells, by column.
    gaps: Counter[str] = field(default_factory=Counter)
    #: Rows with `trials` whose successes are not a whole number.
    fractional: int = 0
    #: The rows left out for lying outside a category's breaks or listed levels, by the category.
    outside: Counter[str] = field(default_factory=Counter)

    def __add__(self, other: "Dropped") -> "Dropped":
        missing, skipped = self.missing + other.missing, self.skipped + other.skipped
        fractional, outside = self.fractional + other.fractional, self.outside + other.outside
        return Dropped(missing, skipped, self.gaps + other.gaps, fractional, outside)

    @property
    def total(self) -> int:
        return self.missing + self.skipped + self.outside.total()

    def notices(self) -> list[Notice]:
        worst = ", ".join(f"{quote(name)} lacks {count:,}" for name, count in self.gaps.most_common(5))
        beyond = ", ".join(f"{quote(name)} ({count:,})" for name, count in self.outside.most_common(5))
        causes = (
            ("rows_dropped", self.missing, f"a missing value: {worst}"),
            ("rows_skipped", self.skipped, "zero weight or exposure"),
            (
                "rows_outside",
                self.outside.total(),
                f"a value outside the breaks or levels of {beyond}. {WIDEN}",
            ),
        )
        notices = [
            Notice(code=code, message=f"{n:,} {'row was' if n == 1 else 'rows were'} left out for {cause}.")
            for code, n, cause in causes
            if n
        ]
        if self.fractional:
            message = (
                f"With trials the response counts successes, but in {self.fractional:,} "
                f"{'row' if self.fractional == 1 else 'rows'} it is not a whole number. If it is a share, "
                "the estimates are far too low: multiply it by the trials, or fit it with the trials as "
                'weights and "weight_type": "variance".'
            )
            notices.append(Notice(code="fractional_successes", message=message))
        return notices


@dataclass(slots=True)
class Rows:
    """The usable rows of a table. Rows read for prediction have no response."""

    n_rows: int
    #: Each row's place in the table, from 0; None when every row is usable.
    places: Integers | None
    #: One for each of the plan's variables.
    values: list[Floats | Labels]
    #: The least and greatest value of each numeric column.
    ranges: Mapping[str, tuple[float, float]]
    offset: Floats | None
    exposure: Floats | None
    y: Floats
    weights: Floats | None = None
    outcomes: Labels | None = None
    cluster: Labels | None = None
    dropped: Dropped = field(default_factory=Dropped)
    #: For each of the plan's groups, the columns that name its levels.
    keys: Sequence[Sequence[Labels]] = ()

    def row_number(self, row: int) -> int:
        return 1 + (row if self.places is None else int(self.places[row]))

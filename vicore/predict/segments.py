"""The rows of an evaluation, split by a column into its levels or into bands."""

from typing import NamedTuple

import numpy as np

from vicore.columns.frame import Frame, unknown_columns
from vicore.columns.levels import spell
from vicore.columns.values import Column, Labels, Numbers, as_labels, as_numbers
from vicore.design.plan import Plan
from vicore.errors import Error, Fault, refusal
from vicore.names import match_name, quote
from vicore.numerics.arrays import Floats, Integers
from vicore.predict.scores import middle_shares
from vicore.terms.factor import Levels

#: Up to this many different values each stand alone, which is enough for hours and days of the month.
FEW_VALUES = 31
N_BANDS = 10
MOST_LEVELS = 10_000


class Part(NamedTuple):
    level: str | None
    rows: Integers
    lower: float | None = None
    upper: float | None = None


def column_to_split(frame: Frame, plan: Plan, name: str) -> Column:
    """As the model reads it, if it does."""
    if (column := frame.column(name)) is None:
        raise unknown_columns([name], frame.names, "Send it with the rows, to score them by it.")
    if (own := match_name(name, plan.types)) is None or frame.column(own) is not column:
        if isinstance(column, Labels) and column.doubt and len(column.levels) > FEW_VALUES:
            raise refusal("invalid_data", [column.doubt])
        return column
    pairs = zip(plan.variables, plan.factors, strict=True)
    if plan.types[own] == "text" or any(variable.expression == own for variable, factor in pairs if factor):
        return as_labels(column)
    if isinstance(values := as_numbers(column, own, plan.types[own]), Fault):
        raise refusal("invalid_data", [values])
    return Numbers(values, plan.types[own])


def _rows_of(codes: Integers, count: int) -> list[Integers]:
    """For each code from 0 on, and last for -1."""
    codes = np.where(codes < 0, count, codes)
    return np.split(np.argsort(codes, kind="stable"), np.bincount(codes, minlength=count + 1).cumsum()[:-1])


def _levels(labels: Labels, name: str) -> list[Part]:
    present = Levels.of(labels)
    if (count := len(present.labels)) > MOST_LEVELS:
        message = (
            f"{quote(name)} has {count:,} levels, and rows can be scored by at most {MOST_LEVELS:,}. "
            "Choose a coarser column."
        )
        raise Error("invalid_data", message, [Fault(message, column=name)])
    if not count:
        return [Part(None, np.arange(len(labels.codes)))]
    factor = present.factor()
    return list(map(Part, [*factor.levels, None], _rows_of(factor.codes(labels), len(factor.levels))))


def _band(column: Numbers, rows: Integers) -> Part:
    values = column.values[rows]
    lower, upper = float(values.min()), float(values.max())
    level = " to ".join(dict.fromkeys(spell(end, column.type) for end in (lower, upper)))
    return Part(level, rows, lower, upper) if column.type == "number" else Part(level, rows)


def _bands(column: Numbers, sizes: Floats) -> list[Part]:
    known, codes = ~np.isnan(column.values), np.full(len(sizes), -1)
    distinct, codes[known] = np.unique(column.values[known], return_inverse=True)
    if len(distinct) > FEW_VALUES:
        codes[known] = np.fmin(middle_shares(codes[known], sizes[known]) * N_BANDS, N_BANDS - 1)
    *bands, missing = _rows_of(codes, FEW_VALUES)
    return [*(_band(column, rows) for rows in bands if len(rows)), Part(None, missing)]


def split(column: Column, name: str, places: Integers | None, sizes: Floats) -> list[Part]:
    """Of the rows at `places`. Bands are of about equal size, and rows that lack a value come last."""
    if isinstance(column, Labels):
        parts = _levels(column if places is None else column[places], name)
    else:
        parts = _bands(column if places is None else Numbers(column.values[places], column.type), sizes)
    return [part for part in parts if len(part.rows)]

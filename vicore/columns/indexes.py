"""Rows are paired by position. pandas pairs them by label, so the two must not disagree."""

from collections.abc import Mapping
from typing import Any

from vicore.errors import Error


def index_of(values: Any) -> Any:
    """The index of a pandas object; None for anything else."""
    return values.index if hasattr(values, "iloc") else None


def check_paired(indexes: Mapping[str, Any]) -> None:
    """`indexes` are by what a message calls their owners, and None for those that have none."""
    distinct: dict[str, Any] = {}
    for name, index in indexes.items():
        if index is None or any(index.equals(seen) for seen in distinct.values()):
            continue
        for other, seen in distinct.items():
            if _is_reordered(seen, index):
                raise Error(
                    "invalid_data",
                    f"The pandas indexes of {other} and {name} have their rows in different orders. Pair "
                    "them by label with reindex(), or by position with to_numpy().",
                )
        distinct[name] = index


def _is_reordered(one: Any, other: Any) -> bool:
    one, other = one.to_flat_index(), other.to_flat_index()
    ours, theirs = one[one.isin(other)], other[other.isin(one)]
    if not len(ours) or ours.equals(theirs):
        return False
    # An index that was reset shares some labels with any other by chance.
    was_reset = any(
        index.dtype.kind == "i" and index.tolist() == [*range(len(index))] for index in (one, other)
    )
    return not was_reset or len(ours) == len(theirs) == len(one)

"""Numbers as people write them."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vicore.columns import arrow
from vicore.columns.levels import EXACT_INTEGERS

_SIGN = "[-+−]?"
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_SPACERS = " '’\u00a0\u2009\u202f"


def _pattern(decimal: str, group: str) -> str:
    western = rf"[1-9]\d{{0,2}}(?:(?:[{group}]\d{{3}})+|(?:[{_SPACERS}]\d{{3}})+)"
    indian = rf"[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    fraction = rf"[{decimal}]\d*"
    grouped = f"(?:{western}|{indian})" if group == "," else western
    return rf"^{_SIGN}(?:(?:\d+(?:{fraction})?|{fraction}\d){_EXPONENT}|{grouped}(?:{fraction})?)$"


WITH_POINT = _pattern(".", ",")
WITH_COMMA = _pattern(",", ".")
CODE = r"^0\d+$"

_FIGURE = r"[\d０-９][\d０-９.,．]*"
_MONEY = "[$€£¥₹]"
_UNIT = rf"[ \x{{a0}}]?(?:{_MONEY}|%|°[CF]?)|[ \x{{a0}}][A-Za-zµμ/²³]{{1,5}}|[.,]\d+[A-Za-z]{{1,3}}"
MEASURE = (
    rf"^(?:{_SIGN}{_MONEY} ?{_SIGN}{_FIGURE}|\({_MONEY}?{_FIGURE}\)|{_FIGURE}-|{_SIGN}[０-９]{_FIGURE}"
    rf"|{_SIGN}{_FIGURE}(?:{_UNIT}))$"
)
"""A number with a unit, a currency or an accountant's sign."""

_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PROBE = 48


def parse(numerals: pa.Array, decimal: str) -> pa.Array:
    """Text that matches the pattern for this decimal mark, as floats."""
    group = "," if decimal == "." else "."
    bare = pc.replace_substring_regex(numerals, f"[{group}{_SPACERS}]", "")
    return pc.replace_substring(pc.replace_substring(bare, ",", "."), "−", "-").cast(pa.float64())


def parse_plain(cells: pa.Array) -> tuple[pa.Array, int | None] | None:
    """Reads at Arrow's full speed a column that holds nothing but unmistakable numbers.

    Gives the floats, and the index of a cell that proves the decimal mark if there is any mark. Gives
    None wherever a cell-by-cell look could decide otherwise: for codes, long integers, infinities,
    and marks that might separate thousands.
    """
    probe = cells.slice(0, _PROBE).to_pylist()
    sample = "".join(filter(None, probe))
    if sample.strip("0123456789.,+-eE"):
        return None
    offsets, data = arrow.string_parts(cells)
    mark = "," if "," in sample else "."
    proofs = (
        at for at, cell in enumerate(probe) if cell and mark in cell and not _EITHER_WAY.fullmatch(cell)
    )
    proof = next(proofs, None)
    if not len(data) or ((proof is None or mark == ",") and (data == ord(".")).any()):
        return None
    if mark == "," and proof is None:
        return None
    try:
        numbers = (pc.replace_substring(cells, ",", ".") if mark == "," else cells).cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    values = arrow.filled(numbers, np.float64)
    if not (values.min() > -EXACT_INTEGERS and values.max() < EXACT_INTEGERS):
        return None
    starts = offsets[:-1]
    second = data.take(starts + 1, mode="clip")
    padded = (data.take(starts, mode="clip") == ord("0")) & (second >= ord("0")) & (second <= ord("9"))
    return None if (padded & (np.diff(offsets) > 1)).any() else (numbers, proof)

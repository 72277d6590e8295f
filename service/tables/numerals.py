"""Numbers as people write them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vicore.columns import arrow
from vicore.columns.levels import EXACT_INTEGERS
from vicore.numerics.arrays import Floats, Integers, Mask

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

_CURRENCIES = (
    "USD EUR GBP JPY CHF CAD AUD NZD CNY INR SEK NOK DKK PLN CZK HUF BRL MXN ZAR RUB TRY KRW SGD HKD"
)
_NAMED = _CURRENCIES.replace(" ", "|") + r"|kr\.?|Rs\.?|zł|Kč|руб\.?"
_SYMBOL = "[A-Z]{0,2}[$]|[€£¥₹₩₽₺₪₫฿₱₦₴￥￡]"
_GAP = "[ \u00a0\u2009\u202f]"
_AMOUNT = (
    rf"^[-+−(]?{_GAP}?(?P<before>{_SYMBOL}|(?:{_NAMED}){_GAP})?{_GAP}*[-−(]?"
    rf"(?P<figure>[.,]?\d(?:[\d.,{_SPACERS}]*\d)?|-)\)?{_GAP}*(?P<after>%|{_SYMBOL}|{_NAMED}|円|元)?\)?$"
)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PROBE = 48


@dataclass(frozen=True)
class Amounts:
    """Percentages and sums of money, taken apart."""

    places: Integers
    """Where they stand among the texts."""
    figures: pa.Array
    units: pa.Array
    negative: Mask

    def values(self, decimal: str, fits: Mask) -> Floats:
        """Those that `fits` marks, whose figures must match the pattern for this decimal mark."""
        # With an exponent, 12.3% becomes the very float that 0.123 does. A division could miss it.
        exponents = arrow.from_strings(["e0", "e-2"]).take(
            arrow.from_numpy(matches(self.units, "%").astype(np.int8))
        )
        nothing = pc.utf8_trim(arrow.from_strings([" "]), " ")[0]
        scaled = pc.binary_join_element_wise(self.figures, exponents, nothing).filter(arrow.from_numpy(fits))
        values = arrow.view(parse(scaled, decimal), np.float64)
        return np.where(self.negative[fits], -values, values)


def matches(texts: pa.Array, pattern: str) -> Mask:
    return arrow.is_true(pc.match_substring_regex(texts, pattern))


def amounts(texts: pa.Array) -> Amounts | None:
    """The texts that have one currency or a percent sign. In accounts, ($5) is -5 and $- is 0."""
    places = np.flatnonzero(
        matches(texts, r"^[^A-Za-z]*(?:[%$]|[^\x00-\x7f])|\d ?[A-Zkz]|^[A-Za-z.]{1,3}[^\w]")
    )
    if not len(places):
        return None
    texts = texts.take(arrow.from_numpy(places))
    found = pc.extract_regex(texts, _AMOUNT)
    before, figures, after = found.flatten()
    if not (good := (arrow.lengths(before) > 0) != (arrow.lengths(after) > 0)).any():
        return None
    good &= matches(texts, r"^[^()]*(?:\([^()-]*\)[^()]*)?$") & ~matches(texts, "[-−].*[-−]|^- ?%")
    units = pc.if_else(arrow.from_numpy(arrow.lengths(before) > 0), before, after)
    kept = arrow.from_numpy(good)
    return Amounts(
        places[good],
        pc.replace_substring(figures.filter(kept), "-", "0"),
        pc.utf8_trim(units.filter(kept), _SPACERS + "."),
        matches(texts, r"[-−(].*\d")[good],
    )


def sentinels(words: Iterable[str]) -> list[float]:
    """The numbers among the texts that mean a missing value, so that -999 is also -999.0."""
    plain = (word for word in words if re.fullmatch(r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?", word))
    return [float(word) for word in plain if not _EITHER_WAY.fullmatch(word)]


def parse(numerals: pa.Array, decimal: str) -> pa.Array:
    """Text that matches the pattern for this decimal mark, as floats."""
    group = "," if decimal == "." else "."
    data = arrow.string_parts(numerals)[1] if len(numerals) else np.empty(0, np.uint8)
    is_grouped = ((data == ord(group)) | (data < ord("+")) | (data > 127)).any()
    bare = pc.replace_substring_regex(numerals, f"[{group}{_SPACERS}]", "") if is_grouped else numerals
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

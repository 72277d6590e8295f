"""Dates and times as people write them. A time with no offset is taken as UTC."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from service.tables.columns import TIMESTAMP
from service.tables.options import DateOrder
from vicore.columns import arrow
from vicore.numerics.arrays import Floats, Mask

MINUTE = 60_000_000
DAY = 1440 * MINUTE
FIRST_YEAR = 1969
"""As in POSIX."""

Integers = NDArray[np.int64]

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MONTH_NUMBERS = {name[:length]: n for n, name in enumerate(_MONTHS, 1) for length in (3, 9)} | {"sept": 9}
_OFFSET = r"(?:(?P<sign>[-+])(?P<zone_hour>\d\d)(?::?(?P<zone_minute>\d\d))?)?"
_TIME = (
    r"(?:(?:T|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?"
    rf" ?(?P<half>[AP]M)? ?(?:Z|UTC|GMT)?{_OFFSET})?"
)
_YEAR = r"(?P<year>\d{4}|\d\d)"
_NAME = r"(?P<name>[a-z]{3,9})\.?"
_FORMS = [
    f"(?i)^{form}{_TIME}$"
    for form in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        rf"(?P<first>\d\d?)/(?P<next>\d\d?)/{_YEAR}",
        r"(?P<first>\d\d?)-(?P<next>\d\d?)-(?P<year>\d{4})",
        r"(?P<first>\d\d)-(?P<next>\d\d)-(?P<year>\d\d)",
        # Nobody puts the month first between dots. Short forms such as 1.2.10 are version numbers.
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4})",
        r"(?P<day>\d\d)\.(?P<month>\d\d)\.(?P<year>\d\d)",
        rf"(?P<day>\d\d?)[- ]{_NAME}[- ]{_YEAR}",
        rf"{_NAME} (?P<day>\d\d?),? (?P<year>\d{{4}})",
    )
]
# ISO 8601 may end at the hour.
_FORMS.append(
    r"^(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)[T ](?P<hour>\d\d)(?P<minute>)(?P<second>)(?P<fraction>)"
    rf"(?P<half>)Z?{_OFFSET}$"
)
_DATE_LIKE = r"^(?:\d{1,4}[-/. ]+\w+[-/. ]+\d|[A-Za-z]{3,9}\.? \d)"


@dataclass
class Moments:
    microseconds: Integers
    valid: Mask
    offsets: Floats
    """The minutes by which each was written ahead of UTC."""
    timed: Mask
    """Which have a time of day."""
    short: Mask
    """Which have a year of two digits."""
    ordered: bool = False
    """Whether any value could depend on the order of day and month."""


def parse(texts: pa.Array, order: DateOrder, first_year: int | None) -> Moments:
    """Each text as microseconds since 1970 in UTC, where it is a real date."""
    if (moments := _parse_iso(texts)) is not None:
        return moments
    valid, timed, short = np.zeros((3, len(texts)), bool)
    moments = Moments(np.zeros(len(texts), np.int64), valid, np.zeros(len(texts)), timed, short)
    left = np.flatnonzero(arrow.is_true(pc.match_substring_regex(texts, _DATE_LIKE)))
    for form in _FORMS:
        if not len(left):
            break
        found = pc.extract_regex(texts.take(arrow.from_numpy(left)), form)
        matched = arrow.present(found)
        if matched.any():
            found = found.drop_null()
            parts = {field.name: found.field(field.name) for field in found.type}
            days, real_day, short[left[matched]] = _days(parts, order, first_year or FIRST_YEAR)
            time, offsets, real_time = _time_of_day(parts)
            moments.microseconds[left[matched]] = days * DAY + time - offsets * MINUTE
            moments.offsets[left[matched]] = offsets
            valid[left[matched]] = real_day & real_time
            timed[left[matched]] = arrow.lengths(parts["hour"]) > 0
            moments.ordered |= "first" in parts
            left = left[~matched]
    return moments


def _parse_iso(texts: pa.Array) -> Moments | None:
    for kind in (pa.date32(), TIMESTAMP, pa.timestamp("us", "UTC")):
        try:
            # A cast that fails is slow, so a few values go first.
            texts.drop_null().slice(0, 4).cast(kind)
            parsed = texts.cast(kind)
        except pa.ArrowInvalid:
            continue
        timed = kind != pa.date32()
        values = arrow.view(parsed, np.int64) if timed else arrow.view(parsed, np.int32) * np.int64(DAY)
        offsets = np.zeros(len(texts))
        if getattr(kind, "tz", None):
            written = pc.replace_substring_regex(texts, r"(?:Z|[-+]\d\d(?::?\d\d)?)$", "").cast(TIMESTAMP)
            offsets = np.where(arrow.present(parsed), (arrow.view(written, np.int64) - values) / MINUTE, 0)
        valid = arrow.present(parsed)
        return Moments(values, valid, offsets, arrow.lengths(texts) > len("2024-01-01"), np.zeros_like(valid))
    return None


def _integers(digits: pa.Array) -> Integers:
    return arrow.view(pc.ascii_lpad(digits, 1, "0").cast(pa.int64()), np.int64)


def _days(parts: dict[str, pa.Array], order: DateOrder, first_year: int) -> tuple[Integers, Mask, Mask]:
    year_text = parts["year"]
    if "name" in parts:
        names = pc.ascii_lower(parts["name"]).to_pylist()
        day, month = _integers(parts["day"]), np.array([_MONTH_NUMBERS.get(name, 0) for name in names])
    elif "first" not in parts:
        day, month = _integers(parts["day"]), _integers(parts["month"])
    elif order == "ymd":
        year_text, month, day = parts["first"], _integers(parts["next"]), _integers(parts["year"])
    else:
        first, second = _integers(parts["first"]), _integers(parts["next"])
        day, month = (first, second) if order == "dmy" else (second, first)
    year = _integers(year_text)
    short = arrow.lengths(year_text) <= 2
    year = np.where(short, first_year + (year - first_year) % 100, year)
    months = (year - 1970) * 12 + month - 1
    start, end = (
        m.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) for m in (months, months + 1)
    )
    return start + day - 1, (month >= 1) & (month <= 12) & (day >= 1) & (day <= end - start), short


def _time_of_day(parts: dict[str, pa.Array]) -> tuple[Integers, Integers, Mask]:
    hour, minute, second, zone_hour, zone_minute = (
        _integers(parts[name]) for name in ("hour", "minute", "second", "zone_hour", "zone_minute")
    )
    twelve_hour = arrow.lengths(parts["half"]) > 0
    real = (hour <= np.where(twelve_hour, 12, 23)) & (minute < 60) & (second <= 60) & (zone_hour < 24)
    afternoon = arrow.is_true(pc.starts_with(pc.ascii_upper(parts["half"]), "P"))
    hour = np.where(twelve_hour, hour % 12 + 12 * afternoon, hour)
    sign = np.where(arrow.is_true(pc.starts_with(parts["sign"], "-")), -1, 1)
    fraction = _integers(pc.ascii_rpad(parts["fraction"], 9, "0")) // 1000
    time = (hour * 60 + minute) * MINUTE + second * 1_000_000 + fraction
    return time, sign * (zone_hour * 60 + zone_minute), real

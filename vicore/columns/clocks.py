"""The time of day as it was written. A timestamp's value is its instant, and its offset goes beside it."""

from contextlib import suppress
from datetime import datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vicore.columns import arrow
from vicore.columns.levels import EPOCH
from vicore.columns.values import Column, Labels, as_numbers
from vicore.errors import Fault
from vicore.names import quote
from vicore.numerics.arrays import Floats

#: How rows are stored when their offsets are not all zero: the layout of Arrow's timestamp_with_offset.
WITH_OFFSET = pa.struct([("timestamp", pa.timestamp("us", "UTC")), ("offset_minutes", pa.int16())])
#: Before a column's name, the key of its offsets among the plain lists that a warming model keeps.
OFFSETS_OF = "\ufdd0offsets of "
_DAY = 86_400
#: Python's dates end at the years 1 and 9999, and a zone may move them by a day.
_FIRST_DAY, _LAST_DAY = -719_160, 2_932_893


def wall_clock(column: Column, name: str) -> Floats | Fault:
    """Whole seconds from 1970-01-01 00:00 to each time on its own clock, with NaN where it is missing."""
    days = as_numbers(column, name, "timestamp")
    if isinstance(days, Fault):
        return days
    offsets = offsets_of(column)
    if (unknown := np.isnan(offsets) & ~np.isnan(days)).any():
        message = f"{quote(name)} is in a time zone that is not known. Use a name such as Europe/Paris."
        return Fault(message, row=int(unknown.argmax()) + 1, column=name)
    whole = np.floor(days)
    # A float of days may fall one rounding short of the second that it stands for.
    with np.errstate(invalid="ignore"):
        seconds = np.floor((days - whole + np.spacing(np.abs(days) + 1)) * _DAY)
    return np.asarray(whole * _DAY + seconds + 60 * offsets)


def wall_clock_of(text: str) -> float:
    """`wall_clock` for one time in ISO 8601. Raises ValueError for any other text."""
    written = datetime.fromisoformat(text.strip()).replace(tzinfo=EPOCH.tzinfo)
    return float((written - EPOCH) // timedelta(seconds=1))


def offsets_of(column: Column) -> Floats:
    """The minutes by which each time's clock is ahead of UTC."""
    if isinstance(column, Labels):
        return np.array([*map(_written_offset, column.levels), 0.0])[column.codes]
    return np.zeros(len(column.values)) if column.offsets is None else column.offsets


def offset_of(moment: object) -> float:
    offset = moment.utcoffset() if isinstance(moment, datetime) else None
    return round(offset.total_seconds() / 60) if offset else 0.0


def has_offsets(kind: pa.DataType) -> bool:
    if not pa.types.is_struct(kind) or kind.names != WITH_OFFSET.names:
        return False
    return bool(pa.types.is_timestamp(kind[0].type) and kind[1].type == pa.int16())


def split(times: pa.Array) -> tuple[pa.Array, Floats | None]:
    """Timestamps, zoned or `WITH_OFFSET`, as bare instants and their offsets: None if those are all zero."""
    if has_offsets(times.type):
        times, minutes = times.flatten()
        offsets = arrow.filled(minutes.cast(pa.float64()), np.float64, np.nan)
    elif times.type.tz in (None, "UTC"):
        offsets = np.zeros(0)
    else:
        per_second = np.timedelta64(1, "s") // np.timedelta64(1, times.type.unit)
        offsets = _in_zone(arrow.filled(times, np.int64) // per_second, times.type.tz)
    return times.view(pa.timestamp(times.type.unit)), offsets if offsets.any() else None


def joined(instants: pa.Array, offsets: Floats | None) -> pa.Array:
    """Instants in microseconds and their offsets, as one column `WITH_OFFSET`."""
    offsets = np.zeros(len(instants)) if offsets is None else offsets
    minutes = arrow.from_numpy(np.nan_to_num(offsets).astype(np.int16), ~np.isnan(offsets))
    parts = [instants.view(WITH_OFFSET[0].type), minutes]
    return pa.StructArray.from_arrays(parts, fields=list(WITH_OFFSET), mask=pc.is_null(instants))


def _written_offset(label: str) -> float:
    try:
        return offset_of(datetime.fromisoformat(label))
    except ValueError:
        return 0.0


def _zone(name: str) -> tzinfo | None:
    with suppress(ValueError):
        return datetime.strptime(name, "%z").tzinfo
    with suppress(KeyError, OSError, ValueError):
        return ZoneInfo(name)
    return None


def _in_zone(seconds: np.ndarray, name: str) -> Floats:
    """Arrow's own conversion knows no summer time after 2037, so Python's is asked, once for each day."""
    if (zone := _zone(name)) is None:
        return np.full(len(seconds), np.nan)

    def at(instants: np.ndarray) -> Floats:
        moments = (EPOCH + timedelta(seconds=second) for second in instants.tolist())
        return np.array([offset_of(moment.astimezone(zone)) for moment in moments], float)

    seconds = seconds.clip(_FIRST_DAY * _DAY, _LAST_DAY * _DAY)
    days, which = np.unique(seconds // _DAY, return_inverse=True)
    first, last = at(days * _DAY), at((days + 1) * _DAY)
    offsets, changing = first[which], (first != last)[which]
    offsets[changing] = at(seconds[changing])
    return offsets

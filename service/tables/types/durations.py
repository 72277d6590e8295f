"""Durations in text, read a column at a time by the library's own forms."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from service.tables.columns import DURATION
from vicore.columns import arrow
from vicore.columns.durations import DAY, FORMS, SECOND

UNMISTAKABLE = r"^-?P-?\d+DT\d+H\d+M|^-?\d+ days \+?\d\d:"
"""As the client and pandas write them. PT15M may be a code, and 12:30:00 a time of day."""
_PARTS = {"days": DAY, "hours": 3600 * SECOND, "minutes": 60 * SECOND, "seconds": SECOND, "fraction": 1}


def parse(texts: pa.Array) -> pa.Array:
    """Null where a text is no duration, or one too long to count in nanoseconds."""
    lengths, valid = np.zeros(len(texts), np.int64), np.zeros(len(texts), bool)
    texts = arrow.keep(texts, arrow.is_true(pc.match_substring_regex(texts, r"\d")))
    for form in FORMS:
        found = pc.extract_regex(texts, form)
        if not (matched := arrow.present(found)).any():
            continue
        found = found.drop_null()
        digits = {name: pc.ascii_lpad(found.field(name), 1, "0") for name in _PARTS}
        digits["fraction"] = pc.ascii_rpad(digits["fraction"], 9, "0")
        counts = np.array([arrow.view(part.cast(pa.int64()), np.int64) for part in digits.values()])
        units = np.array(list(_PARTS.values()))
        lengths[matched] = np.where(arrow.lengths(found.field("sign")), -1, 1) * (units @ counts)
        valid[matched] = units.astype(float) @ np.abs(counts) < 9.2e18
    return arrow.from_numpy(lengths, valid, DURATION)

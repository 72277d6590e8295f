"""How numbers and users' text are written on a page."""

import math
import re
from datetime import UTC, datetime

from vicore.results import Coefficient, WaldTest

ABSENT = "–"
# Controls, lone surrogates, non-characters, and the marks that would reverse the text after them.
UNSEEN = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def visible(text: str) -> str:
    return UNSEEN.sub(lambda found: ascii(found[0])[1:-1], text)


def clip(text: str, longest: int = 120) -> str:
    """The end stays, because a level or a suffix there is what tells long names apart."""
    tail = longest // 3
    return text if len(text) <= longest else f"{text[: longest - tail - 1]}…{text[-tail:]}"


def number(value: float | None, digits: int = 4) -> str:
    """To so many significant digits, but never rounded within its whole part."""
    if value is None or not math.isfinite(value):
        return ABSENT
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -4 <= int(exponent) < 9:
        return f"{value:,.{max(digits - 1 - int(exponent), 0)}f}".replace("-", "−")
    return f"{mantissa}e{int(exponent)}".replace("-", "−")


def brief(value: float | None, digits: int = 4) -> str:
    """The same without trailing zeros, for a setting or a tick."""
    digits_part, mark, exponent = number(value, digits).partition("e")
    return (digits_part.rstrip("0").rstrip(".") if "." in digits_part else digits_part) + mark + exponent


def fixed(value: float | None, decimals: int) -> str:
    if value is None or not abs(value) < 1e9:
        return number(value)
    return f"{value:z,.{decimals}f}".replace("-", "−")


def chance(test: Coefficient | WaldTest) -> float | None:
    """The p-value to show: with clusters, the one that allows for their number."""
    return test.p_value if test.p_value_f is None else test.p_value_f


def p_value(value: float | None) -> str:
    return "<0.0001" if value is not None and value < 1e-4 else fixed(value, 4)


def percent(level: float) -> str:
    return f"{100 * level:.12g}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def instant(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC"

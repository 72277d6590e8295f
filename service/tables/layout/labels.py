"""The words by which a row says that it sums up other rows."""

import re
from typing import Literal

Statistic = Literal["sum", "mean", "min", "max", "count", "sd", "other"]

_WORDS: dict[Statistic, str] = {
    "mean": "average|averages|avg|mean|means|mittelwert|durchschnitt|moyenne|media|média|promedio|gemiddelde|"
    "średnia|среднее|平均|평균",
    "min": "min|minimum",
    "max": "max|maximum",
    "count": "count|anzahl",
    "sd": "sd|std|stdev|stddev|standard deviation",
    "other": "median|mediana|médiane|variance|25%|50%|75%",
    "sum": "(?:sub|grand)?tot(?:als?|aal|ale|ales|ali|aux|alt|ais)|tot|sums?|summ[ae]|somm[ae]|s[uo]ma|som|"
    "(?:zwischen|gesamt|end)summe|(?:ins)?gesamt|(?:gesamt|teil)?ergebnis|eindtotaal|overall|^all|ensemble|"
    "razem|ogółem|celkem|spolu|összesen|yhteensä|i ?alt|toplam|ukupno|skupaj|jumlah|tổng|итого?|всего|"
    "всього|разом|σύνολο|[合总總小]?[計计]|[합총소]계|المجموع|الإجمالي|कुल|รวม",
}
# Python and Arrow both read this, in lower case. Their own \b knows only ASCII, or else splits no Chinese.
_EDGE = "[^a-zà-ÿа-я]"
LABEL = rf"(?:^|{_EDGE})(?:{'|'.join(_WORDS.values())})(?:{_EDGE}|$)"
LONGEST = 100
_ANY = re.compile(LABEL)
_EACH = {name: re.compile(rf"(?:^|{_EDGE})(?:{words})(?:{_EDGE}|$)") for name, words in _WORDS.items()}
_BARE = re.compile(rf"\W*(?:grand |sub-)?(?:{'|'.join(_WORDS.values())})\W*")


def has_label(text: str) -> bool:
    return _ANY.search(text.lower()) is not None


def statistic_of(label: str) -> Statistic:
    return next((name for name, pattern in _EACH.items() if pattern.search(label.lower())), "other")


def is_bare(label: str) -> bool:
    """Whether the word is all that the label says. With more, it may be a name such as Total Recall."""
    return _BARE.fullmatch(label.lower()) is not None

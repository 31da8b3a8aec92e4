"""Column names that speak of time or of a row's number."""

import re

_SUFFIX = r"([ _]?[(\[/].*|[ _](in )?([mun]?s|sec|seconds|min|h|utc|gmt|local))?"
_CLOCKS = (
    r"(date|time|datum|zeit|ora|fecha|hora|temps|tiempo|tempo|tijd|czas|дата|время|日期|时间"
    r"|時間|日付|時刻|日時|날짜|시간)"
)
_TIME = re.compile(
    rf"((\w+[ _])?{_CLOCKS}|date[ _/]?time|time[ _]?stamp|zeitstempel|unix(time)?|epoch|ts|ds"
    rf"|period|elapsed|millis|micros|seconds?|weeks?|quarter|yyyymm(dd)?|mess_datum){_SUFFIX}",
    re.IGNORECASE,
)
_COUNTER = re.compile(
    r"(t|n|x|i|#|no\.?|nr\.?|id|idx|index|row|record|samples?|step|sequence|unnamed: 0)" + _SUFFIX,
    re.IGNORECASE,
)
# From the largest part to the smallest, each with its range.
CALENDAR = tuple(
    (re.compile(names, re.IGNORECASE), low, high)
    for names, low, high in (
        ("year|yr|yy|yyyy|jahr|année|año|ano|anno|год|年", 0, 9999),
        ("month|mon?|mm|monat|mois|mes|mese|месяц|月", 1, 12),
        ("day|dy|dd|tag|jour|día|dia|giorno|день|日", 1, 31),
        ("hour|hr|hh|stunde|heure|час", 0, 24),
        ("minute|mn|mm", 0, 59),
    )
)


def names_a_clock(name: str) -> bool:
    """Such as "Date", "timestamp", "Time (s)" or "Year"."""
    # Away from a year, mm is more likely rain.
    part = name.lower() != "mm" and any(names.fullmatch(name) for names, _, _ in CALENDAR)
    return part or bool(_TIME.fullmatch(name))


def names_a_time(name: str) -> bool:
    """Also names such as "t" or "index", which a measurement may have too."""
    return names_a_clock(name) or bool(_COUNTER.fullmatch(name))

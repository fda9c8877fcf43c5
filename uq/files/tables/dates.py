"""Dates as people type them, and as years, Julian days or spreadsheet serial numbers."""

from __future__ import annotations

import re
import unicodedata
from datetime import UTC, datetime, timedelta
from typing import Literal

Order = Literal["dmy", "mdy", "ymd"]
Count = Literal["year", "serial", "modified julian", "julian", "compact", "unix"]

ORDERS: tuple[Order, ...] = ("dmy", "mdy", "ymd")

_LONGEST = 64
_CENTURY_TURNS = 50  # A two-digit year from here on is in the 1900s.
_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:n]: i for i, name in enumerate(_MONTHS.split(), 1) for n in (3, 4, 9)}
_WEEKDAY = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|\([월화수목금토일]\)|.요일")
_TIME = re.compile(
    r"(?:t|[ ,]+(?:at )?)(?P<before>오전|오후)? ?(?P<h>\d{1,2}):(?P<m>\d\d)"
    r"(?::(?P<s>\d\d(?:[.,]\d+)?))? ?(?P<after>am|pm)? ?(?:z|utc|gmt)?"
    r"(?:(?P<sign>[+-])(?P<zh>\d\d):?(?P<zm>\d\d)?)?$",
    re.ASCII,
)
_COUNTS: tuple[tuple[Count, float, float], ...] = (
    ("year", 1000, 10_000),
    ("serial", 10_000, 100_000),
    ("julian", 2_086_000, 5_373_000),
    ("compact", 10_000_101, 99_991_232),
    ("unix", 1e8, 1e10),
)
_DAY_ZERO = {
    "serial": (datetime(1899, 12, 30), 0.0),
    "modified julian": (datetime(1858, 11, 17), 0.0),
    "julian": (datetime(1858, 11, 17), 2_400_000.5),
}


def kind_of_count(number: float) -> Count | None:
    """What a bare number in a date column counts, judged by its size."""
    return next((kind for kind, low, high in _COUNTS if low <= number < high), None)


def date_from_count(number: float, kind: Count) -> datetime | None:
    """The moment that a year (1990, 1990.5), day number, 19900131 or Unix time stands for."""
    try:
        if kind == "year":
            return datetime(int(number), 1, 1) + timedelta(days=365 * (number % 1))
        if kind == "compact":
            whole = int(number)
            return datetime(whole // 10_000, whole // 100 % 100, whole % 100)
        if kind == "unix":
            return datetime(1970, 1, 1) + timedelta(seconds=number)
        start, offset = _DAY_ZERO[kind]
        return start + timedelta(seconds=round((number - offset) * 86_400))
    except (ValueError, OverflowError):
        return None


def date_readings(text: str) -> dict[Order, datetime]:
    """What the text means if its column is day-first, month-first or year-first.

    An unambiguous spelling means the same under all three. A time zone is taken to UTC.
    """
    if len(text) > _LONGEST:
        return {}
    text = _WEEKDAY.sub(" ", unicodedata.normalize("NFKC", text).casefold()).strip(" ,")
    clock = timedelta()
    if match := _TIME.search(text):
        text, time = text[: match.start()], _time_of_day(match)
        if time is None:
            return {}
        clock = time
    readings = {}
    for order, (year, month, day) in _fields(text).items():
        try:
            readings[order] = datetime(_full_year(year), int(month), int(day)) + clock
        except (ValueError, OverflowError):
            continue
    if len(set(readings.values())) > 1 and readings.get("ymd", datetime.min) > now():
        del readings["ymd"]  # 31/01/24 is not in 2031.
    return readings


def now() -> datetime:
    """The present in UTC, without a zone, like every date read from a table."""
    return datetime.now(UTC).replace(tzinfo=None)


def _fields(text: str) -> dict[Order, tuple[str, str, str]]:
    """Year, month and day as digits, for each order that the spelling allows."""
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|\bof\b|[년월일年月日]", " ", text)
    if not re.fullmatch(r"[0-9a-z ,./-]+", text):
        return {}
    parts = re.findall(r"[0-9]+|[a-z]+", text)
    words = [part for part in parts if part.isalpha()]
    digits = [part for part in parts if part.isdigit()]
    if words:
        if len(words) > 1 or words[0] not in _MONTH:
            return {}
        month = str(_MONTH[words[0]])
        if len(digits) == 1 and len(digits[0]) == 4:
            digits.append("1")
        if len(digits) != 2:
            return {}
        year, day = digits if len(digits[0]) == 4 else digits[::-1]
        return dict.fromkeys(ORDERS, (year, month, day))
    if len(digits) == 2 and sorted(map(len, digits)) in ([1, 4], [2, 4]):
        year, month = sorted(digits, key=len, reverse=True)
        return dict.fromkeys(ORDERS, (year, month, "1"))
    if len(digits) != 3:
        return {}
    a, b, c = digits
    if len(a) == 4:
        return dict.fromkeys(ORDERS, (a, b, c))
    fields: dict[Order, tuple[str, str, str]] = {"dmy": (c, b, a)}
    if "." not in text or int(b) > 12:  # With points, the day comes first wherever it can.
        fields["mdy"] = (c, a, b)
    if len(c) <= 2:
        fields["ymd"] = (a, b, c)
    return fields


def _full_year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (1900 if int(digits) >= _CENTURY_TURNS else 2000)
    if len(digits) != 4:
        raise ValueError(digits)
    return int(digits)


def _time_of_day(match: re.Match[str]) -> timedelta | None:
    hour, minute = int(match["h"]), int(match["m"])
    if half := match["before"] or match["after"]:
        hour = hour % 12 + (12 if half in ("pm", "오후") else 0)
    if hour > 24 or minute > 59:
        return None
    zone = timedelta(hours=int(match["zh"] or 0), minutes=int(match["zm"] or 0))
    seconds = float((match["s"] or "0").replace(",", "."))
    local = timedelta(hours=hour, minutes=minute, seconds=seconds)
    return local + zone if match["sign"] == "-" else local - zone

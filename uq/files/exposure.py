"""Failure rates and operating times, in the units that reliability engineers write.

These are not left to the general unit parser: 'per million hours', 'FIT' and '×10⁻⁶/h' are words
of the trade, and come buried in a column's name.
"""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

from uq.files.tables.numbers import Decimal, parse_number

_SPANS = {  # hours in one, or None for a count of demands
    r"ms|msecs?|milliseconds?": 1 / 3.6e6,
    r"s|secs?|seconds?|초": 1 / 3600,
    r"mins?|minutes?|분": 1 / 60,
    r"h|hrs?|hours?|fh|시간": 1.0,
    r"d|days?|일": 24.0,
    r"weeks?|주": 168.0,
    r"months?|개월": 730.0,
    r"y|yrs?|years?|년": 8760.0,
    r"cycles?|cyc|demands?|operations?|starts?|사이클|회": None,
}
_SPAN = rf"(?P<span>{'|'.join(_SPANS)})(?![a-z])"
_WORDS = {"thousand": 3, "천": 3, "k": 3, "million": 6, "백만": 6, "100만": 6, "mil": 6, "m": 6}
_WORDS |= {"billion": 9, "십억": 9, "10억": 9}
_POWER = r"(?:1? ?[x*] ?)?(?:10 ?(?:\^|\*\*|e) ?[(+-]{0,2}|10-|(?<![a-z])(?:1(?:\.0)?)?e[+-]?)"
_POWER += r"(?P<power>\d{1,2})(?!\d)"
_COUNT = rf"(?P<count>\d[\d,]*)? ?(?P<word>{'|'.join(_WORDS)})??"
_PER = [
    re.compile(rf"(?:/|(?<![a-z])per) ?\(?(?:one |a )?{_COUNT} ?(?:operating |flight )?{_SPAN}"),
    re.compile(rf"{_COUNT} ?{_SPAN} ?당"),
    re.compile(rf"(?<![a-z]){_COUNT} ?{_SPAN} ?\^?\(?-1(?!\d)"),
]
_NAMED_RATES = {r"fpmh|fpm|fmh|ppm ?/ ?h(?:our|r)?": 1e-6, r"fits?|fpbh": 1e-9, r"fph": 1.0}
_NUMBER_FIRST = re.compile(
    r"([+-]?[\d.,]+(?:e[+-]?\d+| ?[x*] ?10\^[+-]?\d+)?) ?([^\d.,].*)", re.DOTALL
)


@dataclass(frozen=True)
class Unit:
    """What turns a number into hours or a rate per hour; or into demands, where `counted`."""

    factor: float
    counted: bool = False


HOURS = Unit(1.0)


def fold(text: str) -> str:
    """Lower case and plain characters, with a raised power kept as one: 10⁻⁶ is 10^-6."""
    marked = re.sub("[⁺⁻]?[⁰¹²³⁴-⁹]+", r"^\g<0>", text[:300])
    plain = unicodedata.normalize("NFKC", marked).casefold()
    return " ".join(plain.translate(str.maketrans("−–—×·_", "---x* ")).split())


def rate_unit(text: str) -> tuple[Unit | None, str]:
    """Find the unit of a failure rate in a text. Return it, and the text without it.

    A power of ten always makes the rate smaller: '×10⁻⁶/h' and 'per 10⁶ h' say the same.
    """
    text = fold(text)
    for pattern, factor in _NAMED_RATES.items():
        if named := re.search(rf"(?<![a-z])(?:{pattern})(?![a-z])", text):
            return Unit(factor), _without(text, named)
    scale = 1.0
    if power := re.search(_POWER, text):
        scale, text = 10.0 ** -int(power["power"]), _without(text, power)
    elif small := re.search(r"[x*]? ?(0\.0*1)(?!\d)", text):
        scale, text = float(small[1]), _without(text, small)
    text = " ".join(text.split())
    for per in filter(None, (pattern.search(text) for pattern in _PER)):
        count = max(float((per["count"] or "1").replace(",", "")), 1)
        count *= 10 ** _WORDS.get(per["word"], 0) * (100 if "%" in text else 1)
        span = _span(per["span"])
        return Unit(scale / count / span.factor, span.counted), _without(text, per)
    if word := re.search(r"per million(?! ?[a-z])|ppm", text):
        return Unit(1e-6), _without(text, word)
    return (Unit(scale) if scale != 1 else None), text


def time_unit(text: str) -> tuple[Unit | None, str]:
    """Find the unit of a time in a text. Return it, and the text without it.

    Korean uses one word for 'time' and 'hours', so that word counts only in brackets or alone.
    """
    text = fold(text)
    found = list(re.finditer(rf"(?<![a-z가-힣]){_SPAN}(?![가-힣])", text))
    found = [m for m in found if m["span"] != "시간" or text[: m.start()].strip()[-1:] in "([,:"]
    if not found:
        return None, text
    return _span(found[-1]["span"]), _without(text, found[-1])


def quantity(text: str, kind: str, mark: Decimal = ".") -> tuple[float, Unit] | None:
    """Read a 'rate' or a 'time' that carries its unit, as in '86.8 FPMH' or '102.5 s'."""
    match = _NUMBER_FIRST.fullmatch(fold(text))
    if not match or (number := parse_number(match[1], mark)) is None:
        return None
    unit = whole_unit(match[2], kind)
    return (number * unit.factor, Unit(1.0, unit.counted)) if unit else None


def whole_unit(text: str, kind: str) -> Unit | None:
    """Read a text that is nothing but the unit of a 'rate' or a 'time'."""
    unit, rest = rate_unit(text) if kind == "rate" else time_unit(text)
    return unit if re.fullmatch(r"[\s()\[\].]*(?:1|%|f|failures?|회)?[\s()\[\].]*", rest) else None


def _span(word: str) -> Unit:
    hours = next(hours for pattern, hours in _SPANS.items() if re.fullmatch(pattern, word))
    return Unit(hours or 1.0, counted=hours is None)


def _without(text: str, match: re.Match[str]) -> str:
    return f"{text[: match.start()]} {text[match.end() :]}"

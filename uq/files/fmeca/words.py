"""Cells that say in words what the standard says in symbols: severity, β and probability level."""

from __future__ import annotations

import re
from collections.abc import Iterable

from uq.assurance.fmeca.worksheet import LEVELS, SEVERITIES
from uq.files.exposure import fold

_SEVERITY_WORDS = {
    "I": "catastroph|파국|파멸|재난|재앙",
    "II": "(?<!non-)(?<!non )(?<!non)(?<!not )critical|중대|심각(?!도)|위기|위급",
    "III": "marginal|moderate|한계|경계|보통",
    "IV": "minor|negligible|경미|사소|무시|미미",
}
_FATAL = "치명"  # class I in some Korean scales, and class II in others
_BETA_WORDS = {  # the upper end of each of the standard's ranges
    "actual|실제": 1.0,
    "probable": 1.0,
    "possible": 0.1,
    "no effect|영향 ?없음|무영향": 0.0,
}


def severity(text: str, fatal: str) -> str | None:
    """Return the class, I to IV, or None if the text is not one. `fatal` is the class of 치명적."""
    text = re.sub(r"(?<=[a-z])\.", " ", fold(text))  # Cat.I
    numerals = re.findall(r"(?<![a-z\d.])(?:iv|i{1,3}|\d+(?:\.\d+)?[a-z]?)(?![a-z\d])", text)
    by_number = {str(number): name for number, name in enumerate(SEVERITIES, 1)}
    found = {by_number.get(numeral.removesuffix(".0"), numeral.upper()) for numeral in numerals}
    found |= {name for name, words in _SEVERITY_WORDS.items() if re.search(words, text)}
    if not found and _FATAL in text:
        return fatal
    return found.pop() if len(found) == 1 and found <= set(SEVERITIES) else None


def class_of_fatal(column: Iterable[str]) -> tuple[str, bool]:
    """Return the class that 치명적 stands for in this column, and whether that is a guess."""
    texts = set(column)
    alone = [t for t in texts if _FATAL in t and severity(t, "") == ""]
    if any(re.search(_SEVERITY_WORDS["I"], text) for text in texts):
        return "II", False
    return "I", bool(alone) and not any(re.search("중대|심각|위기|위급", text) for text in texts)


def beta(text: str) -> float | None:
    """Return the most that β can be for a failure effect given in the standard's words."""
    text = fold(text)
    if any(char.isdigit() for char in text):
        return None
    return next((value for words, value in _BETA_WORDS.items() if re.match(words, text)), None)


def level(text: str) -> str | None:
    """Return the level of probability, A to E, or None if the text is not one."""
    text = fold(text)
    if letter := re.match(r"(?:level |수준 ?)?([a-e])(?![a-z\d/])", text):
        return letter[1].upper()
    return next((name for name, words in LEVELS.items() if words.endswith(text or "?")), None)


def is_ditto(text: str) -> bool:
    return text.casefold() in ('"', "''", "〃", "”", "↑", "ditto", "same as above", "상동", "동상")

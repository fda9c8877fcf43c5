"""Successes and failures as people record them."""

from __future__ import annotations

import unicodedata

from uq.files.tables.numbers import Cell, cell_text, is_missing, parse_number

_YES = "1 y yes true t 예"
_NO = "0 n no false 아니오 아니요"
_SUCCESS = "s success successful succeeded pass passed p ok o go good 성공 합격 정상 ○ ✓ ✔"
_FAILURE = "f failure fail failed unsuccessful x ng nok nogo no-go bad 실패 불합격 \u00d7 ✗ ✘"
_MEANING = dict.fromkeys(f"{_YES} {_SUCCESS}".split(), True) | dict.fromkeys(
    f"{_NO} {_FAILURE}".split(), False
)
_ANSWERS = frozenset(f"{_YES} {_NO}".split())
_NOT_YET = frozenset(["pending", "planned", "scheduled", "unknown", "미정"])


def outcome_word(cell: Cell) -> str | None:
    """The cell in one spelling (1.0 is '1', 'Yes' is 'yes'), or `None` if it holds no outcome."""
    if is_missing(cell):
        return None
    number = parse_number(cell)
    word = unicodedata.normalize("NFKC", cell_text(cell if number is None else number)).casefold()
    return None if word in _NOT_YET or word.startswith("#") else word


def usual_meaning(word: str) -> bool | None:
    """True for a usual word for success, False for one for failure, otherwise `None`."""
    return _MEANING.get(word)


def is_answer(word: str) -> bool:
    """Whether the word is a yes or a no, whose sense depends on the column's name."""
    return word in _ANSWERS


def means(word: str, success: str) -> bool:
    """Whether `word` is the user's word for success, or another usual spelling of it."""
    if word == success:
        return True
    alike = is_answer(word) == is_answer(success) or usual_meaning(success) is True
    doubtful = len(word) == len(success) == 1 or (word, success) == ("p", "success")  # partial
    return alike and not doubtful and _MEANING.get(word, 2) == _MEANING.get(success, 3)

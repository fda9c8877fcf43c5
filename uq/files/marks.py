"""The columns beside a column of measurements that change its meaning: run-out marks and counts.

One that the user did not name is used when its words and its content agree. Where only one of the
two speaks, the user is asked. The name `none` says that there is no such column.
"""

import re
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from uq.arrays import Array, Mask, Whole
from uq.errors import InputError, quoted
from uq.files.tables import Table, parse_number, words

NONE = "none"
_BELOW = re.compile(
    r"^([<≤]\D*|left|below)$|\b(n\.?d|b?[lm]?dl|lo[dq]|nwg)\b|(non|not|un|below).?detect"
    "|nachweisgrenze|nicht nachw|non d[ée]tect|불검출"
)
_ABOVE = re.compile(
    rf"^([>≥+→]|s|right|above)$|stopped|running|abgebrochen|arr[êe]t|{words.RUN_OUT.pattern}"
)
_EXACT = re.compile(r"^[=f]$|exact|detect|observed|measured|event")
_VAGUE = frozenset("left right above below s + f".split())
"""Marks that are understood in a column that the user names, and mean too much else in others."""
_SURE = re.compile(r"run.?out|\bcensored|suspended|durchl[äa]ufer")
_LIFE = re.compile(r"cycl|cicl|zykl|spiel|life|leben|dauer|dur[ée]e|time|hour|stund|heure|수명")
_YES = frozenset("1 y yes true x * ✓ ja j wahr oui vrai si sí 예".split())
_NO = frozenset(["", "-", *"0 n no false nein falsch non faux 아니오".split()])


def _side(text: str) -> int | None:
    """What a word says of a value: 1 that the truth is above it, −1 below, 0 that it is exact."""
    if re.search(r"(\bun|not.?|non.?)censor", text):
        return 0
    if _BELOW.search(text):
        return -1
    if _ABOVE.search(text):
        return 1
    if words.FAILING.search(text):
        return 1 if words.NEGATION.search(text) else 0
    return 0 if _EXACT.search(text) else None


def read_sides(table: Table, column: str, values: Array, named: str | None) -> tuple[Whole, str]:
    """Each value's side, as `_side` gives it, and the column that says so, if any."""
    if named == NONE and not table.has(NONE):
        return np.zeros(len(values), int), NONE
    if named is not None:
        return _marked(table, named, values), named
    own = table.header[table.index(column)].casefold()
    for name in _others(table, column):
        marks, head = _texts(table, name), name.casefold()
        kinds = set(marks.tolist())
        said = {_side(head)} if kinds <= _YES | _NO else set(map(_side, kinds - _VAGUE))
        piled = len(kinds) == 2 and any(_pile(values, marks == kind) for kind in kinds)
        if len(kinds) > 5 or len(kinds) < 2:  # remarks, or one word for every row
            doubtful = any(map(_SURE.search, kinds))
        elif any(said) or (0 in said and piled):
            sides, doubtful = _marked(table, name, values), True
            if all(_lies_beyond(values, sides, side) for side in (1, -1)):
                table.note(f"took column {quoted(name)} as marking values that are only limits.")
                return sides, name
        else:  # Beside a life, rows that say "failed" imply that the others did not.
            some_failed = kinds == {"f", "s"} or (0 in said and {*map(_side, kinds)} != {0})
            doubtful = piled or (some_failed and len(kinds) == 2 and bool(_LIFE.search(own)))
        if doubtful:
            raise _ask(table, name, column, "censored", "mark run-outs or values below detection")
    return np.zeros(len(values), int), ""


def _marked(table: Table, name: str, values: Array) -> Whole:
    marks, head = _texts(table, name), _side(name.casefold())
    kinds = list(dict.fromkeys(marks.tolist()))
    piles = {kind: side for kind in kinds if (side := _pile(values, marks == kind))}
    sides: dict[str, int | None] = {kind: _side(kind) for kind in kinds}
    limit = head or (-1 if "detect" in name.casefold() else 1)
    if set(kinds) <= _YES | _NO and (head is not None or not piles):
        if head is None:
            table.note(f"took a 1, a yes or a tick under {quoted(name)} as a run-out.")
        sides = {kind: limit * ((kind in _YES) != (head == 0)) for kind in kinds}
    unknown = [kind for kind in kinds if sides[kind] is None]
    words_left = [kind for kind in unknown if kind not in ("", "-")]
    if any(sides.values()) and not (words_left and 0 in sides.values()):
        sides |= dict.fromkeys(unknown, 0)
    elif (
        not any(sides.values())
        and len(guess := [*piles.keys() & {*unknown}] or words_left or unknown) == 1
    ):
        table.note(f"took {quoted(guess[0])} under {quoted(name)} as marking a limit.")
        sides |= dict.fromkeys(unknown, 0) | {guess[0]: piles.get(guess[0], limit)}
    elif unknown:
        problem = "is not a known mark. Write failed or run-out, or for a detection limit <."
        kind = (words_left or unknown)[0]
        raise table.error(marks.tolist().index(kind), name, f"{quoted(kind)} {problem}")
    for kind, side in piles.items():
        if sides[kind] and not _SURE.search(f"{kind} {name.casefold()}".replace("censored", "")):
            sides[kind] = side  # "censored" does not say on which side
        elif not sides[kind] and any(sides.values()) and len(kinds) == 2:
            problem = "reads as exact, yet its rows all have the outermost value, as limits do."
            mend = "Write failed and run-out in this column."
            raise table.error(marks.tolist().index(kind), name, f"{quoted(kind)} {problem} {mend}")
    return np.array([sides[mark] for mark in marks.tolist()])


def _pile(values: Array, rows: Mask) -> int:
    """1 if just these rows, three or more, share the largest value; −1 for the smallest."""
    if rows.sum() < 3 or np.ptp(values[rows]) or len(np.unique(values[~rows])) < 3:
        return 0
    value = values[rows][0]
    return int((value > values[~rows]).all()) - int((value < values[~rows]).all())


def _lies_beyond(values: Array, sides: Whole, side: int) -> bool:
    beyond, exact = side * values[sides == side], side * values[sides == 0]
    return bool(beyond.min(initial=np.inf) >= exact.max(initial=-np.inf))


def read_counts(table: Table, column: str, values: Array, named: str | None) -> tuple[Whole, str]:
    """How often each row was seen, and the column that says so, if any."""
    if named == NONE and not table.has(NONE):
        return np.ones(len(values), int), NONE
    if named is not None:
        return table.counts(named), named
    steps = np.diff(np.sort(values))
    even = len(steps) > 2 and steps.min() > 0 and np.mean(steps < 1.001 * steps.min()) > 0.7
    in_order = len(set(np.sign(np.diff(values)).tolist())) == 1
    for name in _others(table, column):
        cells = [re.sub(r"^([1-9]\d{0,2})\.(\d{3})$", r"\1\2", text) for text in table.texts(name)]
        counts = np.array([parse_number(cell) for cell in cells], dtype=float)
        counts = counts[np.isfinite(counts)]
        rises, worded = np.diff(counts), words.COUNT.search(name.casefold())
        serial = np.all(rises == 1) or np.all(rises == -1)
        if len(counts) < len(values) / 2 or serial or table.unit(name) not in ("", "-", "%"):
            continue
        whole = np.all((counts >= 0) & (counts % 1 == 0))
        if worded and even and whole:
            table.note(f"took column {quoted(name)} as how often each value was seen.")
            return table.counts(name), name
        turns = np.count_nonzero(np.diff(np.sign(rises[rises != 0])))
        varies = whole and np.any(rises) and not np.all(rises > 0)
        if (worded and (even or varies)) or (even and in_order and whole and 0 < turns < 4):
            raise _ask(table, name, column, "count", "say how often each value was seen")
    return np.ones(len(values), int), ""


def _others(table: Table, column: str) -> list[str]:
    own = table.header[table.index(column)]
    return [name for name in table.header if name and name != own and table.header.count(name) == 1]


def _texts(table: Table, name: str) -> NDArray[np.str_]:
    return np.array([normalize("NFKC", text[:100]).casefold() for text in table.texts(name)])


def _ask(table: Table, name: str, column: str, key: str, does: str) -> InputError:
    return InputError(
        f"{table.source}: column {quoted(name)} may {does}, which would change the fit of "
        f"{quoted(column)}. If it does, add --{key} {quoted(name)} (in a case file, "
        f"{key} = {quoted(name)}). If not, add --{key} {NONE} ({key} = '{NONE}')."
    )

"""The errors that reach a user as a message, without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the place and the mend.

    Examples
    --------
    >>> uq.define({"load": stats.norm()}, "3 - lod")
    Traceback (most recent call last):
    uq.errors.InputError: case: limit_states.g: unknown name 'lod'. Did you mean 'load'?
    """


class RunError(RuntimeError):
    """The input was good but the work could not be done: a broken model, a full disk.

    Examples
    --------
    >>> uq.solve(uq.define({"x": stats.norm()}, lambda x: 1 / x))
    Traceback (most recent call last):
    uq.errors.RunError: case: model: the call at the means failed: ZeroDivisionError: ...
    """


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that `word` is likeliest to be a misspelling of."""
    names = {name.lower(): name for name in sorted(known)}
    near = get_close_matches(word[:100].lower(), names, n=1, cutoff=cutoff)
    return names[near[0]] if near else None


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists them when none is near."""
    names = list(known)
    if near := nearest(word, names):
        return f"Did you mean '{near}'?"
    if not names:
        return "None is defined."
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."


def quoted(value: object, limit: int = 60) -> str:
    """A user's value for a message, cut short and with control characters escaped."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # an integer of thousands of digits, or a deep list
        return "a value too large to show"
    return text if len(text) <= limit else text[: limit - 3] + "..."

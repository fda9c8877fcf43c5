"""The errors that reach a user as a message, without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the place and the mend."""


class RunError(RuntimeError):
    """The input was good but the work could not be done: a broken model, a full disk."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists them when none is near."""
    names = {name.lower(): name for name in known}
    if near := get_close_matches(word[:100].lower(), names, n=1):
        return f"Did you mean '{names[near[0]]}'?"
    if not names:
        return "None is defined."
    listed = list(names.values())
    return f"Choose from: {', '.join(listed[:20])}{', ...' if len(listed) > 20 else ''}."


def quoted(value: object, limit: int = 60) -> str:
    """A user's value for a message, cut short and with control characters escaped."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # an integer of thousands of digits, or a deep list
        return "a value too large to show"
    return text if len(text) <= limit else text[: limit - 3] + "..."

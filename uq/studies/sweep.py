"""The values that a batch sweeps through."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from uq.errors import InputError, quoted
from uq.files.units import parse_quantity

MOST_RUNS = 10_000
_COMMAS_IN_NUMBERS = re.compile(r"\d\s*;|\d,0\d\d\b|^\s*\d+,\d+(,?\s+\d+,\d+)+(?![\d,.])")
"""As in `2,4;2,6`, `1,000,2,000` and `2,4, 2,6`, whose pieces would pass for values."""

Sweep = Mapping[str, Sequence[str]]
"""The values of each name, as they would be typed."""


def read_sweep(given: Mapping[str, Any] | Sequence[str] | str) -> Sweep:
    """From lists by name, or from texts such as `NAME=A,B,C` and `NAME=FIRST:LAST:COUNT`."""
    flags = [given] if isinstance(given, str) else given
    items = (
        flags.items() if isinstance(flags, Mapping) else (str(f).partition("=")[::2] for f in flags)
    )
    sweep: dict[str, list[str]] = {}
    for name, values in items:
        try:
            if (name := str(name).strip()) in sweep:
                raise ValueError("this name is swept twice.")
            sweep[name] = list(dict.fromkeys(_texts(values)))
            if not sweep[name] or not all(sweep[name]):
                raise ValueError("a value is missing.")
        except ValueError as error:
            mend = "Write NAME=2.4,2.6,2.8 or NAME=2.4:2.8:3 (first, last and count)."
            raise InputError(f"--sweep {quoted(f'{name}={values}')}: {error} {mend}") from None
    return sweep


def quantity_of(text: str) -> tuple[float | None, str | None]:
    """A value's number and unit. A word has neither."""
    try:
        return parse_quantity(text)
    except ValueError:
        return None, None


def _texts(values: Any) -> list[str]:
    if isinstance(values, str):
        return _range(values) if ":" in values else _listed(values)
    values = list(values) if isinstance(values, Iterable) else [values]
    return [f"{value:.12g}" if isinstance(value, float) else str(value) for value in values]


def _listed(text: str) -> list[str]:
    """In `2,3,4 mm` the unit is that of them all."""
    if _COMMAS_IN_NUMBERS.search(text):
        raise ValueError("commas part the values, so a number takes a point and no other mark.")
    *first, last = (part.strip() for part in text.split(","))
    *units, unit = (quantity_of(value)[1] for value in [*first, last])
    shared = f" {unit}" if unit and not any(units) else ""
    return [*(value + shared for value in first), last]


def _range(text: str) -> list[str]:
    *ends, count = (part.strip() for part in text.split(":"))
    if len(ends) != 2 or not re.fullmatch(r"[0-9]{1,9}", count) or not 2 <= int(count) <= MOST_RUNS:
        raise ValueError(f"a range ends with a count from 2 to {MOST_RUNS:,}.")
    (first, unit), (last, other) = map(parse_quantity, ends)
    if unit and other and unit != other:
        raise ValueError("give both ends in one unit.")
    if first == last:
        raise ValueError("its ends are the same: the second number is the last, and not a step.")
    values = np.linspace(first, last, int(count))
    return [f"{value:.12g} {unit or other or ''}".strip() for value in values]

"""Numbers as they are written into a solver's deck."""

import re
from collections.abc import Iterator

import numpy as np

from uq.arrays import Array

FREE_WIDTH = 20
"""CalculiX reads so many characters of a number, and drops the rest without a word."""

_FIELD = re.compile(r"(?P<nastran>nastran)?(?P<left><)?>?(?P<width>[6-9]|[1-9]\d)")
_PYTHON = re.compile(r"[<>]?[-+ ]?#?0?(?P<width>\d{0,2})(\.(?P<digits>\d{1,2}))?[eEfFgG]")
_COARSE = 0.01
"""Rounding by this share of a standard deviation moves a pf of 1e-4 by up to 4 %."""
_COARSE_CONSTANT = 0.001
_TRIED = 64


def is_format(spec: str) -> bool:
    return bool(_FIELD.fullmatch(spec) or _PYTHON.fullmatch(spec))


def written(value: float, spec: str) -> str:
    """The number in a field of a stated width, in a Python format, or else in 20 characters.

    Raises ValueError if it cannot fit its field.
    """
    if not spec:
        shorter = (repr(float(f"{value:.{digits}g}")) for digits in range(17, 0, -1))
        return next(text for text in shorter if len(text) <= FREE_WIDTH)
    if not (field := _FIELD.fullmatch(spec)):
        return format(value, spec)
    width = int(field["width"])
    for text in _spellings(value, width, nastran=bool(field["nastran"])):
        if len(text) <= width:
            return text.ljust(width) if field["left"] else text.rjust(width)
    raise ValueError(f"{value:g} does not fit a field of {width} characters")


def _spellings(value: float, most: int, *, nastran: bool) -> Iterator[str]:
    """From the most exact to the least. Each has a point, or Nastran would take an integer."""
    for digits in range(min(most, 17), 0, -1) if np.isfinite(value) else ():
        rounded = float(f"{value:.{digits}g}")
        plain = np.format_float_positional(rounded, trim="0")
        mantissa, _, power = np.format_float_scientific(rounded, trim=".").partition("e")
        yield plain
        yield re.sub(r"^(-?)0(?=\.)|(?<=\.)0$", r"\1", plain)
        yield f"{mantissa}{int(power):+d}" if nastran else f"{mantissa}E{int(power)}"


def doubt(values: Array, spec: str, *, longest: float) -> str | None:
    """What is wrong with writing these values so, for a program that reads `longest` characters."""
    values = values[np.isfinite(values)][:_TRIED]
    python = _PYTHON.fullmatch(spec)
    try:
        texts = [written(value, spec) for value in values.tolist()]
    except ValueError:
        return None  # the call fails, and says why
    if not texts:
        return None
    if len(text := max((text.strip() for text in texts), key=len)) > longest:
        return f"writes {text}, of which only {longest} characters are read. Leave out the format."
    width = int(python["width"] or 0) if python else 0
    # A width of no more than the digits, as in 1.6e, is a habit and not a field.
    if python and int(python["digits"] or 0) + 2 < width < len(text := max(texts, key=len)):
        return f"writes {text}, which overruns its field. Give the width alone, as in :{width}."
    read = [float(re.sub(r"(?<=[\d.])(?=[-+])", "e", text)) for text in texts]
    error = np.abs(read - values).max()
    mend = "The model does not get the values that pf is computed for. Write more digits."
    if len(values) > 2 and np.ptp(values) > 0:
        if error > _COARSE * values.std():
            return f"rounds by up to {error:.2g}, beside a spread of {values.std():.2g}. {mend}"
    elif error > _COARSE_CONSTANT * np.abs(values).max():
        return f"writes {values[0]:.6g} as {texts[0].strip()}. {mend}"
    return None

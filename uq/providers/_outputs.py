"""What a user's model returns, as a flat row of numbers.

An output declared as `"stress[23]"` is the 23 columns `stress[0]` to `stress[22]`.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from uq.arrays import Array
from uq.errors import quoted, suggest
from uq.providers.protocol import Outcome, Settings

MOST_VALUES = 10_000
"""The most numbers that one call may return."""

Answer = Sequence[float] | Array | str
"""One call's flat outputs in order, or the cause of its failure."""

_ARRAY = re.compile(r"(\w+) *\[ *([0-9]{1,9}) *\]")


@dataclass(frozen=True)
class Layout:
    """The declared outputs."""

    lengths: Mapping[str, int | None]
    """Each output's number of elements, or None for a single number."""
    units: Mapping[str, str | None]

    @cached_property
    def columns(self) -> dict[str, str | None]:
        """The unit of each flat output."""
        return {
            name if length is None else f"{name}[{i}]": self.units[name]
            for name, length in self.lengths.items()
            for i in range(length or 1)
        }

    @cached_property
    def places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.columns)}

    def row(self, values: Mapping[str, object]) -> Sequence[float] | Array:
        """One call's outputs, or a ValueError that says what is amiss."""
        parts: list[Any] = [
            _as_number(values[name], name) if n is None else _as_vector(values[name], name, n)
            for name, n in self.lengths.items()
        ]
        return np.hstack(parts) if any(self.lengths.values()) else parts

    def table(self, values: Mapping[str, object], points: int) -> Array:
        """The same for a vectorized call, with a row for each point."""
        return np.hstack(
            [_as_block(values[name], name, points, n) for name, n in self.lengths.items()]
        )

    def outcome(self, answers: Sequence[Answer]) -> Outcome:
        errors = {row: answer for row, answer in enumerate(answers) if isinstance(answer, str)}
        blank = np.full(len(self.columns), np.nan)
        rows = [blank if isinstance(answer, str) else answer for answer in answers]
        return Outcome(Columns(self, np.array(rows, float).reshape(-1, len(blank))), errors)


@dataclass(frozen=True, eq=False)
class Columns(Mapping[str, Array]):
    """A table read by column name, so that a thousand outputs can be passed on as one array."""

    layout: Layout
    table: Array

    def __getitem__(self, name: str) -> Array:
        return self.table[:, self.layout.places[name]]

    def __iter__(self) -> Iterator[str]:
        return iter(self.layout.columns)

    def __len__(self) -> int:
        return self.table.shape[1]


def read_layout(settings: Settings, default: Sequence[str] = ()) -> Layout:
    given = settings.texts("outputs", list(default)) if default else settings.texts("outputs")
    if not given:
        raise settings.error("outputs", 'is empty. Name what the model gives, as in ["stress"].')
    arrays = [_ARRAY.fullmatch(text) for text in given]
    names = [found[1] if found else text for found, text in zip(arrays, given, strict=True)]
    for name in names:
        if "[" in name:
            mend = 'Write an array with its length, as in "stress[23]".'
            raise settings.error("outputs", f"{quoted(name)} is not a name. {mend}")
    lengths = [int(found[2]) if found else None for found in arrays]
    if 0 in lengths:
        mend = 'The number is its length, as in "stress[23]", and not an index.'
        raise settings.error("outputs", f"{quoted(given[lengths.index(0)])} is empty. {mend}")
    if (total := sum(length or 1 for length in lengths)) > MOST_VALUES:
        mend = "Have the model return fewer, such as the largest in each region."
        raise settings.error("outputs", f"holds {total:,} values, over {MOST_VALUES:,}. {mend}")
    table = settings.table("output_units")
    units = {
        name: table.text(text if text in table else name, None)
        for name, text in zip(distinct_names(settings, "outputs", names), given, strict=True)
    }
    table.finish()
    return Layout(dict(zip(names, lengths, strict=True)), units)


def distinct_names(settings: Settings, key: str, names: list[str]) -> list[str]:
    seen: set[str] = set()
    for name in names:
        if not name.isidentifier():
            mend = "Use letters, digits and underscores, one name to each pair of quotes."
            raise settings.error(key, f"{quoted(name)} is not a name. {mend}")
        if name in seen:
            raise settings.error(key, f"lists {quoted(name)} twice. Remove one.")
        seen.add(name)
    return names


def pick(values: Mapping[str, object], name: str, source: str) -> object:
    """One output, or a ValueError that says what `source` holds instead."""
    if name not in values:
        held = ", ".join(quoted(key) for key in list(values)[:10]) or "nothing"
        near = suggest(name, map(str, values)).startswith("Did you mean")
        mend = " Check the spelling." if near else ""
        raise ValueError(f"output '{name}' is missing: {source} holds {held}.{mend}")
    return values[name]


def _as_number(value: object, name: str) -> float:
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = np.nan if np.ma.is_masked(value) else value.item()
    if isinstance(value, Real):
        return float(value)
    array, mend = _real_array(value), ""
    if array is not None and array.ndim == 1 and len(array):
        mend = f'. If it is an array, declare it as "{name}[{len(array)}]" in outputs'
    raise ValueError(f"output '{name}' must be a real number, got {quoted(value)}{mend}")


def _as_vector(value: object, name: str, length: int) -> Array:
    array = _real_array(value)
    if array is None or array.squeeze().ndim > 1:
        raise ValueError(f"output '{name}' must be a list of {length} numbers, got {quoted(value)}")
    if array.size != length:
        mend = f'Return as many at every point, or declare "{name}[{array.size}]" in outputs'
        raise ValueError(f"output '{name}' has length {array.size}, not {length}. {mend}")
    return array.reshape(length)


def _as_block(value: object, name: str, points: int, length: int | None) -> Array:
    array = _real_array(value)
    if length is None:
        if array is not None and array.size == points and array.squeeze().ndim <= 1:
            return array.reshape(points, 1)
        mend = ""
        if array is not None and array.ndim == 2 and len(array) == points:
            mend = f'. If it is an array, declare it as "{name}[{array.shape[1]}]" in outputs'
        wanted = "one real number for each point"
        raise ValueError(f"output '{name}' must be {wanted}, got {quoted(value)}{mend}")
    if array is not None and array.shape == (points, length):
        return array
    got = quoted(value) if array is None else f"{array.shape} at {points} points"
    mend = ". Transpose it" if array is not None and array.shape == (length, points) else ""
    raise ValueError(f"output '{name}' must have shape (points, {length}), got {got}{mend}")


def _real_array(value: object) -> Array | None:
    """None unless it is all real numbers. Masked ones are NaN."""
    try:
        array: Any = np.asanyarray(value)
    except (ValueError, TypeError):  # ragged
        return None
    if array.dtype.kind not in "biuf":
        return None
    return np.asarray(np.ma.filled(array.astype(float), np.nan))

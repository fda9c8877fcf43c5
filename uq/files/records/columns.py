"""Columns that several kinds of record have: quantities with a unit, and filled cells."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from uq.errors import InputError, quoted
from uq.files import exposure
from uq.files.tables import Table

OUTCOME = (
    *("outcome", "result", "test result", "launch outcome", "success", "status", "passed"),
    *("pass/fail", "결과", "시험결과", "발사결과", "성공여부"),
)
DATE = (
    *("date", "test date", "launch date", "year", "날짜", "일자", "시험일", "시험일자"),
    *("발사일", "발사일자"),
)
TRIALS = (
    *("launches", "flights", "trials", "attempts", "tests", "number of tests", "no. of tests"),
    *("hot-fire tests", "firings", "발사횟수", "발사", "시험횟수"),
)
SUCCESSES = ("successes", "success", "passed", "passes", "성공횟수", "성공")
FAILURES = ("failures", "failure", "failed", "number of failures", "실패횟수", "실패")


def positive(table: Table, names: Sequence[str], *, blank: bool = False) -> NDArray[np.float64]:
    """A column of positive numbers; NaN for an empty cell, where `blank` allows one."""
    values = table.numbers(names, allow_missing=blank)
    for position in np.flatnonzero((values <= 0) | (values >= 1e100))[:1].tolist():
        problem = f"must be positive and below 1e100, got {values[position]:g}."
        raise table.error(position, names, problem)
    return values


def seconds_in(table: Table, names: Sequence[str]) -> float:
    """The seconds in the unit of a column of times. Without a unit it is in seconds."""
    if not (text := table.unit(names)):
        return 1.0
    unit = exposure.whole_unit(text, "time")
    if unit is None or unit.counted:
        raise unit_error(table, names, "s, min or h")
    return round(unit.factor * 3600, 9)


def unit_error(table: Table, names: Sequence[str], known: str) -> InputError:
    column, unit = table.header[table.index(names)], quoted(table.unit(names))
    return InputError(f"{table.source}: column {column!r}: unknown unit {unit}. Use {known}.")

"""Test logs: for a demonstration, and for reliability growth."""

import math
from dataclasses import dataclass
from datetime import datetime
from itertools import compress
from pathlib import Path

import numpy as np

from uq.assurance.short_duration import Firing
from uq.errors import InputError, quoted
from uq.files.records.columns import DATE, OUTCOME, positive, seconds_in
from uq.files.tables import Table, parse_number, read_table
from uq.files.tables.dates import date_from_count, date_readings, kind_of_count

_PLANNED = ("planned", "planned duration", "planned time", "planned_s", "계획시간")
_RAN = ("duration", "actual duration", "actual", "ran", "run time", "duration_s", "연소시간")
_TIME = ("time", "failure time", "cumulative time", "hours", "time_h", "고장시간")
_TRIALS = ("trials", "tests", "launches", "시험횟수")
_FAILURES = ("failures", "failed", "실패횟수")


@dataclass(frozen=True)
class Log:
    outcomes: list[bool]
    firings: list[Firing] | None
    """In seconds; None where the log gives no planned durations."""
    notes: list[str]


@dataclass(frozen=True)
class GrowthData:
    """Either cumulative `times` at failure, or the `trials` and `failures` of each design."""

    times: list[float]
    unit: str
    trials: list[int]
    failures: list[int]
    notes: list[str]


def read_date(text: str) -> datetime:
    """One date, spelled so that it can be read only one way."""
    number = parse_number(text.strip())
    if number is None:
        readings: set[datetime | None] = set(date_readings(text).values())
    else:
        readings = {date_from_count(number, kind) if (kind := kind_of_count(number)) else None}
    if len(readings) != 1 or (date := readings.pop()) is None:
        raise InputError(f"{quoted(text)} is not a clear date. Write it as 2002-04-01.")
    return date


def read_log(
    path: Path,
    *,
    freeze: datetime | None = None,
    date: str | None = None,
    outcome: str | None = None,
    success: str | None = None,
) -> Log:
    """A row for each test. With `freeze`, only tests of that date or later count."""
    dates, results = [date] if date else DATE, [outcome] if outcome else OUTCOME
    table = read_table(path, [results, dates] if freeze else [results])
    if freeze is not None:
        days = table.dates(dates)
        if None in days:
            problem = "without a date the test cannot be placed before or after the freeze."
            raise table.error(days.index(None), dates, f"{problem} Fill it in.")
        table = table.keep([d is not None and d >= freeze for d in days], "before the freeze")
        if not len(table):
            raise InputError(f"{table.source}: no test is dated {freeze.date()} or later.")
    read = table.outcomes(results, success=success)
    table = table.keep([result is not None for result in read], "no outcome is given")
    outcomes = [result for result in read if result is not None]
    if not outcomes:
        raise InputError(f"{table.source}: no test has an outcome. Write S or F for each.")
    if table.has(_PLANNED):
        return Log(outcomes, _firings(table, outcomes), table.notes)
    notes = table.notes
    if table.has(_RAN) and len(set(compress(table.cells(_RAN), outcomes))) > 1:
        notes = [
            *notes,
            f"{table.source}: the durations differ, but each test was counted as a full one. To "
            "weigh short tests, add a column 'planned' with the time that each was meant to run.",
        ]
    return Log(outcomes, None, notes)


def _firings(table: Table, outcomes: list[bool]) -> list[Firing]:
    """A success counts for as long as it ran, and a failure happens where its run ends."""
    unit = seconds_in(table, _PLANNED)
    planned, ran = positive(table, _PLANNED) * unit, np.full(len(table), np.nan)
    if table.has(_RAN):
        unit = seconds_in(table, _RAN) if table.unit(_RAN) else unit
        ran = table.numbers(_RAN, allow_missing=True) * unit
    firings = []
    for position, (plan, run) in enumerate(zip(planned.tolist(), ran.tolist(), strict=True)):
        if run < 0 or (run == 0 and outcomes[position]):
            raise table.error(position, _RAN, f"must be positive, got {run / unit:g}.")
        if outcomes[position]:
            firings.append(Firing(run if run < plan else plan))
        elif math.isnan(run):
            raise InputError(
                f"{table.source}: row {table.rows[position].number} failed, but not at any stated "
                "time. Give how long it ran in a column 'duration'."
            )
        else:
            firings.append(Firing(plan, run))
    return firings


def read_growth(path: Path, column: str | None = None) -> GrowthData:
    """Failure times, or trials and failures by design, or one outcome for each trial."""
    times: tuple[str, ...] = (column,) if column else _TIME
    table = read_table(path, [times, _TRIALS, _FAILURES, OUTCOME])
    if not column and table.has(_TRIALS) and table.has(_FAILURES):
        trials, failures = table.counts(_TRIALS).tolist(), table.counts(_FAILURES).tolist()
        for position, (size, failed) in enumerate(zip(trials, failures, strict=True)):
            if size < max(failed, 1):
                problem = f"must be 1 or more, and no fewer than the failures; got {size}."
                raise table.error(position, _TRIALS, problem)
        return GrowthData([], "", trials, failures, table.notes)
    if not column and table.has(OUTCOME):
        return _one_by_one(table)
    if not column and not table.has(times):
        if len(table.header) > 1:
            raise InputError(
                f"{table.source}: it needs a column 'time', or 'trials' and 'failures', or "
                "'outcome'. Rename one, or name the column of failure times with --column."
            )
        times = table.header
    values = positive(table, times)
    for position in (np.flatnonzero(np.diff(values) < 0)[:1] + 1).tolist():
        problem = "is less than the time above. Give cumulative test times, in rising order,"
        raise table.error(position, times, f"{values[position]:g} {problem} not the gaps.")
    return GrowthData(values.tolist(), table.unit(times), [], [], table.notes)


def _one_by_one(table: Table) -> GrowthData:
    """The trials by date where every one has a date, and otherwise in the order of the rows."""
    table = table.keep([o is not None for o in table.outcomes(OUTCOME)], "no outcome is given")
    failures = [int(not outcome) for outcome in table.outcomes(OUTCOME)]
    notes = table.notes
    if table.has(DATE) and None not in (dates := table.dates(DATE)):
        order = sorted(range(len(dates)), key=lambda i: dates[i] or datetime.min)
        if order != sorted(order):
            failures = [failures[i] for i in order]
            notes = [*notes, f"{table.source}: put the trials in order of date."]
    return GrowthData([], "", [1] * len(failures), failures, notes)

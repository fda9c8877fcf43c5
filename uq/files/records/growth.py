"""A programme's failures, for reliability growth."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from uq.errors import InputError
from uq.files.records.columns import DATE, FAILURES, OUTCOME, SUCCESSES, positive
from uq.files.records.tallies import SIZE, read_tallies
from uq.files.tables import Table, parse_number, read_table
from uq.files.tables.outcomes import outcome_word, usual_meaning

_TIME = (
    *("cumulative time", "cumulative test time", "cumulative hours", "time", "failure time"),
    *("hours", "time_h", "고장시간", "누적시간"),
)


@dataclass(frozen=True)
class GrowthData:
    """Either cumulative `times` at failure, or the `trials` and `failures` of each design."""

    times: list[float]
    unit: str
    trials: list[int]
    failures: list[int]
    notes: list[str]


def read_growth(path: Path, column: str | None = None) -> GrowthData:
    """Failure times, or trials and failures by design, or one outcome for each trial."""
    times: tuple[str, ...] = (column,) if column else _TIME
    table = read_table(path, [times, SIZE, FAILURES, OUTCOME])
    tallied = table.has(SIZE) and (table.has(FAILURES) or table.has(SUCCESSES))
    if not column and (tallied or table.has(OUTCOME)):
        return _trials(table)
    if not column and not table.has(times):
        if len(table.header) > 1:
            raise InputError(
                f"{table.source}: it needs a column 'time', or 'trials' and 'failures', or "
                "'outcome'. Rename one, or name the column of failure times with --column."
            )
        times = table.header
    table = _single_failures(table, times)
    values = positive(table, times)
    for position in (np.flatnonzero(np.diff(values) < 0)[:1] + 1).tolist():
        problem = "is less than the time above. Give cumulative test times, in rising order,"
        raise table.error(position, times, f"{values[position]:g} {problem} not the gaps.")
    return GrowthData(values.tolist(), table.unit(times), [], [], table.notes)


def _single_failures(table: Table, times: tuple[str, ...]) -> Table:
    """The rows that are one failure each. Successes are left out, and groups are refused."""
    if table.has(OUTCOME):
        words = map(outcome_word, table.cells(OUTCOME))
        table = table.keep([not usual_meaning(word or "") for word in words], "not a failure")
    for name in (FAILURES, SIZE):
        if not table.has(name) or table.index(name) == table.index(times):
            continue
        counts = [parse_number(cell) for cell in table.cells(name)]
        numbered = counts == list(range(1, len(counts) + 1))
        odd = [position for position, count in enumerate(counts) if count not in (None, 1)]
        if odd and not numbered:
            problem = "failures counted by period cannot be fitted. Give each failure its own row,"
            raise table.error(odd[0], name, f"{problem} with its cumulative test time.")
    return table


def _trials(table: Table) -> GrowthData:
    """The rows by date where every one has a date, and otherwise as they stand."""
    table, tallies = read_tallies(table)
    if table.has(DATE) and None not in (dates := table.dates(DATE)):
        order = sorted(range(len(dates)), key=lambda i: dates[i] or datetime.min)
        if order != sorted(order):
            tallies = [tallies[i] for i in order]
            table.note("put the trials in order of date.")
    trials, failures = [sum(t) for t in tallies], [t.failures for t in tallies]
    return GrowthData([], "", trials, failures, table.notes)

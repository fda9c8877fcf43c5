"""How many tests each row of a log stands for, and how many of them failed."""

from typing import NamedTuple

from uq.errors import InputError
from uq.files.records.columns import FAILURES, OUTCOME, SUCCESSES, TRIALS
from uq.files.tables import Table, parse_number

SIZE = (*TRIALS, "count", "quantity", "qty", "repeats", "횟수", "수량")


class Tally(NamedTuple):
    successes: int
    failures: int


def read_tallies(
    table: Table, outcome: str | None = None, success: str | None = None
) -> tuple[Table, list[Tally]]:
    """The rows that have a result, and each one's tally.

    A row is one test, or as many as its count. Its result is an outcome, or a number that failed
    or passed.
    """
    if outcome is None and success is None and table.has(SIZE):
        for column in (FAILURES, SUCCESSES):
            if table.has(column) and _holds_counts(table, column):
                return table, _numbered(table, column)
    results = outcome or OUTCOME
    read = table.outcomes(results, success=success)
    table = table.keep([result is not None for result in read], "no outcome is given")
    if not len(table):
        raise InputError(f"{table.source}: no test has an outcome. Write S or F for each.")
    sizes = _sizes(table) if table.has(SIZE) else [1] * len(table)
    if max(sizes) > 1:
        name = table.header[table.index(SIZE)]
        table.note(f"took column {name!r} as the number of tests in each row. If not, rename it.")
    outcomes = (result for result in read if result is not None)
    return table, [Tally(n * won, n * (not won)) for n, won in zip(sizes, outcomes, strict=True)]


def _holds_counts(table: Table, column: tuple[str, ...]) -> bool:
    """In a column that may be the outcome, such as 'passed', 1 and 0 alone are yes and no."""
    numbers = {parse_number(cell) for cell in table.cells(column)} - {None}
    is_outcome = table.has(OUTCOME) and table.index(OUTCOME) == table.index(column)
    return bool(numbers - {0, 1} if is_outcome else numbers)


def _sizes(table: Table) -> list[int]:
    sizes: list[int] = table.counts(SIZE).tolist()
    if 0 in sizes:
        raise table.error(sizes.index(0), SIZE, "must be 1 or more. Remove a row without tests.")
    return sizes


def _numbered(table: Table, column: tuple[str, ...]) -> list[Tally]:
    tallies = []
    pairs = zip(_sizes(table), table.counts(column).tolist(), strict=True)
    for position, (size, count) in enumerate(pairs):
        if count > size:
            problem = f"must be no fewer than the row's {column[0]}, {count}; got {size}."
            raise table.error(position, SIZE, problem)
        failures = count if column is FAILURES else size - count
        tallies.append(Tally(size - failures, failures))
    if column is FAILURES and table.has(SUCCESSES):
        for position, passed in enumerate(table.counts(SUCCESSES).tolist()):
            if passed != tallies[position].successes:
                problem = "is not the sum of the row's successes and failures. Correct one."
                raise table.error(position, SIZE, problem)
    return tallies

"""Find the header of a table, and give its columns as numbers, dates or outcomes."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from difflib import get_close_matches
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from uq.errors import InputError
from uq.files.tables import layout
from uq.files.tables.dates import ORDERS, date_from_count, date_readings, kind_of_count
from uq.files.tables.grid import Grid, Row, read_grids
from uq.files.tables.layout import Names, list_rows, split_unit
from uq.files.tables.numbers import (
    Cell,
    cell_text,
    is_ambiguous,
    is_missing,
    is_number,
    parse_number,
)
from uq.files.tables.outcomes import is_answer, means, outcome_word, usual_meaning


@dataclass(frozen=True)
class Table:
    """Named columns. Each getter takes a name, or several to try, in any case and spacing."""

    grid: Grid
    header: tuple[str, ...]
    units: tuple[str, ...]
    rows: tuple[Row, ...]
    notes: list[str] = field(default_factory=list)
    """What was skipped or assumed. The getters add to it; show it to the user as warnings."""

    @property
    def source(self) -> str:
        """The file, for messages."""
        return self.grid.source

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, names: Names) -> bool:
        """Whether there is such a column."""
        return bool(layout.matching_columns(self.header, names))

    def index(self, names: Names) -> int:
        """The position of a column; refuses one that is absent or there twice."""
        found = layout.matching_columns(self.header, names)
        if len(found) == 1:
            return found[0]
        wanted = names if isinstance(names, str) else names[0]
        if found:
            places = " and ".join(str(index + 1) for index in found[:5])
            raise InputError(
                f"{self.source}: columns {places} could each be {wanted!r}. Rename all but one."
            )
        present = [_short(name) for name in self.header if name]
        close = get_close_matches(wanted, present, n=1)
        raise InputError(
            f"{self.source}: no column is named {wanted!r}. "
            + (f"Did you mean {close[0]!r}? " if close else "")
            + f"The columns are {', '.join(map(repr, present[:30]))}."
        )

    def unit(self, names: Names) -> str:
        """The unit in the column's name, as in 'thickness (mm)', or in a row of units; or ''."""
        return self.units[self.index(names)]

    def error(self, position: int, names: Names, problem: str) -> InputError:
        """An error that names the file, the row (by its position in the data) and the column."""
        column = self.header[self.index(names)]
        return InputError(
            f"{self.source}: row {self.rows[position].number}, column {column!r}: {problem}"
        )

    def keep(self, mask: Sequence[bool] | NDArray[np.bool_], reason: str) -> Table:
        """The rows where `mask` holds. A note names the others: 'Left out rows 3 and 4: reason'."""
        pairs = list(zip(self.rows, mask, strict=True))
        if dropped := [row.number for row, kept in pairs if not kept]:
            self.note(f"left out {list_rows(dropped)}: {reason}.")
        return replace(self, rows=tuple(row for row, kept in pairs if kept))

    def cells(self, names: Names) -> list[Cell]:
        """A column as it stands."""
        index = self.index(names)
        return [row.cells[index] for row in self.rows]

    def texts(self, names: Names) -> list[str]:
        """A column as text; an empty cell is ''."""
        return [cell_text(cell) for cell in self.cells(names)]

    def numbers(self, names: Names, *, allow_missing: bool = False) -> NDArray[np.float64]:
        """A column of finite numbers. With `allow_missing`, an empty or n/a cell is NaN."""
        unit = self.unit(names)
        cells = [layout.without_unit(cell, unit) for cell in self.cells(names)]
        mark = self.grid.decimal_mark(cells)
        doubtful = next((i for i, cell in enumerate(cells) if is_ambiguous(cell)), 0)
        if mark is None:
            raise self.error(
                doubtful,
                names,
                f"in {cells[doubtful]!r} the mark could be decimal or could separate thousands. "
                "Write the numbers with a decimal point and no thousands separator.",
            )
        values = np.full(len(cells), np.nan)
        for position, cell in enumerate(cells):
            if (value := parse_number(cell, mark)) is not None:
                values[position] = value
            elif not (allow_missing and is_missing(cell)):
                raise self.error(position, names, _why_not_a_number(cell))
        example = str(cells[doubtful]) if cells else ""
        if is_ambiguous(example) and mark not in example:
            column = self.header[self.index(names)]
            self.note(f"column {column!r}: read {example} as {values[doubtful]:.12g}.")
        return values

    def counts(self, names: Names) -> NDArray[np.int64]:
        """A column of whole numbers, none negative. Here 1,061 and 1.061 can only be 1061."""
        cells = self.cells(names)
        plain = any(isinstance(cell, str) and cell.isdigit() for cell in cells)
        counts, by_mark = [], cache(lambda: self.numbers(names).tolist())
        for position, cell in enumerate(cells):
            readings = {parse_number(cell, "."), parse_number(cell, ",")} - {None}
            whole = [x for x in readings if x is not None and x.is_integer() and 0 <= x < 2**53]
            if len(whole) > 1:  # Beside a plain 140, 2.000 has no decimals.
                whole = [max(whole) if plain else by_mark()[position]]
            if not whole:
                problem = f"{cell_text(cell)} is not a count. Write a whole number, 0 or more."
                raise self.error(position, names, problem if readings else _why_not_a_number(cell))
            counts.append(int(whole[0]))
        return np.array(counts, dtype=np.int64)

    def dates(self, names: Names) -> list[datetime | None]:
        """A column of dates, years or Julian days; `None` where a cell has no value."""
        cells = self.cells(names)
        column = self.header[self.index(names)]
        mark = self.grid.decimal_mark(cells) or "."
        dates: list[datetime | None] = [None] * len(cells)
        written = {}
        orders = set(ORDERS)
        for position, cell in enumerate(cells):
            if is_missing(cell):
                continue
            if (number := parse_number(cell, mark)) is not None:
                dates[position] = self._counted_date(number, column)
            elif readings := date_readings(str(cell)):
                written[position] = readings
                orders &= set(readings)
                if not orders:
                    problem = f"{cell!r} has day and month in another order than the rows above."
                    raise self.error(position, names, f"{problem} Write dates as 2024-01-31.")
            if dates[position] is None and position not in written:
                raise self.error(
                    position,
                    names,
                    f"{_short(cell)!r} is not a date. Write 2024-01-31, a year or a Julian day.",
                )
        for position, readings in written.items():
            first, *others = sorted({readings[order] for order in orders})
            if others:
                raise self.error(
                    position,
                    names,
                    f"{cells[position]!r} could be {first.date()} or {others[0].date()}, and no "
                    "other row settles it. Write dates as 2024-01-31.",
                )
            dates[position] = first
        return dates

    def outcomes(self, names: Names, *, success: str | None = None) -> list[bool | None]:
        """True for a success and False for a failure; `None` where a cell has no outcome.

        With `success`, that value is a success and any other a failure. Without it, each cell
        must be a usual word: S/F, yes/no, 1/0, success/failure, pass/fail and the like.
        """
        cells = self.cells(names)
        column = self.header[self.index(names)]
        if not isinstance(names, str) and len({self.index(n) for n in names if self.has(n)}) > 1:
            self.note(f"took column {column!r} as the outcome, though another could be.")
        words = [outcome_word(cell) for cell in cells]
        if success is not None:
            return self._outcomes_given(words, column, success)
        partial = "s" in words or "success" in words  # Beside those, P is no pass.
        for position, word in enumerate(words):
            if word is None:
                continue
            if usual_meaning(word) is None or (word == "p" and partial):
                problem = "is not a known outcome. Write S or F, or name the value for success."
            elif is_answer(word) and re.search("fail|anomal|abort|실패|고장", column.casefold()):
                problem = "could mean success or failure here. Name the value for success."
            else:
                continue
            raise self.error(position, names, f"{_short(cells[position])!r} {problem}")
        return [None if word is None else usual_meaning(word) for word in words]

    def _outcomes_given(
        self, words: list[str | None], column: str, success: str
    ) -> list[bool | None]:
        wanted = outcome_word(success.strip()) or success
        tally = Counter(word for word in words if word is not None)
        failures = [word for word in tally if not means(word, wanted)]
        listed = ", ".join(f"{_short(word)!r} ({tally[word]})" for word in failures[:10])
        opposite = all({usual_meaning(w), usual_meaning(wanted)} == {True, False} for w in failures)
        if failures and len(failures) == len(tally) and not opposite:
            raise InputError(
                f"{self.source}: column {column!r}: no row has the value for success, "
                f"{success!r}. Its values are {listed}."
            )
        if len(failures) > 1 and not opposite:
            self.note(f"column {column!r}: counted each of these as a failure: {listed}.")
        return [None if word is None else means(word, wanted) for word in words]

    def _counted_date(self, number: float, column: str) -> datetime | None:
        kind = kind_of_count(number)
        if kind == "serial" and re.search("mjd|julian", column.casefold()):
            kind = "modified julian"
        elif kind == "serial":
            self.note(
                f"column {column!r}: read its numbers as spreadsheet dates (days from 1900). "
                "If they are modified Julian days, name the column MJD."
            )
        return date_from_count(number, kind) if kind else None

    def note(self, text: str) -> None:
        """Record what was skipped or assumed, once."""
        if (note := f"{self.source}: {text}") not in self.notes:
            self.notes.append(note)


def read_table(
    path: str | Path, columns: Sequence[Names] = (), *, sheet: str | None = None
) -> Table:
    """Read a table. `columns` are those that will be asked for: they pick the sheet and header."""
    grids = read_grids(path, sheet=sheet)
    scores = [layout.best_match(grid, columns) if grids[1:] else 0 for grid in grids]
    grid = grids[scores.index(max(scores))]
    at = layout.find_header(grid, columns)
    head, below = grid.rows[at], grid.unmerged().rows[at + 1 :]
    header = layout.texts(head)
    units = tuple(split_unit(name)[1] for name in header)
    skipped = {"a title": list(grid.rows[:at])} if at else {}
    if below and layout.is_units_row(grid.rows[at + 1], below[1:]):
        given = ("" if is_missing(unit) else unit for unit in layout.texts(grid.rows[at + 1]))
        units = tuple(new.strip("()[] ") or old for new, old in zip(given, units, strict=True))
        skipped["units"], below = [below[0]], below[1:]
    rows, others = layout.split_data(head, below)
    if not rows:
        raise InputError(f"{grid.source}: there is no data below the header in row {head.number}.")
    _check_widths(grid, head, rows)
    table = Table(grid, header, units, tuple(rows), list(grid.notes))
    if scores.count(max(scores)) > 1:
        table.note("read this sheet only; the workbook has others like it.")
    for kind, group in (skipped | others).items():
        example = _short(next(cell for cell in group[0].cells if cell != ""))
        table.note(f"took {list_rows([row.number for row in group])} ({example!r}) as {kind}.")
    return table


def _check_widths(grid: Grid, head: Row, rows: Sequence[Row]) -> None:
    """A row longer than the header has an unquoted separator, and its cells have slipped."""
    for row in rows:
        if any(cell != "" for cell in row.cells[head.fields :]):
            raise InputError(
                f"{grid.source}: row {row.number} has {row.fields} cells, but the header in row "
                f"{head.number} has {head.fields}. Put quotes around a cell that holds "
                f"{grid.separator!r}, or give every column a name."
            )


def _why_not_a_number(cell: Cell) -> str:
    if cell == "":
        return "the cell is empty. Fill it in or remove the row."
    if is_number(cell):
        return f"{cell!r} has another decimal mark than the rest of the column. Use one throughout."
    if isinstance(cell, float) and not math.isfinite(cell):
        return "the number is not finite. Correct it or remove the row."
    return f"{_short(cell)!r} is not a number. Correct it or remove the row."


def _short(cell: Cell) -> str:
    text = cell_text(cell)
    return text if len(text) <= 40 else text[:37] + "..."

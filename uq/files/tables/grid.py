"""A table file as a plain grid of cells, each row with its number in the source."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from uq.errors import InputError
from uq.files.tables.numbers import Cell, Decimal, is_ambiguous, is_unit, proven_marks
from uq.files.text import read_text

MAX_BYTES = 20 * 2**20
MAX_ROWS = 200_000
MAX_COLUMNS = 1_000
MAX_CELLS = 2_000_000

_SEPARATORS = "\t;,|"
_SAMPLE_ROWS = 200
_FORMULA = frozenset("=+-@")
_EDGES = " \t\r\n\u00a0\u202f\u3000\u200b\u200e\u200f\u2060\ufeff"
_GARBLED = re.compile("[\xc0-\xff]{4,}|Ã[\xa0-\xbf]|(?:ƒ.){2}")  # other code pages read as Western
_OTHER_FORMATS = {b"\xd0\xcf\x11\xe0": "an old or password-protected workbook", b"%PDF": "a PDF"}


@dataclass(frozen=True)
class Row:
    """One row that is not empty. `number` counts from 1, as a spreadsheet shows it."""

    number: int
    cells: tuple[Cell, ...]
    """Padded with '' to the width of the grid."""
    fields: int
    """How many cells the file itself gave."""


@dataclass(frozen=True)
class Merge:
    """A merged block, ends included: rows by `Row.number`, columns by index from 0."""

    first_row: int
    last_row: int
    first_column: int
    last_column: int


@dataclass(frozen=True)
class Grid:
    """Every row of a file or sheet that holds something. A merged block's value is top left."""

    source: str
    """The file, and the sheet where there are several, for messages."""
    rows: tuple[Row, ...]
    separator: str = ""
    merges: tuple[Merge, ...] = ()
    notes: tuple[str, ...] = ()

    def unmerged(self) -> Grid:
        """The same grid with each merged block's value in all of its cells."""
        if not self.merges:
            return self
        cells = {row.number: list(row.cells) for row in self.rows}
        for merge in self.merges:
            top = cells.get(merge.first_row, [])
            if merge.first_column >= len(top):
                continue
            span = range(merge.first_column, min(merge.last_column + 1, len(top)))
            for number in range(merge.first_row, min(merge.last_row, self.rows[-1].number) + 1):
                if number in cells:
                    cells[number][span.start : span.stop] = [top[span.start]] * len(span)
        rows = tuple(Row(row.number, tuple(cells[row.number]), row.fields) for row in self.rows)
        return Grid(self.source, rows, self.separator, self.merges, self.notes)

    def decimal_mark(self, column: Sequence[Cell]) -> Decimal | None:
        """The decimal mark of a column's cells, or `None` if nothing settles what 1,234 means.

        The column's own cells decide, then the rest of the grid, then the separator.
        """
        if marks := proven_marks(column):
            if len(marks) == 1:
                return marks.pop()
            votes = Counter(mark for cell in column for mark in proven_marks([cell]))
            return votes.most_common(1)[0][0]
        doubtful = [str(cell) for cell in column if is_ambiguous(cell)]
        if not doubtful:
            return "."
        commas = sum("," in cell for cell in doubtful)
        if 0 < commas < len(doubtful):
            return None
        if not commas:
            if "," not in self._marks or self.separator == ",":
                return "."
            return "," if self._marks == {","} else None
        if len(self._marks) == 1:
            return next(iter(self._marks))
        if self.separator == ";":
            return ","
        small = any(isinstance(cell, str) and len(cell) == 3 and cell.isdigit() for cell in column)
        return "." if small else None

    @cached_property
    def _marks(self) -> set[Decimal]:
        return proven_marks(cell for row in self.rows[: 5 * _SAMPLE_ROWS] for cell in row.cells)


def read_grid(path: str | Path, *, sheet: str | None = None) -> Grid:
    """Read CSV, TSV or xlsx, told apart by content. Of a workbook, the first sheet with cells."""
    return read_grids(path, sheet=sheet)[0]


def read_grids(path: str | Path, *, sheet: str | None = None) -> list[Grid]:
    """One grid for a text file; for a workbook, `sheet` or every visible sheet with cells."""
    path = Path(path)
    start = b""
    if path.is_file():
        try:
            with path.open("rb") as file:
                start = file.read(4)
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
    if start in _OTHER_FORMATS:
        raise InputError(f"{path}: this is {_OTHER_FORMATS[start]}. Save it as xlsx or CSV.")
    if start == b"PK\x03\x04":
        from uq.files.tables.xlsx import read_workbook

        grids = read_workbook(path, sheet)
    else:
        grids = [_text_grid(str(path), read_text(path, limit=MAX_BYTES))]
    grids = [grid for grid in grids if grid.rows]
    if not grids:
        raise InputError(f"{path}: the table is empty. It needs a header row and data below it.")
    return grids


def check_size(source: str, rows: int, columns: int) -> None:
    """Refuse a table past the limits."""
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"{source}: the table reaches row {rows:,} and column {columns:,}, past the limit of "
            f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells. "
            "Keep only the rows and columns that are needed."
        )


def padded(rows: Sequence[tuple[int, Sequence[Cell]]]) -> tuple[Row, ...]:
    """Rows of one width from (number, cells), without the empty ones."""
    width = max((len(cells) for _, cells in rows), default=0)
    return tuple(
        Row(number, (*cells, *[""] * (width - len(cells))), len(cells))
        for number, cells in rows
        if any(cell != "" for cell in cells)
    )


def trimmed(text: str) -> str:
    """Without outer space, or the apostrophe that keeps a spreadsheet from running a formula."""
    text = text.strip(_EDGES)
    return text[1:].lstrip() if text[:1] == "'" and text[1:].lstrip()[:1] in _FORMULA else text


def _text_grid(source: str, text: str) -> Grid:
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    text = re.sub(r"(?m)^```\w*[ \t]*$", "", text)  # Pasted with its code fence.
    if declared := re.match(r'(?i)"?sep=([^\w\n"])"?[,;\t]*(?=\n)', text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _find_separator(text)
    rows: list[tuple[int, Sequence[Cell]]] = []
    number = width = 0
    try:
        for number, cells in enumerate(_records(text, separator), 1):
            width = max(width, len(cells))
            check_size(source, number, width)
            rows.append((number, [trimmed(cell) for cell in cells]))
    except csv.Error as error:
        raise _open_quote(source, number + 1) from error
    notes = _check_quotes(source, rows, separator)
    if garbled := _GARBLED.search(text):
        notes += (
            f"{source}: text such as {garbled[0][:20]!r} looks garbled. Save the file as UTF-8.",
        )
    return Grid(source, padded(rows), separator, notes=notes)


def _records(text: str, separator: str) -> Iterator[list[str]]:
    # The line of space at the end lands inside the last cell if a quote is still open there.
    lines = io.StringIO(text + "\n\x1f")
    return csv.reader(lines, delimiter=separator or "\x1e", skipinitialspace=True)


def _check_quotes(
    source: str, rows: list[tuple[int, Sequence[Cell]]], separator: str
) -> tuple[str, ...]:
    """A stray quote swallows the rows after it: refuse one left open, and name a likely pair."""
    number, last = rows.pop()
    if list(last) != ["\x1f"]:
        raise _open_quote(source, number)
    return tuple(
        f"{source}: row {number}: a quoted cell runs over several lines that look like rows. "
        'If they are rows, remove the stray quote (").'
        for number, cells in rows
        if separator and len(cells) > 1
        for cell in cells
        if isinstance(cell, str) and "\n" in cell and cell.count(separator) >= len(cells) - 1
    )[:5]


def _open_quote(source: str, number: int) -> InputError:
    return InputError(
        f'{source}: row {number}: a quote (") is never closed, or a cell has over '
        f"{csv.field_size_limit():,} characters. Close the quote or shorten the cell."
    )


def _find_separator(text: str) -> str:
    """The separator that splits most rows, and most evenly; '' for a single column."""
    sample = text[:100_000]
    scores = {}
    for separator in _SEPARATORS:
        try:
            records = [r for r in islice(_records(sample, separator), _SAMPLE_ROWS) if any(r)]
        except csv.Error:
            continue
        records = [record for record in records if record != ["\x1f"]]
        widths = Counter(len(record) for record in records if len(record) > 1)
        if widths:
            scores[separator] = widths.total() + max(widths.values())
    best = max(scores, key=lambda separator: scores[separator], default=",")
    return "" if best == "," and _is_one_column_with_commas(sample) else best


def _is_one_column_with_commas(sample: str) -> bool:
    """Whether this is one column of numbers such as 2,45, which no spreadsheet would quote."""
    lines = [line.strip() for line in sample.split("\n")[:_SAMPLE_ROWS] if line.strip()]
    number = re.compile(r"[+-]?\d[\d.]{0,20}(,\d{1,20})?([eE][+-]?\d+)?%?")
    first = next((i for i, line in enumerate(lines) if number.fullmatch(line)), 0)
    if first == 0 or re.search(r",(?! )", lines[first - 1]) or lines[first - 1].count(",") > 1:
        return False
    if "," in lines[first - 1] and not is_unit(lines[first - 1].partition(", ")[2]):
        return False  # "Thickness, mm" is one name, but "hours, failures" are two.
    numbers = [line for line in lines[first:] if number.fullmatch(line)]
    return 2 * len(numbers) > len(lines) - first and any("," in line for line in numbers)

"""Write tables as CSV or xlsx, so that text stays text when a spreadsheet opens them."""

from __future__ import annotations

import csv
import io
import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from uq.errors import InputError

Rows = Iterable[Iterable[object]]

_FORMULA_START = ("=", "+", "-", "@")
_LONGEST_CELL = 32_767
_LONGEST_SHEET_NAME = 31


def write_csv(path: str | Path, header: Sequence[str], rows: Rows) -> None:
    """Write UTF-8 CSV. Numbers keep every digit; `None` and NaN leave the cell empty.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, which
    the table reader takes off again. A file that is not plain ASCII gets a byte-order
    mark, without which Excel would read it in the local code page.
    """
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow(_csv_cell(_plain(value)) for value in row)
    text = buffer.getvalue()
    _save(Path(path), text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace"))


def write_xlsx(path: str | Path, sheets: Mapping[str, tuple[Sequence[str], Rows]]) -> None:
    """Write a workbook from `{sheet name: (header, rows)}`, with frozen, filterable headers."""
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "bg_color": "#E8ECF1", "bottom": 1})
        for name, (header, rows) in zip(_sheet_names(sheets), sheets.values(), strict=True):
            _fill(book.add_worksheet(name), header, rows, heading)
    _save(Path(path), buffer.getvalue())


def _fill(sheet: Any, header: Sequence[str], rows: Rows, heading: Any) -> None:
    widths: dict[int, int] = {}
    last = 0
    for last, row in enumerate((header, *rows)):
        for column, value in enumerate(map(_plain, row)):
            if isinstance(value, str):
                if value:
                    style = heading if last == 0 else None
                    sheet.write_string(last, column, value[:_LONGEST_CELL], style)
                widths[column] = max(widths.get(column, 0), len(value))
            else:
                sheet.write_number(last, column, value)
    for column, width in widths.items():
        sheet.set_column(column, column, min(max(width + 4, 12), 60))
    if header:
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, last, len(header) - 1)


def _plain(value: object) -> str | int | float:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        number = float(value)
        if math.isnan(number):
            return ""
        return number if math.isfinite(number) else str(number)
    return str(value)


def _csv_cell(value: str | int | float) -> str:
    if not isinstance(value, str):
        return repr(value)
    text = value.replace("\r\n", "\n").replace("\r", "\n")
    return "'" + text if text.lstrip().startswith(_FORMULA_START) else text


def _sheet_names(wanted: Iterable[str]) -> list[str]:
    """Excel takes 31 characters, none of []:*?/\\, and no two names alike in any case."""
    names: list[str] = []
    for raw in wanted:
        stem = re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", raw)[:_LONGEST_SHEET_NAME].strip("' ")
        name, copy = stem or "Sheet", 1
        while name.lower() in map(str.lower, names):
            copy += 1
            name = f"{stem[: _LONGEST_SHEET_NAME - 5]} {copy}"
        names.append(name)
    return names


def _save(path: Path, data: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). "
            "Close it if it is open in a spreadsheet, or choose another place."
        ) from error

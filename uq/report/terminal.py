"""Pages as terminal text. Plots are left to the HTML page."""

import re
import sys
from typing import TextIO

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text as RichText

from uq.report.blocks import Block, Boxes, Code, Items, Notice, Page, Plot, Table, Text, is_numeric

_STYLES = {"good": "green", "bad": "red", "warning": "yellow", "plain": "bold"}
_LONGEST_WORD = 100
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Text without the control characters that a terminal would obey."""
    return _CONTROL.sub("?", text)


def print_page(page: Page, file: TextIO | None = None) -> None:
    on_screen = (file or sys.stdout).isatty()
    console = Console(
        file=file, highlight=False, width=None if on_screen else 120, force_jupyter=False
    )
    console.print(RichText(printable(page.title), style="bold"))
    for section in page.sections:
        blocks = [block for block in section.blocks if not isinstance(block, Plot | Boxes)]
        if blocks and section.title:
            console.print(RichText("\n" + printable(section.title), style="bold"))
        for index, block in enumerate(blocks):
            spaced = isinstance(block, Table) or (index and isinstance(blocks[index - 1], Table))
            if spaced if index else not section.title:
                console.print()
            _print_block(console, block)


def _print_block(console: Console, block: Block) -> None:
    if isinstance(block, Table):
        if block.caption:
            console.print(RichText(printable(block.caption)), soft_wrap=not console.is_terminal)
        _print_table(console, block)
    elif isinstance(block, Items):
        for text in block.texts:
            _print_block(console, Text(text))
    elif not isinstance(block, Plot | Boxes):
        style = _STYLES[block.tone] if isinstance(block, Notice) else ""
        unbroken = isinstance(block, Code) or not console.is_terminal
        console.print(RichText(printable(block.text), style=style), soft_wrap=unbroken)


def _print_table(console: Console, table: Table) -> None:
    """In a file or a pipe it grows as wide as it must, to break no name or number."""
    grid = _table(table)
    if not console.is_terminal:
        for column, *cells in zip(grid.columns, table.header, *table.rows, strict=False):
            words = (cell_len(word) for cell in cells for word in cell.split())
            column.min_width = min(max(words, default=0), _LONGEST_WORD)
    console.print(grid, crop=False)


def _table(table: Table) -> RichTable:
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, name in enumerate(table.header):
        numeric = is_numeric(table, column)
        heading = RichText(printable(name))
        grid.add_column(heading, justify="right" if numeric else "left", overflow="fold")
    for row in table.rows:
        grid.add_row(*(RichText(printable(cell)) for cell in row))
    return grid

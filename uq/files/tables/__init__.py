"""The one table reader and writer: CSV, TSV and xlsx as people save them.

`read_table` finds the header and gives typed columns. `read_grid` gives the bare cells, for
sheets with a layout of their own.
"""

from uq.files.tables.grid import Grid, Merge, Row, read_grid, read_grids
from uq.files.tables.layout import name_key, split_unit
from uq.files.tables.numbers import Cell, cell_text, is_missing, parse_number
from uq.files.tables.reader import Table, read_table
from uq.files.tables.writer import write_csv, write_xlsx

__all__ = [
    "Cell",
    "Grid",
    "Merge",
    "Row",
    "Table",
    "cell_text",
    "is_missing",
    "name_key",
    "parse_number",
    "read_grid",
    "read_grids",
    "read_table",
    "split_unit",
    "write_csv",
    "write_xlsx",
]

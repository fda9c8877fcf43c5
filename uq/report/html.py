"""Pages as self-contained HTML: no script, and nothing to fetch."""

import base64
import re
from functools import cache

from jinja2 import Environment, PackageLoader
from markupsafe import Markup, escape

from uq.report.blocks import Page, Plot, Table, is_numeric

_LONG_WORD = 25
_PAGE_WIDTH, _SMALL_WIDTH = 100, 130
"""The characters of a table that surely fit across A4, in normal and in small print."""
_UNBROKEN = re.compile(r"\b\d[\d.]{0,20}e-\d{1,3}\b|(?<!\S)--[a-z][a-z-]{0,20}\b")


def document(page: Page) -> str:
    return _environment().get_template("page.html").render(page=page, picture=_picture)


def fragment(page: Page) -> str:
    """For a notebook, which styles it itself."""
    body = _environment().get_template("blocks.html").render(page=page, picture=_picture)
    return f"<div><h3>{escape(page.title)}</h3>\n{body}</div>"


@cache
def _environment() -> Environment:
    loader = PackageLoader("uq.report", "")
    environment = Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.globals.update(
        kind=lambda block: type(block).__name__,
        numeric_columns=_numeric_columns,
        cell_kind=_cell_kind,
        table_kind=_table_kind,
        prose=_prose,
        css_text=_css_text,
    )
    return environment


def _numeric_columns(table: Table) -> list[bool]:
    return [is_numeric(table, column) for column in range(len(table.header))]


def _cell_kind(cell: str, numeric: bool) -> str:
    """A `number` and a `word` are never broken, and a `long` word anywhere."""
    if max(map(len, cell.split()), default=0) >= _LONG_WORD:
        return "long"
    if numeric and len(cell) < 2 * _LONG_WORD:
        return "number"
    return "text" if " " in cell else "word"


def _table_kind(table: Table) -> str:
    """To fit on A4, a `wide` one has smaller print, and a `crammed` one also breaks its words."""

    def least(cell: str, numeric: bool) -> int:
        kind = _cell_kind(cell, numeric)
        return {"long": 16, "text": max(map(len, cell.split()), default=0)}.get(kind, len(cell))

    columns = zip(_numeric_columns(table), table.header, *table.rows, strict=False)
    widths = (
        max([*map(len, name.split()), *(least(cell, numeric) for cell in cells)], default=0)
        for numeric, name, *cells in columns
    )
    total = sum(width + 2 for width in widths)
    return "" if total <= _PAGE_WIDTH else "wide" if total <= _SMALL_WIDTH else "wide crammed"


def _prose(text: str) -> Markup:
    """Escaped, and with no line break inside a flag or a number: 7.2e-4 must not read as 7.2."""
    whole = r'<span class="whole">\g<0></span>'
    return Markup(_UNBROKEN.sub(whole, str(escape(text))))


def _css_text(text: str) -> str:
    """For a string in a style sheet, where HTML's escapes mean nothing."""
    return "".join(c if c.isalnum() else f"\\{ord(c):06x}" for c in text)


def _picture(plot: Plot) -> str:
    from uq.report.figures import render

    return "data:image/svg+xml;base64," + base64.b64encode(render(plot)).decode("ascii")

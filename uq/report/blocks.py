"""What a command shows, described once for both the terminal and the HTML page.

Every string is plain text: the renderers escape it, so users' text stays text.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Notice:
    """A sentence that stands out: a verdict or a warning."""

    text: str
    tone: Literal["good", "warning", "plain"] = "warning"


@dataclass(frozen=True)
class Code:
    """Text whose spacing matters: a command, a line to paste, an indented tree."""

    text: str


@dataclass(frozen=True)
class Table:
    """Cells are already formatted. Columns that hold numbers are set to the right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""


@dataclass(frozen=True)
class Plot:
    """A picture, drawn on an empty figure only when a page is written."""

    draw: Callable[["Figure"], None]
    caption: str
    size: tuple[float, float] = (7.0, 3.8)


Block = Text | Notice | Code | Table | Plot


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    title: str
    sections: Sequence[Section]


def number(value: float | None, digits: int = 4) -> str:
    """A value to so many significant digits, with a dash for none."""
    if value is None or value != value:
        return "-"
    if 10**digits <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return _short_exponent(f"{value:.{digits}g}")


def probability(value: float | None, digits: int = 4) -> str:
    """A probability: 8.819e-4 when small, and with every nine kept when near 1."""
    if value is None or value != value:
        return "-"
    if value in (0, 1):
        return f"{value:.0f}"
    if value < 0.1:
        return _short_exponent(f"{value:.{digits - 1}e}")
    nines = -int(f"{1 - value:e}".split("e")[1]) - 1
    return f"{value:.{min(max(digits, nines + 2), 16)}f}"


def interval(bounds: Sequence[float] | None, digits: int = 3) -> str:
    """Two probabilities, as in `8.6e-4 to 9.0e-4`."""
    if bounds is None:
        return "none"
    return f"{probability(bounds[0], digits)} to {probability(bounds[1], digits)}"


def _short_exponent(text: str) -> str:
    mantissa, _, exponent = text.partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else text


def is_numeric(table: Table, column: int) -> bool:
    """Whether every filled cell of a column starts like a number, and none is a formula."""
    if any(re.search(r"\*\*|\d\s*[-+*]\s*[^\W\d]", row[column]) for row in table.rows):
        return False
    cells = (row[column].lstrip("+-−<>≤≥± ") for row in table.rows)
    return column > 0 and all(cell[:1].isdigit() or cell in ("", "none") for cell in cells)

"""What a command shows, described once for both the terminal and the HTML page.

Every string is plain text: the renderers escape it, so users' text stays text.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tone = Literal["good", "bad", "warning", "plain"]


@dataclass(frozen=True)
class Text:
    text: str
    minor: bool = False


@dataclass(frozen=True)
class Items:
    texts: Sequence[str]


@dataclass(frozen=True)
class Boxes:
    """Labelled boxes in a row, as in a drawing's title block. Only a report shows them."""

    cells: Mapping[str, str]
    signed: bool = False
    """With room to sign in each."""


@dataclass(frozen=True)
class Notice:
    """A sentence that stands out: a verdict or a warning."""

    text: str
    tone: Tone = "warning"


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
    lead: bool = False
    """Kept small enough for the first printed page."""


Block = Text | Items | Boxes | Notice | Code | Table | Plot


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    title: str
    sections: Sequence[Section]
    footer: str = ""

    @property
    def blocks(self) -> list[Block]:
        return [block for section in self.sections for block in section.blocks]

    def with_warnings(self, warnings: Sequence[str]) -> "Page":
        first, *others = self.sections
        return replace(
            self, sections=[first, Section("Warnings", [*map(Notice, warnings)]), *others]
        )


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


def percent(share: float | None) -> str:
    """To two digits."""
    if share is None or share != share:
        return "-"
    return "< 0.0001 %" if 0 < share < 1e-6 else f"{number(100 * share, 2)} %"


def interval(bounds: Sequence[float] | None, digits: int = 3) -> str:
    """Two probabilities, as in `8.6e-4 to 9.0e-4`."""
    if bounds is None:
        return "none"
    low, high = (probability(end, digits) for end in bounds)
    if 1e-3 <= bounds[0] < 0.1 <= bounds[1]:
        low = f"{bounds[0]:#.{digits}g}"  # both ends in one notation
    return f"{low} to {high}"


def _short_exponent(text: str) -> str:
    mantissa, _, exponent = text.partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else text


def is_numeric(table: Table, column: int) -> bool:
    """Whether every filled cell of a column starts like a number, and none is a formula."""
    if any(re.search(r"\*\*|\d\s*[-+*]\s*[^\W\d]", row[column]) for row in table.rows):
        return False
    cells = (row[column].lstrip("+-−<>≤≥± ") for row in table.rows)
    return column > 0 and all(cell[:1].isdigit() or cell in ("", "none") for cell in cells)

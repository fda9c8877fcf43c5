"""A sheet to draw on, measured in inches from its top left corner."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INK, GATE, EVENT, PLAIN = "#39424e", "#dce8f6", "#fdf3ea", "#ffffff"
BOX_WIDTH, BOX_HEIGHT = 1.3, 0.56
_COLUMNS = 19

Point = tuple[float, float]


class Canvas:
    def __init__(self, figure: Figure) -> None:
        figure.set_layout_engine("none")
        width, height = figure.get_size_inches()
        self.axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        self.axes.set_axis_off()

    def line(self, *points: Point) -> None:
        self.axes.plot(*zip(*points, strict=True), color=INK, lw=0.9, zorder=1)

    def shape(self, points: Sequence[Point], fill: str = PLAIN, **style: Any) -> None:
        look: dict[str, Any] = {"facecolor": fill, "edgecolor": INK, "lw": 0.9, "zorder": 2}
        self.axes.fill(*zip(*points, strict=True), **look | style)

    def circle(self, x: float, y: float, radius: float, fill: str = PLAIN) -> None:
        from matplotlib.patches import Circle

        self.axes.add_patch(Circle((x, y), radius, fc=fill, ec=INK, lw=0.9, zorder=2))

    def text(self, x: float, y: float, text: str, **style: Any) -> None:
        from uq.report.figures import label

        look: dict[str, Any] = {"ha": "center", "va": "center", "size": 7.5}
        self.axes.text(x, y, label(text), **look | style)

    def frame(self, x: float, y: float, width: float, height: float, **style: Any) -> None:
        self.shape([(x, y), (x + width, y), (x + width, y + height), (x, y + height)], **style)

    def box(self, x: float, y: float, name: str, figure: str, fill: str) -> None:
        """A box about the centre (x, y), with a name and, under it, a figure."""
        self.frame(x - BOX_WIDTH / 2, y - BOX_HEIGHT / 2, BOX_WIDTH, BOX_HEIGHT, fill=fill)
        lines = [*_wrapped(name, 2), figure] if figure else _wrapped(name, 3)
        for row, line in enumerate(lines):  # Drawn one by one, each is centred in any font.
            self.text(x, y + 0.15 * (row - (len(lines) - 1) / 2), line, zorder=3)


def _wrapped(text: str, most: int) -> list[str]:
    """Lines that fit a box, in which a Korean syllable is as wide as two letters."""
    lines: list[str] = []
    rest = " ".join(text[:200].split())
    while rest and len(lines) < most:
        width = fits = 0
        for char in rest:
            width += 2 if unicodedata.east_asian_width(char) in "WF" else 1
            fits += width <= _COLUMNS
        if fits < len(rest):
            fits = max(rest.rfind(mark, 0, fits) for mark in " _-") + 1 or fits
        lines.append(rest[:fits].strip())
        rest = rest[fits:].strip()
    return [*lines[:-1], lines[-1] + "…"] if rest else lines

"""One look for every plot, and plots as SVG or PNG."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.transforms import Bbox

from uq.report.blocks import Plot, Table

COLOURS = ["#1f5fa8", "#d1600f", "#2a8a5b", "#8a4fb0", "#b3283c", "#7a6a2f", "#3a9bb5", "#666666"]

_STYLE: dict = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "grid.color": "#e4e4e4",
    "font.size": 10,
    "legend.frameon": False,
    "legend.fontsize": 9,
    # Text stays text: the browser draws Korean labels that matplotlib has no font for.
    "svg.fonttype": "none",
    "svg.hashsalt": "failprob",
}


class Picture(Figure):
    """A figure that a notebook shows, though pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        return _saved(self, "png")


def drawn(plot: Plot) -> Figure:
    with _styled():
        figure = Picture(figsize=plot.size, layout="constrained")
        plot.draw(figure)
    return figure


def table_plot(table: Table) -> Plot:
    """For a result that has no other picture."""
    rows = [[label(cell[:30]) for cell in row] for row in (table.header, *table.rows[:25])]

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        axes.table(rows, bbox=Bbox.unit(), cellLoc="left")
        axes.set_axis_off()

    return Plot(draw, table.caption, (7.0, 0.3 * len(rows) + 0.2))


def render(plot: Plot, kind: str = "svg") -> bytes:
    """The plot as an `svg` or `png` file's content."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    return _saved(drawn(plot), kind)


def _saved(figure: Figure, kind: str) -> bytes:
    file = io.BytesIO()
    metadata = {"Date": None, "Creator": None} if kind == "svg" else {"Software": None}
    with _styled():
        figure.savefig(file, format=kind, dpi=150, metadata=metadata)
    return file.getvalue()


@contextmanager
def _styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def label(text: str) -> str:
    """A user's text for a plot: matplotlib would read $...$ as a formula, and hide _names."""
    shown = "".join(char if char.isprintable() or char == "\n" else "?" for char in text)
    shown = shown.replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown

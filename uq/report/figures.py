"""One look for every plot, and plots as SVG or PNG."""

import io
import logging
import warnings

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from uq.report.blocks import Plot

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


def render(plot: Plot, kind: str = "svg") -> bytes:
    """The plot as an `svg` or `png` file's content."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=plot.size, layout="constrained")
        plot.draw(figure)
        file = io.BytesIO()
        metadata = {"Date": None, "Creator": None} if kind == "svg" else {"Software": None}
        figure.savefig(file, format=kind, dpi=150, metadata=metadata)
    return file.getvalue()


def label(text: str) -> str:
    """A user's text for a plot: matplotlib would read $...$ as a formula, and hide _names."""
    shown = "".join(char if char.isprintable() or char == "\n" else "?" for char in text)
    shown = shown.replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown

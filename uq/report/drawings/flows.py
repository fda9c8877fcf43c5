"""A function block diagram: which item feeds which, from the top down."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from statistics import fmean
from typing import TYPE_CHECKING

from uq.report.blocks import Plot
from uq.report.drawings.canvas import BOX_HEIGHT, BOX_WIDTH, GATE, INK, PLAIN, Canvas, Point

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_FLOWS = 120
_COLUMN, _ROW = BOX_WIDTH + 0.45, BOX_HEIGHT + 0.4

Flow = tuple[str, str]


def flow_plot(flows: Sequence[Flow], outside: Collection[str]) -> Plot:
    rows = _rows(flows)
    width = (max(map(len, rows)) + 1) * _COLUMN
    at = {
        name: (width / 2 + (i - (len(row) - 1) / 2) * _COLUMN, (depth + 0.5) * _ROW)
        for depth, row in enumerate(rows)
        for i, name in enumerate(row)
    }

    def draw(figure: Figure) -> None:
        canvas = Canvas(figure)
        for name, (x, y) in at.items():
            canvas.box(x, y, name, "", PLAIN if name in outside else GATE)
        for source, destination in flows:
            _arrow(canvas, at[source], at[destination])

    caption = "Which item feeds which." + " A white box is not an item of the sheet." * bool(
        outside
    )
    return Plot(draw, caption, (width, len(rows) * _ROW))


def _arrow(canvas: Canvas, start: Point, end: Point) -> None:
    """Straight down to the next row. Any other arrow bows out, past the boxes between."""
    rows, bend = round((end[1] - start[1]) / _ROW), 0.0
    if rows == 1:
        start, end = (start[0], start[1] + BOX_HEIGHT / 2), (end[0], end[1] - BOX_HEIGHT / 2)
    else:
        side, lift = BOX_WIDTH / 2 * (1 if rows < 1 else -1), 0.15 * (rows == 0)
        start, end = (start[0] + side, start[1] + lift), (end[0] + side, end[1] - lift)
        bend = 0.7 / max(abs(rows), 0.5)
    style = {"arrowstyle": "-|>", "color": INK, "lw": 0.9, "connectionstyle": f"arc3,rad={bend}"}
    canvas.axes.annotate("", end, start, arrowprops=style | {"shrinkA": 0, "shrinkB": 0})


def _rows(flows: Sequence[Flow]) -> list[list[str]]:
    """Each item lies below all that feed it, but for the flows that close a loop."""
    feeders: dict[str, list[str]] = {name: [] for flow in flows for name in flow}
    for source, destination in flows:
        feeders[destination].append(source)
    depth: dict[str, int] = {}
    while waiting := [name for name in feeders if name not in depth]:
        unmet = {name: sum(f not in depth for f in feeders[name]) for name in waiting}
        name = min(waiting, key=lambda n: (unmet[n] > 0, unmet[n] == len(feeders[n])))
        depth[name] = 1 + max((depth[f] for f in feeders[name] if f in depth), default=-1)
    for name in (name for name, sources in feeders.items() if not sources):
        depth[name] = max(min(depth[to] for source, to in flows if source == name) - 1, 0)
    rows: dict[int, list[str]] = defaultdict(list)
    for name in depth:
        rows[depth[name]].append(name)
    place: dict[str, float] = {}
    for level in sorted(rows):
        rows[level].sort(key=lambda n: fmean([place[f] for f in feeders[n] if f in place] or [0]))
        place |= {name: i - (len(rows[level]) - 1) / 2 for i, name in enumerate(rows[level])}
    return [rows[level] for level in sorted(rows)]

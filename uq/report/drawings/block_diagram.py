"""A reliability block diagram: the system works while a path leads from left to right."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from uq.assurance.trees.analysis import TreeResult
from uq.report.blocks import Plot
from uq.report.drawings.canvas import BOX_HEIGHT, BOX_WIDTH, EVENT, GATE, Canvas
from uq.report.drawings.sheets import Node, sheets

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GAP, _RAIL, _VOTE, _TITLE = 0.1, 0.12, 0.22, 0.22


def block_diagram_plots(result: TreeResult) -> list[Plot]:
    legend = "A blue box is a block that is drawn elsewhere."
    heads = sheets(result, lambda node: _size(node)[0])
    return [
        Plot(
            partial(_draw, head),
            f"{head.label}, with each reliability. "
            + legend * any(node.kind == "transfer" for _, node in head.walk()),
            _size(head),
        )
        for head in heads
    ]


def _padding(node: Node) -> tuple[float, float]:
    """The room beside and above a named block, for its frame and title."""
    return (_GAP, _TITLE) if node.name else (0.0, 0.0)


def _size(node: Node) -> tuple[float, float]:
    if not node.inputs:
        return BOX_WIDTH + 2 * _GAP, BOX_HEIGHT + 2 * _GAP
    (widths, heights), (beside, above) = zip(*map(_size, node.inputs), strict=True), _padding(node)
    if node.kind == "or":  # It fails with any member, so they are in series.
        return sum(widths) + 2 * beside, max(heights) + 2 * above
    rails = 2 * _RAIL + _VOTE * bool(node.needed)
    return max(widths) + rails + 2 * beside, sum(heights) + 2 * above


def _draw(head: Node, figure: Figure) -> None:
    _place(Canvas(figure), head, 0.0, _size(head)[1] / 2)


def _place(canvas: Canvas, node: Node, left: float, y: float) -> None:
    """Draw a node whose line enters at (left, y) and leaves at the same height."""
    width, height = _size(node)
    right, (beside, above) = left + width, _padding(node)
    if not node.inputs:
        canvas.line((left, y), (right, y))
        canvas.box(
            left + width / 2, y, node.label, node.figure, EVENT if node.kind == "event" else GATE
        )
        return
    if node.name:
        x, top = left + 0.05, y - height / 2 + 0.05
        canvas.frame(x, top, width - 0.1, height - 0.15, fill="none", edgecolor="#9aa3ad", ls="--")
        title = f"{node.label[: int(13 * width) - 9]}  {node.figure}"
        canvas.text(x + 0.05, top + 0.11, title, ha="left", color="#1f5fa8")
    if node.kind == "or":
        canvas.line((left, y), (left + beside, y))
        canvas.line((right - beside, y), (right, y))
        left += beside
        for member in node.inputs:
            _place(canvas, member, left, y)
            left += _size(member)[0]
        return
    start, end = left + beside + _RAIL, right - beside - _RAIL - _VOTE * bool(node.needed)
    top = y - height / 2 + above
    for member in node.inputs:
        across, down = _size(member)
        x, middle = (start + end - across) / 2, top + down / 2
        canvas.line((left, y), (start, y), (start, middle), (x, middle))
        canvas.line((x + across, middle), (end, middle), (end, y), (right, y))
        _place(canvas, member, x, middle)
        top += down
    if node.needed:
        canvas.circle(end + 0.15, y, 0.15)
        count = len(node.inputs)
        canvas.text(end + 0.15, y, f"{count - node.needed + 1}/{count}", zorder=3, size=7)

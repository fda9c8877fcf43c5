"""A fault tree in the usual symbols, from the top down."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from uq.assurance.trees.analysis import TreeResult
from uq.report.blocks import Plot
from uq.report.drawings.canvas import BOX_HEIGHT, BOX_WIDTH, EVENT, GATE, Canvas
from uq.report.drawings.sheets import Node, sheets

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMN, _LEVEL, _STACKED = BOX_WIDTH + 0.25, 1.3, 0.9
_SYMBOL, _MARGIN = 0.32, 0.1


def fault_tree_plots(result: TreeResult) -> list[Plot]:
    legend = "A circle is a basic event, and a triangle a gate that is drawn elsewhere."
    return [
        Plot(
            partial(_draw, head),
            f"{head.label}, with the probability of each event. {legend * (index == 0)}".strip(),
            (_width(head), _height(head) + 2 * _MARGIN),
        )
        for index, head in enumerate(sheets(result, _width))
    ]


def _columns(gate: Node) -> list[list[Node]]:
    """Each gate has a column. Over three inputs, the leaves are stacked to save width."""
    leaves = [node for node in gate.inputs if not node.inputs]
    if len(gate.inputs) <= 3:
        return [[node] for node in gate.inputs]
    count = min(-(-len(leaves) // 3), 5) if len(leaves) < len(gate.inputs) else min(len(leaves), 4)
    return [[node] for node in gate.inputs if node.inputs] + [
        leaves[i::count] for i in range(count)
    ]


def _width(node: Node) -> float:
    return sum(_width(column[0]) for column in _columns(node)) or _COLUMN


def _height(node: Node) -> float:
    heights = (_LEVEL + _height(c[0]) + _STACKED * (len(c) - 1) for c in _columns(node))
    return max(heights, default=BOX_HEIGHT + 0.22)


def _draw(head: Node, figure: Figure) -> None:
    _place(Canvas(figure), head, 0.0, _MARGIN)


def _place(canvas: Canvas, node: Node, left: float, top: float) -> None:
    x, foot = left + _width(node) / 2, top + BOX_HEIGHT
    fill = EVENT if node.kind in ("event", "house") else GATE
    canvas.box(x, top + BOX_HEIGHT / 2, node.label, node.figure, fill)
    _symbol(canvas, node, x, foot)
    bus = top + _LEVEL - 0.17
    for column in _columns(node):
        centre = left + _width(column[0]) / 2
        side = centre - BOX_WIDTH / 2 - 0.1
        if len(column) == 1:
            canvas.line((x, foot), (x, bus), (centre, bus), (centre, top + _LEVEL))
        for row, below in enumerate(column):
            y = top + _LEVEL + row * _STACKED
            if len(column) > 1:
                middle = y + BOX_HEIGHT / 2
                canvas.line((x, foot), (x, bus), (side, bus), (side, middle), (centre, middle))
            _place(canvas, below, left, y)
        left += _width(column[0])


def _symbol(canvas: Canvas, node: Node, x: float, y: float) -> None:
    t, half = np.linspace(-1, 1, 31), _SYMBOL / 2
    if node.kind == "event":
        canvas.circle(x, y + 0.1, 0.1, EVENT)
    elif node.kind == "house":
        canvas.shape(
            [(x + a / 10, y + b / 10) for a, b in ((0, 0), (1, 1), (1, 2), (-1, 2), (-1, 1))]
        )
    elif node.kind == "transfer":
        canvas.shape([(x, y), (x + 0.12, y + 0.2), (x - 0.12, y + 0.2)], GATE)
    elif len(node.inputs) > 1 or node.kind == "not":
        pointed = node.kind in ("or", "xor", "atleast")
        roof = np.abs(t) * 0.35 + np.abs(t) ** 4 * 0.65 if pointed else (1 - np.sqrt(1 - t**2)) / 2
        floor = 1 - (1 - t**2) * 0.15 * pointed
        outline = zip(np.r_[t, -t], np.r_[roof, floor], strict=True)
        canvas.shape([(x + half * a, y + 0.08 + _SYMBOL * b) for a, b in outline])
        word = f"{node.needed}/{len(node.inputs)}" if node.needed else node.kind.upper()
        canvas.text(x, y + 0.25, word, size=6, zorder=3)

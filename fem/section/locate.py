"""Find the curved elements that hold given points, and the points that integrate along a line."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fem.arrays import Array, Indices, Values
from fem.kernels import probes
from fem.section.elastic import Placed
from fem.section.field import LINEAR, Field

OUTSIDE = 2e-5
"""A point may lie so far outside, in sizes of the section, as rounded coordinates do."""
_GRADED = [0.25 * 0.4**k for k in range(1, 16)]


class Holders(NamedTuple):
    """Pairs of a point and an element that holds it, by point and then by nearness."""

    point: Indices
    element: Indices
    values: Array
    """The field's, at the point, in that element."""
    outside: Array
    """How far outside the element the point lies."""

    def take(self, index: Values) -> Holders:
        return Holders._make([values[index] for values in self])


def locate(field: Field, points: Values, room: int = 0) -> Holders:
    """A point outside the section has no pair."""
    triangle, room = field.space.triangle, room or 2 * len(points) + 16
    pairs, found = np.empty((2, room), np.intp), np.empty((room, len(LINEAR) + 1))
    count = probes.holders(
        points,
        (field.values, field.nodes),
        field.space.triangulation.sizes,
        triangle.series,
        triangle.order,
        OUTSIDE * field.drawing.size,
        pairs,
        found,
        np.empty(triangle.series.shape[2]),
    )
    if count > room:
        return locate(field, points, count)
    return Holders(pairs[0, :count], pairs[1, :count], found[:count, :-1], found[:count, -1])


def line_rule(placed: Placed, first: complex, last: complex) -> tuple[Array, Array]:
    """Gauss points and weights on [0, 1]. Panels break at bonds, and shrink to small elements."""
    drawing, length, triangle = placed.drawing, abs(last - first), placed.space.triangle
    hits = drawing.hits(np.array([first]), np.array([last - first])).ravel().tolist()
    margin = OUTSIDE * drawing.size / length
    stops = [0.0, *sorted({round(s, 10) for s in hits if margin < s < 1 - margin}), 1.0]
    places = np.array([[first + s * (last - first)] for s in (0.5, *stops)])
    nearest = abs(placed.nodes[:, :3].ravel() - places).argmin(axis=1) // 3
    middle, *sizes = (placed.space.triangulation.sizes[nearest] / length).tolist()
    panels = {a + (b - a) * k / 4 for a, b in pairwise(stops) for k in range(4)}
    panels.update(k / 32 for k in range(32 if middle < 0.25 else 0))
    for stop, size in zip(stops, sizes, strict=True):
        panels.update(stop + k * step for step in _GRADED if step > 0.3 * size for k in (-1, 1))
    breaks = np.array([*sorted(s for s in panels if 0 <= s < 1), 1.0])[:, None]
    widths = breaks[1:] - breaks[:-1]
    x = breaks[:-1] + widths * triangle.edge_points
    return x.ravel(), (widths * triangle.edge_weights).ravel()

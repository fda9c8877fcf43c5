"""Mistakes in a drawing: crossings, overlaps, slivers of gaps, and edges that come to nothing."""

from __future__ import annotations

import numpy as np

from fem.kernels.curves import first_crossing
from fem.section.drawing import COINCIDENT, VOID, Drawing, overlap
from fem.section.model import SectionError, shown

_SLIVER = 0.03
"""A gap of less than this share of the thinner region's thickness is a slip of the pen."""
_KNIFE = np.radians(0.5)


def check_drawing(drawing: Drawing) -> None:
    """Raise `SectionError` for the first mistake."""
    _crossings(drawing)
    if len(drawing.regions) > 1:
        _inclusions(drawing)
        _slivers(drawing)
        _point_contacts(drawing)
    _knife_edges(drawing)


def _crossings(drawing: Drawing) -> None:
    tolerance, points = 4 * COINCIDENT * drawing.size, np.empty((len(drawing.rows), 27), complex)
    one, other, place = first_crossing(drawing.rows, tolerance, points)
    if one >= 0:
        own, crossed = (drawing.regions[drawing.beside[k, 0]] for k in (one, other))
        raise overlap(own, crossed, drawing.corners[one], place)


def _inclusions(drawing: Drawing) -> None:
    points = drawing.curves.at(0.4629)
    for segment, region in np.argwhere(drawing.regions_at(points) & (drawing.bounds == 0))[:1]:
        name = drawing.regions[drawing.beside[segment, 0]]
        raise overlap(name, drawing.regions[region], drawing.corners[segment], points[segment])


def _slivers(drawing: Drawing) -> None:
    """Look outward from each free segment. A wedge that closes at one end is no sliver."""
    free = np.flatnonzero(drawing.beside[:, 1] == VOID)
    curves, owner = drawing.curves.take(free), drawing.beside[free, 0]
    narrow = _SLIVER * np.minimum.outer(drawing.thickness[owner], drawing.thickness[owner])
    points, velocity = drawing.traced(np.tile(free, 3), np.repeat([0.25, 0.5, 0.75], len(free)))
    reach = drawing.hits(points, -1j * velocity / abs(velocity))[..., free]
    reach = reach.reshape(2, 3, len(free), len(free))
    close = ((reach > 0) & (reach < narrow)).any(axis=0) & (owner[:, None] != owner)
    for k, other in np.argwhere(close.sum(axis=0) >= 2)[:1]:
        gaps = reach[:, :, k, other]
        raise SectionError(
            f"{drawing.edge(free[k])}: a sliver of a gap, {gaps[gaps > 0].min():.3g} wide, lies "
            f"between it and region '{drawing.regions[owner[other]]}' near "
            f"{shown(curves.take(k).at(0.5))}. To bond them, write the boundary with the same "
            f"formulas in both. A true gap must be at least {narrow[k, other]:.2g} wide."
        )


def _point_contacts(drawing: Drawing) -> None:
    free = drawing.beside[:, 1] == VOID
    leaving = np.bincount(drawing.ends[free, 0], minlength=1)
    for vertex in np.flatnonzero(leaving > 1)[:1]:
        first, *_, second = np.flatnonzero(free & (drawing.ends[:, 0] == vertex)).tolist()
        raise SectionError(
            f"{drawing.edge(first)}: it touches region "
            f"'{drawing.regions[drawing.beside[second, 0]]}' only at a point, "
            f"{shown(drawing.vertices[vertex])}, which can carry no load. Let them share an "
            "edge, or move them apart."
        )


def _knife_edges(drawing: Drawing) -> None:
    """Two segments that leave a vertex in one direction, with a region between them."""
    ends, vertex = np.arange(drawing.ends.size), drawing.ends.ravel()
    away = drawing.traced(ends // 2, ends % 2.0)[1]
    away[1::2] *= -1
    one, other = ((vertex[:, None] == vertex) & (ends[:, None] < ends)).nonzero()
    for k in (abs(np.angle(away[one] / away[other])) < _KNIFE).nonzero()[0]:
        step = 0.02 * min(abs(away[one[k]]), abs(away[other[k]]))
        between = np.mean(
            [
                drawing.curves.take(end // 2).at(abs(end % 2 - step / abs(away[end])))
                for end in (one[k], other[k])
            ]
        )
        for region in np.flatnonzero(drawing.regions_at(np.array([between]))[0]).tolist():
            raise SectionError(
                f"regions.{drawing.regions[region]}: it thins to a knife edge at "
                f"{shown(drawing.vertices[vertex[one[k]]])}, which no mesh can fill. End it with "
                "a short edge."
            )

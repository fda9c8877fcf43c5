"""A first mesh of a drawing: its boundary is divided here, and Netgen fills it with triangles.

A thin wall gets triangles that are long beside its thickness, since stress changes along it only
over the bending length, sqrt(radius x thickness). Refinement shortens them where it does not.
"""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from fem.arrays import Array, Indices
from fem.section.drawing import VOID, Drawing
from fem.section.model import MOST_ELEMENTS, SectionError, shown
from fem.section.triangulation import Tangled, Triangulation, tie

_TURN = 0.6
"""The most that one facet turns, in radians."""
_BENDING_LENGTHS = 2.0
_SAGITTA = 0.2
"""The most that a facet bulges, in widths of the material or the gap beside it."""
_GROWTH = 3.0
"""The most that a facet is longer than its neighbour."""
_MOST_FACETS = MOST_ELEMENTS // 12


def triangulate(drawing: Drawing, scale: float = 1.0) -> Triangulation:
    """A coarse mesh, with its sizes times ``scale``. Raises `Tangled` if Netgen finds none."""
    from netgen.geom2d import SplineGeometry
    from netgen.meshing import SetMessageImportance

    segment, low, high = _facets(drawing, scale)
    inner = np.flatnonzero(high < 1)
    heads = drawing.ends[segment, 1]
    heads[inner] = len(drawing.vertices) + np.arange(len(inner))
    tails = np.where(low > 0, np.roll(heads, 1), drawing.ends[segment, 0])
    polygon = np.append(drawing.vertices, drawing.curves.take(segment[inner]).at(high[inner]))

    geometry, origin = SplineGeometry(), polygon.mean()
    for point in (polygon - origin) / drawing.size:
        geometry.AppendPoint(point.real, point.imag)
    for k, (left, right) in enumerate((drawing.beside[segment] + 1).tolist()):
        line = ["line", int(tails[k]), int(heads[k])]
        geometry.Append(line, leftdomain=left, rightdomain=right, bc=k + 1)
    SetMessageImportance(0)
    try:
        with _silence():
            made = geometry.GenerateMesh(grading=1.0, segmentsperedge=0.01)
    except Exception as error:  # Netgen raises its own kinds
        raise Tangled from error
    cells, lines = made.Elements2D().NumPy(), made.Elements1D().NumPy()
    points = origin + drawing.size * (made.Coordinates()[:, :2] @ [1, 1j])

    # Number the polygon's points first. Any that Netgen added on a side go onto the true curve.
    known = KDTree(np.c_[points.real, points.imag]).query(np.c_[polygon.real, polygon.imag])[1]
    order = np.append(known, np.setdiff1d(np.arange(len(points)), known))
    vertices, number = points[order], np.argsort(order)
    ends = number[np.array([[p.nr for p in line.vertices] for line in made.Elements1D()]) - 1]
    side = lines["index"] - 1
    share = (
        (vertices[ends] - polygon[tails[side], None])
        / (polygon[heads] - polygon[tails])[side, None]
    ).real
    fractions = low[side, None] + (high - low)[side, None] * share
    vertices[ends] = drawing.curves.take(segment[side, None]).at(fractions)
    vertices[: len(polygon)] = polygon
    triangles = number[cells["nodes"][:, :3] - 1]
    return tie(drawing, vertices, triangles, cells["index"] - 1, ends, segment[side], fractions)


@contextlib.contextmanager
def _silence() -> Iterator[None]:
    """Netgen reports its troubles on standard output, where they would spoil a result's JSON."""
    sys.stdout.flush()
    kept = [os.dup(stream) for stream in (1, 2)]
    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        try:
            for stream in (1, 2):
                os.dup2(nowhere.fileno(), stream)
            yield
        finally:
            for stream, copy in enumerate(kept, 1):
                os.dup2(copy, stream)
                os.close(copy)


def _facets(drawing: Drawing, scale: float) -> tuple[Indices, Array, Array]:
    """The segment of each boundary facet, and the fractions of it that the facet runs between."""
    segment = np.arange(len(drawing.ends))
    low, high = np.zeros(len(segment)), np.ones(len(segment))
    while True:
        parts = np.ceil(_excess(drawing, segment, low, high, scale) - 1e-9).astype(np.intp)
        parts = np.where(parts > 3, 2, np.maximum(parts, 1))
        if parts.max() == 1:
            return segment, low, high
        if parts.sum() > _MOST_FACETS:
            worst = int(np.bincount(segment).argmax())
            raise SectionError(
                f"{drawing.edge(worst)}: the section is too thin or too detailed near "
                f"{shown(drawing.curves.take(worst).at(0.5))} for the limit of {_MOST_FACETS:,} "
                "boundary facets. Check the units of its lengths, or model a shorter piece."
            )
        step = np.repeat((high - low) / parts, parts)
        place = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
        segment, low = np.repeat(segment, parts), np.repeat(low, parts) + place * step
        high = np.where(np.append(np.diff(segment), 1) > 0, 1.0, np.roll(low, -1))


def _excess(drawing: Drawing, segment: Indices, low: Array, high: Array, scale: float) -> Array:
    """How many times too long each facet is."""
    facets = drawing.curves.take(segment).between(low, high)
    length, middle, velocity = facets.length, facets.at(0.5), facets.velocity(0.5)
    turn = sum(abs(np.angle(facets.velocity(s) / velocity)) for s in (0.0, 1.0))
    reach = drawing.hits(middle, 1j * velocity / abs(velocity))
    left, right = (
        np.where(side * reach > 1e-7 * drawing.size, abs(reach), drawing.size).min(axis=(0, 2))
        for side in (1, -1)
    )
    wall = np.where(drawing.beside[segment, 1] == VOID, left, np.minimum(left, right))
    bending = _BENDING_LENGTHS * np.sqrt(wall * middle.real.clip(0))
    wanted = np.maximum(np.minimum(bending, 40 * wall + length.max() / 200), 1.2 * wall)
    wanted = np.minimum(wanted, np.where(wall > 0.3 * middle.real, 1.2 * wall, np.inf))
    bulge = length * turn / 8 / (_SAGITTA * np.minimum(left, right)) * (high - low > 1 / 200)
    own = np.maximum.reduce([length / wanted, turn / _TURN, np.sqrt(bulge)]) / scale

    tree = KDTree(np.c_[middle.real, middle.imag])
    ends = facets.at(np.array([[0.0], [0.5], [1.0]]))
    gaps, near = tree.query(np.stack([ends.real, ends.imag], axis=-1), k=min(6, len(middle)))
    allowed = _GROWTH * length[near] + np.maximum(gaps - length[near] / 2, 0)
    return np.maximum(own, np.minimum(length / allowed.min(axis=(0, 2)), 2))

"""The outlines of all regions as one planar graph, in which a bond is a single segment."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise, repeat
from typing import NamedTuple

import numpy as np

from fem.arrays import Array, Indices, Mask, Values
from fem.kernels import curves
from fem.section.curves import Curve
from fem.section.model import Section, SectionError, shown
from fem.section.outline import Edge, trace

VOID = -1
COINCIDENT = 1e-6
"""Points that are nearer than this, in sizes of the section, are one point."""


@dataclass(frozen=True, eq=False)
class Drawing:
    """Segments between vertices. Each has a region on its left, and may on its right."""

    regions: Sequence[str]
    vertices: Values
    rows: Array
    """Each segment's `Curve.row`."""
    ends: Indices
    """``(segments, 2)``: the first and the last vertex."""
    beside: Indices
    """``(segments, 2)``: the region on the left and on the right."""
    names: Sequence[tuple[frozenset[str], frozenset[str]]]
    """What each of those two regions calls the segment."""
    corners: Sequence[int]
    """The corner of the left region's outline that each segment comes from; 0 in a mesh file."""
    points: Mapping[str, Sequence[tuple[int, int]]]
    """The region and the vertex of each named corner that has no fillet."""

    @cached_property
    def curves(self) -> Curve:
        return Curve.of_rows(self.rows)

    def traced(self, segments: Indices, s: Values) -> Values:
        """The point at a fraction of each of these segments, and then its derivative."""
        found = np.empty((2, len(segments)), complex)
        curves.traces(self.rows, segments, s, found)
        return found

    def hits(self, starts: Values, directions: Values) -> Array:
        """``(2, rays, segments)``: each multiple of a direction from its start that is on a
        segment, or NaN."""
        found = np.empty((2, len(starts), len(self.rows)))
        curves.hits(self.rows, starts, directions, found)
        return found

    @cached_property
    def size(self) -> float:
        """The greater of its radius and its length."""
        return _size(self.vertices.tolist())

    @cached_property
    def topology(self) -> tuple[object, ...]:
        """Equal for two drawings that one mesh can serve."""
        on_axis = abs(self.vertices.real) <= COINCIDENT * self.size
        arrays = (a.tobytes() for a in (self.ends, self.beside, on_axis))
        return (*arrays, *self.names, *sorted(self.points.items()))

    @property
    def bonds(self) -> set[tuple[int, int]]:
        """The pairs of regions that share a boundary."""
        return {(min(pair), max(pair)) for pair in self.beside.tolist() if VOID not in pair}

    @cached_property
    def on_axis(self) -> Mask:
        """Which segments lie along the axis."""
        ends, tolerance = self.vertices.real[self.ends], COINCIDENT * self.size
        on_axis = (ends[:, 0] <= tolerance) & (ends[:, 1] <= tolerance)
        return on_axis & (self.curves.at(0.5).real <= tolerance) if on_axis.any() else on_axis

    @cached_property
    def edges(self) -> dict[str, Mask]:
        """By name, ``(segments, 2)``: whether the region on each side calls the segment so."""
        return _edges(tuple(self.names))

    @cached_property
    def bounds(self) -> Array:
        """``(segments, regions)``: 1 where the region is on the left, -1 on the right, or 0."""
        sides = self.beside[..., None] == np.arange(len(self.regions))
        return 1.0 * sides[:, 0] - sides[:, 1]

    @cached_property
    def thickness(self) -> Array:
        """Of each region, on average: twice its area over its perimeter."""
        return 2 * (self.curves.area @ self.bounds) / (self.curves.length @ abs(self.bounds))

    @cached_property
    def _open(self) -> Mask:
        return (self.beside[:, 1] == VOID) & ~self.on_axis

    def exposed(self, name: str) -> Mask:
        """The segments of this name that a load can reach: not bonded, nor on the axis."""
        return self.edges[name][:, 0] & self._open

    def regions_at(self, points: Values) -> Mask:
        """``(points, regions)``: which regions hold each point."""
        flips = self.curves.flips(points[:, None] + (1.37 + 0.71j) * 1e-10 * self.size)
        return flips.astype(float) @ abs(self.bounds) % 2 == 1

    def edge(self, segment: int) -> str:
        """A segment, for a message."""
        region, corner = self.regions[self.beside[segment, 0]], self.corners[segment]
        return f"regions.{region}" + f": the edge from corner {corner}" * bool(corner)


def _size(points: list[complex]) -> float:
    z = [point.imag for point in points]
    return max(max([abs(point.real) for point in points]), max(z) - min(z))


@lru_cache(maxsize=4)
def _edges(names: tuple[tuple[frozenset[str], frozenset[str]], ...]) -> dict[str, Mask]:
    found: dict[str, Mask] = {}
    for segment, pair in enumerate(names):
        for side, own in enumerate(pair):
            for name in sorted(own):
                if name not in found:
                    found[name] = np.zeros((len(names), 2), dtype=bool)
                found[name][segment, side] = True
    return found


class _Piece(NamedTuple):
    """An edge of one region, or the part of it between two vertices."""

    edge: Edge
    owner: int
    tail: int
    head: int


def draw(section: Section) -> Drawing:
    """Split each outline where another's corner lies on it, and join the pieces that coincide."""
    regions, outlines = list(section.regions), [r.outline for r in section.regions.values()]
    tolerance = COINCIDENT * _size([complex(*c.at) for outline in outlines for c in outline])
    chains = [trace(name, r.outline, tolerance) for name, r in section.regions.items()]
    vertices, pieces = _pieces(regions, chains, tolerance)
    segments: list[list[_Piece]] = []
    between: dict[tuple[int, int], list[list[_Piece]]] = {}
    for piece in pieces:
        edge, owner, tail, head = piece
        alike = between.setdefault((tail, head) if tail < head else (head, tail), [])
        for twins in alike:
            first = twins[0]
            if abs((middle := first.edge.curve.at(0.5)) - edge.curve.at(0.5)) <= 4 * tolerance:
                for earlier in twins:
                    if earlier.tail == tail or earlier.owner == owner:
                        one = regions[earlier.owner]
                        raise overlap(one, regions[owner], earlier.edge.corner, middle)
                twins.append(piece)
                break
        else:
            alike.append([piece])
            segments.append(alike[-1])
    points: dict[str, list[tuple[int, int]]] = {}
    for owner, outline in enumerate(outlines):
        named = frozenset().union(*[edge.names for edge in chains[owner]])
        for corner in outline:
            if corner.corner and corner.corner not in named:
                nearest = int(abs(vertices - complex(*corner.at)).argmin())
                points.setdefault(corner.corner, []).append((owner, nearest))
    void = _Piece(Edge(Curve(0j), frozenset(), 0), VOID, 0, 0)
    pairs = [(twins[0], twins[1] if twins[1:] else void) for twins in segments]
    numbers = np.array([(a.tail, a.head, a.owner, b.owner) for a, b in pairs])
    return Drawing(
        regions,
        vertices,
        np.array([left.edge.curve.row for left, _ in pairs]),
        numbers[:, :2],
        numbers[:, 2:],
        [(left.edge.names, right.edge.names) for left, right in pairs],
        [left.edge.corner for left, _ in pairs],
        points,
    )


def _pieces(
    regions: list[str], chains: list[list[Edge]], tolerance: float
) -> tuple[Values, list[_Piece]]:
    """The vertices, and each edge cut at those that lie on it."""
    count = sum(map(len, chains))
    starts, first, on = np.empty(count, complex), np.empty(count, np.intp), np.empty((count, count))
    rows = np.array([edge.curve.row for chain in chains for edge in chain])
    curves.meetings(rows, tolerance, starts, first, on)
    number: dict[int, int] = {}
    vertex = [number.setdefault(k, len(number)) for k in first.tolist()]
    places = starts.tolist()
    vertices = [1j * p.imag if (p := places[k]).real <= tolerance else p for k in number]
    whole: list[_Piece] = []
    for owner, chain in enumerate(chains):
        own = vertex[len(whole) : len(whole) + len(chain)]
        whole += map(_Piece, chain, repeat(owner), own, own[1:] + own[:1])

    def touching(k: int, other: int) -> SectionError:
        return SectionError(
            f"regions.{regions[whole[k].owner]}: the outline touches or crosses itself at "
            f"{shown(places[k])}, on the edge from corner {whole[other].edge.corner}. List the "
            "corners in order around the region."
        )

    cuts: dict[int, dict[int, float]] = {}
    for k, other in zip(*[index.tolist() for index in on.nonzero()], strict=True):
        if vertex[k] not in whole[other][2:]:
            if whole[k].owner == whole[other].owner:
                raise touching(k, other)
            cuts.setdefault(other, {}).setdefault(vertex[k], float(on[k, other]))
    pieces = []
    left: dict[tuple[int, int], int] = {}
    for k, (edge, owner, tail, head) in enumerate(whole):
        if left.setdefault((owner, tail), k) != k:
            raise touching(left[owner, tail], k)
        if k not in cuts:
            pieces.append(whole[k])
            continue
        stops = [(0.0, tail), *sorted((s, v) for v, s in cuts[k].items()), (1.0, head)]
        for (a, v), (b, w) in pairwise(stops):
            pieces.append(_Piece(edge._replace(curve=edge.curve.between(a, b)), owner, v, w))
    return np.array(vertices), pieces


def overlap(one: str, other: str, corner: int, point: complex) -> SectionError:
    """The error for two regions that claim the same place."""
    what = "crosses itself" if one == other else f"overlaps region '{other}'"
    mend = (
        "List the corners in order around the region, and check their coordinates."
        if one == other
        else "Regions may only share a boundary: write it with the same formulas in both."
    )
    return SectionError(
        f"regions.{one}: the outline {what} near {shown(point)}, on the edge from corner "
        f"{corner}. {mend}"
    )

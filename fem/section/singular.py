"""Outputs that have no converged value, because they read the stress at a sharp corner.

The mesh is refined again and again at each corner that an output reads. Where the stress changes
by as much at each step as at the one before, it has no limit (Williams, 1952).
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fem.arrays import Array, Indices, Mask
from fem.section.drawing import COINCIDENT, VOID, Drawing
from fem.section.field import Field, quantity, solve_field
from fem.section.model import STRESSES, Output, shown
from fem.section.outputs import Reading, scope
from fem.winding import Winding

_HALVINGS = 3
"""Of the elements at the corner, between each two of three solves."""
_GROWTH = 0.004
"""The least growth over those halvings that counts: that at a kink of a fifth of a degree."""
_KINK = np.radians(0.2)
_PROBED = 2 ** (2 * _HALVINGS + 1)
_MOST_CORNERS = 60


class Singularity(NamedTuple):
    """A corner within an output's reach where the stress grows without limit."""

    output: str
    vertex: int
    height: float
    """The output's quantity there, on elements a hundredth of the usual size."""


def singularities(field: Field, readings: Mapping[str, Reading]) -> tuple[list[Singularity], int]:
    """Every such corner, and the number of solves that it took to find them."""
    outputs = field.section.outputs
    sharp = sharp_vertices(field.drawing)
    watched = [
        (name, vertex, region)
        for name, output in outputs.items()
        for vertex, region in _read_vertices(field, output)
        if vertex in sharp
    ]
    if not watched:
        return [], 0
    space, levels = field.space, []
    for level in range(2 * _HALVINGS + 1):
        space = space.refined(space.touching([vertex for _, vertex, _ in watched]))
        if level % _HALVINGS == 0:
            probe = solve_field(field.section, space)
            levels.append([_at(probe, outputs[name], *where) for name, *where in watched])
    found = []
    for (name, vertex, _), (first, second, third) in zip(
        watched, np.transpose(levels), strict=True
    ):
        sense = {"max": 1, "min": -1}.get(outputs[name].kind, np.sign(third - second))
        growth = sense * (third - second)
        if growth > max(
            _GROWTH * max(readings[name].scale, abs(third)), 0.8 * sense * (second - first)
        ):
            found.append(Singularity(name, vertex, float(third)))
    return found, len(levels)


def _turns(drawing: Drawing) -> Array:
    """The angle by which the boundary turns at each vertex: negative at an inner corner."""
    leaving, arriving = np.ones((2, len(drawing.vertices)), dtype=complex)
    tails, heads = drawing.ends.T
    segments, start = np.arange(len(tails)), np.zeros(len(tails))
    leaving[tails], arriving[heads] = (drawing.traced(segments, start + s)[1] for s in (0, 1))
    return np.angle(leaving / arriving)


@lru_cache(maxsize=4)
def _smooth(drawing: Drawing) -> Mask:
    return -_turns(drawing) <= _KINK


def inner_corners(drawing: Drawing) -> Indices:
    """The vertices where one region's boundary turns inward by more than 30 degrees."""
    simple = np.bincount(drawing.ends.ravel()) == 2
    return np.flatnonzero(simple & (_turns(drawing) < -np.pi / 6))


def has_new_corner(field: Field, readings: Mapping[str, Reading]) -> bool:
    """Whether a joint that was smooth when the mesh was chosen, as at a mismatch with a mean of
    zero, has become an inner corner that could decide an output."""
    inward = -_turns(field.drawing)
    new = (inward > _KINK) & _smooth(field.space.triangulation.drawing)
    for name, output in field.section.outputs.items() if new.any() else ():
        for vertex, region in _read_vertices(field, output):
            growth = _PROBED ** (2 * inward[vertex] / np.pi)
            if new[vertex] and growth * abs(_at(field, output, vertex, region)) >= abs(
                readings[name].value
            ):
                return True
    return False


def sharp_vertices(drawing: Drawing) -> Indices:
    """Where the boundary turns inward, regions meet, or an edge ends: the sharpest first."""
    count, (tails, heads), turn = len(drawing.vertices), drawing.ends.T, _turns(drawing)
    is_open = np.bincount(heads[drawing.beside[:, 1] == VOID], minlength=count) > 0
    weight = np.where(is_open, -turn, abs(turn))
    weight[abs(turn) > 3.14] = np.pi
    names = dict(zip(tails.tolist(), drawing.names, strict=True))
    weight[[v for v, own in zip(heads, drawing.names, strict=True) if names.get(v) != own]] += (
        2 * np.pi
    )
    weight[(drawing.vertices.real == 0) & (abs(turn) < 1.57)] = np.pi  # the tip of a conical hole
    weight[np.bincount(drawing.ends.ravel(), minlength=count) > 2] = 4 * np.pi
    weight[[vertex for points in drawing.points.values() for _, vertex in points]] = 4 * np.pi
    order = np.argsort(-weight, kind="stable")
    return order[weight[order] > 1e-3][: _MOST_CORNERS if not any(drawing.corners) else None]


def _read_vertices(field: Field, output: Output) -> Iterator[tuple[int, int]]:
    """The vertices of the drawing that an output reads, each with a region."""
    space, drawing = field.space, field.drawing
    if output.quantity not in STRESSES or output.kind in ("membrane", "bending"):
        return
    if output.kind == "value":
        gaps = abs(drawing.vertices - complex(*output.where))
        for vertex in np.flatnonzero(gaps <= 20 * COINCIDENT * drawing.size).tolist():
            regions = set(space.region[(space.of_node[:, :3] == vertex).any(axis=1)].tolist())
            yield from ((vertex, k) for k in regions if output.region in ("", drawing.regions[k]))
        return
    sides = scope(field, str(output.where))[0]
    pairs = zip(
        drawing.ends[sides.segment].tolist(), space.region[sides.element].tolist(), strict=True
    )
    yield from sorted({(vertex, region) for ends, region in pairs for vertex in ends})
    yield from ((vertex, region) for region, vertex in drawing.points.get(str(output.where), ()))


def _at(field: Field, output: Output, vertex: int, region: int) -> Array:
    here = (field.space.of_node == vertex) & (field.space.region == region)[:, None]
    return quantity(output.quantity, field.values[here][0])


def regular_peak(field: Field) -> tuple[float, complex]:
    """The greatest von Mises or fibre stress and its place, away from sharp corners."""
    wound = np.array([isinstance(m, Winding) for m in field.section.materials])[field.space.region]
    stress = np.where(
        wound[:, None], *(abs(quantity(q, field.values)) for q in ("fibre_stress", "von_mises"))
    )
    stress[field.space.touching(sharp_vertices(field.drawing))] = 0.0
    return float(stress.max()), complex(field.nodes.flat[stress.argmax()])


def describe(drawing: Drawing, vertex: int) -> tuple[str, str]:
    """What kind of place a vertex is, and where; and how to be rid of its singularity."""
    meeting = np.flatnonzero((drawing.ends == vertex).any(axis=1))
    regions = [drawing.regions[k] for k in np.unique(drawing.beside[meeting]) if k != VOID]
    where = f"{' and '.join(f'{name!r}' for name in regions)} ({shown(drawing.vertices[vertex])})"
    if len(regions) > 1:
        return f"the end or corner of the bond between {where}", "Read it away from there"
    if -3.14 < -_turns(drawing)[vertex] < 1e-3 and drawing.vertices[vertex].real > 0:
        return f"the end of a support or a load on {where}", "Read it away from there"
    if not any(drawing.corners):
        return f"a sharp inner corner of {where}", "Mesh a fillet there, with quadratic elements"
    return f"a sharp inner corner of {where}", "Round the corner with a fillet"

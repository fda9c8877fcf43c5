"""Named outputs from a field: peaks, values at points, and stresses linearised across a line."""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fem.arrays import Array, Indices, Values
from fem.kernels.probes import side_peaks
from fem.section.drawing import COINCIDENT
from fem.section.element import Triangle, lattice
from fem.section.field import CODES, Field, quantity
from fem.section.locate import OUTSIDE, Holders, line_rule, locate
from fem.section.model import DISPLACEMENTS, STRESSES, Output, SectionError, shown
from fem.section.space import Sides
from fem.winding import Winding

_RIVAL, _MOST_RIVALS = 0.15, 200
"""A lower peak within this share of the highest could overtake it in a sample."""
_FLOOR = 0.1
"""An output that is small beside its neighbours is judged against this share of them."""
_ROUNDING = 1e-4
"""A stress below this share of what the strain could cause is none, as in free expansion."""
_ALIKE = dict.fromkeys(DISPLACEMENTS, slice(5, 7)) | {"hoop_strain": slice(7, 8)}
"""The columns of a field that are a quantity's neighbours, unless it is a stress."""


class Reading(NamedTuple):
    """An output's value, the size that its error is judged against, and where it was read."""

    value: float
    scale: float
    places: Values
    """Complex: the point; points along the line; or the peak, and then its rivals."""
    roughness: float
    """Of the stress in the elements that were read, over the scale."""
    elements: Indices


class _Found(NamedTuple):
    values: Array
    places: Values
    elements: Indices


class _Probe(NamedTuple):
    """A point or a line, and the elements that hold it."""

    ends: tuple[complex, ...]
    points: Values
    weights: Array
    """Of the membrane and the bending part."""
    holders: Holders


def read_outputs(field: Field) -> dict[str, Reading]:
    """Every output of the field's section."""
    section, readings = field.section, {}
    probes: dict[tuple[complex, ...], _Probe] = {}
    corners = abs(field.values[:, :3]).reshape(-1, 8)
    typical = (np.ones(len(corners)) @ corners / len(corners)).tolist()
    rounding = _ROUNDING * typical[7] * max(m.stiffness[3, 3] for m in section.materials)
    typical[:4] = [stress + rounding for stress in typical[:4]]
    for name, output in section.outputs.items():
        try:
            if output.kind in ("max", "min"):
                values, places, elements = _peak(field, output)
            else:
                where: Any = [output.where] if output.kind == "value" else output.where
                if (ends := tuple([complex(*end) for end in where])) not in probes:
                    probes[ends] = _probe(field, ends)
                values, places, elements = _read(field, output, probes[ends])
            _check_fibres(field, output, elements)
        except SectionError as error:
            raise SectionError(f"outputs.{name}: {error}") from None
        value = quantity(output.quantity, values).item(int(output.kind == "bending"))
        alike = _ALIKE.get(output.quantity, slice(4))
        neighbours = [abs(x) for row in (typical, *values.tolist()) for x in row[alike]]
        scale, roughness = max(abs(value), _FLOOR * max(neighbours)) or 1.0, 0.0
        if output.quantity in STRESSES:
            rough = field.roughness[elements].tolist()
            roughness = (sum(rough) / len(rough) if len(values) > 1 else max(rough)) / scale
        readings[name] = Reading(value, scale, places, roughness, elements)
    return readings


def _probe(field: Field, ends: tuple[complex, ...]) -> _Probe:
    """Locate a point, or the quadrature of a line."""
    first, last = ends[0], ends[-1]
    if abs(last - first) > OUTSIDE * field.drawing.size:
        x, weights = line_rule(field.solved.placed, first, last)
        points, weights = first + x * (last - first), np.array([weights, weights * (3 - 6 * x)])
    else:
        points, weights = np.array([first]), np.ones((2, 1))
    return _Probe(ends, points, weights, locate(field, points))


@cache
def _samples(triangle: Triangle) -> list[Array]:
    """Shape functions on a coarse and a fine lattice of an element."""
    return [triangle.table(lattice(n))[2] for n in (8, 48)]


def scope(field: Field, name: str) -> tuple[Sides, slice | None]:
    """The sides that a peak is sought on, and the elements too if the name is a region's."""
    space = field.space
    if name in field.drawing.edges:
        return space.named(name), None
    if name in field.drawing.points:
        return space.sides.take(slice(0)), None
    region = field.drawing.regions.index(name)
    return space.sides.take(space.region[space.sides.element] == region), space.runs[region]


def _peak(field: Field, output: Output) -> _Found:
    name, sign = str(output.where), 1.0 if output.kind == "max" else -1.0
    (sides, run), triangle = scope(field, name), field.space.triangle
    # Each row is a candidate: the field's values, r, z, and the height.
    rows, series = np.empty((len(sides.element), 11)), triangle.edge_series
    where = (field.values, field.nodes), sides.element, sides.local
    side_peaks(CODES[output.quantity], sign, *where, series, rows, np.empty((len(series) + 17, 8)))
    elements, others = sides.element, []
    if run is not None:
        coarse, fine = _samples(triangle)
        heights = sign * quantity(output.quantity, coarse @ field.values[run])
        best = run.start + heights.max(axis=1).argmax(keepdims=True)
        shapes = fine[(sign * quantity(output.quantity, fine @ field.values[best[0]])).argmax()]
        others.append(_Found(shapes @ field.values[best], field.nodes[best] @ shapes, best))
    for region, vertex in field.drawing.points.get(name, ()):
        here = (field.space.of_node == vertex) & (field.space.region == region)[:, None]
        others.append(_Found(field.values[here], field.nodes[here], np.nonzero(here)[0]))
    for values, places, more in others:
        heights = sign * quantity(output.quantity, values)
        rows = np.vstack([rows, np.column_stack([values, places.real, places.imag, heights])])
        elements = np.append(elements, more)
    # The greatest, and then those that a change of the inputs could make the greatest.
    depths = -rows[:, -1]
    order = depths.argsort(kind="stable")[:_MOST_RIVALS]
    least = depths.item(order[0])
    order = order[: depths[order].searchsorted(least + _RIVAL * abs(least), "right")]
    rows = rows.take(order, axis=0)
    return _Found(rows[:1, :8], rows[:, 8:10].view(complex)[:, 0], elements[order])


def _read(field: Field, output: Output, probe: _Probe) -> _Found:
    """The value at a point, or the membrane and the bending part along a line."""
    names, holders, count = field.drawing.regions, probe.holders, len(probe.points)
    if count == 1 and output.kind != "value":
        raise SectionError("the two ends of `across` are one point. Put them on opposite faces.")
    best, regions = _nearest(probe, holders, "the section"), field.space.region[holders.element]
    if output.region:
        own = holders.take(regions == names.index(output.region))
        best = _nearest(probe, own, f"region '{output.region}'")
    elif output.quantity in STRESSES and len(names) > 1:
        materials = field.section.materials
        kind = np.array([materials.index(material) for material in materials])
        on_it = holders.outside <= best.outside[holders.point] + COINCIDENT * field.drawing.size
        on_bond = on_it & (kind[regions] != kind[field.space.region[best.element]][holders.point])
        # A line that crosses a bond may have a point on it, but no share of its length.
        if probe.weights[0, np.unique(holders.point[on_bond])].sum() > 0.01:
            k = holders.point[on_bond][0]
            sides = np.unique(regions[on_it & (holders.point == k)])
            choices = " or ".join(f'in = "{names[region]}"' for region in sides)
            raise SectionError(
                f"the point ({shown(probe.points[k])}) is on a bond, where the stress has two "
                f"values. Add {choices}."
            )
    if count == 1:
        return _Found(best.values, probe.points, best.element)
    places = np.concatenate([probe.ends[:1], probe.points, probe.ends[1:]])
    return _Found(probe.weights @ best.values, places, best.element)


def _nearest(probe: _Probe, holders: Holders, within: str) -> Holders:
    """One element for each point."""
    points = holders.point.tolist()
    first = [k for k, point in enumerate(points) if not k or point != points[k - 1]]
    if len(first) < len(probe.points):
        raise SectionError(
            f"the point ({shown(np.delete(probe.points, holders.point)[0])}) is outside {within}. "
            "Write it with the outline's own formulas, so that it moves with the wall."
        )
    return holders if len(first) == len(points) else holders.take(np.array(first))


def _check_fibres(field: Field, output: Output, elements: Indices) -> None:
    if output.quantity == "fibre_stress":
        for region in np.unique(field.space.region[elements]):
            if not isinstance(field.section.materials[region], Winding):
                name = field.drawing.regions[region]
                raise SectionError(f"region '{name}' is no winding, so it has no fibre_stress.")

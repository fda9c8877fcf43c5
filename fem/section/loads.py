"""The loads of a section as nodal forces, per radian."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fem.arrays import Array, Values
from fem.section.drawing import Drawing
from fem.section.model import Loads, Section, SectionError, shown
from fem.section.space import Space

_BALANCE = 1e-3
"""A net force below this share of the loads is rounding, as when π is written 3.14."""


class Tractions(NamedTuple):
    """On each segment of the drawing."""

    pressure: Array
    axial: Array


def temperature_change(loads: Loads, points: Values) -> Array:
    """At complex points."""
    change = loads.temperature_change
    values = change(points.real, points.imag) if callable(change) else change
    values = np.broadcast_to(values, points.shape).astype(float)
    for point in points[~np.isfinite(values)][:1]:
        raise SectionError(f"loads.temperature_change: it is not a number at {shown(point)}.")
    return values


def surface_load(space: Space, nodes: Values, loads: Loads) -> tuple[Array, Tractions]:
    """The forces of the pressures and axial forces, and their tractions."""
    drawing, sides, triangle = space.triangulation.drawing, space.sides, space.triangle
    velocity, points = sides.of(nodes) @ triangle.edge_at_points.swapaxes(1, 2)
    ring, speed = points.real * triangle.edge_weights, abs(velocity)
    areas = np.bincount(sides.segment, (ring * speed) @ np.full(ring.shape[1], 2 * np.pi))
    pressure, axial = np.zeros((2, len(drawing.ends)))
    for name, value in loads.pressure.items():
        pressure += value * drawing.exposed(name)
    for name, value in loads.axial_force.items():
        exposed = drawing.exposed(name)
        axial += value / areas.dot(exposed) * exposed
    push = pressure[sides.segment, None] * velocity + axial[sides.segment, None] * speed
    forces = (1j * push * ring) @ triangle.edge_at_points[1]
    load = np.bincount(space.side_dofs, forces.view(float).ravel(), space.n_dofs)
    return load.astype(float), Tractions(pressure, axial)


def body_load(space: Space, section: Section, r: Array, volumes: Array) -> Array:
    """The forces of spin and acceleration, from ``(points, elements)`` of the quadrature."""
    loads = section.loads
    mass = volumes * np.array([material.density for material in section.materials])[space.region]
    values = space.triangle.at_points[2]
    radial, axial = loads.spin**2 * r * mass, -loads.axial_acceleration * mass
    return space.assemble(np.hstack([radial.T @ values, axial.T @ values]))


def check_balance(space: Space, drawing: Drawing, load: Array, what: str = "loads") -> None:
    """Refuse a body that nothing holds along the axis, unless its loads cancel."""
    for nodes in space.floating:
        radial, axial = load.reshape(-1, 2)[nodes].T
        if abs(axial.sum()) > _BALANCE * abs(axial).sum() / 2 + 1e-9 * abs(radial).sum():
            region = space.region[np.isin(space.of_node[:, 0], nodes).argmax()]
            raise SectionError(
                f"supports: region '{drawing.regions[region]}' is free to slide along the axis, "
                f"and its {what} leave a net axial force of {2 * np.pi * axial.sum():.4g}. Name "
                "an edge that holds it as an axial support, or add the axial_force that balances."
            )


def relief(space: Space, volumes: Array) -> Array:
    """For each floating body: which dofs make its net force, and their shares of its volume."""
    spread = np.bincount(space.of_node.ravel(), (volumes.T @ space.triangle.at_points[2]).ravel())
    found = np.zeros((len(space.floating), 2, space.n_dofs))
    for (net, shares), nodes in zip(found, space.floating, strict=True):
        net[2 * nodes + 1], shares[2 * nodes + 1] = 1.0, spread[nodes] / spread[nodes].sum()
    return found


def relieved(space: Space, load: Array, volumes: Array) -> Array:
    """A load less each floating body's net force, which is spread over its volume."""
    nets, shares = relief(space, volumes).swapaxes(0, 1)
    return np.asarray(load - nets @ load @ shares)

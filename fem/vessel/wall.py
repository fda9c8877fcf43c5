"""The wall of a vessel, as a body that can yield. A batch of shapes is discretised together."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fem.arrays import Array, padded
from fem.body import Body, Elements, Points, Wetted, strain_variables
from fem.kinematics import HOOP, NS, SS
from fem.material import Material
from fem.vessel import basis
from fem.vessel.band import band
from fem.vessel.gradient import fields, gradient_operator, pressure_load
from fem.vessel.mesh import Mesh
from fem.vessel.shapes import Meridian, Vessel
from fem.vessel.surface import tables_of

if TYPE_CHECKING:
    from fem.system import System

_BLOCK_UNKNOWNS = 2500
"""Of the vessels that are discretised together."""


class Shape(NamedTuple):
    """One vessel on a mesh."""

    vessel: Vessel
    mesh: Mesh
    line: Array
    """The fields of its `Meridian` at the Gauss points."""
    elements: Elements
    surface: tuple[Any, ...]
    """The tables of `fem.vessel.surface`."""


class Wall(Body):
    """With a ``sense`` of -1 the pressure pulls, which only small strain allows."""

    precision = 1e-6

    def __init__(self, shape: Shape, metal: Material, sense: float = 1.0) -> None:
        self.shape, self.metal, self.sense = shape, metal, sense
        self.vessel, self.mesh, elements = shape.vessel, shape.mesh, shape.elements
        super().__init__(elements._replace(load=sense * elements.load), metal)

    @cached_property
    def system(self) -> System:
        return _system(self.mesh, not self.finite, threading.get_ident())


@lru_cache(maxsize=8)
def _system(mesh: Mesh, symmetric: bool, thread: int) -> System:
    """It holds nothing from one of a body's solves to the next, so one thread's bodies share it."""
    from fem.system import Pattern, System

    free = np.isin(np.arange(mesh.n_dofs), band(mesh).free)
    return System(Pattern(band(mesh).of_element, free), symmetric=symmetric)


def shape_of(vessel: Vessel, mesh: Mesh, *, finite: bool = False) -> Shape:
    """One vessel, for small or for finite strain."""
    return next(shapes_of(vessel, mesh, finite=finite))


def shapes_of(vessels: Vessel, mesh: Mesh, *, finite: bool) -> Iterator[Shape]:
    """Each vessel of a batch. The volume change has one Gauss point fewer in each direction."""
    mesh.check(vessels)
    names, dimensions = zip(*vessels.dimensions().items(), strict=True)
    table = np.column_stack(np.broadcast_arrays(*dimensions)).astype(float)
    # Early yield is a thin skin, which takes many points to see. By burst it is all through.
    degree, x = mesh.u_order, mesh.rule[0]
    across = 2 * (degree // 2) + 2 if finite or degree == 2 else 4 * degree - 2
    of_shear, of_volume = strain_variables(finite=finite)
    to_shear = from_volume_points(mesh, x, basis.gauss(across)[0]) if finite else None
    dofs, tables = band(mesh).of_element.astype(np.uint32), tables_of(mesh)
    surface = *tables[:3], padded(tables.to_samples)
    block, faces = max(1, _BLOCK_UNKNOWNS // mesh.n_dofs), np.append(np.arange(mesh.elements), 0)
    for rows in np.split(table, range(block, len(table), block)):
        some = Vessel(vessels.head, **dict(zip(names, rows.T.copy(), strict=True)))
        line, coarse = (mesh.meridian(some, at) for at in (x, basis.gauss(mesh.order)[0]))
        shear = _points(mesh, line, across, of_shear)
        volume = _points(mesh, coarse, mesh.w_order, of_volume)
        loads, lines = pressure_load(mesh, line, some.radius), np.stack(line, axis=1)
        bores = _bore(mesh, line, some.radius) if finite else None
        for k, row in enumerate(rows.tolist()):
            wetted = Wetted(faces, *bores[k]) if bores else None
            elements = Elements(dofs, shear[k], volume[k], loads[k], wetted, to_shear)
            vessel = Vessel(vessels.head, **dict(zip(names, row, strict=True)))
            yield Shape(vessel, mesh, lines[k], elements, surface)


def _points(mesh: Mesh, line: Meridian, across: int, parts: Array) -> list[Points]:
    (x, wx), (depth, wd) = basis.gauss(line.r.shape[-1]), basis.gauss(across)
    return _by_vessel(*gradient_operator(mesh, line, x, depth, parts), wx[:, None] * wd)


def _by_vessel(operator: Array, measure: Array, weights: Array) -> list[Points]:
    first = operator.shape[:2]
    operator = operator.reshape(*first, -1, operator.shape[-1])
    return list(map(Points, operator, (measure * weights).reshape(*first, -1)))


def _bore(mesh: Mesh, line: Meridian, radius: Array) -> list[Points]:
    """The faces of the bore, and then the mid-plane, where the other half pulls on the first
    element. That is a disc, which the bore's growth stretches both ways."""
    (x, weights), bore = mesh.rule, np.zeros(1)
    gradient = gradient_operator(mesh, line, x, bore)[0][:, :, :, 0]
    through, value = fields(mesh, bore), basis.along(mesh.order, x)[0]
    operator = np.zeros((len(radius), mesh.elements + 1, *gradient.shape[2:]))
    operator[:, :-1, :, 0], operator[:, :-1, :, 1] = (
        padded(np.kron(value, through[k])) for k in "uw"
    )
    operator[:, :-1, :, 2:] = gradient[..., [HOOP, SS, NS], :]
    operator[:, -1, :, 1, 0] = -1.0
    operator[:, -1, :, 2:4, mesh.u_order + 1] = 1 / radius[:, None, None]
    disc = np.broadcast_to(radius[:, None, None] ** 2 / 2, (len(radius), 1, len(x)))
    return _by_vessel(operator, np.concatenate([line.r * line.speed, disc], axis=1), weights)


def from_volume_points(mesh: Mesh, x: Array, depth: Array) -> Array:
    """The matrix that takes a row of values at an element's volume points to a grid."""
    along = basis.interpolation(basis.gauss(mesh.order)[0], x)
    across = basis.interpolation(basis.gauss(mesh.w_order)[0], depth)
    return np.ascontiguousarray(np.kron(along, across), dtype=float)

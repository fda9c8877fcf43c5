"""The linear-elastic solve of a section."""

from __future__ import annotations

import math
import threading
import weakref
from dataclasses import dataclass
from functools import cache, cached_property
from typing import cast

import numpy as np

from fem.arrays import Array, Values, aligned
from fem.kernels import triangles
from fem.kinematics import SMALL_STRAIN
from fem.material import SWELLING, UNIT, Material
from fem.newton import SolverError
from fem.section.drawing import Drawing
from fem.section.element import Mapping, Triangle
from fem.section.loads import (
    Tractions,
    body_load,
    check_balance,
    relieved,
    surface_load,
    temperature_change,
)
from fem.section.model import Section
from fem.section.space import Space
from fem.winding import Winding


def locking_modulus(material: Material | Winding) -> float:
    """The part of Lamé's λ beyond ν = 0.4. It would lock, so it acts on the projected volume."""
    if isinstance(material, Winding):
        return 0.0
    return max(material.bulk_modulus - (4 + 2 / 3) * material.shear_modulus, 0.0)


def free_stiffness(material: Material | Winding) -> Array:
    """The stiffness less its locking part."""
    return material.stiffness - locking_modulus(material) * SWELLING


@dataclass(eq=False)
class Placed:
    """A space with its nodes on one drawing. Arrays end in ``(points, elements)``."""

    space: Space
    drawing: Drawing
    nodes: Values

    @classmethod
    def as_made(cls, space: Space) -> Placed:
        """A space on the drawing that it was made for."""
        return cls(space, space.triangulation.drawing, space.nodes)

    @cached_property
    def mapping(self) -> Mapping:
        return Mapping.of(self.nodes, self.space.triangle.at_points)

    @cached_property
    def volumes(self) -> Array:
        return abs(self.mapping.determinant) * self.mapping.r * self.space.triangle.weights[:, None]

    @cached_property
    def points(self) -> Values:
        return self.mapping.r + 1j * self.mapping.z

    @cached_property
    def projection(self) -> tuple[Array, Array]:
        """The weighted means that take values from the Gauss points to the volume points, as
        ``(elements, volume points, points)``, and the volume of each of those."""
        shares = self.space.triangle.volume_to_points * self.volumes.T[:, None]
        volumes = shares.sum(axis=-1)
        return shares / volumes[..., None], volumes

    @cached_property
    def swelling(self) -> Array:
        """``(elements, volume points, dofs)``: the projected change of volume."""
        return self.projection[0] @ self.mapping.operator(UNIT[None] @ SMALL_STRAIN)[:, :, 0]

    def free_swelling(self, section: Section, warming: Array) -> Array:
        """The volume strain of thermal expansion at the volume points, from the Gauss points'."""
        projected = (self.projection[0] @ warming.T[..., None])[..., 0]
        return _volume_expansion(section)[self.space.region, None] * projected

    def work(self, stress: Array) -> Array:
        """The nodal forces of a stress ``(4, points, elements)``."""
        (radial, axial, hoop, shear), (table, r, *_, by_r, by_z) = (
            stress * self.volumes,
            self.mapping,
        )
        along_r = np.concatenate([by_r * radial + by_z * shear, [hoop / r]])
        forces = [
            np.tensordot(f, table[: len(f)], ((0, 1), (0, 1)))
            for f in (along_r, by_z * axial + by_r * shear)
        ]
        return self.space.assemble(np.hstack(forces))


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A solved section."""

    section: Section
    placed: Placed
    displacement: Array
    tractions: Tractions
    locked_stress: Array | None
    """At the volume points: the mean stress of the locking modulus."""


@cache
def _scratch(triangle: Triangle, thread: int) -> tuple[Array, ...]:
    (_, points, nodes), rows = triangle.padded_points.shape, triangle.along_points.shape[2]
    return aligned(6, rows), aligned(3 * points, nodes), aligned(3, 3 * points, nodes)


def fill_stiffness(placed: Placed, materials: list[Material | Winding], matrices: Array) -> None:
    """The element matrices, as a `System` holds them."""
    space, triangle = placed.space, placed.space.triangle
    moduli = np.array([free_stiffness(material) for material in materials])
    tables = triangle.along_points, triangle.padded_points, triangle.weights
    scratch = _scratch(triangle, threading.get_ident())
    triangles.stiffness(placed.nodes, space.region, moduli, tables, matrices, scratch)
    for material, run in zip(materials, space.runs, strict=True):
        if modulus := locking_modulus(material):
            swelling, volumes = placed.swelling[run], placed.projection[1][run]
            locked = swelling.swapaxes(1, 2) @ (modulus * volumes[..., None] * swelling)
            matrices[run, 0, : 2 * triangle.count, : 2 * triangle.count] += locked


def _relative(materials: list[Material | Winding]) -> tuple[float, list[Material | Winding]]:
    """A modulus, and the elastic constants in terms of it, so that one factorisation serves all."""
    if any(isinstance(material, Winding) for material in materials):
        return 1.0, materials
    metals = cast(list[Material], materials)
    scale = metals[0].youngs_modulus
    return scale, [Material(m.youngs_modulus / scale, m.poissons_ratio) for m in metals]


def solve_elastic(section: Section, placed: Placed) -> Equilibrium:
    """Solve, with the last factorisation where only the loads or a common modulus have changed."""
    space, materials, loads = placed.space, section.materials, section.loads
    load, tractions = surface_load(space, placed.nodes, loads)
    if loads.spin or loads.axial_acceleration:
        load += body_load(space, section, placed.mapping.r, placed.volumes)
    if space.floating:
        check_balance(space, placed.drawing, load)
        load = relieved(space, load, placed.volumes)

    moduli = [locking_modulus(material) for material in materials]
    locking = np.array(moduli)[space.region, None] if any(moduli) else None
    free_swelling: Values = 0.0
    if loads.temperature_change:
        warming = temperature_change(loads, placed.points)
        load += placed.work(free_thermal_stress(section)[space.region].T[:, None] * warming)
        if locking is not None:
            free_swelling = placed.free_swelling(section, warming)
            pushes = locking * free_swelling * placed.projection[1]
            load += space.assemble((pushes[:, None] @ placed.swelling)[:, 0])

    (scale, relative), system = _relative(materials), space.system
    # A strong reference would close a cycle, and keep every discarded mesh until a collection.
    if system.owner != (owner := (weakref.ref(placed), relative)):
        fill_stiffness(placed, relative, system.matrices)
        system.factorise(owner)
    displacement = system.solve(load[None] / scale)[0]
    if not math.isfinite(displacement.sum()):
        raise SolverError("the stiffness matrix is singular")
    locked = None
    if locking is not None:
        swelling = (placed.swelling @ displacement[space.of_element, None])[..., 0]
        locked = locking * (swelling - free_swelling)
    return Equilibrium(section, placed, displacement, tractions, locked)


def _volume_expansion(section: Section) -> Array:
    """Of each isotropic region, per degree."""
    return np.array(
        [3 * (getattr(material, "expansion", None) or 0.0) for material in section.materials]
    )


def free_thermal_stress(section: Section) -> Array:
    """Each region's thermal stress per degree, less the part of its locking modulus."""
    locking = [locking_modulus(material) for material in section.materials]
    whole = np.array([material.thermal_stress for material in section.materials])
    return whole - np.outer(locking * _volume_expansion(section), UNIT)

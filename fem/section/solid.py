"""A section as a body that can yield, and the multiple of its loads that it carries."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from fem.arrays import Array, padded
from fem.body import Body, Elements, Points, Wetted, strain_variables
from fem.collapse import burst_point, limit_point
from fem.material import ROOT_3_2, Material, Materials
from fem.newton import SolverError, unloaded
from fem.path import NoCollapse, Point
from fem.section.elastic import Placed, fill_stiffness
from fem.section.loads import (
    body_load,
    check_balance,
    relief,
    relieved,
    surface_load,
    temperature_change,
)
from fem.section.model import Section, SectionError, shown
from fem.system import System
from fem.winding import Winding


class Solid(Body):
    """Its pressure is the factor on the section's pressures and forces. The other loads stay.

    So do the axial forces at finite strain, where an opening that grows upsets their balance.
    """

    precision = 2e-5

    def __init__(self, section: Section, placed: Placed) -> None:
        self.placed, self.space, self.finite = placed, placed.space, section.analysis == "burst"
        space, materials, loads = placed.space, section.materials, section.loads
        wound = np.array([isinstance(material, Winding) for material in materials])[space.region]
        means, volumes = placed.projection
        of_shear, of_volume = map(placed.mapping.operator, strain_variables(finite=self.finite))
        projected = means @ of_volume.reshape(*of_volume.shape[:2], -1)
        shear, volume = (
            Points(self._rows(operator), np.ascontiguousarray(weights * ~wound[:, None]))
            for operator, weights in ((of_shear, placed.volumes.T), (projected, volumes))
        )

        load, tractions = surface_load(space, placed.nodes, loads)
        check_balance(space, placed.drawing, load, "pressures and forces")
        dofs, load = space.of_element.astype(np.uint32), relieved(space, load, placed.volumes)
        elements = Elements(dofs, shear, volume, load)
        if self.finite:
            to_shear = space.triangle.volume_to_points.copy()
            elements = elements._replace(wetted=self._wetted(tractions.pressure), to_shear=to_shear)
        dead, linear, warming = np.zeros_like(load), None, temperature_change(loads, placed.points)
        if loads.spin or loads.axial_acceleration:
            dead = body_load(space, section, placed.mapping.r, placed.volumes)
            dead = relieved(space, dead, placed.volumes)
        if wound.any():
            linear = np.zeros_like(space.system.matrices)
            fill_stiffness(placed, materials, linear)
            linear = np.triu(linear[:, 0]) * wound[:, None, None]
            linear += np.triu(linear, 1).swapaxes(1, 2)
            thermal = np.array([material.thermal_stress for material in materials])[space.region]
            dead += placed.work(thermal.T[:, None] * warming * wound)
        super().__init__(
            elements,
            Materials([self._metal(material) for material in materials], space.counts.tolist()),
            dead,
            placed.free_swelling(section, warming),
            linear,
            relief(space, placed.volumes),
        )

    @cached_property
    def system(self) -> System:
        return System(self.space.pattern, symmetric=False) if self.finite else self.space.system

    def _rows(self, operator: Array) -> Array:
        return padded(operator.reshape(len(operator), -1, self.space.of_element.shape[1]))

    def _metal(self, material: Material | Winding) -> Material:
        if isinstance(material, Winding):
            return Material(1.0, 0.0)  # its points have no weight
        return material if self.finite else replace(material, hardening=material.hardening[:1])

    def _wetted(self, pressure: Array) -> Wetted:
        space, triangle = self.space, self.space.triangle
        sides = space.sides.take(pressure[space.sides.segment] != 0)
        slope, value = triangle.edge_at_points
        velocity, points = sides.of(self.placed.nodes) @ triangle.edge_at_points.swapaxes(1, 2)
        speed = abs(velocity)[..., None]
        along = velocity[..., None] / speed
        hoop = value / points.real[..., None] + 0j
        rows = np.stack(
            [
                along * value,
                1j * along * value,
                hoop,
                along * slope / speed,
                1j * along * slope / speed,
            ],
            axis=2,
        )
        spread = np.eye(triangle.count)[sides.local][:, None]
        faces = np.concatenate([rows.real @ spread, rows.imag @ spread], axis=-1)
        areas = points.real * speed[..., 0] * triangle.edge_weights
        rows = padded(faces.reshape(len(faces), 5 * len(value), faces.shape[-1]))
        return Wetted(sides.element, rows, pressure[sides.segment, None] * areas)


def collapse(section: Section, placed: Placed, load_step: float) -> Point:
    """The top of the loading path. Its pressure is the limit or burst factor."""
    solid = Solid(section, placed)
    if not solid.load.any():
        raise SectionError(
            f"loads: a {section.analysis} analysis needs a pressure or a force to scale."
        )
    origin = Point(solid, unloaded(solid))
    rate = (origin.state.direction / origin.state.slope).view(complex)[placed.space.of_node]
    deviator = placed.mapping.gradient(rate).T @ strain_variables(finite=False)[0].T
    distortion = np.linalg.norm(deviator, axis=-1)
    shear = np.array([m.shear_modulus for m in section.materials])[placed.space.region, None]
    first_yield = 1 / float(
        (2 * ROOT_3_2 * shear * distortion / solid.material.yield_strength).max()
    )
    try:
        if solid.finite:
            return burst_point(origin, first_yield, load_step)
        return limit_point(origin, first_yield)
    except SolverError as error:
        if all(getattr(material, "hardening", ()) for material in section.materials):
            raise
        elastic = np.isinf(solid.material.yield_strength) * solid.shear.weights > 0
        if isinstance(error, NoCollapse) or not elastic.any():
            mend = (
                "A winding, or a material with no yield_strength, may carry any load: compare "
                "its stress with its strength in an elastic analysis"
            )
        else:
            element, point = np.unravel_index((distortion * elastic).argmax(), elastic.shape)
            name = placed.drawing.regions[int(placed.space.region[element])]
            place = placed.points[point, element].round(1)
            mend = (
                f"Region '{name}' is distorted most, near {shown(place)}. A soft material is "
                "squeezed out wherever it is open: leave it out of this analysis"
            )
        raise SolverError(f"{error}. {mend}") from None


def flow_roughness(point: Point) -> Array:
    """How unevenly each element flows in the last step, times its volume and its strength."""
    assert point.before is not None
    solid = point.body
    flow = point.state.history.equivalent - point.before.state.history.equivalent
    weights = solid.shear.weights
    mean = (flow * weights).sum(axis=1, keepdims=True) / (
        weights.sum(axis=1, keepdims=True) + 1e-300
    )
    strength = np.nan_to_num(solid.material.yield_strength, posinf=0.0)
    return (abs(flow - mean) * weights * strength).sum(axis=1)

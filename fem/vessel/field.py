"""The stress and strain all over the wall, for pictures and for stress linearisation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fem import kinematics
from fem.arrays import Array, padded
from fem.material import NORMAL_PARTS, History, von_mises
from fem.vessel import basis
from fem.vessel.band import band
from fem.vessel.gradient import fields, gradient_operator
from fem.vessel.path import WallPoint
from fem.vessel.shapes import Meridian
from fem.vessel.surface import SAMPLES
from fem.vessel.wall import from_volume_points

DEPTHS = np.linspace(0.0, 1.0, 17)
"""Fractions of the way through the wall, from the bore."""
_SIMPSON = np.array([1, *[4, 2] * 7, 4, 1]) / 48


class Linearised(NamedTuple):
    """Stress through the wall, split as the pressure-vessel codes split it, at each station."""

    membrane: Array
    """The mean of each component."""
    bending: Array
    """The linear part of meridional and hoop stress, at the bore; the outside has its negative."""

    @property
    def membrane_von_mises(self) -> Array:
        """The equivalent membrane stress."""
        return von_mises(self.membrane)

    @property
    def bending_von_mises(self) -> Array:
        """The equivalent bending stress."""
        return von_mises(self.bending)

    @property
    def combined_von_mises(self) -> Array:
        """The equivalent of membrane plus bending, on the surface where it is greater."""
        return np.maximum(*(von_mises(self.membrane + s * self.bending) for s in (1, -1)))


@dataclass(frozen=True)
class Field:
    """Arrays of ``(stations, DEPTHS, ...)``. Stations run from the mid-plane to the pole."""

    line: Meridian
    parts: list[str]
    """The part of the vessel that each station lies in."""
    displacement: Array
    """Radial and axial, with the mid-plane at rest."""
    stress: Array
    """Meridional, normal, hoop and shear."""
    plastic_strain: Array

    @property
    def arc(self) -> Array:
        """The distance along the inner surface."""
        steps = np.hypot(np.diff(self.line.r), np.diff(self.line.z))
        return np.concatenate([[0.0], np.cumsum(steps)])

    @property
    def von_mises(self) -> Array:
        """The equivalent stress."""
        return von_mises(self.stress)

    @property
    def worst(self) -> tuple[int, int]:
        """The station and depth of the most plastic strain, or else of the most stress."""
        values = self.plastic_strain if self.plastic_strain.any() else self.von_mises
        station, depth = np.unravel_index(values.argmax(), values.shape)
        return int(station), int(depth)

    def coordinates(self, magnification: float = 1.0) -> tuple[Array, Array]:
        """``(r, z)`` of every point, with the wall drawn so many times too thick."""
        r, z = self.line.offset(magnification * DEPTHS[:, None])
        return r.T, z.T

    def linearised(self) -> Linearised:
        """Membrane and bending stress on the normal at each station."""
        moment = (6 * _SIMPSON * (0.5 - DEPTHS)) @ self.stress
        return Linearised(_SIMPSON @ self.stress, moment * [1, 0, 1, 0])


def field(point: WallPoint) -> Field:
    """The state of the whole wall at a point of the loading path."""
    body, mesh, every = point.body, point.body.mesh, slice(None, None, 2)
    x, layout = SAMPLES[every], band(mesh).of_element
    off_axis = np.minimum(x, 1 - 1e-6)
    gradient = gradient_operator(mesh, mesh.meridian(body.vessel, off_axis), off_axis, DEPTHS)[0]
    history = History.virgin(gradient.shape[:3])
    for passed in point.path():
        local = passed.state.displacement[layout]
        variables = np.einsum("exdki,ei->exdk", gradient, padded(local)) @ kinematics.VARIABLES.T
        strain = kinematics.deviator(variables, finite=body.finite)
        deviator, history = body.metal.radial_return(strain, history)
    mean = point.state.mean_stress @ from_volume_points(mesh, x, DEPTHS)
    normal = deviator @ NORMAL_PARTS.T + mean.reshape(*history.equivalent.shape, 1)
    stress = np.concatenate([normal, deviator[..., 1:2] / np.sqrt(2)], axis=-1)
    for depth, side in ((0, 0), (-1, 1)):
        stress[:, :, depth, :3], stress[:, :, depth, 3] = point.surfaces.stress[side, :, every], 0
        history.equivalent[:, :, depth] = point.surfaces.history.equivalent[side, :, every]

    line = Meridian(*map(_stations, mesh.meridian(body.vessel, x)))
    sections = basis.along(mesh.order, x)[0] @ local.reshape(mesh.elements, -1, mesh.section)
    u, w = (_stations(sections @ fields(mesh, DEPTHS)[name].T) for name in "uw")
    normal_r, normal_z = line.normal_r[:, None], line.normal_z[:, None]
    moved = np.stack([w * normal_r - u * normal_z, w * normal_z + u * normal_r - u[0, 0]], axis=-1)
    parts = [*np.repeat(mesh.element_parts, len(x) - 1).tolist(), mesh.parts[-1]]
    return Field(line, parts, moved, _stations(stress), _stations(history.equivalent))


def _stations(values: Array) -> Array:
    """Chain ``(elements, x, ...)`` into one row, averaging where two elements meet."""
    chained = np.concatenate([*values[:, :-1], values[-1, -1:]])
    stride = values.shape[1] - 1
    chained[stride:-1:stride] = (values[:-1, -1] + values[1:, 0]) / 2
    return chained

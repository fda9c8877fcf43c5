"""The points of a vessel's loading path, with the state of its two surfaces."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fem.arrays import Array, padded, padded_width
from fem.material import History
from fem.newton import State, unloaded
from fem.path import Point
from fem.vessel.elastic import stress_parts
from fem.vessel.shapes import Meridian
from fem.vessel.stiffness import solve_batch
from fem.vessel.surface import SAMPLES, peak, sampled, surface_strains
from fem.vessel.wall import Wall


class Surfaces(NamedTuple):
    """Both surfaces of the wall, the bore first."""

    values: Array
    """``(2, elements, 6, SAMPLES)``, as `fem.kernels.wall_surface.surfaces` fills them."""
    history: History
    peak_von_mises: float
    peak_plastic_strain: float

    @property
    def stress(self) -> Array:
        """``(2, elements, SAMPLES, 3)``: meridional, normal and hoop."""
        return self.values[:, :, 1:4].swapaxes(2, 3)


def _elastic_surfaces(body: Wall, displacement: Array, traction: float) -> Surfaces:
    """In NumPy, so that the report on an elastic vessel loads no kernel."""
    mesh, metal, normal = body.mesh, body.metal, np.array([traction, 0.0])[:, None, None]
    strains = surface_strains(mesh, Meridian(*body.shape.line[:, None]), displacement[None])
    along, around = (sampled(mesh, strain)[0] for strain in strains)
    modulus, nu = metal.youngs_modulus, metal.poissons_ratio
    mean, split, hoop = stress_parts(modulus * along, modulus * around, nu, normal)
    square = mean * mean + split * split
    parts = np.broadcast_arrays(around, 2 * (mean + normal) - hoop, normal, hoop, square, along)
    greatest = math.sqrt(peak(square[None])[0])
    return Surfaces(np.stack(parts, axis=2), History.virgin(square.shape), greatest, 0.0)


def _surfaces(
    body: Wall, law: Array, displacement: Array, traction: float, old: History | None, finite: bool
) -> Surfaces:
    from fem.kernels.wall_surface import surfaces

    mesh = body.mesh
    shape = 2, mesh.elements, len(SAMPLES)
    found, new = np.empty((2, mesh.elements, 6, padded_width(len(SAMPLES)))), History.virgin(shape)
    state = traction, finite, (old or History.virgin(shape)).values, new.values, found
    scratch = np.empty((4, mesh.order + 1))
    square, strain = surfaces(
        body.shape.surface, body.shape.line, displacement, law, *state, scratch
    )
    return Surfaces(found[..., : len(SAMPLES)], new, math.sqrt(square), strain)


@dataclass(frozen=True)
class WallPoint(Point):
    """An equilibrium of a vessel."""

    body: Wall

    @cached_property
    def surfaces(self) -> Surfaces:
        """The state of the two surfaces, which have a history of their own."""
        body, before, state = self.body, self.before, self.state
        old = before.surfaces.history if before and not before.pristine else None
        traction = -body.sense * state.pressure
        if not (body.metal.hardening or body.finite):
            return _elastic_surfaces(body, state.displacement, traction)
        return _surfaces(body, body.metal.law, state.displacement, traction, old, body.finite)

    @cached_property
    def plastic_strain(self) -> float:
        """The greatest equivalent plastic strain."""
        if self.pristine:
            return 0.0
        return max(self.surfaces.peak_plastic_strain, float(self.state.history.equivalent.max()))

    @property
    def gauge_strain(self) -> float:
        """The hoop strain on the outside, at the mid-plane."""
        return float(self.surfaces.values[1, 0, 0, 0])


def start(body: Wall) -> WallPoint:
    """The vessel before any pressure."""
    return WallPoint(body, unloaded(body), pristine=True)


def elastic_point(body: Wall, pressure: float) -> WallPoint:
    """A vessel that cannot yield, as `fem.solve_elastic` finds it."""
    metal, line = body.metal, Meridian(*body.shape.line[:, None])
    rate = solve_batch(body.mesh, line, np.array([metal.poissons_ratio]), body.load[None])[0]
    rate, (dofs, _, volume, *_) = rate / metal.youngs_modulus, body.elements
    compliance, history = float(body.load @ rate), History.virgin(body.shear.weights.shape)
    mean = pressure * metal.bulk_modulus * (volume.operator @ padded(rate[dofs])[..., None])[..., 0]
    reached = pressure * rate, pressure, pressure * compliance, history, mean
    return WallPoint(body, State(*reached, rate / compliance, 1 / compliance), pristine=True)


def yield_pressure(origin: WallPoint) -> float:
    """The pressure at which the wall first yields."""
    body, state = origin.body, origin.state
    elastic = body.metal.law.copy()
    elastic[0, 3] = math.inf  # the yield strength
    unit = _surfaces(body, elastic, state.direction / state.slope, -body.sense, None, False)
    return body.metal.yield_strength / unit.peak_von_mises

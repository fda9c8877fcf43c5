"""The points of a vessel's loading path, with the state of its two surfaces."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fem.arrays import Array
from fem.material import History
from fem.newton import unloaded
from fem.path import Point
from fem.vessel.surface import SAMPLES
from fem.vessel.wall import Wall


class Surfaces(NamedTuple):
    """Both surfaces of the wall, as ``(2, elements, SAMPLES, ...)``, the bore first."""

    hoop_strain: Array
    stress: Array
    """Meridional, normal and hoop."""
    von_mises: Array
    history: History
    peak_von_mises: float
    peak_plastic_strain: float


def _surfaces(
    body: Wall, law: Array, displacement: Array, traction: float, old: History | None, finite: bool
) -> Surfaces:
    from fem.kernels.wall_surface import surfaces

    mesh = body.mesh
    shape = 2, mesh.elements, len(SAMPLES)
    found, new = np.empty((5, *shape)), History.virgin(shape)
    state = traction, finite, (old or History.virgin(shape)).values, new.values, found
    scratch = np.empty((4, mesh.order + 1))
    square, strain = surfaces(
        body.shape.surface, body.shape.line, displacement, law, *state, scratch
    )
    stress = found[1:4].transpose(1, 2, 3, 0)
    return Surfaces(found[0], stress, np.sqrt(found[4]), new, math.sqrt(square), strain)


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
        return float(self.surfaces.hoop_strain[1, 0, 0])


def start(body: Wall) -> WallPoint:
    """The vessel before any pressure."""
    return WallPoint(body, unloaded(body), pristine=True)


def yield_pressure(origin: WallPoint) -> float:
    """The pressure at which the wall first yields."""
    body, state = origin.body, origin.state
    elastic = body.metal.law.copy()
    elastic[0, 2] = 1  # no corner of the curve is left
    unit = _surfaces(body, elastic, state.direction / state.slope, -body.sense, None, False)
    return body.metal.yield_strength / unit.peak_von_mises

"""The loading path of a vessel, followed by swept volume so that it can pass the greatest pressure.

The material's history is kept only at volumes in fixed ratios to that of first yield. Whatever
is sought between two of them is reached in one step from the earlier. So results are continuous
in the inputs: no load step ever shows in them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fem.body import Body
from fem.elastic import unit_stresses
from fem.material import History, von_mises
from fem.newton import SolverError, State, step, unloaded
from fem.shapes import Array, Meridian
from fem.surface import peak, sampled, surface_strains

_FARTHEST = 40


@dataclass(frozen=True)
class Surfaces:
    """Both surfaces of the wall, as ``(2, elements, SAMPLES, ...)``, the bore first."""

    hoop_strain: Array
    stress: Array
    """Meridional, normal and hoop."""
    history: History

    @property
    def von_mises(self) -> Array:
        """The equivalent stress."""
        return von_mises(self.stress)


@dataclass(frozen=True)
class Point:
    """An equilibrium, and the point of the path that it was reached from."""

    body: Body
    state: State
    before: Point | None = None
    pristine: bool = False
    """Whether it is known that nothing has yielded yet."""

    def to(
        self, volume: float = math.inf, pressure: float = math.inf, near: State | None = None
    ) -> Point:
        """The point one step on, at a volume or a pressure, whichever comes first."""
        state = step(self.body, self.state.history, near or self.state, volume, pressure)
        return Point(self.body, state, self)

    @property
    def line(self) -> Meridian:
        """The geometry at the Gauss points, as a batch of one."""
        return Meridian(*(values[None] for values in self.body.line))

    @cached_property
    def surfaces(self) -> Surfaces:
        """The state of the two surfaces, which have a history of their own."""
        body, mesh, before = self.body, self.body.mesh, self.before
        displacement = self.state.displacement[None]
        strains = surface_strains(mesh, self.line, displacement, finite=body.finite)
        meridional, hoop = (sampled(mesh, strain)[0] for strain in strains)
        old = (
            before.surfaces.history
            if before and not before.pristine
            else History.virgin(hoop.shape)
        )
        traction = np.array([-self.state.pressure, 0.0])[:, None, None]
        return Surfaces(hoop, *body.material.surface_return(meridional, hoop, traction, old))

    @cached_property
    def plastic_strain(self) -> float:
        """The greatest equivalent plastic strain."""
        if self.pristine:
            return 0.0
        surface = peak(self.surfaces.history.equivalent[None])[0]
        return float(max(surface, self.state.history.equivalent.max()))

    @property
    def gauge_strain(self) -> float:
        """The hoop strain on the outside, at the mid-plane."""
        return float(self.surfaces.hoop_strain[1, 0, 0])

    def path(self) -> list[Point]:
        """Every point from the unloaded vessel to this one."""
        return [*(self.before.path() if self.before else ()), self]


def start(body: Body) -> Point:
    """The vessel before any pressure."""
    return Point(body, unloaded(body), pristine=True)


def yield_pressure(origin: Point) -> float:
    """The pressure at which the wall first yields."""
    metal, state = origin.body.material, origin.state
    unit, nu = (
        state.direction * metal.youngs_modulus / state.slope,
        np.array([metal.poissons_ratio]),
    )
    stress = unit_stresses(origin.body.mesh, origin.line, unit[None], nu)[0][0]
    return float(metal.yield_strength / stress)


def march(
    origin: Point, stride: float, longest: float, *, gone: float = 0.0, call_at: float = math.inf
) -> Iterator[Point]:
    """Points from first yield on, ever further apart as the flow settles.

    The logarithm of the volume over first yield's starts at ``gone``. It grows by ``stride`` at
    first, and by ``longest`` at most. The point at the pressure ``call_at`` comes in its turn, but
    is a side step, which leaves no history.
    """
    point, first_yield = origin, yield_pressure(origin) / origin.state.slope
    for _ in range(math.ceil(_FARTHEST / min(stride, longest))):
        volume = first_yield * math.exp(gone)
        reached = point.to(volume, call_at)
        if reached.state.pressure == call_at:
            yield replace(reached, pristine=gone == 0)
            reached, call_at = point.to(volume, near=reached.state), math.inf
        point = replace(reached, pristine=gone == 0)
        yield point
        if point.state.volume > 0.9999 * volume:
            gone += min(stride * (1 + gone), longest)
    raise SolverError("the pressure never stopped rising")

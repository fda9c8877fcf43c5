"""Newton's method for one load step, to a swept volume or a pressure, whichever comes first."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from fem.arrays import Array
from fem.body import Body, Forces
from fem.material import History

_TOLERANCE = 1e-9
"""On the energy of the last correction, which is about the relative error that it leaves."""
_ITERATIONS = 30
_HALVINGS = (6, 14)
"""Of a step that fails, at small and at finite strain. When a small part of a long vessel gives
way, the top of the path lies within a thousandth of the volume, and the wall snaps just beyond."""
_FLOWING = 0.5
"""A body flows where its pressure rises at less than this share of its volume's rate. If it then
has no equilibrium at a volume 0.003 % greater, it has snapped, and its pressure is at its top."""


class SolverError(RuntimeError):
    """The iteration found no equilibrium. This is a fault of the solver, never a collapse."""


@dataclass(frozen=True)
class State:
    """An equilibrium. ``volume`` is the work of unit pressure on the undeformed wall."""

    displacement: Array
    pressure: float
    volume: float
    forces: Forces
    direction: Array
    """The rate of the displacement with the volume."""
    slope: float
    """The rate of the pressure with the volume."""
    residuals: tuple[float, ...] = ()
    """The relative energy norm of the residual at each iteration; none in an elastic step."""

    @property
    def history(self) -> History:
        """What the material would remember if this state were kept."""
        return self.forces.history


def unloaded(body: Body) -> State:
    """The body before any pressure, under the loads that do not grow with it."""
    displacement, virgin = np.zeros_like(body.load), History.virgin(body.shear.weights.shape)
    forces, scale = body.forces(displacement, virgin), 0.0
    for _ in range(_ITERATIONS if forces.internal.any() else 0):
        correction = body.solve(forces, 0.0, -forces.internal[None])[0]
        energy = float(-forces.internal @ correction)
        if abs(energy) <= 1e-3 * _TOLERANCE * (scale := scale or energy):
            break
        _, displacement, forces = _search(body, virgin, displacement, correction, 0.0, energy)
    else:
        if scale:
            raise SolverError("the body cannot carry its spin, acceleration and temperature")
    body.datum = float(body.load @ displacement)
    rate = body.solve(forces, 0.0, body.load[None])[0]
    compliance = float(body.load.dot(rate))
    if not 0 < compliance < math.inf:
        raise SolverError("the stiffness matrix is singular")
    yielded = (0.0,) if forces.yielding else ()
    return State(displacement, 0.0, 0.0, forces, rate / compliance, 1 / compliance, yielded)


def step(
    body: Body,
    history: History,
    near: State,
    volume: float,
    pressure: float,
    depth: int | None = None,
) -> State:
    """The equilibrium one step from ``history``, sought from the state ``near``.

    It has the given volume, unless that takes more than the given pressure. One may be infinite.
    Where Newton's method fails, the way there is halved. Those halves only improve the first
    guess, and leave no history, so the answer does not jump when an input makes them necessary.
    Past the greatest pressure the wall may neck before the target, and the step then ends short.
    """
    with np.errstate(all="ignore"):
        found = _iterate(body, history, near, volume, pressure)
    if found is not None:
        return found
    if depth is None:
        depth = _HALVINGS[body.finite]
    if depth == 0:
        if body.finite and 0 < near.slope * near.volume < _FLOWING * near.pressure:
            return replace(near, slope=-near.slope)
        raise SolverError(f"Newton's method did not converge beyond pressure {near.pressure:.6g}")
    if volume < math.inf:
        half = step(body, history, near, (near.volume + volume) / 2, pressure, depth - 1)
    else:
        half = step(body, history, near, volume, (near.pressure + pressure) / 2, depth - 1)
    if half.pressure == pressure or (body.finite and half.slope < 0):
        return half
    return step(body, history, half, volume, pressure, depth - 1)


def _iterate(body: Body, history: History, near: State, goal: float, cap: float) -> State | None:
    change = goal - near.volume
    pressure = near.pressure + near.slope * change
    if pressure >= cap:
        change, pressure = (cap - near.pressure) / near.slope, cap
    displacement = near.displacement + change * near.direction
    forces = body.forces(displacement, history)
    if not (body.finite or near.residuals or forces.yielding):
        volume = near.volume + change
        return State(displacement, pressure, volume, forces, near.direction, near.slope)
    scale = abs(pressure * near.volume) + abs(near.pressure * near.volume) + abs(pressure * change)
    residuals, damping = [], 0.0
    for _ in range(_ITERATIONS):
        residual = pressure * forces.load - forces.internal
        right = np.array([residual, forces.load])
        correction, rate = body.solve(forces, pressure, right, damping)
        compliance = float(body.load.dot(rate))
        if not 0 < abs(compliance) < math.inf:
            return None
        spare = goal - body.swept(displacement + correction)
        raised = min(float(pressure + spare / compliance), cap) if goal < math.inf else cap
        lift = raised - pressure
        correction, residual = correction + lift * rate, residual + lift * forces.load
        energy = float(residual.dot(correction))
        if not math.isfinite(energy):
            return None
        residuals.append((abs(energy) / scale) ** 0.5)
        if abs(energy) <= _TOLERANCE * scale and not damping:
            displacement, pressure = displacement + correction, raised
            volume, forces = body.swept(displacement), body.forces(displacement, history)
            direction, slope = rate / compliance, 1 / compliance
            return State(displacement, pressure, volume, forces, direction, slope, (*residuals,))
        if energy < 0 and body.finite:  # toward a saddle, as when a long cylinder could bulge
            damping = max(8 * damping, 0.5)
            continue
        pressure = raised
        length, displacement, forces = _search(
            body, history, displacement, correction, pressure, energy
        )
        if length < 0.3 and body.finite:
            damping = max(4 * damping, 0.1)
        else:
            damping = damping / 4 if damping > 0.02 else 0.0
    return None


def _search(
    body: Body, history: History, start: Array, correction: Array, pressure: float, energy: float
) -> tuple[float, Array, Forces]:
    """Take the whole correction, unless it overshoots the least energy along its line."""
    low, at_low, high, at_high, length = 0.0, 1.0, 1.0, -1.0, 1.0
    for _ in range(10):
        displacement = start + length * correction
        forces = body.forces(displacement, history)
        left = float((pressure * forces.load - forces.internal).dot(correction)) / energy
        if abs(left) < 0.6 or (length == 1 and left > 0):
            break
        if left > 0:
            low, at_low = length, left
        else:
            high, at_high = length, left if math.isfinite(left) else -10.0
        length = low + (high - low) * min(max(at_low / (at_low - at_high), 0.1), 0.6)
    return length, displacement, forces

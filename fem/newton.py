"""Newton's method for one load step, to a swept volume or a pressure, whichever comes first."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fem.arrays import Array
from fem.body import Body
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
    """The iteration found no equilibrium. This is a fault of the solver, never a collapse.

    Examples
    --------
    >>> from fem import SolverError
    >>> issubclass(SolverError, RuntimeError)
    True
    """


class State(NamedTuple):
    """An equilibrium. ``volume`` is the work of unit pressure on the undeformed wall."""

    displacement: Array
    pressure: float
    volume: float
    history: History
    """What the material would remember if this state were kept."""
    mean_stress: Array
    direction: Array
    """The rate of the displacement with the volume."""
    slope: float
    """The rate of the pressure with the volume."""
    residuals: tuple[float, ...] = ()
    """The relative energy norm of the residual at each iteration; none in an elastic step."""


def unloaded(body: Body) -> State:
    """The body before any pressure, under the loads that do not grow with it."""
    virgin, at_rest = History.virgin(body.shear.weights.shape), np.zeros(len(body.load))
    found = _iterate(body, virgin, at_rest, 0.0, math.inf, 0.0, 0.0, None)
    if found is None and np.any(body.dead):
        raise SolverError("the body cannot carry its spin, acceleration and temperature")
    if found is None or not found.slope > 0:
        raise SolverError("the stiffness matrix is singular")
    body.datum = found.volume
    return found._replace(volume=0.0)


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
    change = volume - near.volume
    guess = near.pressure + near.slope * change
    if guess >= pressure:
        change, guess = (pressure - near.pressure) / near.slope, pressure
    scale = abs(guess * near.volume) + abs(near.pressure * near.volume) + abs(guess * change)
    displacement = near.displacement + change * near.direction
    found = _iterate(body, history, displacement, guess, volume, pressure, scale, near)
    if found is not None:
        return found
    if depth is None:
        depth = _HALVINGS[body.finite]
    if depth == 0:
        if body.finite and 0 < near.slope * near.volume < _FLOWING * near.pressure:
            return near._replace(slope=-near.slope)
        raise SolverError(f"Newton's method did not converge beyond pressure {near.pressure:.6g}")
    if volume < math.inf:
        half = step(body, history, near, (near.volume + volume) / 2, pressure, depth - 1)
    else:
        half = step(body, history, near, volume, (near.pressure + pressure) / 2, depth - 1)
    if half.pressure == pressure or (body.finite and half.slope < 0):
        return half
    return step(body, history, half, volume, pressure, depth - 1)


def _iterate(
    body: Body,
    history: History,
    displacement: Array,
    pressure: float,
    goal: float,
    cap: float,
    scale: float,
    near: State | None,
) -> State | None:
    """From a guess, which is overwritten. With nothing ``near``, the first energy is the scale."""
    from fem.kernels.newton import iterate

    new, mean = np.empty(history.values.shape), np.empty(body.volume_points)
    work, residuals = np.empty((6, len(displacement))), np.empty(_ITERATIONS)
    count, pressure, compliance, yielding = iterate(
        *body.arrays,
        body.system.lend(),
        (displacement, history.values, new, mean, work[4:]),
        float(pressure),
        goal + body.datum,
        float(cap),
        scale,
        _TOLERANCE if near else 1e-3 * _TOLERANCE,
        near is not None and not (body.finite or near.residuals),
        work,
        residuals,
    )
    if count < 0:
        return None
    state = (
        displacement,
        pressure,
        float(body.load.dot(displacement)) - body.datum,
        History(new),
        mean,
    )
    if near and not count:
        return State(*state, near.direction, near.slope)
    told = tuple(residuals[:count].tolist()) if near or yielding else ()
    return State(*state, work[1] / compliance, 1 / compliance, told)

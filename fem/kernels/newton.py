"""Newton's method with a line search, on a body's swept volume or its pressure."""

import math
from typing import Any

from failprob_jit import LANES, inline, kernel
from fem.arrays import Array
from fem.kernels.body import at_finite_strain, at_small_strain
from fem.kernels.frontal import factorise, substitute
from fem.kernels.products import dot


@inline
def _dot(a: Array, b: Array) -> float:
    whole = len(a) & -LANES
    total = dot(a[:whole], b[:whole])
    for k in range(whole, len(a)):
        total += a[k] * b[k]
    return total


@inline
def _move(target: Array, start: Array, length: float, direction: Array) -> None:
    for k in range(len(target)):
        target[k] = start[k] + length * direction[k]


@inline
def _next_length(length: float, left: float, bracket: Any) -> tuple[float, Any]:
    """By false position, for the least energy along a line. ``left`` is its relative slope."""
    low, at_low, high, at_high = bracket
    if left > 0:
        low, at_low = length, left
    else:
        high, at_high = length, left if math.isfinite(left) else -10.0
    share = min(max(at_low / (at_low - at_high), 0.1), 0.6)
    return low + (high - low) * share, (low, at_low, high, at_high)


@kernel
def iterate(
    body: Any,
    finite: Any,
    unloaded: Array,
    system: Any,
    state: Any,
    pressure: float,
    goal: float,
    cap: float,
    scale: float,
    tolerance: float,
    may_be_elastic: bool,
    work: Array,
    residuals: Array,
) -> tuple[int, float, float, bool]:
    """From a state's first guess to the equilibrium where the work of the undeformed load is
    ``goal``, unless that takes more pressure than ``cap``.

    Returns the number of ``residuals`` filled in, which is 0 for an elastic step and -1 for a
    failure; the pressure; the compliance, whose rate of displacement is left in ``work[1]``; and
    whether any point is yielding.
    """
    fronts, local, above, dofs, free, matrices, slots, factors, part = system
    displacement, internal, load, own_load = state[0], state[4][0], state[4][1], unloaded[1]
    correction, rate, residual, start = work[0], work[1], work[2], work[3]
    none, damping, current, yielding = matrices[:0], 0.0, False, False

    def respond(tangent: Array, at: float, damped: float) -> bool:
        _move(internal, unloaded[0], 0.0, own_load)
        _move(load, own_load, 0.0, own_load)
        if finite is None:
            return at_small_strain(body, state, tangent, damped)
        return at_finite_strain(body, finite, state, tangent, at, damped)

    if may_be_elastic and not respond(none, pressure, 0.0):
        return 0, pressure, 0.0, False
    for count in range(len(residuals)):
        if not current:
            yielding = respond(matrices, pressure, damping)
        for k in range(len(load)):
            residual[k] = pressure * load[k] - internal[k]
            correction[k], rate[k] = residual[k] * free[k], load[k] * free[k]
        factorise(fronts, local, above, matrices, slots, factors)
        substitute(fronts, dofs, factors, work[:2], part)
        compliance, raised = _dot(own_load, rate), cap
        if goal < math.inf:
            spare = goal - _dot(own_load, displacement) - _dot(own_load, correction)
            raised = min(pressure + spare / compliance, cap)
        _move(correction, correction, raised - pressure, rate)
        _move(residual, residual, raised - pressure, load)
        energy = _dot(residual, correction)
        if not math.isfinite(energy + compliance + 1 / compliance):
            break
        scale = scale or abs(energy)
        residuals[count] = math.sqrt(abs(energy) / scale) if scale else 0.0
        if abs(energy) <= tolerance * scale and not damping:
            if energy:
                _move(displacement, displacement, 1.0, correction)
                yielding = respond(none, raised, 0.0)
            return count + 1, raised, compliance, yielding
        if energy < 0 and finite is not None:  # toward a saddle, as when a cylinder could bulge
            damping, current = max(8 * damping, 0.5), False
            continue
        # Take the whole correction, unless it overshoots the least energy along its line.
        pressure, length, bracket = raised, 1.0, (0.0, 1.0, 1.0, -1.0)
        _move(start, displacement, 0.0, correction)
        for trial in range(10):
            current = trial == 0 and not damping  # most often, the next tangent is wanted here
            _move(displacement, start, length, correction)
            yielding = respond(matrices if current else none, pressure, 0.0)
            left = (pressure * _dot(load, correction) - _dot(internal, correction)) / energy
            if abs(left) < 0.6 or (trial == 0 and left > 0):
                break
            length, bracket = _next_length(length, left, bracket)
        if length < 0.3 and finite is not None:
            damping = max(4 * damping, 0.1)
        else:
            damping = damping / 4 if damping > 0.02 else 0.0
    return -1, pressure, 0.0, yielding

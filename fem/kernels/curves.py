"""Where the curves of a drawing meet. Each is a :attr:`fem.section.curves.Curve.row`."""

import math
from typing import Any

from failprob_jit import inline, kernel
from fem.arrays import Array, Indices, Values

_R, _Z, _STEP_R, _STEP_Z, _A, _B, _START, _SWEEP = range(8)
_SAMPLES = tuple((1 - math.cos(math.pi * k / 26)) / 2 for k in range(1, 26))


@inline
def cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


@inline
def length(a: complex) -> float:
    return math.sqrt(a.real * a.real + a.imag * a.imag)


@inline
def _angle(a: complex, b: complex) -> float:
    """From the direction ``a`` to ``b``."""
    return math.atan2(cross(a, b), a.real * b.real + a.imag * b.imag)


@inline
def trace(c: Array, s: float) -> tuple[complex, complex]:
    """The point at a fraction of the way, and its derivative."""
    point = complex(c[_R] + s * c[_STEP_R], c[_Z] + s * c[_STEP_Z])
    if c[_SWEEP] == 0:
        return point, complex(c[_STEP_R], c[_STEP_Z])
    cos, sin = math.cos(c[_START] + s * c[_SWEEP]), math.sin(c[_START] + s * c[_SWEEP])
    velocity = complex(-c[_A] * sin * c[_SWEEP], c[_B] * cos * c[_SWEEP])
    return point + complex(c[_A] * cos, c[_B] * sin), velocity


@inline
def _fraction(c: Array, point: complex) -> float:
    """Where the curve, carried on, comes nearest to a point. On an ellipse, roughly."""
    r, z = point.real - c[_R], point.imag - c[_Z]
    if c[_SWEEP] == 0:
        return (r * c[_STEP_R] + z * c[_STEP_Z]) / (c[_STEP_R] ** 2 + c[_STEP_Z] ** 2)
    middle = c[_START] + c[_SWEEP] / 2
    turned = _angle(complex(math.cos(middle), math.sin(middle)), complex(r / c[_A], z / c[_B]))
    return 0.5 + turned / c[_SWEEP]


@inline
def _distance(c: Array, point: complex) -> float:
    """How far a point lies to the left of the curve carried on. For an ellipse, when near."""
    r, z = point.real - c[_R], point.imag - c[_Z]
    if c[_SWEEP] == 0:
        return (c[_STEP_R] * z - c[_STEP_Z] * r) / length(complex(c[_STEP_R], c[_STEP_Z]))
    x, y = (r / c[_A]) ** 2 + 1e-100, (z / c[_B]) ** 2
    inside = (math.sqrt(x + y) - x - y) / math.sqrt(x / c[_A] ** 2 + y / c[_B] ** 2)
    return inside if c[_SWEEP] > 0 else -inside


@kernel
def traces(curves: Array, which: Indices, s: Array, found: Values) -> None:
    """Fill two rows with points and their derivatives."""
    for k in range(len(which)):
        found[0, k], found[1, k] = trace(curves[which[k]], s[k])


@kernel
def hits(curves: Array, starts: Values, directions: Values, found: Array) -> None:
    """Fill ``(2, rays, curves)`` with each multiple of a direction from its start that is on a
    curve, or with NaN."""
    for ray in range(len(starts)):
        for k in range(len(curves)):
            c, direction = curves[k], directions[ray]
            offset = starts[ray] - complex(c[_R], c[_Z])
            if c[_SWEEP] == 0:
                step = complex(c[_STEP_R], c[_STEP_Z])
                both = cross(offset, step) / cross(step, direction), math.nan
            else:
                r, z = offset.real / c[_A], offset.imag / c[_B]
                dr, dz = direction.real / c[_A], direction.imag / c[_B]
                foot = -(r * dr + z * dz) / (dr * dr + dz * dz)
                half = math.sqrt(foot * foot + (1 - r * r - z * z) / (dr * dr + dz * dz))
                both = foot - half, foot + half
            for layer in range(2):
                s = _fraction(c, starts[ray] + both[layer] * direction)
                found[layer, ray, k] = both[layer] if abs(s - 0.5) <= 0.5 + 1e-9 else math.nan


@kernel
def meetings(curves: Array, tolerance: float, starts: Values, first: Indices, on: Array) -> None:
    """Fill in each curve's start, the ``first`` curve that starts there, and ``on[k, other]``: the
    fraction at which its start lies within another, or 0."""
    for k in range(len(curves)):
        starts[k], first[k] = trace(curves[k], 0.0)[0], k
        for other in range(k - 1, -1, -1):
            if length(starts[k] - starts[other]) <= tolerance:
                first[k] = other
        for other in range(len(curves)):
            near = abs(_distance(curves[other], starts[k])) <= tolerance
            s = _fraction(curves[other], starts[k]) if near else 0.0
            on[k, other] = s if 0 < s < 1 else 0.0


@kernel
def first_crossing(curves: Array, tolerance: float, points: Values) -> tuple[int, int, complex]:
    """One curve crosses another where its distance from it changes sign. -1 if none does.

    ``points`` has 27 places for each curve: its samples, and two corners of a box around them.
    """
    for k in range(len(curves)):
        left = bottom = math.inf
        right = top = -math.inf
        for i in range(len(_SAMPLES)):
            points[k, i] = point = trace(curves[k], _SAMPLES[i])[0]
            left, right = min(left, point.real), max(right, point.real)
            bottom, top = min(bottom, point.imag), max(top, point.imag)
        margin = 0.02 * length(points[k, -3] - points[k, 0]) * (1 + 1j)
        points[k, -2], points[k, -1] = complex(left, bottom) - margin, complex(right, top) + margin
    for k in range(len(curves)):
        for other in range(len(curves)):
            a, b = points[k, -1] - points[other, -2], points[other, -1] - points[k, -2]
            if other == k or min(a.real, a.imag, b.real, b.imag) < 0:
                continue
            # Compare each sample that is clearly on one side with the last before it that was.
            before = last = 0.0
            for i in range(len(_SAMPLES)):
                now = _distance(curves[other], points[k, i])
                if abs(now) <= tolerance:
                    continue
                if before * now < 0:
                    place = trace(curves[k], last + (_SAMPLES[i] - last) * before / (before - now))
                    if abs(_fraction(curves[other], place[0]) - 0.5) < 0.5:
                        return k, other, place[0]
                before, last = now, _SAMPLES[i]
    return -1, -1, 0j


@inline
def _offset(c: Array, s: float, distance: float) -> Any:
    """A point of the parallel curve on the left, its derivative, the way from it to the curve, and
    the curvature there."""
    point, velocity = trace(c, s)
    speed = length(velocity)
    curvature, spoke = c[_A] * c[_B] * (c[_SWEEP] / speed) ** 3, -1j * (distance / speed) * velocity
    return point - spoke, velocity * (1 - distance * curvature), spoke, curvature


@kernel
def fillet(
    before: Array, after: Array, radius: float
) -> tuple[float, float, complex, float, float]:
    """Where a circle touches both curves, by Newton's method on its centre.

    Returns the fraction of each, and the arc's centre, start and sweep. The sweep is 0 where the
    corner does not turn, and NaN where no such circle fits.
    """
    arriving, leaving = _offset(before, 1.0, 0.0), _offset(after, 0.0, 0.0)
    turn, lengths = _angle(arriving[1], leaving[1]), (length(arriving[1]), length(leaving[1]))
    if math.pi - abs(turn) <= 1e-6:  # a cusp turns toward its open side
        turn = math.copysign(math.pi, -arriving[3] - leaving[3])
    if abs(turn) <= 1e-6:
        return 1.0, 0.0, 0j, 0.0, 0.0
    offset = math.copysign(radius, turn)
    guess = min(radius * math.tan(min(abs(turn) / 2, 1.57)), lengths[0], lengths[1])
    for reach in (guess, guess / 4, guess / 16):
        s, t = 1 - reach / lengths[0], reach / lengths[1]
        for _ in range(30):
            (first, u, p, bend), (last, v, q, other) = (
                _offset(before, s, offset),
                _offset(after, t, offset),
            )
            gap = length(last - first) / (length(first) + radius)
            if gap < 1e-12 or cross(u, v) == 0:
                break
            s, t = (
                s + cross(last - first, v) / cross(u, v),
                t + cross(last - first, u) / cross(u, v),
            )
        inside = -1e-9 < s < 1 and 0 < t < 1 + 1e-9
        if gap <= 1e-9 and inside and max(offset * bend, offset * other) < 1:
            sweep = math.copysign(_angle(p, q) * offset / radius % (2 * math.pi), turn)
            return s, t, first, math.atan2(p.imag, p.real), sweep
    return 1.0, 0.0, 0j, 0.0, math.nan

"""Lines and arcs of circles and ellipses, exactly. A point is the complex number r + iz."""

from __future__ import annotations

import cmath
from typing import NamedTuple

import numpy as np

from fem.arrays import Array, Values


def cross(a: Values, b: Values) -> Values:
    """Positive where ``b`` points to the left of ``a``."""
    return a.real * b.imag - a.imag * b.real


def _turned(angle: Values) -> Values:
    """An outline is traced one edge at a time, and NumPy is slow on single numbers."""
    return cmath.rect(1.0, angle) if isinstance(angle, float) else np.exp(1j * angle)


class Curve(NamedTuple):
    """``origin + s step + a cos t + i b sin t`` with ``t = start + s sweep``, for s from 0 to 1.

    A line has no sweep, and an arc no step. The fields may be arrays, for many curves at once.
    """

    origin: Values
    step: Values = 0j
    a: Values = 0.0
    b: Values = 0.0
    start: Values = 0.0
    sweep: Values = 0.0

    @classmethod
    def of_rows(cls, rows: Array) -> Curve:
        """Many curves, from the `row` of each."""
        points = rows.view(complex)
        return cls(points[:, 0], points[:, 1], *rows.T[4:])

    def take(self, index: Values) -> Curve:
        """Some of many, by any NumPy index."""
        return Curve(*(values[index] for values in self))

    def between(self, first: Values, last: Values) -> Curve:
        """The part from one fraction to another, which may be the smaller."""
        origin, step, a, b, start, sweep = self
        share = last - first
        return Curve(
            origin + first * step, share * step, a, b, start + first * sweep, share * sweep
        )

    def at(self, s: Values) -> Values:
        """The point at a fraction of the way."""
        turned = _turned(self.start + s * self.sweep)
        return self.origin + s * self.step + self.a * turned.real + 1j * (self.b * turned.imag)

    def velocity(self, s: Values) -> Values:
        """The derivative of the point with that fraction."""
        turned = _turned(self.start + s * self.sweep)
        return self.step + self.sweep * (1j * (self.b * turned.real) - self.a * turned.imag)

    @property
    def row(self) -> tuple[float, ...]:
        """Its numbers, all real, as `fem.kernels.curves` reads them."""
        return (self.origin.real, self.origin.imag, self.step.real, self.step.imag, *self[2:])

    def curvature(self, s: Values) -> Values:
        """Positive where it turns left."""
        return self.a * self.b * (self.sweep / abs(self.velocity(s))) ** 3

    @property
    def area(self) -> Values:
        """Its share of the area that a closed chain of curves has on its left."""
        cap = self.a * self.b * (self.sweep - _turned(self.sweep).imag)
        return (cross(self.at(0.0), self.at(1.0)) + cap) / 2

    @property
    def length(self) -> Values:
        """Exact, but for an ellipse, where it is Simpson's estimate."""
        return (abs(self.velocity(0.0)) + 4 * abs(self.velocity(0.5)) + abs(self.velocity(1.0))) / 6

    def flips(self, point: Values) -> Values:
        """Whether a ray from the point toward +r crosses the curve an odd number of times."""
        first, last = self.at(0.0), self.at(1.0)
        left = cross(last - first, point - first) > 0
        rising = last.imag > point.imag
        chord = ((first.imag > point.imag) != rising) & (left == rising)
        straight, offset = self.sweep == 0, point - self.origin
        radius = np.hypot(offset.real / (self.a + straight), offset.imag / (self.b + straight))
        within = ~straight & (radius < 1)
        return chord ^ (within & (left != (self.sweep > 0)))

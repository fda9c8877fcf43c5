"""The search for a design point: the nearest point to the origin where the margin is zero.

Sequential quadratic programming whose first step is Hasofer, Lind, Rackwitz and Fiessler's. The
curvature learnt on the way (damped BFGS) stops the zigzag that their iteration is known for.
"""

import math
from dataclasses import dataclass

import numpy as np

from uq.arrays import Array
from uq.methods.sampling.margin import Margin, squared_norms

FARTHEST = 37.0
"""Beyond this distance a probability is too small for a float."""
SAME_POINT = 0.3
_MOST_ITERATIONS = 40
_LONGEST_STEP = 8.0
_DIFFERENCE = 1e-3
_WIDE_DIFFERENCE = 0.05


@dataclass(frozen=True, eq=False)
class Descent:
    """Where a search ended: `converged` if on the surface, with the origin on its normal."""

    u: Array
    gradient: Array
    converged: bool
    on_surface: bool

    @property
    def distance(self) -> float:
        return float(np.linalg.norm(self.u))

    @property
    def direction(self) -> Array:
        """The unit vector that points into failure."""
        vector = -self.gradient if self.converged or not self.distance else self.u
        return vector / (np.linalg.norm(vector) or 1.0)


def find_design_point(margin: Margin, start: Array, value: float, known: Array) -> Descent:
    """Search from `start`, whose margin is `value`. Gives up on nearing one of the `known` points.

    A search that stalls goes on with wide central differences, which see through a model's
    numerical noise and rounded outputs.
    """
    u, gradient, wide = start, np.zeros(len(start)), False
    inverse = np.eye(len(u))
    last: tuple[Array, Array, float] | None = None
    for _ in range(_MOST_ITERATIONS):
        if margin.remaining < len(u) * (1 + wide) or not math.isfinite(value):
            break
        gradient = _gradient(margin, u, value, wide)
        slope = float(np.linalg.norm(gradient))
        moved = None
        if 0 < slope < math.inf:
            normal, gap = gradient / slope, value / slope
            sideways = float(np.linalg.norm(u - (u @ normal) * normal))
            if abs(gap) < 2e-3 and sideways < 0.01 * max(1.0, float(np.linalg.norm(u))):
                return Descent(u - gap * normal, gradient, True, True)
            # On a step or a plateau the curvature is undefined, and the line search then declines.
            with np.errstate(all="ignore"):
                if last is not None:
                    inverse = _updated(inverse, u - last[0], last[2] * (gradient - last[1]))
                pull = float((gap - normal @ inverse @ u) / (normal @ inverse @ normal))
                last = u, gradient, pull / slope
                step = -inverse @ (u + pull * normal)
            moved = _line_search(margin, u, value, step, (2 * abs(pull) + 1) / slope)
        if moved is None:
            if wide:
                break
            wide, inverse, last = True, np.eye(len(u)), None
            continue
        u, value = moved
        if u @ u > FARTHEST**2 or (len(known) and squared_norms(known - u).min() < SAME_POINT**2):
            break
    near = abs(value) <= 0.05 * float(np.linalg.norm(gradient)) < math.inf
    return Descent(u, gradient, False, bool(near and gradient.any()))


def _gradient(margin: Margin, u: Array, value: float, wide: bool) -> Array:
    """By differences; zero along an input where the margin is not finite on either side."""
    steps = (_WIDE_DIFFERENCE if wide else _DIFFERENCE) * np.eye(len(u))
    if not wide:
        slopes = (margin(u + steps) - value) / _DIFFERENCE
        return slopes if np.isfinite(slopes).all() else np.zeros(len(u))
    sides = (margin(np.vstack([u + steps, u - steps])).reshape(2, -1) - value) * [[1], [-1]]
    finite = np.isfinite(sides)
    return np.where(finite, sides, 0).sum(axis=0) / finite.sum(axis=0).clip(1) / _WIDE_DIFFERENCE


def _updated(inverse: Array, step: Array, bend: Array) -> Array:
    """BFGS for the Lagrangian's inverse Hessian; `bend` is the constraint's part of the change."""
    change, length = step + bend, step @ step
    if not length > 1e-24 or not np.isfinite(change).all():
        return inverse
    if step @ change < 0.2 * length:
        change = change + (0.2 - step @ change / length) * step
    scale = 1 / (step @ change)
    image = inverse @ change
    cross = np.outer(step, image)
    return inverse + scale * ((1 + scale * change @ image) * np.outer(step, step) - cross - cross.T)


def _line_search(
    margin: Margin, u: Array, value: float, step: Array, penalty: float
) -> tuple[Array, float] | None:
    """The first of ever shorter steps that lowers ½‖u‖² + penalty × |margin|."""
    length = float(np.linalg.norm(step))
    if not 1e-9 < length < math.inf:
        return None
    step = step * min(1.0, _LONGEST_STEP / length)
    merit = 0.5 * u @ u + penalty * abs(value)
    for fraction in (1.0, 0.5, 0.2, 0.05, 0.01):
        if margin.remaining < 1:
            break
        trial = u + fraction * step
        trial_value = margin.at(trial)
        if 0.5 * trial @ trial + penalty * abs(trial_value) < merit:
            return trial, trial_value
    return None

"""Finding every way to fail: probe far out, and follow each failure that no known mode explains.

A probe only asks whether a point fails. So it finds a mode that the margin's slope hides, which
gradient searches and subset simulation both walk away from.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from uq.arrays import Array
from uq.methods.sampling.descent import SAME_POINT, Descent, find_design_point
from uq.methods.sampling.margin import Margin, squared_norms

_BISECTIONS = 6
_FARTHEST_PROBE = 8.0


@dataclass(frozen=True, eq=False)
class Modes:
    """Points of the failure surface, nearest first."""

    points: tuple[Descent, ...]
    complete: bool
    """The calls and searches allowed were enough to probe, and to follow what the probes found."""

    def centres(self, dimension: int) -> Array:
        return np.array([point.u for point in self.points]).reshape(-1, dimension)


def from_origin(margin: Margin, value: float) -> list[Descent]:
    """The point that the slope at the origin leads to, if it leads to the surface."""
    found = find_design_point(
        margin, np.zeros(margin.dimension), value, np.empty((0, margin.dimension))
    )
    return [found] if found.on_surface else []


def find_modes(
    margin: Margin,
    rng: Generator,
    known: Sequence[Descent],
    *,
    pf: float,
    probes: int,
    searches: int,
    patience: int = 3,
) -> Modes:
    """Add to the `known` modes those that could matter beside `pf`. The origin is taken as safe.

    The hunt ends after `patience` searches in a row that find nothing new.
    """
    points = list(known)
    reach = min(-float(ndtri(0.01 * pf)), _FARTHEST_PROBE)
    u = _probes(margin.dimension, reach, probes, rng)
    complete = len(u) <= margin.remaining / 2
    u = u[: int(min(len(u), margin.remaining / 2))]
    strays = _unexplained(u[margin(u) <= 0], points) if len(u) else u
    idle = 0
    while len(strays) and idle < patience:
        if searches == 0 or margin.remaining < _BISECTIONS + 3 * (margin.dimension + 1):
            complete = False
            break
        searches -= 1
        nearest = int(np.argmin(squared_norms(strays)))
        found = _follow(margin, strays[nearest], Modes(tuple(points), True))
        strays = np.delete(strays, nearest, axis=0)
        if any(np.linalg.norm(found.u - point.u) < SAME_POINT for point in points):
            idle += 1
            continue
        idle = 0 if ndtr(-found.distance) > 1e-3 * pf else idle + 1
        points.append(found)
        strays = _unexplained(strays, [found])
    return Modes(tuple(sorted(points, key=lambda point: point.distance)), complete)


def _probes(dimension: int, reach: float, count: int, rng: Generator) -> Array:
    """Both ends of each axis, then opposite pairs in random directions.

    A random direction is nearly square to any given one in high dimension, so those probes go
    farther out, though no single input goes beyond `reach`.
    """
    pairs = rng.standard_normal((count // 2, dimension))
    radii = reach * np.linspace(1, max(1.0, math.sqrt(dimension) / 1.5), len(pairs))
    pairs *= (radii / np.sqrt(squared_norms(pairs)))[:, None]
    half = np.vstack([reach * np.eye(dimension), pairs.clip(-reach, reach)])
    return np.stack([half, -half], axis=1).reshape(-1, dimension)


def _unexplained(u: Array, points: Sequence[Descent]) -> Array:
    """The points that lie clearly on the safe side of every mode's tangent plane."""
    for point in points:
        u = u[u @ point.direction < 0.85 * point.distance]
    return u


def _follow(margin: Margin, stray: Array, known: Modes) -> Descent:
    """Go from a failing point towards the origin as far as the surface, then along the surface."""
    safe, failing, value = 0.0, 1.0, math.nan
    for _ in range(_BISECTIONS):
        middle = (safe + failing) / 2
        trial = margin.at(middle * stray)
        if trial <= 0:
            failing, value = middle, trial
        else:
            safe = middle
    start = failing * stray
    value = margin.at(start) if math.isnan(value) else value
    found = find_design_point(margin, start, value, known.centres(len(stray)))
    if found.converged or (found.on_surface and found.distance < np.linalg.norm(start)):
        return found
    if any(np.linalg.norm(found.u - point.u) < SAME_POINT for point in known.points):
        return found
    return Descent(start, np.zeros(len(start)), converged=False, on_surface=True)

"""The joint design point of limit states that must all fail (Hohenbichler and others, 1987).

Each member is linearised where the members meet. Its own design point may lie far from there.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from scipy.optimize import nnls

from uq.arrays import Array
from uq.events import Event
from uq.methods.sampling.descent import FARTHEST, Descent
from uq.methods.sampling.margin import Margin
from uq.problem import Problem

CutSet = tuple[tuple[int, int], ...]
"""Limit states, each with 1 if it must fail and −1 if it must hold."""

_MOST_CUT_SETS, _MOST_ITERATIONS = 64, 30
_DIFFERENCE = 1e-3


@dataclass(frozen=True, eq=False)
class Corner:
    u: Array
    planes: Mapping[int, tuple[Array, float]]
    """The unit normal and distance of each limit state that passes through `u`."""
    settled: bool

    def margins(self, u: Array) -> dict[int, Array]:
        return {j: distance - u @ normal for j, (normal, distance) in self.planes.items()}


def cut_sets(event: Event, sign: int = 1) -> list[CutSet] | None:
    """The minimal ways for the event to happen, or with `sign` −1 not to. None if too many."""
    if not event.parts:
        return [((event.column, sign),)]
    if event.negated:
        return cut_sets(event.parts[0], -sign)
    needed = event.needed if sign > 0 else len(event.parts) - event.needed + 1
    parts = [own for part in event.parts if (own := cut_sets(part, sign)) is not None]
    if len(parts) < len(event.parts):
        return None
    found: list[frozenset[tuple[int, int]]] = []
    for chosen in combinations(parts, needed):
        for cuts in product(*chosen):
            found.append(frozenset().union(*cuts))
            if len(found) > _MOST_CUT_SETS:
                return None
    possible = {cut for cut in found if len({j for j, _ in cut}) == len(cut)}
    return sorted(tuple(sorted(c)) for c in possible if not any(other < c for other in possible))


def find_joint_design_point(
    problem: Problem,
    cut: CutSet,
    planes: Sequence[tuple[Array, float]],
    corrected: Callable[[Margin, Descent, Array], float],
) -> Corner | None:
    """The likeliest point at which every member of the cut set happens, by sequential planes.

    Parameters
    ----------
    problem, cut
    planes
        Normals and distances from the members' own design points, which give the start.
    corrected
        Gives the β that allows for curvature, from the members' weighted sum and their normals.

    Returns
    -------
    Corner, or None where the planes have no common point but the origin's own region.
    """
    if not planes:
        return None
    columns, signs = map(np.array, zip(*cut, strict=True))
    normals, distances = map(np.array, zip(*planes, strict=True))
    u = _multipliers(normals, distances) @ normals
    if not u.any():
        return None
    stencil = _DIFFERENCE * np.vstack([0 * u, np.eye(len(u))])
    for step in range(_MOST_ITERATIONS):
        if problem.remaining < len(stencil):
            break
        values = problem.margins(u + stencil)[:, columns] * signs
        slopes = (values[0] - values[1:]).T / _DIFFERENCE
        steepness = np.linalg.norm(slopes, axis=1)
        if not (np.isfinite(values).all() and steepness.all()):
            break
        normals = slopes / steepness[:, None]
        distances = values[0] / steepness + normals @ u
        pulls = _multipliers(normals, distances)
        if not pulls.any():
            break
        if math.dist(pulls @ normals, u) < 0.01:
            active, weights = pulls > 0, signs * pulls / steepness / np.linalg.norm(u)
            if active.sum() > 1:
                summed = Margin(
                    lambda v, w=weights: problem.margins(v)[:, columns] @ w,  # type: ignore[misc]
                    len(u),
                    problem.remaining,
                )
                point = Descent(u, -u / np.linalg.norm(u), True, True)
                shift = corrected(summed, point, normals[active]) - point.distance
                distances = distances + shift * (normals @ point.direction)
                own = zip(columns[active].tolist(), normals[active], distances[active], strict=True)
                return Corner(u, {j: (normal, distance) for j, normal, distance in own}, True)
            return Corner(u, {}, True)
        # Full steps can circle a curved surface for ever.
        u = u + (pulls @ normals - u) / (1 + step // 4)
    return Corner(u, {}, False)


def _multipliers(normals: Array, distances: Array) -> Array:
    """The weights of the normals that sum to the nearest point beyond every plane; 0 if none is.

    Lawson and Hanson's least-distance programming.
    """
    matrix = np.vstack([normals.T, distances])
    weights, residual = nnls(matrix, np.eye(len(matrix))[-1])
    return np.asarray(weights / residual**2 if residual * FARTHEST > 1 else 0 * weights)

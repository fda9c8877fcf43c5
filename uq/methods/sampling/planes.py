"""What `form` and `sorm` share: each limit state as the planes at its design points."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from uq.arrays import Array
from uq.events import Event
from uq.methods.sampling.by_event import share_of_calls
from uq.methods.sampling.descent import SAME_POINT, Descent
from uq.methods.sampling.integration import integrate
from uq.methods.sampling.intersections import Corner, CutSet, cut_sets, find_joint_design_point
from uq.methods.sampling.margin import Margin
from uq.methods.sampling.modes import find_modes, from_origin
from uq.problem import Problem
from uq.result import DesignPoint, Estimate, Findings

_MOST_POINTS = 12
_NEGLIGIBLE = 1e-3
"""A design point with less than this share of the nearest one's probability is left out."""


@dataclass(frozen=True)
class Plane:
    """What stands for the failure surface around one design point."""

    distance: float
    trouble: str = ""
    """Why the method did not complete."""
    doubt: str = ""
    """Why its answer may be far off, though it completed."""


Correction = Callable[[Margin, Descent, Array], Plane]
"""From a design point, and the normals of the limit surfaces that meet there."""


@dataclass(frozen=True, eq=False)
class _Surface:
    """The side away from the origin is the union of a half-space for each point."""

    sign: float
    """Of the margin at the origin."""
    points: Sequence[Descent] = ()
    distances: Sequence[float] = ()
    troubles: Sequence[str] = ()
    doubts: Sequence[str] = ()

    def margin(self, u: Array) -> Array:
        gaps = [d - u @ p.direction for p, d in zip(self.points, self.distances, strict=True)]
        return self.sign * np.min(gaps, axis=0) if gaps else np.full(len(u), self.sign)


def approximate(problem: Problem, rng: Generator, name: str, correct: Correction) -> Findings:
    """Replace each limit state by planes, and take every event's probability from those."""
    count = len(problem.limit_states)
    surfaces = [_surface(problem, j, count - j, rng, correct) for j in range(count)]
    estimates, unsettled = {}, []
    for label, event in problem.events.items():
        corners = _corners(problem, event, surfaces, correct)
        estimates[label] = _estimate(problem, event, surfaces, corners, rng)
        if not all(corner.settled for own in corners.values() for corner in own):
            estimates[label] = replace(estimates[label], converged=False)
            unsettled.append(label)
    warnings = [
        f"{name} is an approximation without an error bar: a curved or broken failure surface "
        "can put it far off. Check it with --method auto."
    ]
    for limit_state, surface in zip(problem.limit_states, surfaces, strict=True):
        warnings += [f"{limit_state}: not converged. {trouble}" for trouble in surface.troubles[:1]]
        warnings += [f"{limit_state}: {doubt}" for doubt in surface.doubts[:1]]
    warnings += [
        f"{label}: not converged. The search for a joint design point did not settle. "
        "Raise --budget, or try --method auto."
        for label in unsettled
    ]
    return Findings(estimates, warnings=warnings)


def _surface(
    problem: Problem, column: int, turns: int, rng: Generator, correct: Correction
) -> _Surface:
    dimension, sign = problem.dimension, 1.0
    margin = Margin(
        lambda u: sign * problem.margins(u)[:, column], dimension, share_of_calls(problem, turns)
    )
    if margin.remaining < 1:
        return _Surface(sign, troubles=["No call was left for it. Raise --budget."])
    value = margin.at(np.zeros(dimension))
    sign = 1.0 if value > 0 else -1.0
    known = from_origin(margin, abs(value))
    pf = float(ndtr(-known[0].distance)) if known else 0.0
    probes = max(16, 4 * dimension)
    modes = find_modes(margin, rng, known, pf=max(pf, 1e-13), probes=probes, searches=_MOST_POINTS)
    least = _NEGLIGIBLE * ndtr(-modes.points[0].distance) if modes.points else 0.0
    points = [point for point in modes.points if ndtr(-point.distance) >= least]
    planes = [
        correct(margin, p, p.direction[None]) if p.converged else Plane(p.distance) for p in points
    ]
    troubles = [plane.trouble for plane in planes if plane.trouble]
    if not points and margin.remaining > 2 * dimension:
        troubles.append("No failure surface was found. Try --method auto.")
    elif not modes.complete and len(modes.points) >= _MOST_POINTS:
        troubles.append("It has too many design points to list. Try --method auto.")
    elif not modes.complete or not points:
        troubles.append("The calls ran out in the search for design points. Raise --budget.")
    elif not all(point.converged for point in points):
        troubles.append("The search for a design point did not settle. Try --method auto.")
    doubts = [plane.doubt for plane in planes if plane.doubt]
    return _Surface(sign, points, [plane.distance for plane in planes], troubles, doubts)


def _corners(
    problem: Problem, event: Event, surfaces: Sequence[_Surface], correct: Correction
) -> dict[CutSet, list[Corner]]:
    """For each of the event's cut sets, the joint design points at which its members meet."""
    cuts = cut_sets(event) or []
    corners: dict[CutSet, list[Corner]] = {cut: [] for cut in cuts}
    for cut in (cut for cut in cuts if len(cut) > 1):
        # A member whose side holds the origin is all of its planes at once, and any other is one.
        choices = []
        for j, sign in cut:
            side, own = sign * surfaces[j].sign, surfaces[j].points
            planes = [(side * p.direction, side * p.distance) for p in own]
            choices.append([[plane] for plane in planes] if side > 0 else [planes])
        for choice in islice(product(*choices), _MOST_POINTS):
            planes = [plane for member in choice for plane in member]
            corner = find_joint_design_point(
                problem, cut, planes, lambda *at: correct(*at).distance
            )
            if corner and all(math.dist(corner.u, c.u) > SAME_POINT for c in corners[cut]):
                corners[cut].append(corner)
    return corners


def _estimate(
    problem: Problem,
    event: Event,
    surfaces: Sequence[_Surface],
    corners: Mapping[CutSet, Sequence[Corner]],
    rng: Generator,
) -> Estimate:
    def margin(u: Array) -> Array:
        own = np.column_stack([surface.margin(u) for surface in surfaces])
        if not any(corners.values()):
            return event.margin(own)
        parts = [
            np.max([planes.get(j, sign * own[:, j]) for j, sign in cut], axis=0)
            for cut, found in corners.items()
            for planes in [corner.margins(u) for corner in found] or [{}]
        ]
        return np.asarray(np.min(parts, axis=0))

    converged = not any(surfaces[j].troubles for j in event.columns)
    surface = None if event.parts else surfaces[event.column]
    if surface is None or len(surface.points) > 1:
        found = integrate(margin, problem.dimension, rng, relative_error=0.002)
        # Planes that only touch, as in `g & ~g`, have a design point but enclose nothing.
        pf, sample = found.pf if len(found.draws.u) else 0.0, found.draws.sample()
    elif surface.points:
        pf, sample = float(ndtr(-surface.sign * surface.distances[0])), None
    else:
        pf, sample = float(surface.sign < 0), None
    if surface is None or not surface.points:
        return Estimate(pf, None, converged, sample=sample)
    return Estimate(pf, None, converged, *_describe(problem, surface))


def _describe(problem: Problem, surface: _Surface) -> tuple[dict[str, float], list[DesignPoint]]:
    """Importance factors (α² along the variables' normal scores), and the design points."""
    inputs = problem.inputs
    u = np.array([point.u for point in surface.points])
    normals = np.array([point.direction for point in surface.points])
    squares = (normals @ inputs.from_correlated(np.eye(inputs.dimension)).T) ** 2
    weights = ndtr(-np.array(surface.distances)) + 1e-300
    shares = weights @ (squares / np.maximum(squares.sum(axis=1, keepdims=True), 1e-300))
    points = [
        DesignPoint(surface.sign * point.distance, dict(zip(inputs.names, x, strict=True)))
        for point, x in zip(surface.points, inputs.to_physical(u).tolist(), strict=True)
    ]
    return dict(zip(inputs.names, (shares / weights.sum()).tolist(), strict=True)), points

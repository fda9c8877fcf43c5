"""pf at one value, along the range, and where it crosses the target. Calls no expensive model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from uq.arrays import Array
from uq.case.case import GIVEN, SYSTEM, SYSTEM_AND_GIVEN
from uq.events import Event
from uq.inputs.joint import Joint
from uq.methods.metamodel.bounds import Bounds, Target, bound
from uq.methods.metamodel.design import basis_of
from uq.methods.metamodel.settings import NEGLIGIBLE
from uq.methods.sampling.draws import Draws
from uq.methods.sampling.integration import integrate
from uq.methods.sampling.margin import scales_of
from uq.result import Estimate
from uq.runner.estimates import system_estimate
from uq.studies.design.knowledge import Knowledge
from uq.studies.design.span import Span

ROUGH = 0.1
"""The sampling error of a point of the curve, relative to pf."""
_STEPS, _MOST_STEPS = 13, 25
_FAR = 12.0
"""A β that stands for any beyond it."""
_BEND = 1.2
"""Above 1, to allow for a curve that steepens on its way to the target."""
_CLEAR = 1.3
"""A pf that is surely off the target by this factor need not be known any better."""
_MOST_DRAWS = 400_000
_MOST_ITERATIONS = 30


@dataclass(frozen=True, eq=False)
class Point:
    """The case at one value."""

    value: float
    estimate: Estimate
    ci95: tuple[float, float]
    inputs: Joint
    draws: Draws
    bounds: Bounds | None
    """Where a surrogate gave the estimate."""
    given: Estimate | None = None

    @property
    def beta(self) -> float:
        return -float(ndtri(self.estimate.pf))


class Search:
    def __init__(
        self, span: Span, name: str, target: float, knowledge: Knowledge, rng: Generator
    ) -> None:
        self.span, self.target, self.beta = span, target, -float(ndtri(target))
        self._knowledge, self._rng, events = knowledge, rng, span.case.events
        self._given = events.get(GIVEN) if name == SYSTEM and span.case.has_system else None
        self.event = events[SYSTEM_AND_GIVEN if self._given else name]

    def targets(self, point: Point) -> list[Target]:
        """What must be learnt to place the point: its pf, unless that is well off the target."""
        wanted = self.target * (point.given.pf if point.given else 1.0)
        own = self._target(self.event, point.value, point.inputs)
        others = [self._target(self._given, point.value, point.inputs)] if self._given else []
        return [replace(own, enough=(wanted / _CLEAR, wanted * _CLEAR)), *others]

    def _target(self, event: Event, value: float, inputs: Joint) -> Target:
        read = {self.span.whole.inputs.names[j] for j in self._knowledge.columns}
        basis = basis_of(inputs, [j for j, name in enumerate(inputs.names) if name in read])
        lift, lower = partial(self.span.lift, value, inputs), partial(self.span.lower, inputs)
        return Target(event, basis, lift, lower)

    def at(self, value: float, error: float = ROUGH, near: Point | None = None) -> Point:
        """With a point `near` it, the search for the ways to fail is not made again."""
        inputs = self.span.inputs_at(value)
        estimate, draws, bounds = self._estimate(self.event, value, inputs, error, near)
        given = self._estimate(self._given, value, inputs, error, None)[0] if self._given else None
        if given:
            parts = {SYSTEM: estimate, SYSTEM_AND_GIVEN: estimate, GIVEN: given}
            estimate = system_estimate(self.span.case, parts, 1.0) or estimate
        return Point(value, estimate, estimate.ci95 or (0, 1), inputs, draws, bounds, given)

    def curve(self) -> list[Point]:
        """Even steps, halved again around each peak or dip that may reach the target between."""
        found: dict[float, Point] = {}
        shares = np.linspace(0, 1, _STEPS)
        while len(shares) and len(found) < _MOST_STEPS:
            values = self.span.value_at(shares).tolist()
            found |= zip(shares.tolist(), map(self.at, values), strict=True)
            known = np.array(sorted(found))
            betas = np.clip([found[share].beta for share in known], -_FAR, _FAR)
            gaps = _unsure_gaps(known, betas - self.beta)
            shares = (known[gaps] + known[gaps + 1]) / 2
        return [found[share] for share in sorted(found)]

    def crossings(self, curve: Sequence[Point]) -> list[tuple[Point, Point]]:
        """Neighbours on either side of the target: first the one that misses it."""
        return [
            (a, b) if b.beta >= self.beta else (b, a)
            for a, b in pairwise(curve)
            if (a.beta >= self.beta) != (b.beta >= self.beta)
        ]

    def root(self, misses: Point, meets: Point, error: float) -> tuple[Point, float]:
        """The point where pf is the target, and the slope of β there: infinite at a jump.

        Regula falsi on β, which is nearly straight, with halving wherever that stalls.
        """
        seen, width = [misses, meets], math.inf
        for _ in range(_MOST_ITERATIONS):
            stalled = abs(meets.value - misses.value) > 0.5 * width
            width, rise = abs(meets.value - misses.value), meets.beta - misses.beta
            share = (self.beta - misses.beta) / rise if rise < math.inf and not stalled else 0.5
            point = self.at(misses.value + share * (meets.value - misses.value), ROUGH / 2)
            seen.append(point)
            if abs(point.estimate.pf / self.target - 1) < ROUGH:
                slope = self._slope(point, seen)
                for _ in range(2):
                    point = self.at(self.step(point, slope), error, point)
                    if abs(point.estimate.pf / self.target - 1) < ROUGH / 2:
                        return self._nudged(point, slope), slope
                return point, slope
            misses, meets = (misses, point) if point.beta >= self.beta else (point, meets)
        return meets, math.copysign(math.inf, meets.value - misses.value)

    def step(self, point: Point, slope: float) -> float:
        """Newton's step toward the target, of at most a quarter of the range."""
        low, high = self.span.low, self.span.high
        move = np.clip(self.beta - point.beta, -1.0, 1.0) / slope
        return float(
            np.clip(point.value + np.clip(move, (low - high) / 4, (high - low) / 4), low, high)
        )

    def _nudged(self, point: Point, slope: float) -> Point:
        """The last small step is taken along the slope, since new draws would only add noise."""
        value = self.step(point, slope)
        factor = float(ndtr(-point.beta - slope * (value - point.value))) / point.estimate.pf
        ci95 = point.ci95[0] * factor, min(point.ci95[1] * factor, 1.0)
        estimate = replace(point.estimate, pf=point.estimate.pf * factor, ci95=ci95)
        return replace(point, value=value, estimate=estimate, ci95=ci95)

    def _slope(self, point: Point, seen: Sequence[Point]) -> float:
        """From the nearest point whose β differs by well over the noise."""
        others = [p for p in seen if p.value != point.value and math.isfinite(p.beta)]
        clear = [p for p in others if abs(p.beta - point.beta) > 0.1]
        if not clear:
            rise = min(seen[1].beta - seen[0].beta, 1.0)
            return rise / (seen[1].value - seen[0].value)
        other = min(clear, key=lambda p: abs(p.value - point.value))
        return (other.beta - point.beta) / (other.value - point.value)

    def _estimate(
        self, event: Event, value: float, inputs: Joint, error: float, near: Point | None
    ) -> tuple[Estimate, Draws, Bounds | None]:
        rng, dimension, target = self._rng, inputs.dimension, self._target(event, value, inputs)
        if fitted := self._knowledge.fitted:
            starts = 2 * rng.standard_normal((12, dimension))
            starts = np.vstack([starts, target.lower(fitted[1].u[-12:]).clip(-9, 9)])
            precise = error if error < ROUGH else None
            bounds = bound(fitted[0], target, starts, rng, near.bounds if near else None, precise)
            low, pf, high = bounds.interval.low, bounds.interval.pf, bounds.interval.high
            estimate = Estimate(pf, (low, max(high, NEGLIGIBLE)), True, sample=bounds.sample())
            return estimate, bounds.draws, bounds
        scales = scales_of(
            self._knowledge.exact(target.lift(rng.standard_normal((256, dimension))))
        )

        def readings(u: Array) -> Array:
            margins = self._knowledge.exact(target.lift(u)) / scales
            return np.column_stack([event.margin(margins), event.bounds(margins, margins)[0]])

        start = near.draws.proposal if near else None
        most = _MOST_DRAWS * (1 if error < ROUGH / 2 else 0.1)
        found = integrate(
            readings, dimension, rng, relative_error=error, most_calls=most, start=start
        )
        pf, (low, high) = found.pf, found.ci95
        high = min(pf + math.hypot(high - pf, max(found.draws.column(1).pf, pf) - pf), 1.0)
        sound = found.sound and (near is None or near.estimate.converged)
        return Estimate(pf, (low, high), sound, sample=found.draws.sample()), found.draws, None


def _unsure_gaps(x: Array, miss: Array) -> np.ndarray:
    """The gaps in which lines drawn on from both sides would meet beyond the target."""
    slopes, widths, gaps = np.diff(miss) / np.diff(x), np.diff(x), []
    for k in np.flatnonzero(miss[:-1] * miss[1:] > 0):
        side = np.sign(miss[k])
        # The share of the gap that each neighbour's line needs to reach the target.
        approach = [-slopes[k - 1] if k else None, slopes[k + 1] if k + 2 < len(x) else None]
        needs = [
            0.0 if rate is None else abs(end) / max(side * rate * widths[k], 1e-300)
            for end, rate in zip(miss[k : k + 2], approach, strict=True)
        ]
        if sum(needs) < _BEND:
            gaps.append(k)
    return np.array(gaps, int)

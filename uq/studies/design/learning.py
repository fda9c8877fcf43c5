"""Spending model calls until the target's place in the range is settled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from uq.errors import InputError
from uq.inputs.designs import space_filling
from uq.inputs.marginals import Array
from uq.methods.fitted.next_points import candidates, most_covering, on_sphere
from uq.methods.fitted.surrogate import FEWEST_POINTS
from uq.methods.intervals import meets
from uq.options import Options
from uq.studies.calls import recalled
from uq.studies.design.knowledge import Knowledge
from uq.studies.design.search import ROUGH, Point, Search

_FINE = 0.06
"""The share of the tolerance that sampling may take at the answer."""
_AIM = 0.7
"""The share that the surrogate's own error may take."""
_MOST_PROBES, _MOST_FAILED = 24, 15


@dataclass(frozen=True, eq=False)
class Reading:
    """What the present knowledge says."""

    curve: Sequence[Point]
    crossings: int
    answer: Point | None
    slope: float
    """Of β at the answer."""
    undecided: Sequence[Point]
    """Points of the curve, away from any crossing, that may lie on either side of the target."""


class Designer:
    def __init__(
        self, search: Search, knowledge: Knowledge, options: Options, rng: Generator
    ) -> None:
        self._search, self._span, self._knowledge = search, search.span, knowledge
        self._options, self._rng, self._problem = options, rng, knowledge.problem
        self._most = options.budget or min(100 + 25 * len(knowledge.columns), 500)
        self._audited = False

    def solve(self) -> tuple[Reading, bool]:
        """The last reading, and whether it is settled."""
        if not self._knowledge.learns:
            return (reading := self._read()), self._settled(reading)
        self._begin()
        confirmed = False
        while True:
            reading = self._read()
            settled = self._settled(reading)
            if (settled and confirmed) or self._spent:
                return reading, settled and confirmed
            before = self._problem.spent
            confirmed = self._learn(reading)
            if self._problem.spent == before and not confirmed:
                return reading, False

    @property
    def _spent(self) -> bool:
        """Where failed calls are what leaves pf in doubt, more of them cannot settle it."""
        spent, failed = self._problem.spent, self._problem.failed_calls
        hopeless = self._options.failed_runs == "both" and failed >= max(_MOST_FAILED, spent / 3)
        return spent >= self._most or hopeless

    def _read(self) -> Reading:
        search = self._search
        curve = search.curve()
        crossings = search.crossings(curve)
        beside = [point for pair in crossings for point in pair]
        undecided = [p for p in curve if p not in beside and p.ci95[0] < search.target < p.ci95[1]]
        if not crossings:
            return Reading(curve, 0, None, math.nan, undecided)
        answer, slope = search.root(*crossings[0], _FINE * self._options.tolerance)
        return Reading(curve, len(crossings), answer, slope, undecided)

    def _settled(self, reading: Reading) -> bool:
        answer, tolerance = reading.answer, self._options.tolerance
        if any(not _narrow(point, tolerance) for point in reading.undecided):
            return False
        if answer is None:
            return True
        jump = math.isinf(reading.slope) and answer.ci95[1] <= self._search.target
        precise = meets(answer.estimate.pf, answer.ci95, tolerance)
        return (jump and not self._knowledge.learns) or (precise and answer.estimate.converged)

    def _begin(self) -> None:
        """A Latin hypercube over the range and the variables, wider the fewer they are."""
        if self._most < FEWEST_POINTS:
            raise InputError(f"--budget: a surrogate needs {FEWEST_POINTS} calls or more.")
        inputs, span = len(self._knowledge.columns), self._span
        count = int(min(max(2 * inputs + 6, 10), max(self._most // 2, FEWEST_POINTS)))
        stored = recalled(self._problem, self._rng) if self._options.warm_start else None
        if stored:
            self._knowledge.add(stored)
            # They may all lie at one value, so a few more still span the range.
            count = max(count - len(stored.u), 4)
        scores = space_filling(count, span.case.inputs.dimension + 1, self._rng)
        values = span.value_at(
            np.clip((ndtr(scores[:, 0]) - 0.5) * count / (count - 1) + 0.5, 0, 1)
        )
        spread = max(1.0, 2.0 / max(inputs, 1) ** 0.3)
        points = [
            span.lift(value, span.inputs_at(value), spread * row[None, 1:])
            for value, row in zip(values.tolist(), scores, strict=True)
        ]
        self._knowledge.run(np.vstack(points))

    def _learn(self, reading: Reading) -> bool:
        """Work on one place. True if it was settled, and stayed so after calls that tested it."""
        search, tolerance = self._search, self._options.tolerance
        doubtful = [point for point in reading.undecided if not _narrow(point, tolerance)]
        answer = reading.answer
        if doubtful and (answer is None or _narrow(answer, tolerance)):
            for point in doubtful[:: math.ceil(len(doubtful) / 3)]:
                self._run_near(point)
            return False
        point = answer or min(
            reading.curve, key=lambda p: abs(np.clip(p.beta, -9, 99) - search.beta)
        )
        enough, tested = 1.5 * self._problem.spent + 5, False
        while not self._spent and (self._problem.spent < enough or tested):
            decided = answer is None and not point.ci95[0] < search.target < point.ci95[1]
            if decided or _narrow(point, _AIM * tolerance):
                if tested:
                    return True
                self._audit(point)
                self._run_near(point, 2)
                tested = True
            elif self._run_near(point):
                tested = False
            else:
                return False
            before, point = point, search.at(point.value, ROUGH / 2, None if tested else point)
            if tested and not _agree(before, point, tolerance) and not decided:
                tested = False
            if answer is not None and not tested:
                point = search.at(search.step(point, reading.slope), ROUGH / 2, point)
        return False

    def _run_near(self, point: Point, least: int = 1) -> bool:
        """Run where the point's failure is in doubt. False if no such place is left."""
        count = max(least, self._options.batch, self._problem.spent // 25)
        u = candidates(point.draws, point.margins, point.inputs.dimension, self._rng)
        lifted = self._span.lift(point.value, point.inputs, u)
        chosen = most_covering(*self._beside_the_calls(point, lifted), count)
        self._knowledge.run(lifted[chosen])
        return bool(chosen)

    def _audit(self, point: Point) -> None:
        """Once, look for other ways to fail: as far out as matters, and far from every call."""
        if self._audited:
            return
        self._audited, dimension = True, point.inputs.dimension
        u = on_sphere(500, dimension, 1.0, self._rng)
        if point.inputs.correlation is None:
            names = [self._problem.inputs.names[j] for j in self._knowledge.columns]
            u *= [name in names for name in point.inputs.names]
        radius = max(self._search.beta, 1.0) + 1.0
        u *= radius / np.maximum(np.linalg.norm(u, axis=1, keepdims=True), 1e-300)
        lifted = self._span.lift(point.value, point.inputs, u)
        points, known = self._beside_the_calls(point, lifted)
        gaps, chosen = cdist(points, known).min(axis=1), list[int]()
        while len(chosen) < min(2 * points.shape[1] + 2, _MOST_PROBES) and gaps.max() > radius / 4:
            chosen.append(int(gaps.argmax()))
            gaps = np.minimum(gaps, cdist(points, points[chosen[-1:]])[:, 0])
        self._knowledge.run(lifted[chosen])

    def _beside_the_calls(self, point: Point, lifted: Array) -> tuple[Array, Array]:
        """The points and the calls, in units of each variable's own scatter at this value."""
        assert self._knowledge.calls is not None
        typical = self._rng.standard_normal((200, point.inputs.dimension))
        spread = self._span.lift(point.value, point.inputs, typical).std(axis=0)
        scale, columns = np.where(spread > 1e-9, spread, 0.2), self._knowledge.columns or [0]
        return (lifted / scale)[:, columns], (self._knowledge.calls.u / scale)[:, columns]


def _narrow(point: Point, tolerance: float) -> bool:
    """Whether the surrogate's own error is within the tolerance, whatever sampling adds."""
    pf, worst, best = (point.draws.column(k).pf for k in range(3))
    return pf > 0 and (worst - best) / 2 <= tolerance * pf


def _agree(before: Point, after: Point, tolerance: float) -> bool:
    return abs(after.estimate.pf - before.estimate.pf) <= (tolerance + ROUGH) * after.estimate.pf

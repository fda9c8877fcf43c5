"""The loop of active learning: design, fit, estimate with bounds, select, validate."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from uq.arrays import Array
from uq.execution.calls import Rows
from uq.methods.metamodel import settings
from uq.methods.metamodel.bounds import Bounds, Target, bound
from uq.methods.metamodel.criteria import (
    select_by_variance_reduction,
    select_kink_checks,
    select_piece_checks,
    select_spot_checks,
)
from uq.methods.metamodel.descents import Descents
from uq.methods.metamodel.design import ExperimentalDesign
from uq.methods.metamodel.fitting import Fitter
from uq.methods.metamodel.surrogate import LimitStateSurrogate
from uq.methods.metamodel.validation import Validation, foretold
from uq.options import Options
from uq.problem import Problem
from uq.result import Step

_NO_ROWS = np.empty(0, np.intp)


class Learner:
    """Call `begin`, then `learn` as often as there are new targets. The calls serve them all."""

    surrogate: LimitStateSurrogate

    def __init__(self, problem: Problem, options: Options, rng: Generator) -> None:
        self.problem, self.options = problem, options
        # Separate streams, so that a case's cheap parts cannot change where the model is first run.
        design, validation, fitting, self.rng = rng.spawn(4)
        self.design = ExperimentalDesign(problem, design)
        self.fitter = Fitter(self.design, options, fitting)
        self.validation = Validation(self.design, options, validation)
        self.descents = Descents(self.design, self.validation, options.batch, validation)
        self.bounds: dict[Target, Bounds] = {}
        self.history: dict[Target, list[Step]] = defaultdict(list)
        self.stalled: set[Target] = set()
        """The targets that more calls were not going to settle."""
        self.spent: Counter[str] = Counter()
        """The calls for the first `design`, for `learning` and for `validation`."""
        self._targets: Sequence[Target] = ()
        self._checked_at = self._examined = 0
        self._most = settings.MOST_CALLS + 2 * len(self.design.columns)

    def begin(self, u: Array | None = None) -> bool:
        """Run the first design, or these points, and fit. False if too few calls answered."""
        if self.options.warm_start:
            self.design.adopt()
        if u is None and len(self.design) < len(self.design.columns) + settings.SPARE_POINTS:
            u = self.design.first_points(self.options.batch)
        if u is not None and self.problem.responses:
            self.design.run(u)
        for _ in range(3):
            if not self.fitter.ready:
                self.design.run(self.rng.standard_normal((10, self.problem.dimension)))
        self.spent["design"] = self.problem.spent
        if self.fitter.ready:
            self._fit()
        return self.fitter.ready

    def learn(self, targets: Sequence[Target], *, validate: bool = True) -> bool:
        """Call the model until each target is settled or stalled. True if validation passed."""
        self._targets, self._checked_at = targets, 0
        self._estimate()
        while self.problem.spent < 2 * self._most:
            self._give_up()
            if not validate and not self._open():
                return False
            widest = max(map(self.width, self._open()), default=0.0)
            if len(self.descents.pending) and widest <= settings.ROUGH and self.problem.remaining:
                bounds = {target: self.bounds[target] for target in targets}
                self._fit(suspects=self.descents.follow(self.surrogate, bounds))
                self._estimate()
                continue
            probes = self._probes() if validate else self.design.calls.u[:0]
            if not len(probes) and not self._open() and self._is_checked():
                if self._adopt_contrary_calls():
                    continue
                self._estimate(final=True)
                if not self._open() and not len(probes := self._probes()):
                    return True
            if self.problem.remaining < 1 or not self._enrich(probes):
                break
        self._estimate(final=True)
        return False

    def width(self, target: Target) -> float:
        """Its relative half-width, or zero where only a side is wanted and that is known."""
        bounds, (below, above) = self.bounds[target], target.enough
        if bounds.possibly.high < below or bounds.surely.low > above:
            return 0.0
        return bounds.width(self.options.tolerance)

    def _enrich(self, probes: Array) -> bool:
        """One round of probes, checks and learning points, in whole batches."""
        batch, before, known = self.options.batch, self.problem.spent, len(self.design)
        open_ = self._open()
        # A batch has room for the checks before the end, which saves a round.
        closing = not open_ or (batch > 3 and self.width(open_[0]) < 2 * self.options.tolerance)
        checking = closing and not self._is_checked() and len(probes) < batch
        checks = self._checks(2 + known // 60) if checking else probes[:0]
        for target in self._targets if checking else ():
            distance = self.validation.distance(target, self.bounds[target])
            pieces = select_piece_checks(self.surrogate, target, distance, self.rng)
            kinks = select_kink_checks(self.surrogate, target, self.bounds[target], self.rng)
            checks = np.vstack([checks, target.lift(np.vstack([pieces, kinks]))])
        wanted = len(probes) + len(checks) or max(1, known // 40)
        room = math.ceil(wanted / batch) * batch - len(probes) - len(checks)
        learning = self._select(open_ or self._targets, room)
        checks = np.vstack([checks, self._checks(room - len(learning))])
        rows = self.design.run(np.vstack([probes, checks, learning]))
        self.spent["learning"] += min(len(learning), self.problem.spent - before)
        tests = rows[len(probes) :]
        passed = foretold(self.surrogate, self.design.calls.take(tests), self.options.tolerance)
        passed &= len(tests) == len(checks) + len(learning)
        if checking or not passed:
            self._checked_at = len(self.design) * passed
        self._note(rows[: len(probes)], tests[~self.design.calls.failed[tests]])
        self._fit(tests)
        self._estimate()
        return bool(len(rows)) or checking

    def _fit(self, tests: Rows = _NO_ROWS, suspects: Rows = _NO_ROWS) -> None:
        self._examined = len(self.design)
        self.surrogate = self.fitter.fit(self._remoteness(), tests, suspects, self.descents.pending)
        self.descents.note(self.surrogate, self._targets, _NO_ROWS)

    def _remoteness(self) -> Array:
        """By what share each call's squared radius exceeds that of nearly all failure points."""
        inputs, u = len(self.design.columns), self.design.calls.u
        excess = np.full(len(u), np.inf if self._targets else 0.0)
        for target in self._targets:
            beta = -ndtri(np.clip(self.bounds[target].possibly.pf, settings.NEGLIGIBLE, 0.1))
            usual = (beta + 0.7) ** 2 + inputs + 2 * math.sqrt(2 * inputs)
            radii = np.sum((target.lower(u) @ target.basis.T) ** 2, axis=1)
            excess = np.minimum(excess, np.maximum(radii / usual - 1, 0.0))
        return excess

    def _estimate(self, *, final: bool = False) -> None:
        for target in self._targets:
            last, u, error = self.bounds.get(target), target.lower(self.design.calls.u), None
            starts = self.rng.permutation(u)[: 40 if final or not last else 6]
            if final and last:
                # Where the surrogate leaves pf wide open, precise sampling is wasted.
                error = settings.SAMPLING_SHARE * max(self.options.tolerance, self.width(target))
            self.bounds[target] = bound(self.surrogate, target, starts, self.rng, last, error)
            now = self.bounds[target].interval
            self.history[target].append(Step(self.problem.spent, now.pf, now.low, now.high))

    def _open(self) -> list[Target]:
        """The targets that need more calls, widest first."""
        aim = self.options.tolerance * (1 - settings.SAMPLING_SHARE**2)
        wide = [t for t in self._targets if t not in self.stalled and self.width(t) > aim]
        return sorted(wide, key=self.width, reverse=True)

    def _give_up(self) -> None:
        if self.problem.remaining >= settings.LEAST_CORRECTION and self.problem.spent >= self._most:
            self.stalled.update(self._open())

    def _select(self, targets: Sequence[Target], count: int) -> Array:
        points = [np.empty((0, self.problem.dimension))]
        for target, share in zip(targets, np.array_split(range(count), len(targets)), strict=True):
            if len(share) and (doubt := self.bounds[target].doubt):
                points.append(target.lift(select_by_variance_reduction(target, doubt, len(share))))
        return np.vstack(points)

    def _checks(self, count: int) -> Array:
        points, u = [np.empty((0, self.problem.dimension))], self.design.calls.u
        targets = sorted(self._targets, key=lambda t: self.bounds[t].possibly.pf or 1.0)
        for target, share in zip(targets, np.array_split(range(count), len(targets)), strict=True):
            if len(share):
                known = target.lower(np.vstack([u, *points]))
                own = self.surrogate, target, self.bounds[target], known, len(share), self.rng
                points.append(target.lift(select_spot_checks(*own)))
        return np.vstack(points)

    def _is_checked(self) -> bool:
        """A check lapses once the design has grown by a quarter."""
        return len(self.design) <= 1.25 * self._checked_at or self.stalled >= set(self._targets)

    def _probes(self) -> Array:
        planned = np.empty((0, self.problem.dimension))
        for target in sorted(self._targets, key=lambda t: self.bounds[t].possibly.pf):
            if target in self.stalled or self.width(target) <= settings.ROUGH:
                found = self.validation.probes(self.surrogate, target, self.bounds[target], planned)
                planned = np.vstack([planned, target.lift(found)])
        return planned

    def _note(self, probes: Rows = _NO_ROWS, learnt: Rows = _NO_ROWS) -> None:
        """Compare probes and remote calls with the surrogate, before it learns them."""
        remote = np.flatnonzero(self._remoteness() > 0)
        remote = remote[(remote >= self._examined) & ~np.isin(remote, learnt)]
        self.descents.note(self.surrogate, self._targets, np.union1d(probes, remote))

    def _adopt_contrary_calls(self) -> bool:
        """Take in the stored calls that failed where the surrogate is sure that they would not."""
        if (stored := self.design.unused()) is None:
            return False
        contrary = np.zeros(len(stored.u), bool)
        for target in self._targets:
            rows = np.flatnonzero(target.event.happens(stored.margins)[1])
            contrary[rows] |= (
                self.surrogate.scores(target.event, stored.u[rows])[0] > settings.REACH
            )
        if contrary.any():
            first = len(self.design)
            self.design.adopt(contrary)
            self._note()
            self._fit(suspects=np.r_[first : len(self.design)])
            self._estimate()
        return bool(contrary.any())

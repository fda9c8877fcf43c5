"""The loop of active learning: fit, bracket pf, run the most telling points, and audit."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from uq.execution.calls import Rows
from uq.inputs.marginals import Array, Mask
from uq.methods.learning.audit import Audit
from uq.methods.learning.belief import Belief
from uq.methods.learning.choice import crease_checks, deep_check, most_telling, spot_checks
from uq.methods.learning.fitting import Fitter
from uq.methods.learning.pool import NEGLIGIBLE, Pool, follow, settle
from uq.methods.learning.runs import Runs
from uq.methods.learning.trace import dips, modes, stray, trace
from uq.options import Options
from uq.problem import Problem
from uq.result import Step

_AIM = 0.94
"""The share of the tolerance that the surrogate's error may take; sampling takes the rest."""
_ROUGH = 0.25
"""The width at which pf is known well enough to place the audit's probes."""
_MOST_RUNS = 350
"""With two more for each input, the runs after which true calls do better than further fits."""
_LEAST_CORRECTION = 150
"""With fewer calls left than this, learning is the best use for them even when it is slow."""
_MOST_TRACES = 12
_CREASE_CHECKS = 6
_PLUNGE = 4.0


class Learner:
    """After `learn`, `belief` and `pools` hold what is known of each event."""

    def __init__(self, problem: Problem, options: Options, rng: Generator) -> None:
        self.problem, self.options = problem, options
        # Separate streams, so that a case's cheap parts cannot change where the model is first run.
        design, audit, self.rng = rng.spawn(3)
        self.runs = Runs(problem, design)
        self.fitter = Fitter(self.runs, options.failed_runs, self.rng)
        self.audit = Audit(self.runs, options.tolerance, audit)
        self.belief: Belief | None = None
        self.pools: dict[str, Pool] = {}
        self.sound: dict[str, bool] = {}
        """For the pools that came from a full search, whether their sampling can be trusted."""
        self.history: dict[str, list[Step]] = {name: [] for name in problem.events}
        self.stalled: set[str] = set()
        """The events that more runs were not going to settle."""
        self.audited = False
        self.calls: Counter[str] = Counter()
        """The calls spent on the `design`, on `learning` and on the `audit`; and those `stored`."""
        self._learnt = {n: e for n, e in problem.events.items() if not self.fitter.is_exact(e)}
        self._widths: dict[str, list[tuple[int, float]]] = {name: [] for name in self._learnt}
        self._traced = np.empty((0, problem.dimension))
        self._guided: list[int] = []
        """The runs that were made where the surrogate already allowed for failure."""
        self._checked_at = 0
        self._spare = np.empty(0, np.intp)
        self._aim = _AIM * options.tolerance

    def learn(self) -> None:
        """Run points until every event is settled or stalled and audited, or the budget ends."""
        if not self._begin():
            return
        most = _MOST_RUNS + 2 * self.runs.subspace.dimension + self.options.batch
        scored = True
        # Every round but a few makes a call; the count only guards against a loop that does not.
        for _ in range(4 * most):
            belief = self._update(scored)
            self._give_up(most)
            probes, scored = self._probes(belief), False
            if self._is_checked() and not self._open() and not len(probes):
                self._settle(set(self.problem.events) - self.stalled)
                probes = self._probes(belief)
                if not self._open() and not len(probes):
                    if self._trace(belief, self._suspects(belief), self._modes()):
                        continue
                    self.audited = True
                    break
            if self.problem.remaining < 1 or self.problem.spent > 2 * most:
                break
            scored = not len(probes)
            if len(probes):
                self._probe(belief, probes)
            elif self._open():
                self._refine(belief)
            else:
                self._check(belief)
        self._settle(set(self.problem.events))

    def is_unknowable(self, name: str) -> bool:
        """Whether failed calls keep the event's interval wide, whatever the method."""
        if name not in self.pools or name in self.stalled:
            return False
        possibly, surely = self.pools[name].readings
        return possibly.pf > surely.pf * (1 + self.options.tolerance / 2)

    def _begin(self) -> bool:
        if self.options.warm_start:
            self.calls["stored"] = self.runs.recall()
        with self._spending("design"):
            self.runs.begin(self.options.batch)
            for _ in range(3):
                if not self.fitter.ready:
                    self.runs.run(self.rng.standard_normal((10, self.problem.dimension)))
        return self.fitter.ready

    @contextmanager
    def _spending(self, purpose: str) -> Iterator[None]:
        before = self.problem.spent
        yield
        self.calls[purpose] += self.problem.spent - before

    def _refit(self, scored: bool) -> Belief:
        self.belief = self.fitter.belief(scored=scored)
        for name, event in self._learnt.items():
            self.pools[name] = follow(self.belief, event, self.pools.get(name), self.rng)
        return self.belief

    def _update(self, scored: bool) -> Belief:
        """Fit the new runs, but for plainly safe probes if those widen the brackets."""
        spare, self._spare = self._spare, self._spare[:0]
        before = max(map(self._width, self._learnt)) if len(spare) else math.inf
        belief = self._refit(scored)
        if len(spare) and max(map(self._width, self._learnt)) > max(before, self._aim):
            self.runs.aside[spare] = True
            self.fitter.reconsider()
            belief = self._refit(scored)
        for name in self._learnt:
            self.sound.pop(name, None)
            now = self.pools[name].bracket
            self.history[name].append(Step(self.problem.spent, now.pf, now.low, now.high))
            self._widths[name].append((len(self.runs), self._width(name)))
        return belief

    def _settle(self, names: set[str]) -> None:
        """Replace quick pools by precise ones."""
        assert self.belief is not None
        tolerance = self.options.tolerance
        for name, event in self.problem.events.items():
            if name in names and name not in self.sound:
                error = max(0.15 * tolerance, min(0.3 * tolerance, 0.005))
                if name in self._learnt:
                    error = max(error, min(0.3 * self._width(name), 0.04))
                self.pools[name], self.sound[name] = settle(self.belief, event, error, self.rng)

    def _width(self, name: str) -> float:
        return self.pools[name].width(self.options.tolerance)

    def _open(self) -> list[str]:
        """The events that need more runs, widest first."""
        names = (n for n in self._learnt if n not in self.stalled and self._width(n) > self._aim)
        return sorted(names, key=self._width, reverse=True)

    def _give_up(self, most: int) -> None:
        """An event stalls at `most` runs, or once doubling them has hardly cut a fair width."""
        runs = len(self.runs)
        for name in self._open():
            then = [w for n, w in self._widths[name] if 0.4 * runs < n <= 0.6 * runs]
            now = np.median([w for n, w in self._widths[name] if n > 0.85 * runs])
            slow = (
                runs >= 80 + 4 * self.runs.subspace.dimension
                and len(then) > 0
                and max(0.65 * np.median(then), 1.5 * self._aim) < now < 4.0
                and not self.fitter.is_smooth(self._learnt[name])
            )
            spare = self.problem.remaining >= _LEAST_CORRECTION
            if spare and (slow or self.problem.spent >= most):
                self.stalled.add(name)

    def _batches(self, count: float) -> int:
        return math.ceil(count / self.options.batch) * self.options.batch

    def _refine(self, belief: Belief) -> None:
        """With many runs made, one more changes little, so several are chosen for each fit."""
        count = self._batches(max(1, len(self.runs) // 40))
        names = self._open()[:count]
        points = [
            most_telling(belief, self._learnt[name], self.pools[name], len(share), self.rng)
            for name, share in zip(names, np.array_split(range(count), len(names)), strict=True)
        ]
        first = len(self.runs)
        with self._spending("learning"):
            self.runs.run(np.vstack(points))
        self._guided += range(first, len(self.runs))

    def _is_checked(self) -> bool:
        """A check lapses once the runs have grown by a quarter."""
        return len(self.runs) <= 1.25 * self._checked_at

    def _check(self, belief: Belief) -> None:
        """Run points that the surrogate is sure of, and pass if it foretold them."""
        names = [name for name in self._learnt if name not in self.stalled]
        count, first = self._batches(max(3, len(self.runs) // 30)) - 1, len(self.runs)
        points = [spot_checks(self.runs, [self.pools[name] for name in names], count, self.rng)]
        for name in sorted(names, key=lambda name: self.pools[name].bracket.pf or 1.0)[:1]:
            points.append(deep_check(belief, self._learnt[name], self.pools[name], self.rng))
        creased = {fit: n for n in names for fit in self.fitter.creased(self._learnt[n])}
        for fit, name in creased.items():
            points.append(crease_checks(self.runs, fit, self.pools[name], _CREASE_CHECKS, self.rng))
        u = np.vstack(points)
        with self._spending("audit"):
            self.runs.run(u)
        self._guided += range(first, len(self.runs))
        whole = len(self.runs) - first >= len(u) or self.problem.remaining >= 1
        # An error of one scatter changes log pf by about β, which is 4 or so for a rare event.
        slack = self.options.tolerance / 4
        foretold = belief.foretold(self.runs.u[first:], self.runs.margins[first:], slack)
        self._checked_at = len(self.runs) if whole and foretold else 0

    def _probes(self, belief: Belief) -> Array:
        ready = [n for n in self._learnt if n in self.stalled or self._width(n) <= _ROUGH]
        if not ready or not self.runs.subspace.dimension:
            return self.runs.u[:0]
        pfs = {self._learnt[name]: self.pools[name].readings[0].pf for name in ready}
        return self.audit.probes(belief, pfs, final=not self._open())

    def _probe(self, belief: Belief, u: Array) -> None:
        first = len(self.runs)
        with self._spending("audit"):
            if not self.runs.run(u, dispensable=np.full(len(u), self.audit.cornered)):
                self.audit.cornered = False
        if len(self.runs) == first:
            return
        rows = np.arange(first, len(self.runs))
        expected = belief.outlook(self.runs.u[rows]).margins
        found = self.runs.margins[rows] / belief.scales
        low = dips(found, expected)
        shocks = rows[low.any(axis=1)]
        known = self._modes() if len(shocks) else {}
        suspects = {
            name: rows[low[:, list(e.columns)].any(axis=1)] for name, e in self._learnt.items()
        }
        while len(shocks) and self._trace(belief, suspects, known):
            pass
        # Lying towards a known mode is no explanation of a fall far beyond what that mode gives.
        plunges = rows[(found < -2 * np.abs(expected) - _PLUNGE).any(axis=1)]
        suspects = {name: np.intersect1d(found_at, plunges) for name, found_at in suspects.items()}
        while len(shocks) and self._trace(belief, suspects, dict.fromkeys(known, u[:0])):
            pass
        plain = (found >= 0.75 * expected) & (found > 0.5) | (np.abs(found - expected) < 0.01)
        self._spare = rows[plain.all(axis=1) & self._far()[rows] & (not len(shocks))]

    def _suspects(self, belief: Belief) -> dict[str, Rows]:
        """Runs that failed by surprise, and those inside the limit that dip below the others."""
        found = self.runs.margins / belief.scales
        low = dips(found, self.fitter.left_out(belief) / belief.scales) & ~self._far()[:, None]
        blind = ~np.isin(np.arange(len(found)), self._guided)
        return {
            name: np.flatnonzero((e.margin(found) <= 0) & blind | low[:, list(e.columns)].any(1))
            for name, e in self._learnt.items()
        }

    def _far(self) -> Mask:
        """Which runs lie farther from the centre than the rarest event's β."""
        pf = min((self.pools[name].readings[0].pf for name in self._learnt), default=0.0)
        return np.asarray(np.linalg.norm(self.runs.u, axis=1) > -ndtri(pf or NEGLIGIBLE))

    def _modes(self) -> dict[str, Array]:
        return {name: modes(self.pools[name]) for name in self._learnt}

    def _trace(self, belief: Belief, rows: dict[str, Rows], known: dict[str, Array]) -> bool:
        """Follow one of these runs that no known mode explains, if there is any."""
        if len(self._traced) >= 2 * _MOST_TRACES or self.problem.remaining < 1:
            return False
        for name, event in self._learnt.items():
            if self.audit.side(belief, event) < 0:
                continue
            row = stray(self.runs, rows[name], np.vstack([known[name], self._traced]))
            if row is not None:
                with self._spending("audit"):
                    end = trace(self.runs, belief, event, row)
                self._traced = np.vstack([self._traced, self.runs.u[row], end])
                return True
        return False

"""The loop of active learning: fit, bracket pf, run the most telling points, and audit."""

import math
from typing import Literal

import numpy as np
from numpy.random import Generator

from uq.methods.learning.audit import Audit
from uq.methods.learning.belief import Belief
from uq.methods.learning.choice import most_telling, spot_checks
from uq.methods.learning.fitting import Fitter
from uq.methods.learning.pool import Pool, follow, settle
from uq.methods.learning.runs import Runs
from uq.options import Options
from uq.problem import Problem
from uq.result import Step

Ending = Literal["settled", "budget", "stalled", "unanswered"]

_AIM = 0.9
"""The share of the tolerance that the surrogate's error may take; sampling takes the rest."""
_SAMPLING = 0.1
_ROUGH = 0.6
"""The width at which pf is known well enough to place the audit's probes."""


class Learner:
    """After `learn`, `belief` and `pools` hold what is known, and `audited` how it was tested."""

    def __init__(self, problem: Problem, options: Options, rng: Generator) -> None:
        self.problem, self.options = problem, options
        # Separate streams, so that a case's cheap parts cannot change where the model is first run.
        design, audit, self.rng = rng.spawn(3)
        self.runs = Runs(problem, design)
        self.fitter = Fitter(self.runs, options.failed_runs, self.rng)
        self.audit = Audit(self.runs, audit)
        self.belief: Belief | None = None
        self.pools: dict[str, Pool] = {}
        self.sound: dict[str, bool] = {}
        """For the pools that came from a full search, whether their sampling can be trusted."""
        self.history: dict[str, list[Step]] = {name: [] for name in problem.events}
        self.recalled = self.probes = self.checks = 0
        self._learnt = {n: e for n, e in problem.events.items() if not self.fitter.is_exact(e)}
        self._widths: list[tuple[int, float]] = []

    def learn(self, most: int) -> Ending:
        """Run points until every event is settled and audited, or until `most` have been run."""
        if not self._begin():
            return "unanswered" if self.problem.remaining else "budget"
        owed, scored = None, True
        while True:
            belief = self._update(scored)
            scored = True
            if self._width() <= _ROUGH and len(probes := self._probes(belief)):
                if ending := self._ending(most):
                    return ending
                self._probe(probes)
                scored = False
                continue
            if self._settled() and owed == 0:
                self.finish()
                if self._settled() and not len(self._probes(belief)):
                    return "settled"
            if ending := self._ending(most):
                return ending
            if not self._settled():
                self._refine(belief)
                owed = None
            elif owed != 0:
                self._check()
                owed = 0

    def finish(self) -> None:
        """Replace the quick pools by precise ones."""
        assert self.belief is not None
        error = _SAMPLING * self.options.tolerance
        for name, event in self.problem.events.items():
            if name not in self.sound:
                self.pools[name], self.sound[name] = settle(self.belief, event, error, self.rng)

    def width(self, name: str) -> float:
        return self.pools[name].width(self.options.tolerance)

    def _begin(self) -> bool:
        if self.options.warm_start:
            self.recalled = self.runs.recall()
        self.runs.begin(self.options.batch)
        for _ in range(3):
            if not self.fitter.ready:
                self.runs.run(self.rng.standard_normal((10, self.problem.dimension)))
        return self.fitter.ready

    def _update(self, scored: bool) -> Belief:
        self.belief = self.fitter.belief(scored=scored)
        for name, event in self._learnt.items():
            self.pools[name] = follow(self.belief, event, self.pools.get(name), self.rng)
            self.sound.pop(name, None)
            bracket = self.pools[name].bracket
            self.history[name].append(
                Step(self.problem.spent, bracket.pf, bracket.low, bracket.high)
            )
        self._widths.append((len(self.runs), self._width()))
        return self.belief

    def _width(self) -> float:
        return max(map(self.width, self._learnt), default=0.0)

    def _settled(self) -> bool:
        return self._width() <= _AIM * self.options.tolerance

    def _ending(self, most: int) -> Ending | None:
        if self.problem.remaining < 1:
            return "budget"
        return "stalled" if self.problem.spent >= most or len(self._widths) > 2 * most else None

    def _batches(self, count: float) -> int:
        return math.ceil(count / self.options.batch) * self.options.batch

    def _refine(self, belief: Belief) -> None:
        """With many runs made, one more changes little, so several are chosen for each fit."""
        count = self._batches(max(1, len(self.runs) // 40))
        aim = _AIM * self.options.tolerance
        names = sorted((n for n in self._learnt if self.width(n) > aim), key=self.width)[-count:]
        shares = np.array_split(np.arange(count), len(names))
        points = [
            most_telling(belief, self._learnt[name], self.pools[name], len(share), self.rng)
            for name, share in zip(names[::-1], shares, strict=True)
        ]
        self.runs.run(np.vstack(points))

    def _probes(self, belief: Belief) -> np.ndarray:
        if not self.runs.subspace.dimension:
            return self.runs.u[:0]
        pfs = {event: self.pools[name].readings[0].pf for name, event in self._learnt.items()}
        return self.audit.probes(belief, pfs)

    def _probe(self, u: np.ndarray) -> None:
        before = self.problem.spent
        if not self.runs.run(u, dispensable=np.full(len(u), self.audit.cornered)):
            self.audit.cornered = False
        self.probes += self.problem.spent - before

    def _check(self) -> None:
        before = self.problem.spent
        pools = [self.pools[name] for name in self._learnt]
        count = self._batches(max(2, len(self.runs) // 15))
        self.runs.run(spot_checks(self.runs, pools, count, self.rng))
        self.checks += self.problem.spent - before

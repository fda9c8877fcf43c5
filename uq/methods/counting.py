"""Counting failures among draws, block by block in constant memory: `mc` and `lhs` share it."""

from bisect import bisect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from numpy.random import SFC64, Generator

from uq.arrays import Array
from uq.errors import InputError
from uq.methods.intervals import clopper_pearson, meets
from uq.methods.outputs import OutputTally
from uq.options import Options
from uq.problem import Evaluation, Problem
from uq.result import Estimate, FailureSample, Findings, Step

Draw = Callable[[int, int, Generator], Array]
"""Standard normal points, from their number, their dimension and a generator."""

MOST_FREE_CALLS = 10**8
MOST_MODEL_CALLS = 10**5
"""Where a run with neither `samples` nor a budget gives up."""

_FIRST_BLOCK = 256
_LARGEST_BLOCK = 2**15
_BLOCK_VALUES = 2**20
_KEPT_FAILURES = 4000
_MARKS = [round(10 * 1.5**k) for k in range(64)]
"""The counts of calls at which the history has a step."""


@dataclass
class _Tally:
    surely: int = 0
    possibly: int = 0
    failures: list[Array] = field(default_factory=list)
    history: list[Step] = field(default_factory=list)

    def step(self, calls: int) -> Step:
        low, high = clopper_pearson(self.surely, calls)[0], clopper_pearson(self.possibly, calls)[1]
        return Step(calls, self.surely / calls, low, high)

    def settled(self, calls: int, tolerance: float) -> bool:
        """More draws cannot narrow the part of the interval that failed calls cause."""
        return meets(self.possibly / calls, clopper_pearson(self.possibly, calls), tolerance) and (
            self.possibly > self.surely * (1 + tolerance)
            or self.estimate(calls, tolerance).converged
        )

    def estimate(self, calls: int, tolerance: float) -> Estimate:
        last = self.step(calls)
        u = np.concatenate(self.failures)[:_KEPT_FAILURES] if self.failures else None
        return Estimate(
            pf=last.pf,
            ci95=(last.low, last.high),
            converged=meets(last.pf, (last.low, last.high), tolerance),
            history=[*(step for step in self.history if step.calls < calls), last],
            sample=None if u is None else FailureSample(u, np.full(len(u), last.pf / len(u))),
        )


def count_failures(problem: Problem, options: Options, rng: Generator, draw: Draw) -> Findings:
    """Draw `samples` points, or else go on until every interval meets the tolerance."""
    if (options.samples or 0) > problem.remaining:
        raise InputError(
            f"--samples {options.samples} is more than --budget {options.budget} allows. "
            "Lower the one or raise the other."
        )
    most = MOST_MODEL_CALLS if problem.expensive else MOST_FREE_CALLS
    total = options.samples or int(problem.remaining if options.budget else most)
    if options.samples:
        problem.expect(total)
    tallies = {name: _Tally() for name in problem.events}
    outputs = {name: OutputTally() for name in problem.units}
    calls, next_check = 0, 0.0
    sizes = _block_sizes(total, problem.dimension, fixed=options.samples is not None)

    def surely_needed() -> float:
        """The further calls that the rarest event needs, even at the top of its interval."""
        if options.samples or not calls:
            return 0.0
        pf = min(clopper_pearson(tally.possibly, calls)[1] for tally in tallies.values())
        return (1.96 / options.tolerance) ** 2 * (1 - pf) / pf - calls

    for block in _evaluations(problem, sizes, draw, rng, options.jobs, surely_needed):
        _count(problem, block, calls, tallies)
        calls += len(block.u)
        for name, output in outputs.items():
            output.add(block.responses[name])
        if not options.samples and calls >= next_check:
            next_check = 1.05 * calls
            if all(tally.settled(calls, options.tolerance) for tally in tallies.values()):
                break
    summaries = {name: output.summary(problem.units[name]) for name, output in outputs.items()}
    return Findings(
        estimates={name: t.estimate(calls, options.tolerance) for name, t in tallies.items()},
        outputs={name: summary for name, summary in summaries.items() if summary},
        fixed_size=options.samples is not None,
    )


def _count(problem: Problem, block: Evaluation, before: int, tallies: dict[str, _Tally]) -> None:
    size = len(block.u)
    marks = _MARKS[bisect(_MARKS, before) : bisect(_MARKS, before + size)]
    for name, event in problem.events.items():
        tally, (surely, possibly) = tallies[name], event.happens(block.margins)
        if tally.surely < _KEPT_FAILURES and surely.any():
            tally.failures.append(block.u[surely][:_KEPT_FAILURES])
        start = 0
        for end in (*(mark - before for mark in marks), size):
            tally.surely += int(np.count_nonzero(surely[start:end]))
            tally.possibly += int(np.count_nonzero(possibly[start:end]))
            if end > start and before + end in marks:
                tally.history.append(tally.step(before + end))
            start = end


def _block_sizes(total: int, dimension: int, *, fixed: bool) -> Iterator[int]:
    """Sizes that depend on nothing but the request, so that `--jobs` cannot change a result."""
    largest, done = max(_FIRST_BLOCK, min(_LARGEST_BLOCK, _BLOCK_VALUES // dimension)), 0
    while done < total:
        size = min(largest if fixed else max(_FIRST_BLOCK, done // 4), largest, total - done)
        done += size
        yield size


def _evaluations(
    problem: Problem,
    sizes: Iterator[int],
    draw: Draw,
    rng: Generator,
    jobs: int,
    surely_needed: Callable[[], float],
) -> Iterator[Evaluation]:
    """Each block has a generator of its own. An expensive model's workers are the evaluator's."""
    seeds = np.random.SeedSequence(rng.integers(2**63, size=2))
    # Drawing is most of the time for a formula, and SFC64 is NumPy's fastest generator.
    blocks = ((n, problem.dimension, Generator(SFC64(seeds.spawn(1)[0]))) for n in sizes)
    if problem.expensive:
        # Workers stand idle at the end of every batch, so blocks that will be needed go as one.
        for first in blocks:
            drawn, wanted = [draw(*first)], min(surely_needed(), _LARGEST_BLOCK)
            while sum(map(len, drawn)) < wanted and (block := next(blocks, None)):
                drawn.append(draw(*block))
            whole = problem.evaluate(np.concatenate(drawn))
            cuts = np.cumsum([len(u) for u in drawn[:-1]], dtype=int)
            yield from map(whole.take, np.split(np.arange(len(whole.u)), cuts))
        return
    if jobs == 1:
        yield from (problem.evaluate(draw(*block)) for block in blocks)
        return

    from joblib import Parallel, delayed

    task = delayed(lambda block: problem.evaluate_free(draw(*block)))
    with Parallel(n_jobs=jobs, backend="threading") as threads:
        while group := list(islice(blocks, 16 * jobs)):
            yield from (count() for count in threads(task(block) for block in group))

"""Running a method that follows one margin, once for each event of a problem."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from uq.arrays import Array
from uq.events import Event
from uq.methods.intervals import meets
from uq.methods.sampling.margin import Margin, scales_of
from uq.options import Options
from uq.problem import Problem
from uq.result import Estimate, Findings

Sampler = Callable[[Margin], Estimate]
"""Its estimate's `converged` says that the interval can be trusted, whatever its width."""

MOST_FREE_CALLS = 2 * 10**7
MOST_MODEL_CALLS = 10**5
"""Where a run without a budget gives up, for each event."""
_PILOT = 12
UNKNOWN = Estimate(0.0, (0.0, 1.0), converged=False)


def share_of_calls(problem: Problem, turns: int) -> float:
    """The calls for the next of so many turns. What one turn leaves goes to the later ones."""
    if math.isfinite(problem.remaining):
        return problem.remaining // turns
    return MOST_MODEL_CALLS if problem.expensive else MOST_FREE_CALLS


def sample_each(problem: Problem, options: Options, rng: Generator, sampler: Sampler) -> Findings:
    scales = np.ones(len(problem.limit_states))
    if problem.case.has_system and problem.remaining > 10 * _PILOT:
        scales = scales_of(problem.margins(rng.standard_normal((_PILOT, problem.dimension))))
    estimates: dict[str, Estimate] = {}
    names: Sequence[str] = list(problem.events)
    for turn, (name, event) in enumerate(problem.events.items()):
        same = [earlier for earlier in names[:turn] if problem.events[earlier] == event]
        if same:
            estimates[name] = estimates[same[0]]
            continue
        before = problem.spent
        estimate = _both_readings(problem, event, scales, len(names) - turn, sampler)
        assert estimate.ci95 is not None
        narrow = estimate.pf == 0 or meets(estimate.pf, estimate.ci95, options.tolerance)
        history = [replace(step, calls=step.calls + before) for step in estimate.history]
        estimates[name] = replace(
            estimate, converged=estimate.converged and narrow, history=history
        )
    return Findings(estimates)


def _both_readings(
    problem: Problem, event: Event, scales: Array, turns: int, sampler: Sampler
) -> Estimate:
    """Read failed calls as safe; where there were any, sample again with them read as failures."""
    unanswered = False

    def read_as(unknown: float) -> Estimate:
        def margin(u: Array) -> Array:
            nonlocal unanswered
            values = event.margin(problem.margins(u) / scales)
            unanswered |= bool(np.isnan(values).any())
            return np.where(np.isnan(values), unknown, values)

        calls = share_of_calls(problem, turns)
        return sampler(Margin(margin, problem.dimension, calls)) if calls >= 1 else UNKNOWN

    safe = read_as(math.inf)
    if not unanswered:
        return safe
    failing = read_as(-math.inf)
    assert safe.ci95 is not None and failing.ci95 is not None
    high = max(safe.ci95[1], failing.ci95[1] if failing.converged else 1.0)
    settled = safe.converged and failing.converged and (safe.pf > 0 or failing.pf == 0)
    return replace(safe, ci95=(safe.ci95[0], high), converged=settled)

"""Importance sampling on the model itself, for events that no surrogate can stand in for."""

import numpy as np
from numpy.random import Generator

from uq.arrays import Array
from uq.events import Event
from uq.methods.intervals import meets
from uq.methods.sampling.integration import integrate
from uq.methods.sampling.margin import scales_of
from uq.methods.sampling.mixture import Mixture
from uq.problem import Problem
from uq.result import Estimate, Step

_NEVER = 1e-9


def sample_directly(
    problem: Problem,
    event: Event,
    tolerance: float,
    aim: float,
    calls: float,
    rng: Generator,
    start: Mixture | None = None,
) -> Estimate:
    """Spend up to `calls` on a half-width of `aim`; the estimate is judged by `tolerance`."""
    before, seen = problem.spent, problem.points
    scales = np.ones(1) if seen is None else scales_of(seen.margins)

    def readings(u: Array) -> Array:
        margins = problem.margins(u) / scales
        return np.column_stack(event.bounds(margins, margins))

    free = not problem.expensive and calls > 1e6
    integral = integrate(
        readings,
        problem.dimension,
        rng,
        relative_error=aim,
        most_calls=calls,
        size=max(4000, 40 * problem.dimension) if free else max(300, 5 * problem.dimension),
        thrifty=not free,
        start=start,
    )
    pf, (low, high) = integral.pf, integral.ci95
    surely = integral.draws.column(1)
    if surely.pf < integral.draws.column(0).pf:
        pf, low = surely.pf, surely.ci95[0]
    converged = integral.sound and (meets(pf, (low, high), tolerance) or high <= _NEVER)
    history = [Step(before + n, p.pf, *p.ci95) for n, p in integral.history[:-1]]
    history.append(Step(problem.spent, pf, low, high))
    return Estimate(pf, (low, high), converged, history=history, sample=integral.draws.sample(1))

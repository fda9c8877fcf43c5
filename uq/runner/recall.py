"""The costly models' outputs at further points, from what a finished run has learnt of them."""

from collections.abc import Mapping

import numpy as np

from uq.arrays import Array
from uq.problem import Problem
from uq.surrogate import Surrogate

_CALLS = 300


def responses_at(
    problem: Problem, surrogates: Mapping[str, Surrogate], u: Array
) -> dict[str, Array]:
    """Each output that a limit state reads: by its surrogate, or else as at the nearest call."""
    if not problem.expensive or (run := problem.points) is None:
        return {name: np.full(len(u), np.nan) for name in problem.needed}
    x = dict(zip(problem.inputs.names, problem.inputs.to_physical(u).T, strict=True))
    nearest = np.argmin(np.sum(run.u[:_CALLS] ** 2, axis=1) - 2 * u @ run.u[:_CALLS].T, axis=1)
    return {
        name: surrogates[name].predict(x) if name in surrogates else run.responses[name][nearest]
        for name in problem.needed
    }

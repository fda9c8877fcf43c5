"""What pf owes to priors, such as a success rate that is known from 15 flights. Costs no call.

A run's pf is a mean over such variables θ. With `a` for the other variables, pf at one θ is

    P(F | θ) = pf · E[1(a, θ) / P(F | a)]    over the failure points' a,

and P(F | a) is the mean of 1(a, θ) over θ. So one table of failure points by values of θ gives
the spread of pf, however rare failure is.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import ndtri

from uq.arrays import Array
from uq.case.case import Case
from uq.events import Event
from uq.problem import Problem
from uq.result import FailureSample
from uq.runner.recall import responses_at
from uq.surrogate import Surrogate

_POINTS, _VALUES = 4000, 200


def priors_read(case: Case, event: Event) -> list[int]:
    return [j for j in case.columns_read(event) if case.inputs.variables[j].prior]


def prior_ratios(
    problem: Problem, surrogates: Mapping[str, Surrogate], event: Event, sample: FailureSample
) -> Array:
    """P(event | θ) over P(event), at values of θ that are equally likely and always the same."""
    inputs, total = problem.inputs, np.cumsum(sample.weights)
    picks = np.searchsorted(total, (np.arange(_POINTS) + 0.5) / _POINTS * total[-1])
    rows, counts = np.unique(picks, return_counts=True)
    x = inputs.to_physical(sample.u[rows])
    responses = responses_at(problem, surrogates, sample.u[rows])

    def happens(x: Array) -> Array:
        return event.happens(problem.margins_from(x, responses))[0].astype(float)

    # Every point does fail. Where that is not seen, a costly model failed it, whatever θ is.
    regardless, table = 1 - happens(x), []
    columns = [j for j, variable in enumerate(inputs.variables) if variable.prior]
    laws = [inputs.variables[j].marginal for j in columns]
    values = [law.from_standard(z) for law, z in zip(laws, _scores(len(laws)), strict=True)]
    for theta in np.transpose(values):
        x[:, columns] = theta
        table.append(np.maximum(happens(x), regardless))
    chances = np.mean(table, axis=0)
    return np.array(table) @ (counts / _POINTS / np.maximum(chances, 1e-300))


def _scores(count: int) -> Array:
    """A Latin hypercube, ordered by Kronecker's sequence so that it is even in pairs too."""
    roots = [math.sqrt(n) for n in range(2, 4 * count + 4) if all(n % k**2 for k in range(2, 30))]
    ranks = (np.outer(roots[:count], np.arange(_VALUES)) % 1).argsort().argsort()
    return np.asarray(ndtri((ranks + 0.5) / _VALUES))

"""Warnings that a result leans on a fitted function, `surface_crack_k`, outside its range."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.special import logsumexp

from uq.arrays import Array
from uq.case.case import Case
from uq.problem import Problem
from uq.result import Estimate, Result
from uq.runner.recall import responses_at

_POINTS = 20_000
_WIDTHS = np.array([1.0, 2.0, 3.0])


def ranges_at(case: Case, values: Mapping[str, Array]) -> list[str]:
    """The warnings for a case at its means, where `values` has every variable and output."""
    return [
        f"{name}: {limit.where}. {limit.consequence}"
        for name, formula in case.limit_states.items()
        for limit, beyond in formula.outside(values)
        if beyond.any()
    ]


def range_cautions(problem: Problem, result: Result) -> Iterator[str]:
    """Warn where points outside a range could move pf by half of the tolerance.

    Where K is overstated, only the failures that lie there count. Where it may be understated,
    all of the probability there does, since any of it may be failure that was missed.
    """
    for name, formula in problem.case.limit_states.items():
        if not formula.cracks:
            continue
        estimate, least = result.limit_states[name], result.tolerance / 2
        columns = [j for j, n in enumerate(problem.inputs.names) if n in formula.names]
        u, weights = _wide_sample(problem, columns)
        for limit, beyond in formula.outside(_values(problem, u)):
            chance = float(np.sum(weights * beyond))
            if not limit.conservative and chance > least * estimate.pf:
                size = f"with probability {min(chance, 1):.1e}, beside a pf of {estimate.pf:.1e}"
                yield f"{name}: {limit.where}, {size}. {limit.consequence}"
        u, weights = _failures(problem, estimate)
        for limit, beyond in formula.outside(_values(problem, u)):
            share = float(np.sum(weights * beyond))
            if limit.conservative and share > least:
                size = f"in {100 * share:.0f} % of the failures"
                yield f"{name}: {limit.where}, {size}. {limit.consequence}"


def _wide_sample(problem: Problem, columns: list[int]) -> tuple[Array, Array]:
    """Weighted points that reach far into the tails of these variables."""
    rng = np.random.default_rng(0)
    u = rng.standard_normal((_POINTS, problem.dimension))
    u[:, columns] *= rng.choice(_WIDTHS, (_POINTS, 1))
    radius = np.sum(u[:, columns] ** 2, axis=1, keepdims=True)
    ratios = radius / 2 * (1 - _WIDTHS**-2) - len(columns) * np.log(_WIDTHS)
    weights = np.exp(-logsumexp(ratios, axis=1))
    return u, weights / weights.sum()


def _failures(problem: Problem, estimate: Estimate) -> tuple[Array, Array]:
    """Weighted points of failure: the method's sample, or else its likeliest design point."""
    if estimate.sample is not None and estimate.sample.weights.sum() > 0:
        return estimate.sample.u, estimate.sample.weights / estimate.sample.weights.sum()
    points = [[p.values[n] for n in problem.inputs.names] for p in estimate.design_points[:1]]
    x = np.reshape(points, (-1, problem.dimension))
    return problem.inputs.to_standard(x), np.ones(len(x))


def _values(problem: Problem, u: Array) -> dict[str, Array]:
    """The variables and outputs at these points, since a crack's size may be either."""
    x = problem.inputs.to_physical(u)
    values = dict(zip(problem.inputs.names, x.T, strict=True))
    for model in problem.case.models:
        if model.provider.cheap:
            outputs = model.provider.evaluate(model.inputs_at(x)).outputs
            values |= {model.full_name(name): y for name, y in outputs.items()}
    return responses_at(problem, {}, u) | values

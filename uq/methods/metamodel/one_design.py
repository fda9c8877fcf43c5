"""The loop with no enrichment: one Latin hypercube and one fit, for `kriging`, `pce` and `pck`."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from uq.arrays import Array
from uq.errors import InputError
from uq.inputs.designs import space_filling
from uq.methods.fitted import fitted_surrogates
from uq.methods.metamodel.design import columns_read
from uq.methods.metamodel.fixed_estimates import findings_of
from uq.methods.metamodel.regressors import FEWEST_POINTS, Train, fit_surrogate
from uq.options import Options
from uq.problem import Problem
from uq.result import Findings

MOST_POINTS = 2000


def from_one_design(problem: Problem, options: Options, rng: Generator, train: Train) -> Findings:
    inputs = len(columns_read(problem))
    points = min(options.budget or max(15, 5 * (inputs + 1)), MOST_POINTS)
    if points < FEWEST_POINTS and inputs:
        raise InputError(
            f"--budget: {options.method} needs {FEWEST_POINTS} calls or more. Raise it."
        )
    u = one_design(problem, points if inputs else 1, rng)
    problem.expect(len(u))
    calls = problem.evaluate(u)
    if calls.failed.all():
        raise problem.nothing_answered()
    if not inputs:
        # No approximated model has a random input, so the one call stands for any number.
        calls = calls.take(np.zeros(FEWEST_POINTS, int))
    surrogate = fit_surrogate(problem, calls, train)
    findings = findings_of(surrogate, calls, options.tolerance, rng)
    findings = replace(findings, surrogates=fitted_surrogates(surrogate))
    if not problem.responses:
        return replace(findings, reasons=["The models are cheap, so they were not approximated."])
    if points < (options.budget or 0):
        capped = (
            f"{options.method} takes {MOST_POINTS:,} points at most, so the budget was not spent."
        )
        return replace(findings, warnings=[capped, *findings.warnings])
    return findings


def one_design(problem: Problem, points: int, rng: Generator) -> Array:
    """A space-filling Latin hypercube over the variables that the approximated models read."""
    columns = columns_read(problem)
    order = columns + [j for j in range(problem.dimension) if j not in columns]
    scores = np.zeros((points, problem.dimension))
    if columns:
        scores[:, : len(columns)] = space_filling(points, len(columns), rng)
    if (correlation := problem.inputs.correlation) is not None:
        scores = scores @ np.linalg.cholesky(correlation[np.ix_(order, order)]).T
    return problem.inputs.from_correlated(scores[:, np.argsort(order)])

"""A comparison on finished runs: the rows are Monte Carlo, and a surrogate gets some of them."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from uq.case.case import Case
from uq.errors import InputError
from uq.inputs.compound import Stepped
from uq.methods.intervals import clopper_pearson
from uq.methods.outputs import summarise
from uq.methods.tabulated import rows_of, table_of
from uq.options import Options
from uq.problem import Problem
from uq.result import Estimate, Findings

_UNLIKELY = 1e-4


def count_rows(problem: Problem, options: Options, rng: Generator) -> Findings:
    """Monte Carlo on the rows, which must be random draws of the case's variables."""
    from scipy.stats import kstest

    found, runs = table_of(problem.case), rows_of(problem, rng)
    assert found is not None
    (model, table), scores = found, problem.inputs.to_correlated(runs.u)
    for name in table.varying:
        column = model.bindings[name].column
        stepped = column is not None and isinstance(
            problem.inputs.variables[column].marginal, Stepped
        )
        if column is None or (not stepped and kstest(scores[:, column], "norm").pvalue < _UNLIKELY):
            raise InputError(
                f"{model.where}: {name} in {table.source} is not a random sample of the case's "
                f"{name}, so the rows cannot stand for Monte Carlo. Give it the distribution that "
                "the runs were drawn from."
            )
    estimates, count = {}, len(runs.u)
    for name, event in problem.events.items():
        surely, possibly = (int(fails.sum()) for fails in event.happens(runs.margins))
        ends = clopper_pearson(surely, count)[0], clopper_pearson(possibly, count)[1]
        estimates[name] = Estimate(surely / count, ends, converged=True)
    outputs = {n: summarise(y[np.isfinite(y)], problem.units[n]) for n, y in runs.responses.items()}
    reason = f"The {count:,} runs of {table.source} were counted."
    return Findings(estimates, outputs, fixed_size=True, method="mc", reasons=[reason])


def with_some_rows(case: Case, budget: int | None, seed: int) -> Case:
    """The case with only so many of the even rows of its table, taken at random."""
    found = table_of(case)
    assert found is not None
    model, table = found
    count, fewest = budget or max(15, 5 * (len(table.varying) + 1)), len(table.varying) + 2
    if not fewest <= count <= table.rows // 2:
        raise InputError(
            f"--budget: a surrogate may take from {fewest} rows to half of the {table.rows:,} in "
            f"{table.source}, not {count:,}. The others test it."
        )
    rows = 2 * np.random.default_rng(seed).permutation(table.rows // 2)[:count]
    part = replace(model, provider=table.only(np.sort(rows)), setup=None)
    return replace(case, models=[part if one is model else one for one in case.models])

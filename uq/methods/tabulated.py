"""A case whose model is a table of runs: its surrogate, its probabilities, and what to run next."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator

from surrogates.expansion import fit_chaos_kriging, fit_expansion
from uq.arrays import Array
from uq.case.case import Case
from uq.case.model import Binding, Model
from uq.errors import InputError
from uq.methods.fitted import fitted_surrogates
from uq.methods.metamodel.bounds import Target, bound
from uq.methods.metamodel.criteria import select_by_coverage
from uq.methods.metamodel.estimators import Estimator, name_of
from uq.methods.metamodel.fixed_estimates import findings_of
from uq.methods.metamodel.regressors import RegressorFit, Train
from uq.methods.metamodel.surrogate import LimitStateSurrogate
from uq.methods.regressor import about_regressor
from uq.options import Options
from uq.problem import Evaluation, Problem
from uq.providers.protocol import Outcome
from uq.providers.table import RunTable
from uq.result import Findings

_FARTHEST = 8.0
_USUAL = 3.0
_PROPOSED, _MOST_EVENTS = 3, 8
_MOST_CHECKED = 2000
_TRAINED: dict[str, tuple[str, Train]] = {
    "pce": ("Polynomial chaos", fit_expansion),
    "pck": ("PC-Kriging", fit_chaos_kriging),
}


def table_of(case: Case) -> tuple[Model, RunTable] | None:
    """The case's table of runs. No other model that needs a surrogate may stand beside it."""
    costly = [model for model in case.models if not model.provider.cheap]
    for model in costly:
        if isinstance(model.provider, RunTable):
            if len(costly) > 1:
                mend = "Put every output in the one table."
                raise InputError(f"{model.where}: a table cannot join another model. {mend}")
            return model, model.provider
    return None


@dataclass(frozen=True)
class _Inputs:
    """From the case's points to the table's columns."""

    bindings: Sequence[Binding]

    def __call__(self, z: Array, x: Array) -> Array:
        return np.column_stack([binding.at(x) for binding in self.bindings])


def rows_of(problem: Problem, rng: Generator | None = None) -> Evaluation:
    """The rows as points of the case. Variables that they lack are at their means, or are drawn."""
    found = table_of(problem.case)
    assert found is not None
    (model, table), inputs = found, problem.inputs
    x = np.tile(inputs.means, (table.rows, 1))
    given = [b.column for b in model.bindings.values() if b.column is not None]
    for name, binding in model.bindings.items():
        if binding.column is not None:
            x[:, binding.column] = (table.columns[name] - binding.shift) / binding.factor
    scores = [v.marginal.to_standard(x[:, j]) for j, v in enumerate(inputs.variables)]
    z = np.clip(np.column_stack(scores), -_FARTHEST, _FARTHEST)
    if rng is not None:
        # A free draw, moved by its regression on the given scores, is a draw given them.
        free = inputs.to_correlated(rng.standard_normal(z.shape))
        matrix = np.eye(inputs.dimension) if inputs.correlation is None else inputs.correlation
        slopes = np.linalg.lstsq(matrix[np.ix_(given, given)], matrix[given])[0]
        z, drawn = free + (z - free)[:, given] @ slopes, np.setdiff1d(range(z.shape[1]), given)
        x[:, drawn] = inputs.to_physical(inputs.from_correlated(z))[:, drawn]
    outputs = {name: table.columns[name] for name in table.outputs}
    failed = np.flatnonzero(np.isnan(list(outputs.values())).any(axis=0)).tolist()
    errors = dict.fromkeys(failed, f"{table.source} has no result for this run")
    return problem.adopt(inputs.from_correlated(z), x, [Outcome(outputs, errors)])


@dataclass(frozen=True, eq=False)
class TableSurrogate(LimitStateSurrogate):
    """The table's own fit, over its columns, so that it also holds between a constant's values."""

    model: Model = field(kw_only=True)
    table: RunTable = field(kw_only=True)

    @classmethod
    def of(cls, problem: Problem, train: Train | None = None) -> "TableSurrogate":
        """With `train`, that regressor takes the place of the table's Kriging."""
        found = table_of(problem.case)
        assert found is not None
        model, table = found
        for item in table.inputs:
            if item.name not in table.varying and model.bindings[item.name].column is not None:
                raise InputError(
                    f"{model.where}: {item.name} is the same in every run of {table.source}, so "
                    "its effect is unknown. Add runs that vary it."
                )
        points, fits = _Inputs([model.bindings[name] for name in table.varying]), []
        for name in table.outputs:
            X, y = table.given(name)
            fit = train(X, y) if train else table.fits[name]
            fits.append(RegressorFit(model.full_name(name), fit, y, points))
        return cls(problem, fits, model=model, table=table)

    def runs(self) -> Evaluation:
        """The rows. Of a long table a random part stands for all, with its share of failed runs."""
        runs = rows_of(self.problem)
        if (count := len(runs.u)) <= _MOST_CHECKED:
            return runs
        order = np.random.default_rng(0).permutation(count)
        kinds = order[runs.failed[order]], order[~runs.failed[order]]
        parts = [rows[: math.ceil(len(rows) * _MOST_CHECKED / count)] for rows in kinds]
        return runs.take(np.sort(np.concatenate(parts)))

    def outside(self) -> Iterator[str]:
        """A warning for each constant or variable that lies outside the values that were run."""
        for name in self.table.varying:
            values, binding = self.table.columns[name], self.model.bindings[name]
            if binding.column is None and not values.min() <= binding.shift <= values.max():
                yield (
                    f"{name} = {binding.shift:.6g} lies outside the data, {values.min():.6g} to "
                    f"{values.max():.6g}, so every result is an extrapolation."
                )
            elif binding.column is not None:
                law = self.problem.inputs.variables[binding.column].marginal
                ends = law.from_standard(np.array([-_USUAL, _USUAL]))
                low, high = np.sort(ends * binding.factor + binding.shift)
                if values.min() > high or values.max() < low:
                    yield (
                        f"{name} runs from {values.min():.6g} to {values.max():.6g} in the data, "
                        f"far from the case's usual {low:.6g} to {high:.6g}, so every result is an "
                        f"extrapolation. If the units differ, head the column `{name} (UNIT)`."
                    )


def tabulated(problem: Problem, options: Options, rng: Generator) -> Findings:
    """No call can be made, so whatever method was asked for, the table's surrogate answers."""
    kind, train = _TRAINED.get(options.method, ("Kriging", None))
    if options.surrogate is not None:
        kind, train = name_of(options.surrogate), Estimator(options.surrogate, options.seed)
    elif train and (found_table := table_of(problem.case)) and found_table[1].rows > _MOST_CHECKED:
        kind, train = "Kriging", None
    surrogate = TableSurrogate.of(problem, train)
    runs, outside = surrogate.runs(), list(surrogate.outside())
    found = findings_of(surrogate, runs, options.tolerance, rng)
    estimates = {
        name: replace(estimate, converged=estimate.converged and not outside)
        for name, estimate in found.estimates.items()
    }
    warnings = [*outside, *found.warnings, *(() if train else surrogate.table.suspects())]
    if unsettled := [name for name, estimate in estimates.items() if not estimate.converged]:
        x = problem.inputs.to_physical(next_points(surrogate, runs, unsettled, _PROPOSED, rng))
        columns = surrogate.model.columns
        points = [{problem.inputs.names[j]: float(row[j]) for j in columns} for row in x]
        for name in unsettled:
            extras = {**estimates[name].extras, "next_points": points}
            estimates[name] = replace(estimates[name], extras=extras)
    if options.method not in ("auto", "kriging") and not train:
        warnings.append(f"A table allows no new calls, so --method {options.method} was ignored.")
    table = surrogate.table
    reason = f"{kind} was fitted to the {table.rows:,} runs of {table.source}."
    if not train and table.rows > _MOST_CHECKED:
        reason = f"{reason[:-1]}: to those that it needed most, and tested on all the others."
    found = replace(found, estimates=estimates, warnings=warnings, fixed_size=False)
    found = replace(
        found, method="table", reasons=[reason], surrogates=fitted_surrogates(surrogate)
    )
    return found if options.surrogate is None else about_regressor(found, options)


def next_points(
    surrogate: TableSurrogate, runs: Evaluation, events: list[str], count: int, rng: Generator
) -> Array:
    """The standard normal points whose runs would best settle these events."""
    problem, basis = surrogate.problem, np.eye(surrogate.problem.dimension)
    targets = [Target(problem.events[name], basis) for name in events[:_MOST_EVENTS]]
    bounds = {target: bound(surrogate, target, runs.u[:40], rng, error=0.05) for target in targets}
    return select_by_coverage(surrogate, bounds, runs.u, count, rng)

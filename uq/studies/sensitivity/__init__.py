"""Which inputs matter: Sobol indices or Morris's screening, and the slopes of pf."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from uq import runner
from uq.case.case import Case
from uq.errors import InputError, RunError
from uq.events import Event
from uq.files.formula import compile_formula
from uq.inputs.marginals import Array
from uq.methods.fitted.surrogate import Surrogate
from uq.methods.tabulated import TableSurrogate
from uq.options import Options
from uq.problem import Evaluation, Problem, Progress
from uq.runner.small_sample import columns_read, sample_cautions
from uq.studies.calls import Cost, recalled, setup_warnings
from uq.studies.sensitivity import failure
from uq.studies.sensitivity.emulation import doubt, emulate, relative_errors
from uq.studies.sensitivity.morris import TRAJECTORIES, screen
from uq.studies.sensitivity.result import Sensitivity
from uq.studies.sensitivity.sobol import REPLICATES, Indices, Sampler

_FIRST_ROWS = 4096
_MOST_FREE, _MOST_PREDICTED = 10**7, 10**6
"""Evaluations after which the sample is not doubled again."""
_MOST_VALUES = 10**8
_FEWEST_ROWS = 32
_LEAST_FOR_PF = 60
_BEARABLE = 0.01
"""The share of calls without a value beyond which the indices count as not converged."""


def sobol(
    case: Case,
    options: Options,
    tolerance: float,
    *,
    folder: Path | None = None,
    progress: Progress | None = None,
) -> Sensitivity:
    """`tolerance` is the wanted half-width of an index. With `samples` no surrogate is used."""
    rng, other = np.random.default_rng(options.seed).spawn(2)
    plain = replace(options, failed_runs="both")
    with runner.open_problem(_with_outputs(case), plain, folder, progress) as problem:
        surrogate, calls = _surrogate(problem, options, tolerance, rng)
        sampler = _sample(problem, surrogate, options, tolerance, rng)
        indices, warnings = _indices(problem, sampler, surrogate, calls, rng)
        # pf is a second question, so without a budget it gets few more calls.
        left = problem.remaining if options.budget else max(problem.spent // 3, _LEAST_FOR_PF)
        free = not (problem.expensive or options.budget)
        own = replace(options, budget=None if free else int(left))
        second = failure.Primed(replace(case, models=problem.case.models), own, problem.evaluator)
        slopes = {}
        if case.limit_states and (free or left > 0):
            if free or (surrogate is None and not problem.responses and left > _MOST_FREE):
                margin = failure.exact(second, other)
            elif isinstance(surrogate, TableSurrogate) and calls:
                runs = replace(calls, margins=calls.margins[:, : len(case.limit_states)])
                table = replace(surrogate, problem=second)
                margin = failure.from_table(table, runs, options.tolerance, other)
            else:
                second.primer = calls
                margin = failure.learnt(second, own, other)
            slopes, reasons = failure.event_slopes(second, *margin, other)
            warnings += reasons
        elif case.limit_states:
            warnings.append("The budget left no calls for the slopes of pf.")
    lost = (problem.failed_calls + problem.collapsed_calls) / max(problem.spent, 1)
    wide = [name for name, found in indices.items() if found.error.max() > tolerance]
    if wide:
        advice = "Raise --budget or --tolerance, use the model itself with --samples, or screen "
        advice += "with --method morris."
        if isinstance(surrogate, TableSurrogate) or options.samples:
            advice = "Raise --samples." if options.samples else "Add runs to the table."
        warnings.append(
            f"The indices of {', '.join(wide)} are not known to ±{tolerance:g}. {advice}"
        )
    outside = list(surrogate.outside()) if isinstance(surrogate, TableSurrogate) else []
    return Sensitivity(
        case.inputs,
        "sobol",
        options.seed,
        Cost.of(problem, second),
        converged=lost <= _BEARABLE and not outside and not (wide and not options.samples),
        warnings=[*_cautions(case, problem), *outside, *warnings],
        indices=indices,
        slopes=slopes,
        validation=surrogate.validation if surrogate else {},
    )


def morris(
    case: Case, options: Options, *, folder: Path | None = None, progress: Progress | None = None
) -> Sensitivity:
    """`samples` is the number of trajectories, each of one call more than there are inputs."""
    if case.inputs.correlation is not None:
        raise InputError(
            f"{case.file}: correlations: Morris's steps move one input at a time, which correlated "
            "inputs cannot do. Use --method sobol, whose indices hold for them."
        )
    size = case.inputs.dimension + 1
    count = options.samples or min(TRAJECTORIES, (options.budget or 10**9) // size)
    if not 2 <= count <= min(options.budget or _MOST_PREDICTED, _MOST_PREDICTED) / size:
        raise InputError(
            f"--samples, --budget: screening takes 2 trajectories or more, of {size} calls each, "
            f"within the budget and {_MOST_PREDICTED:,} calls."
        )
    plain = replace(options, failed_runs="both")
    with runner.open_problem(_with_outputs(case), plain, folder, progress) as problem:
        problem.expect(count * size)
        table = TableSurrogate.of(problem) if runner.is_tabulated(case) else None
        rng = np.random.default_rng(options.seed)
        found = screen(_function(problem, table), case.inputs, count, rng)
    if problem.failed_calls == problem.spent > 0:
        raise problem.nothing_answered()
    return Sensitivity(
        case.inputs,
        "morris",
        options.seed,
        Cost.of(problem),
        converged=all(np.isfinite(effects.error).all() for effects in found),
        warnings=list(_cautions(case, problem)),
        effects=dict(zip(problem.limit_states, found, strict=True)),
        validation=table.validation if table else {},
    )


def _with_outputs(case: Case) -> Case:
    """The case with each output as a further limit state, so that margins hold every response."""
    units = {name: unit for model in case.models for name, unit in model.outputs.items()}
    outputs = {
        f"{name} (output)" if name in case.limit_states else name: compile_formula(name, units, {})
        for name in units
    }
    return replace(case, limit_states={**case.limit_states, **outputs})


def _surrogate(
    problem: Problem, options: Options, tolerance: float, rng: Generator
) -> tuple[Surrogate | None, Evaluation | None]:
    if runner.is_tabulated(problem.case):
        table = TableSurrogate.of(problem)
        return table, table.runs()
    if options.samples or not problem.responses or not (problem.expensive or options.budget):
        return None, None
    return emulate(problem, recalled(problem, rng) if options.warm_start else None, tolerance, rng)


def _function(problem: Problem, surrogate: Surrogate | None) -> Callable[[Array], Array]:
    return surrogate.expected if surrogate else problem.margins


def _sample(
    problem: Problem,
    surrogate: Surrogate | None,
    options: Options,
    tolerance: float,
    rng: Generator,
) -> Sampler:
    """Of the size that was asked for, or doubled until sampling adds little to the intervals."""
    sampler = Sampler(_function(problem, surrogate), problem.inputs, rng)
    held = _MOST_VALUES / max(len(problem.limit_states), 2)
    affordable = min(np.inf if surrogate else problem.remaining, held) / sampler.calls_per_row
    rows = int(options.samples or min(_FIRST_ROWS, affordable)) // REPLICATES * REPLICATES
    if not _FEWEST_ROWS <= rows <= affordable:
        raise InputError(
            f"--samples, --budget: the indices take from {_FEWEST_ROWS} samples, of "
            f"{sampler.calls_per_row} calls each, up to the budget or {held:,.0f} calls."
        )
    if options.samples and not surrogate:
        problem.expect(rows * sampler.calls_per_row)
    sampler.extend(rows)
    most = min((_MOST_PREDICTED if surrogate else _MOST_FREE) / sampler.calls_per_row, affordable)
    while not options.samples and 2 * sampler.rows <= most:
        found = map(sampler.indices, range(len(problem.limit_states)))
        if all(isinstance(one, str) or one.error.max() <= tolerance / 4 for one in found):
            break
        sampler.extend(sampler.rows)
    return sampler


def _indices(
    problem: Problem,
    sampler: Sampler,
    surrogate: Surrogate | None,
    calls: Evaluation | None,
    rng: Generator,
) -> tuple[dict[str, Indices], list[str]]:
    """The indices, with the surrogate's error in their intervals, and why any are missing."""
    errors = relative_errors(surrogate, rng) if surrogate else None
    indices, reasons = {}, []
    for j, name in enumerate(problem.limit_states):
        if isinstance(found := sampler.indices(j), str):
            reasons.append(f"{name} has no indices, since {found}.")
            continue
        values, error = found.values.clip(0.0, 1.0).round(6), found.error
        if errors is not None and calls is not None:
            error = np.hypot(error, doubt(errors[j], len(calls.u), values))
        unread = np.setdiff1d(range(problem.dimension), columns_read(problem.case, Event(j)))
        values[1, unread] = error[1, unread] = 0.0
        if problem.inputs.correlation is None:
            values[0], error[0, unread] = values.min(axis=0), 0.0
        indices[name] = Indices(values, error)
    if not indices and problem.failed_calls:
        first = problem.failures[0].cause
        raise RunError(f"{problem.case.file}: {reasons[0]} The first cause: {first}")
    return indices, reasons


def _cautions(case: Case, problem: Problem) -> Iterator[str]:
    yield from (*case.warnings, *setup_warnings(problem), *sample_cautions(case, {}, 1.0))
    if case.inputs.correlation is not None:
        yield (
            "Some inputs are correlated. A first-order index includes what the input tells of "
            "the others, and a total one only what they cannot tell of it, so it may be smaller."
        )
    if lost := problem.failed_calls + problem.collapsed_calls:
        cause = f" The first cause: {problem.failures[0].cause}" if problem.failures else ""
        yield (
            f"{lost:,} of {problem.spent:,} calls failed or collapsed, and are left out. The "
            f"result describes the model only where it gives a value.{cause}"
        )

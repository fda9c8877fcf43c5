"""Which inputs matter: Sobol indices or Morris's screening, and the slopes of pf."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
from numpy.random import Generator

from uq import runner
from uq.case.case import Case
from uq.errors import InputError, quoted, suggest
from uq.files.formula import compile_formula
from uq.methods.fitted import fitted_surrogates
from uq.methods.metamodel.surrogate import LimitStateSurrogate
from uq.methods.tabulated import TableSurrogate
from uq.options import Options
from uq.problem import Evaluation, Problem, Progress
from uq.runner.small_sample import sample_cautions
from uq.studies.calls import Cost, calls_of, recalled, setup_warnings
from uq.studies.sensitivity.emulation import emulate, too_few
from uq.studies.sensitivity.failure import Primed, pf_slopes
from uq.studies.sensitivity.result import Sensitivity
from uq.studies.sensitivity.screening import TRAJECTORIES, screen
from uq.studies.sensitivity.variance import indices_of, saltelli_sample, sampling_errors

_MANY = 10
_MOST_SCREENED = 10**6
_BEARABLE = 0.01
"""The share of calls without a value beyond which the indices count as not converged."""


def sobol(
    case: Case,
    options: Options,
    tolerance: float,
    *,
    folder: Path | None = None,
    progress: Progress | None = None,
    groups: Mapping[str, Sequence[str]] | None = None,
) -> Sensitivity:
    """`tolerance` is the wanted half-width of an index. With `samples` no surrogate is used.

    Each of the `groups` of variables gets indices of its own, as if it were one input.
    """
    members = {name: _members(case, name, own) for name, own in (groups or {}).items()}
    rng, other = np.random.default_rng(options.seed).spawn(2)
    plain = replace(options, failed_runs="both")
    with runner.open_problem(_with_outputs(case), plain, folder, progress) as problem:
        wanted = _wanted(case, problem)
        surrogate, calls = _surrogate(problem, wanted, options, tolerance, rng)
        sampler = saltelli_sample(problem, surrogate, options, tolerance, rng, [*members.values()])
        indices, missing, unknown = indices_of(problem, sampler, surrogate, calls)
        second = Primed.after(problem, case, options, calls)
        slopes, no_slopes = pf_slopes(second, surrogate, other)
    doubts = list(surrogate.outside()) if isinstance(surrogate, TableSurrogate) else []
    if surrogate and calls and too_few(surrogate, calls):
        doubts.append(f"{len(calls.u)} calls are too few to validate the surrogate. Add more.")
    wide = [name for name, found in indices.items() if found.error.max() > tolerance]
    lost = (problem.failed_calls + problem.collapsed_calls) / max(problem.spent, 1)
    precise = options.samples is not None or {*wide, *unknown}.isdisjoint(wanted)
    tailed = bool(wide) and sampling_errors(sampler, problem).max() > tolerance
    widths = _too_wide(problem, wide, options, tolerance, tailed=tailed)
    return Sensitivity(
        case.inputs,
        "sobol",
        options.seed,
        Cost.of(problem, second),
        converged=precise and lost <= _BEARABLE and not doubts,
        warnings=[*_cautions(case, problem, surrogate), *doubts, *missing, *widths, *no_slopes],
        indices=indices,
        groups={name: [case.inputs.names[j] for j in own] for name, own in members.items()},
        slopes=slopes,
        validation=surrogate.validation if surrogate else {},
        calls=calls_of(problem, second),
        surrogates=fitted_surrogates(surrogate) if surrogate else {},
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
    if not 2 <= count <= min(options.budget or _MOST_SCREENED, _MOST_SCREENED) / size:
        raise InputError(
            f"--samples, --budget: screening takes 2 trajectories or more, of {size} calls each, "
            f"within the budget and {_MOST_SCREENED:,} calls."
        )
    plain = replace(options, failed_runs="both")
    with runner.open_problem(_with_outputs(case), plain, folder, progress) as problem:
        problem.expect(count * size)
        table = TableSurrogate.of(problem) if runner.is_tabulated(case) else None
        rng = np.random.default_rng(options.seed)
        found = screen(table.expected if table else problem.margins, case.inputs, count, rng)
    if problem.failed_calls == problem.spent > 0:
        raise problem.nothing_answered()
    return Sensitivity(
        case.inputs,
        "morris",
        options.seed,
        Cost.of(problem),
        converged=all(np.isfinite(effects.error).all() for effects in found),
        warnings=list(_cautions(case, problem, table)),
        effects=dict(zip(problem.limit_states, found, strict=True)),
        validation=table.validation if table else {},
        calls=problem.calls,
    )


def _members(case: Case, group: str, patterns: Sequence[str]) -> list[int]:
    """The columns of a group's variables. A `*` in a name stands for any text."""
    names = case.inputs.names
    if group in names:
        raise InputError(f"--group: {quoted(group)} is a variable. Give the group another name.")
    for pattern in patterns:
        if not any(fnmatchcase(name, pattern) for name in names):
            raise InputError(
                f"--group {group}: {case.file} has no variable {quoted(pattern)}. "
                f"{suggest(pattern, names)}"
            )
    return [j for j, name in enumerate(names) if any(fnmatchcase(name, p) for p in patterns)]


def _with_outputs(case: Case) -> Case:
    """The case with each output as a further limit state, so that margins hold every response."""
    units = {name: unit for model in case.models for name, unit in model.outputs.items()}
    outputs = {
        f"{name} (output)" if name in case.limit_states else name: compile_formula(name, units, {})
        for name in units
    }
    return replace(case, limit_states={**case.limit_states, **outputs})


def _wanted(case: Case, problem: Problem) -> list[str]:
    """The responses that calls are spent on: the limit states and the outputs that they read."""
    read = case.names_read
    outputs = [n for n in problem.limit_states if n not in case.limit_states]
    needed = [name for name in outputs if problem.case.limit_states[name].names <= read]
    return [*case.limit_states, *(needed or outputs)]


def _surrogate(
    problem: Problem, wanted: list[str], options: Options, tolerance: float, rng: Generator
) -> tuple[LimitStateSurrogate | None, Evaluation | None]:
    if runner.is_tabulated(problem.case):
        table = TableSurrogate.of(problem)
        return table, table.runs()
    if options.samples or not problem.responses or not (problem.expensive or options.budget):
        return None, None
    stored = recalled(problem, rng) if options.warm_start else None
    return emulate(problem, list(map(problem.limit_states.index, wanted)), stored, tolerance, rng)


def _too_wide(
    problem: Problem, names: list[str], options: Options, tolerance: float, *, tailed: bool
) -> Iterator[str]:
    if tailed and not options.samples:
        advice = "Rare, extreme values carry much of the variance. Raise --tolerance, or study the "
        advice += "response's logarithm as a limit state."
    elif runner.is_tabulated(problem.case):
        advice = "Add runs to the table."
    elif options.samples:
        advice = "Raise --samples."
    else:
        advice = "Raise --budget or --tolerance, or use the model itself with --samples."
        advice += " With many inputs, try --method morris." * (problem.dimension > _MANY)
    if names:
        more = f" and {len(names) - _MANY:,} more" if len(names) > _MANY else ""
        listed = ", ".join(names[:_MANY]) + more
        yield f"The indices of {listed} are not known to ±{tolerance:g}. {advice}"


def _cautions(case: Case, problem: Problem, surrogate: LimitStateSurrogate | None) -> Iterator[str]:
    yield from (*case.warnings, *setup_warnings(problem), *sample_cautions(case, {}, 1.0))
    if case.inputs.correlation is not None:
        yield (
            "Some inputs are correlated. A first-order index includes what the input tells of "
            "the others, and a total one only what they cannot tell of it, so it may be smaller."
        )
    if lost := problem.failed_calls + problem.collapsed_calls:
        cause = f" The first cause: {problem.failures[0].cause}" if problem.failures else ""
        reading = (
            "The surrogate carries the other calls' trend over to where they lay."
            if surrogate
            else "The result describes the model only where it gives a value."
        )
        yield (
            f"{lost:,} of the {problem.spent:,} calls for the indices failed or collapsed, and are "
            f"left out. {reading}{cause}"
        )

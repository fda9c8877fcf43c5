"""Running a case: prepare its models, call the method, and put the result together."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

from uq.case.case import GIVEN, SYSTEM, SYSTEM_AND_GIVEN, Case
from uq.errors import InputError
from uq.execution.evaluator import Evaluator
from uq.options import Options
from uq.problem import Problem, Progress
from uq.result import Estimate, Result
from uq.runner.cautions import cautions, refuse_unsettled
from uq.runner.conditioning import Method, conditioned
from uq.runner.estimates import system_estimate, with_importance, with_last_step
from uq.runner.priors import prior_ratios
from uq.runner.provenance import provenance_of
from uq.runner.ranges import range_cautions
from uq.runner.requirements import judged, verdict_cautions
from uq.runner.small_sample import with_small_sample
from uq.runner.tails import tail_cautions


def run(
    case: Case,
    options: Options,
    *,
    folder: Path | None = None,
    progress: Progress | None = None,
    method: Method | None = None,
) -> Result:
    """Run the case. Model calls are kept in `folder`, and reused from it."""
    start = time.perf_counter()
    with open_problem(case, options, folder=folder, progress=progress) as problem:
        result = solve_problem(problem, options, method)
    return replace(result, seconds=time.perf_counter() - start)


def need_limit_states(case: Case) -> None:
    if not case.limit_states:
        raise InputError(f"{case.file}: limit_states: none is given. Add [limit_states].")


@contextmanager
def open_problem(
    case: Case, options: Options, folder: Path | None = None, progress: Progress | None = None
) -> Iterator[Problem]:
    """The case's problem, with its models prepared and their workers and store at hand."""
    if not case.inputs.dimension:
        raise InputError(f"{case.file}: variables: nothing is random. Add one, or use `uq solve`.")
    case = prepared(case)
    refuse_unsettled(case)
    expensive = [model for model in case.models if not model.provider.cheap]
    with Evaluator(expensive, options, None if is_tabulated(case) else folder) as evaluator:
        yield Problem(case, options, evaluator, progress)


def is_tabulated(case: Case) -> bool:
    """Whether the model is a table of runs, so that no call can be made."""
    return any(model.kind == "table" for model in case.models)


def prepared(case: Case) -> Case:
    """The case with its models ready to run. Preparing twice costs nothing."""
    return replace(case, models=[model.prepared() for model in case.models])


def solve_problem(problem: Problem, options: Options, method: Method | None = None) -> Result:
    """`method` stands in for the one that the options name."""
    start, case = time.perf_counter(), problem.case
    made_from, rng = provenance_of(case), np.random.default_rng(options.seed)
    findings = (method or _method(case, options))(problem, options, rng)
    if problem.failed_calls == problem.spent > 0:
        raise problem.nothing_answered()
    estimates = {name: with_importance(e, problem.inputs) for name, e in findings.estimates.items()}
    priors = partial(prior_ratios, problem, findings.surrogates)

    def finished(name: str, estimate: Estimate, event: str, given: Estimate | None) -> Estimate:
        estimate = with_small_sample(case, estimate, case.events[event], given, priors)
        return judged(case, name, with_last_step(estimate, problem.spent))

    limit_states = {n: finished(n, estimates[n], n, None) for n in problem.limit_states}
    if system := system_estimate(case, estimates, options.tolerance):
        event = SYSTEM_AND_GIVEN if GIVEN in estimates else SYSTEM
        system = finished(SYSTEM, system, event, estimates.get(GIVEN))
    reported = [*limit_states.values(), *filter(None, [system])]
    result = Result(
        title=problem.case.title,
        method=findings.method or options.method,
        seed=options.seed,
        seconds=0.0,
        model_calls=problem.evaluator.calls if problem.expensive else problem.spent,
        setup_calls=problem.setup_calls,
        rounds=problem.rounds,
        read=case.tables_read,
        reused_calls=problem.evaluator.reused,
        failed_calls=problem.failed_calls,
        limit_states=limit_states,
        system=system,
        outputs=findings.outputs,
        warnings=findings.warnings,
        complete=findings.fixed_size or all(estimate.converged for estimate in reported),
        tolerance=options.tolerance,
        collapsed_calls=problem.collapsed_calls,
        reasons=findings.reasons,
        failures=problem.failures,
        validation=findings.validation,
        points=problem.points,
        provenance=made_from,
        calls=problem.calls,
        surrogates=findings.surrogates,
    )
    warnings = [*problem.case.warnings, *findings.warnings, *cautions(problem, options, result)]
    warnings += [*range_cautions(problem, result), *tail_cautions(case, result)]
    warnings += verdict_cautions(case, result)
    return replace(
        result, warnings=list(dict.fromkeys(warnings)), seconds=time.perf_counter() - start
    )


def _method(case: Case, options: Options) -> Method:
    name = options.method if options.surrogate is None else "regressor"
    name = "tabulated" if is_tabulated(case) else name
    method = getattr(import_module(f"uq.methods.{name}"), name)
    return method if is_tabulated(case) or not case.events else partial(conditioned, method)

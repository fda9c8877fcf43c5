"""The warnings that any method's result may need."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from uq.arrays import Array
from uq.case.case import GIVEN, Case
from uq.errors import InputError
from uq.options import Options
from uq.problem import Problem
from uq.result import Estimate, Result
from uq.runner.small_sample import sample_cautions

_PROBE_POINTS = 512
_SUSPECT = 0.9
"""A pf above this is more often a slip than a design."""
_READINGS = {
    "both": "pf counts them as safe, and the interval spans both readings (all safe, all failed)",
    "safe": "They count as safe, as the case asks",
    "failed": "They count as failures, as the case asks",
}


def cautions(problem: Problem, options: Options, result: Result) -> Iterator[str]:
    yield from problem.evaluator.warnings
    for model in problem.case.models:
        yield from model.setup.warnings if model.setup else ()
    if options.samples and options.method not in ("mc", "lhs", "auto"):
        yield f"--samples sizes mc and lhs only, so {options.method} ignored it. See --budget."
    if result.failed_calls:
        yield (
            f"{result.failed_calls:,} of {problem.spent:,} model calls failed "
            f"({100 * result.failed_calls / problem.spent:.3g} %). "
            f"{_READINGS[options.failed_runs]}. The first cause: {result.failures[0].cause}"
        )
    if problem.evaluator.reused_failures:
        yield (
            f"{problem.evaluator.reused_failures:,} failed calls came from the store, and were not "
            "run again. To retry them, first run `uq calls DIR --forget-failed`."
        )
    if result.collapsed_calls:
        yield (
            f"The structure collapsed in {result.collapsed_calls:,} of {problem.spent:,} calls. "
            "These count as failures, and are left out of the outputs' distributions."
        )
    for name, estimate in result.estimates.items():
        if estimate is result.system and estimate.extras.get("given", {}).get("pf") == 0:
            yield f"system: {GIVEN} was never seen, so nothing is known of pf. Check `given`."
        else:
            yield from _about_estimate(name, estimate, result, options)
    for name, estimate in result.limit_states.items():
        if estimate.pf > _SUSPECT and estimate.converged:
            yield (
                f"{name} fails nearly always. Failure is a margin of zero or less (False counts as "
                "zero): if that is a surprise, check its sign and units."
            )
    yield from sample_cautions(problem.case, result.estimates, result.tolerance)
    yield from _about_mesh(problem, result)
    if result.points is not None:
        yield from reviews(problem.case, result.points.x, result.points.responses)


def reviews(case: Case, x: Array, responses: Mapping[str, Array]) -> Iterator[str]:
    """What each model has to say of the calls that it answered, and of the outputs left unread."""
    read = case.names_read
    for model in case.models:
        names = {name: model.full_name(name) for name in model.provider.outputs}
        outputs = {name: responses[full] for name, full in names.items() if full in responses}
        answered = np.isfinite(sum(outputs.values()))
        if outputs and answered.any():
            calls = {name: values[answered] for name, values in outputs.items()}
            calls |= model.inputs_at(x[answered])
            said = model.provider.review(calls, {name for name in names if names[name] in read})
            yield from (f"{model.name}: {text}" if model.name else text for text in said)


def refuse_unsettled(case: Case) -> None:
    """A pf from a stress that grows with every refinement would describe only the mesh."""
    for model in case.models:
        for output, reason in model.setup.unsettled.items() if model.setup else ():
            for name, formula in case.limit_states.items():
                if model.full_name(output) in formula.names:
                    raise InputError(f"{case.file}: limit_states.{name}: {reason}")


def _about_estimate(
    name: str, estimate: Estimate, result: Result, options: Options
) -> Iterator[str]:
    if estimate.ci95 is None:
        return
    low, high = estimate.ci95
    if result.method == "table":
        advice = "Add runs: `uq sample` on this case writes the next points."
    elif options.method in ("mc", "lhs"):
        flag = "--budget" if options.budget and not options.samples else "--samples"
        advice = f"Raise {flag}, or try --method auto."
    elif options.method == "auto" and options.samples:
        advice = "Raise --samples, or leave it out."
    elif result.method in ("kriging", "pce", "pck"):
        advice = "Raise --budget, or try --method active."
    elif options.surrogate is not None:
        advice = "Raise the budget, or try another regressor."
    else:
        advice = "Raise --budget or --tolerance."
    if high == 0:
        yield f"{name}: none of the possible cases fails."
    elif estimate.pf == 0 and high > 0.99:
        yield f"{name}: no failure was found, but nothing is known of pf yet. {advice}"
    elif estimate.pf == 0:
        bound = f"{name}: no failure was found; pf is below {high:.2g} with 95 % confidence."
        yield bound if estimate.converged else f"{bound} {advice}"
    elif not estimate.converged:
        advice = f"Mend the failed calls. {advice}" if result.failed_calls else advice
        yield (
            f"{name}: not converged. pf may lie from {low:.2g} to {high:.2g}, and "
            f"±{100 * result.tolerance:g} % was asked for. {advice}"
        )


def _about_mesh(problem: Problem, result: Result) -> Iterator[str]:
    """Warn where discretisation error could move pf by more than a tenth of the tolerance.

    The margin's shift over its scatter is the shift of β. The scatter comes from a plane through
    the calls already made, which is close enough for a warning and costs no call.
    """
    errors = {
        model.full_name(output): error
        for model in problem.case.models
        for output, error in (model.setup.relative_errors.items() if model.setup else ())
        if error > 0 and model.full_name(output) in problem.needed
    }
    if not errors or result.points is None:
        return
    u = np.random.default_rng(0).standard_normal((_PROBE_POINTS, problem.dimension))
    x, responses = problem.inputs.to_physical(u), {}
    run, probe = (problem.inputs.to_correlated(points) for points in (result.points.u, u))
    for name in problem.needed:
        y, columns = result.points.responses[name], list(problem.responses[name])
        known = np.isfinite(y)
        design = np.column_stack([np.ones(known.sum()), run[known][:, columns]])
        plane = np.linalg.lstsq(design, y[known])[0]
        responses[name] = plane[0] + probe[:, columns] @ plane[1:]
    margins = problem.margins_from(x, responses)
    with np.errstate(invalid="ignore"):
        shifts = sum(
            np.abs(problem.margins_from(x, responses | {n: responses[n] * (1 + e)}) - margins)
            for n, e in errors.items()
        )
    for j, (name, estimate) in enumerate(result.limit_states.items()):
        usable = np.isfinite(margins[:, j] + np.asarray(shifts)[:, j])
        if estimate.beta is None or usable.sum() < 2 or not margins[usable, j].std() > 0:
            continue
        beta_shift = np.asarray(shifts)[usable, j].mean() / margins[usable, j].std()
        density = math.exp(-(estimate.beta**2) / 2) / math.sqrt(2 * math.pi)
        moved = density / estimate.pf * beta_shift
        if moved > result.tolerance / 10:
            yield (
                f"{name}: mesh error could move pf by about {100 * moved:.2g} %, which the "
                "interval leaves out. Refine the mesh with a smaller mesh_tolerance in the model."
            )

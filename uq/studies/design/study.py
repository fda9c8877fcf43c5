"""The value of a constant, or of a variable's mean, at which pf meets a target."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from scipy.special import ndtri

from uq import runner
from uq.arrays import Array
from uq.case.branches import stepped_columns
from uq.errors import InputError, quoted, suggest
from uq.methods.fitted import fitted_surrogates
from uq.methods.tabulated import TableSurrogate
from uq.options import Options
from uq.problem import Problem, Progress
from uq.result import SMALL_SAMPLE, Estimate, LeaveOneOut
from uq.runner.small_sample import sample_cautions, with_small_sample
from uq.studies.calls import Cost, setup_warnings
from uq.studies.design.knowledge import Knowledge
from uq.studies.design.learning import Designer, Reading
from uq.studies.design.search import Point, Search
from uq.studies.design.span import Span
from uq.surrogate import Surrogate

Status = Literal["found", "not met", "met throughout"]

_SECANTS = 5


@dataclass(frozen=True)
class Design:
    name: str
    unit: str | None
    limit_state: str
    target_pf: float
    status: Status
    value: float | None
    ci95: tuple[float, float] | None
    """Of the value."""
    small_sample_ci95: tuple[float, float] | None
    """The same, counting the small samples of measured variables."""
    safe_side: Literal["above", "below"] | None
    nearest: float
    """The value or, where there is none, the one whose pf is nearest to the target."""
    estimate: Estimate
    """At `nearest`."""
    curve: Sequence[tuple[float, Estimate]]
    converged: bool
    cost: Cost
    seed: int
    warnings: Sequence[str]
    validation: Mapping[str, LeaveOneOut]
    calls: Mapping[str, Array]
    surrogates: Mapping[str, Surrogate]

    def to_dict(self) -> dict[str, Any]:
        def brief(estimate: Estimate) -> dict[str, Any]:
            return {"pf": estimate.pf, "beta": estimate.beta, "pf_ci95": estimate.ci95}

        hidden = ("estimate", "curve", "cost", "validation", "warnings", "calls", "surrogates")
        return {
            **{key: value for key, value in vars(self).items() if key not in hidden},
            **brief(self.estimate),
            **vars(self.cost),
            "curve": [{"value": value, **brief(estimate)} for value, estimate in self.curve],
            "warnings": self.warnings,
        }


def design(
    span: Span,
    target: float,
    name: str,
    options: Options,
    *,
    folder: Path | None = None,
    progress: Progress | None = None,
) -> Design:
    rng = np.random.default_rng(options.seed)
    with runner.open_problem(span.whole, options, folder, progress) as problem:
        knowledge = Knowledge(problem, options, rng)
        search = Search(span, name, target, knowledge, rng)
        reading, settled = Designer(search, knowledge, options, rng).solve()
    answer = reading.answer
    nearest = reading.nearest(target)
    there, estimate = replace(span.case, inputs=nearest.inputs), _measured(search, nearest)
    doubts = list(_about_the_table(span, knowledge, nearest))
    warnings = [
        *span.case.warnings,
        *setup_warnings(problem),
        *doubts,
        *_cautions(reading, settled, problem, options),
        *(sample_cautions(there, {name: estimate}, options.tolerance) if answer else ()),
    ]
    wide = None
    if answer and SMALL_SAMPLE in estimate.extras:
        low, high = sorted(_measured_end(search, answer, reading.slope, end) for end in (0, 1))
        wide = low, high
    met: Status = "met throughout" if nearest.estimate.pf <= target else "not met"
    return Design(
        name=span.name,
        unit=span.unit,
        limit_state=name,
        target_pf=target,
        status="found" if answer else met,
        value=answer.value if answer else None,
        ci95=_interval(span, reading, answer, target) if answer else None,
        small_sample_ci95=wide,
        safe_side=("above" if reading.slope > 0 else "below") if answer else None,
        nearest=nearest.value,
        estimate=estimate,
        curve=[(point.value, point.estimate) for point in reading.curve],
        converged=settled and not doubts,
        cost=Cost.of(problem),
        seed=options.seed,
        warnings=list(dict.fromkeys(warnings)),
        validation=knowledge.fitted[0].validation if knowledge.fitted else {},
        calls=problem.calls,
        surrogates=fitted_surrogates(knowledge.fitted[0]) if knowledge.fitted else {},
    )


def chosen_event(span: Span, wanted: str | None) -> str:
    """The one named, or else the system or the only limit state."""
    case = span.case
    runner.need_limit_states(case)
    names = case.estimated
    if not case.inputs.dimension:
        raise InputError(f"{case.file}: variables: nothing is random. Add one.")
    if wanted is None and len(names) > 1 and not case.has_system:
        raise InputError(f"{case.file}: say which to meet with --limit-state: {', '.join(names)}.")
    name = wanted or names[-1]
    if name not in names:
        raise InputError(
            f"--limit-state: {case.file} has no {quoted(name)}. {suggest(name, names)}"
        )
    stepped = [case.inputs.names[j] for j in stepped_columns(case)]
    if span.name in stepped or (stepped and not all(m.provider.cheap for m in case.models)):
        raise InputError(
            f"{case.file}: variables.{span.name if span.name in stepped else stepped[0]}: it moves "
            "in steps, and `uq design` can neither vary such a variable nor fit a model across it. "
            "Use `uq run` at a few values."
        )
    events = [e for key, e in span.whole.events.items() if key == name or key not in names]
    if not any(span.column in span.whole.columns_read(event) for event in events):
        raise InputError(f"--vary: {name} does not depend on {span.name}. Vary another.")
    return name


def _interval(span: Span, reading: Reading, answer: Point, target: float) -> tuple[float, float]:
    """The values that may meet the target exactly, given pf's own interval."""
    betas = -ndtri(np.clip([*answer.ci95, target], 1e-30, 1 - 1e-12))
    ends = (answer.value + (betas[2] - betas[:2]) / reading.slope).tolist()
    values = [answer.value, *ends, *(point.value for point in reading.undecided)]
    return max(min(values), span.low), min(max(values), span.high)


def _measured(search: Search, point: Point) -> Estimate:
    case = replace(search.span.case, inputs=point.inputs)
    return with_small_sample(case, point.estimate, search.event, point.given)


def _measured_end(search: Search, point: Point, slope: float, end: int) -> float:
    """The value at which one end of pf's small-sample interval is the target, by secants.

    Beyond the range, which the surrogate does not cover, it is extrapolated.
    """
    span, value, before = search.span, point.value, None
    for _ in range(_SECANTS):
        if (found := _measured(search, point).extras.get(SMALL_SAMPLE)) is None:
            break
        beta = -float(ndtri(max(found["ci95"][end], 1e-300)))
        if before and (rise := (beta - before[1]) / (point.value - before[0])) * slope > 0:
            slope = rise
        value, before = point.value + (search.beta - beta) / slope, (point.value, beta)
        inside = min(max(value, span.low), span.high)
        if abs(search.beta - beta) < 0.1 or inside == point.value:
            break
        point = search.at(inside, 0.02)
    return value


def _cautions(reading: Reading, settled: bool, problem: Problem, options: Options) -> Iterator[str]:
    if reading.crossings > 1:
        yield (
            f"pf crosses the target {reading.crossings} times in this range, and the lowest value "
            "is given. Look at the curve, and narrow --between."
        )
    if math.isinf(reading.slope):
        yield "pf jumps past the target at this value, so the side that meets it is given."
    if problem.failed_calls:
        yield (
            f"{problem.failed_calls:,} of {problem.spent:,} model calls failed, and are read as "
            f"failed_runs = {options.failed_runs}. The first cause: {problem.failures[0].cause}"
        )
    if not settled:
        mend = (
            "Add runs." if runner.is_tabulated(problem.case) else "Raise --budget or --tolerance."
        )
        mend = f"Mend the failed calls. {mend}" if problem.failed_calls else mend
        yield f"Not converged: pf near the target is not known to ±{options.tolerance:.0%}. {mend}"


def _about_the_table(span: Span, knowledge: Knowledge, point: Point) -> Iterator[str]:
    """A table cannot be asked for more, so the answer must lie among its runs."""
    surrogate, calls = knowledge.fitted or (None, None)
    if not isinstance(surrogate, TableSurrogate) or calls is None:
        return
    yield from surrogate.outside()
    yield from (
        f"The surrogate of {name} fails its leave-one-out check."
        for name in knowledge.problem.needed
        if surrogate.validation[name].relative_error > 0.2
    )
    if point.estimate.sample is None:
        return
    failures = span.lift(point.value, point.inputs, point.estimate.sample.u)
    x = span.whole.inputs.to_physical(failures)
    for j in knowledge.columns:
        usual = np.quantile(
            x[:, j], 0.5, weights=point.estimate.sample.weights, method="inverted_cdf"
        )
        low, high = calls.x[:, j].min(), calls.x[:, j].max()
        if not low - (high - low) / 4 <= usual <= high + (high - low) / 4:
            yield (
                f"Failure lies near {span.whole.inputs.names[j]} = {usual:.6g}, outside the "
                f"table's {low:.6g} to {high:.6g}, so this is an extrapolation. Add runs there."
            )

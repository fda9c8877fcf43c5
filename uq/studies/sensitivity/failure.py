"""The slopes of each event's pf, on a surrogate that active learning has sharpened at failure."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from uq.arrays import Array
from uq.case.case import GIVEN, SYSTEM, SYSTEM_AND_GIVEN, Case
from uq.events import Event
from uq.methods.metamodel import verdict
from uq.methods.metamodel.fixed_estimates import findings_of
from uq.methods.metamodel.loop import Learner
from uq.methods.metamodel.surrogate import LimitStateSurrogate
from uq.methods.sampling.margin import scales_of
from uq.methods.tabulated import TableSurrogate
from uq.options import Options
from uq.problem import Evaluation, Problem
from uq.result import Estimate
from uq.studies.sensitivity.slopes import Slopes, slopes

EventMargin = Callable[[Event, Array], Array]


_LEAST_CALLS = 60
_AS_GOOD_AS_FREE = 10**7


class Primed(Problem):
    """The case as it was given, whose stored calls are those that the indices have made."""

    options: Options
    primer: Evaluation | None

    @classmethod
    def after(
        cls, first: Problem, case: Case, options: Options, calls: Evaluation | None
    ) -> "Primed":
        """pf is a second question, so without a budget it gets few more calls."""
        budget = None
        if first.expensive or options.budget:
            budget = int(first.remaining) if options.budget else max(first.spent // 3, _LEAST_CALLS)
        options = replace(options, budget=budget, warm_start=True)
        second = cls(replace(case, models=first.case.models), options, first.evaluator)
        second.options = options
        second.primer = calls and replace(calls, margins=calls.margins[:, : len(case.limit_states)])
        return second

    def stored(self, *, failed: bool = False) -> Evaluation | None:
        return self.primer


def pf_slopes(
    problem: Primed, surrogate: LimitStateSurrogate | None, rng: Generator
) -> tuple[dict[str, Slopes], list[str]]:
    """The slopes of each limit state and of the system, and why any has none."""
    if not problem.limit_states:
        return {}, []
    if isinstance(surrogate, TableSurrogate) and problem.primer:
        table = replace(surrogate, problem=problem)
        estimates = findings_of(table, problem.primer, problem.options.tolerance, rng).estimates
        return _slopes(problem, _scaled(table.expected, problem, rng), _converged(estimates), rng)
    if problem.options.budget == 0:
        return {}, ["The budget left no calls for the slopes of pf."]
    if not problem.expensive and problem.remaining > _AS_GOOD_AS_FREE:
        return _slopes(problem, _scaled(problem.margins, problem, rng), set(problem.events), rng)
    learner = Learner(problem, problem.options, rng)
    estimates = verdict.learn_events(learner)[0].estimates
    problem.evaluator.reused -= learner.design.adopted  # this study has counted them already
    trusted = _converged(estimates)
    return _slopes(problem, lambda event, u: learner.surrogate.margin(event, u), trusted, rng)


def _converged(estimates: Mapping[str, Estimate]) -> set[str]:
    return {name for name, estimate in estimates.items() if estimate.converged}


def _slopes(
    problem: Problem, margin: EventMargin, trusted: set[str], rng: Generator
) -> tuple[dict[str, Slopes], list[str]]:
    case, found, warnings = problem.case, {}, []
    for name, event in case.events.items():
        columns = case.columns_read(event) if name in trusted else []
        if columns and (own := slopes(partial(margin, event), case.inputs, columns, rng)):
            found[name] = own
    if GIVEN in case.events:
        found.pop(SYSTEM, None)
        both, given = found.pop(SYSTEM_AND_GIVEN, None), found.pop(GIVEN, None)
        if both and given:
            error = np.hypot(both.error, given.error)
            found[SYSTEM] = Slopes(both.pf / given.pf, both.values - given.values, error)
    for name in [*case.limit_states, *[SYSTEM] * case.has_system]:
        if name not in found:
            reason = "no edge of failure was found" if name in trusted else "pf did not converge"
            warnings.append(f"{name}: {reason}, so the slopes of pf are left out. See `uq run`.")
    return found, warnings


def _scaled(margins: Callable[[Array], Array], problem: Problem, rng: Generator) -> EventMargin:
    scales = scales_of(margins(rng.standard_normal((256, problem.dimension))))
    return lambda event, u: event.margin(margins(u) / scales)

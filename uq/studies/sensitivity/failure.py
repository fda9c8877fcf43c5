"""The slopes of each event's pf, on a surrogate that active learning has sharpened at failure."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from uq.case.case import GIVEN, SYSTEM, SYSTEM_AND_GIVEN
from uq.events import Event
from uq.inputs.marginals import Array
from uq.methods.fitted.estimates import findings_of
from uq.methods.fitted.surrogate import Surrogate
from uq.methods.learning import verdict
from uq.methods.learning.learner import Learner
from uq.methods.sampling.margin import scales_of
from uq.options import Options
from uq.problem import Evaluation, Problem
from uq.runner.small_sample import columns_read
from uq.studies.sensitivity.slopes import Slopes, slopes

EventMargin = Callable[[Event, Array], Array]


class Primed(Problem):
    """A problem whose stored calls are those that the study has already made."""

    primer: Evaluation | None = None

    def stored(self) -> Evaluation | None:
        if self.primer is None:
            return None
        return replace(self.primer, margins=self.primer.margins[:, : len(self.limit_states)])


def exact(problem: Problem, rng: Generator) -> tuple[EventMargin, set[str]]:
    """Each of these gives the events' margin, and the events for which it can be trusted."""
    return _scaled(problem.margins, problem, rng), set(problem.events)


def from_table(
    surrogate: Surrogate, runs: Evaluation, tolerance: float, rng: Generator
) -> tuple[EventMargin, set[str]]:
    estimates = findings_of(surrogate, runs, tolerance, rng).estimates
    margin = _scaled(surrogate.expected, surrogate.problem, rng)
    return margin, {name for name, estimate in estimates.items() if estimate.converged}


def learnt(problem: Primed, options: Options, rng: Generator) -> tuple[EventMargin, set[str]]:
    learner = Learner(problem, replace(options, warm_start=True), rng)
    learner.learn()
    estimates = {name: verdict.estimate(learner, name) for name in problem.events}
    belief = learner.belief

    def margin(event: Event, u: Array) -> Array:
        assert belief is not None
        return belief.outlook(u).expected(event)

    return margin, {name for name, estimate in estimates.items() if estimate.converged}


def event_slopes(
    problem: Problem, margin: EventMargin, trusted: set[str], rng: Generator
) -> tuple[dict[str, Slopes], list[str]]:
    """The slopes of each limit state and of the system, and why any has none."""
    case, found, warnings = problem.case, {}, []
    for name, event in case.events.items():
        columns = columns_read(case, event) if name in trusted else []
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

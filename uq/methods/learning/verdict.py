"""What learning found, as estimates and output distributions."""

import math

import numpy as np
from scipy.special import ndtr

from uq.events import Event
from uq.inputs.marginals import Array
from uq.methods.intervals import clopper_pearson, meets
from uq.methods.learning.learner import Learner
from uq.methods.learning.pool import NEGLIGIBLE
from uq.methods.learning.response import Response, choose_response
from uq.methods.outputs import surrogate_outputs
from uq.methods.sampling.by_event import UNKNOWN
from uq.methods.sampling.integration import integrate
from uq.result import Estimate, FailureSample, LeaveOneOut, Output, Step

_KEPT = 4000
_UNAUDITED = 2.0
"""What the interval is widened by, each way, when the surrogate was never put to the test."""
_ALLOWANCE = 0.3
"""The least half-width, as a share of the tolerance: no audit can find errors smaller than this."""


def is_trusted(learner: Learner, name: str) -> bool:
    """Whether the surrogate may answer for the event. One that has never varied may not."""
    event = learner.problem.events[name]
    if learner.belief is None or name in learner.stalled:
        return False
    return learner.fitter.is_exact(event) or (learner.audited and not learner.fitter.is_flat(event))


def estimate(learner: Learner, name: str) -> Estimate:
    if learner.belief is None:
        return UNKNOWN
    event, pool = learner.problem.events[name], learner.pools[name]
    bracket, failing = pool.bracket, pool.scores[1] <= 0
    pf, low, high = bracket.pf, bracket.low, bracket.high
    sampled = pool.draws.probability(failing)
    if pf > 0:
        low = pf - math.hypot(pf - low, pf - sampled.ci95[0])
        high = pf + math.hypot(high - pf, sampled.ci95[1] - pf)
    sample = _sample(pool.draws.u[failing], pool.draws.weights[failing])
    if sampled.effective < 30 and high > NEGLIGIBLE:
        # The pool is of a region so much likelier than expected failure that it hardly shows it.
        belief, dimension = learner.belief, learner.problem.dimension
        own = integrate(
            lambda u: belief.outlook(u).expected(event),
            dimension,
            learner.rng,
            relative_error=0.05,
            most_calls=100_000,
        )
        pf, sample = own.pf, own.draws.sample()
    trusted = is_trusted(learner, name)
    if not trusted:
        hidden = learner.audit.hidden(learner.belief, event)
        if learner.fitter.is_flat(event):
            hidden = max(hidden, clopper_pearson(0, len(learner.runs))[1])
        low, high = min(low, _witnessed(learner, event)) / _UNAUDITED, high * _UNAUDITED + hidden
    elif not learner.fitter.is_exact(event):
        allowance = _ALLOWANCE * learner.options.tolerance * min(pf, 1 - pf)
        low, high = min(low, pf - allowance), max(high, pf + allowance)
    ci95 = max(min(low, pf), 0.0), min(max(high, pf), 1.0)
    converged = meets(pf, ci95, learner.options.tolerance)
    if ci95[1] <= NEGLIGIBLE and not (converged and learner.sound[name]):
        pf, ci95, converged, sample = 0.0, (0.0, NEGLIGIBLE), True, None
    else:
        converged &= learner.sound[name]
    spent = learner.problem.spent
    history = [*(s for s in learner.history[name] if s.calls < spent), Step(spent, pf, *ci95)]
    return Estimate(pf, ci95, converged and trusted, history=history, sample=sample)


def _witnessed(learner: Learner, event: Event) -> float:
    """The probability of the half-space beyond the nearest run that failed; 0 if none did."""
    failures = learner.runs.u[event.happens(learner.runs.margins)[0]]
    return float(ndtr(-np.linalg.norm(failures, axis=1).min(initial=np.inf)))


def _sample(u: Array, weights: Array) -> FailureSample | None:
    if not weights.any():
        return None
    kept = slice(None, None, math.ceil(len(u) / _KEPT))
    return FailureSample(u[kept], weights[kept] * weights.sum() / weights[kept].sum())


def outputs(learner: Learner) -> dict[str, Output]:
    """Each output's distribution, unless the model gives no value in part of its range."""
    belief, problem = learner.belief, learner.problem
    if (
        belief is None
        or not problem.units
        or len(learner.runs) < learner.runs.subspace.dimension + 3
    ):
        return {}
    fitted: dict[str, Response] = dict(belief.responses)
    for name in problem.units:
        varies = problem.responses[name] and np.isfinite(learner.runs.responses[name]).sum() > 2
        if name not in fitted and varies:
            fitted[name] = choose_response(learner.fitter.observed(name), enough=0.01)

    def predict(u: Array) -> dict[str, tuple[Array, Array]]:
        z, x = problem.inputs.to_correlated(u), problem.inputs.to_physical(u)
        answered = np.ones(len(u), bool)
        for zone in belief.zones:
            if zone.meaning != "decides":
                answered &= zone.classifier.predict(z[:, zone.columns])[0] > 0
        if answered.mean() < 0.999:
            return {}
        found = {}
        for name, response in fitted.items():
            mean, std = response.predict(z, x)
            step, undo = belief.widening.get(name, 2.0) * std, response.warp.undo
            found[name] = undo(mean), (undo(mean + step) - undo(mean - step)) / 2
        return found

    return surrogate_outputs(problem, predict, learner.rng)


def validation(learner: Learner) -> dict[str, LeaveOneOut]:
    """Each fitted response at each run, as the other runs predict it."""
    found = {}
    for name, response in (learner.belief.responses if learner.belief else {}).items():
        y, undo = learner.fitter.observed(name).y, response.warp.undo
        errors, std = response.process.leave_one_out()
        mean = response.warp(y) - errors
        found[name] = LeaveOneOut(y, undo(mean), (undo(mean + std) - undo(mean - std)) / 2)
    return found

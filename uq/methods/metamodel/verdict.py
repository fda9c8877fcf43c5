"""What learning found: an estimate for each event, the outputs' distributions, and an account."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from uq.events import Event
from uq.methods.fitted import fitted_surrogates
from uq.methods.intervals import clopper_pearson, meets
from uq.methods.metamodel import settings
from uq.methods.metamodel.bounds import Target, exact_estimate
from uq.methods.metamodel.correction import meta_importance_sampling
from uq.methods.metamodel.fits import PiecewiseKriging
from uq.methods.metamodel.loop import Learner
from uq.methods.outputs import surrogate_outputs
from uq.methods.sampling.by_event import UNKNOWN
from uq.result import Estimate, Findings, Step

_UNVALIDATED = 2.0
"""What the interval is widened by, each way, when the surrogate was never put to the test."""


def learn_events(learner: Learner) -> tuple[Findings, dict[str, Target]]:
    """Learn every event of the problem. Those that read no surrogate have no target."""
    problem = learner.problem
    if not learner.begin():
        return Findings(dict.fromkeys(problem.events, UNKNOWN), warnings=[_NO_BUDGET]), {}
    floors = {n: max(problem.negligible.get(n, 0.0), settings.NEGLIGIBLE) for n in problem.events}
    by_event = {
        event: Target(event, learner.design.basis, enough=(floors[name], math.inf))
        for name, event in problem.events.items()
        if learner.fitter.reads(event)
    }
    validated = not by_event or learner.learn(list(by_event.values()))
    targets = {name: by_event[e] for name, e in problem.events.items() if e in by_event}
    estimates = {
        name: estimate(learner, targets[name], validated) if name in targets else _exact(learner, e)
        for name, e in problem.events.items()
    }
    reasons = list(_account(learner))
    stalled = [name for name, target in targets.items() if target in learner.stalled]
    for turn, name in enumerate(stalled):
        before, calls = problem.spent, problem.remaining / (len(stalled) - turn)
        reason = f"{name}: more calls had stopped narrowing the surrogate's error"
        if better := meta_importance_sampling(learner, targets[name], calls):
            history = [*estimates[name].history[:-1], *better.history]
            estimates[name] = replace(better, history=history, extras=estimates[name].extras)
            reason += (
                f", so it guided {problem.spent - before:,} true calls, which give the estimate"
            )
        reasons.append(f"{reason}.")
    warnings = list(_warnings(learner, validated))
    validation = learner.surrogate.validation
    return Findings(estimates, {}, warnings, validation, method="active", reasons=reasons), targets


def is_flat(learner: Learner, target: Target) -> bool:
    """Whether nothing that the event reads has ever varied, so that no call can be told apart."""
    constant = learner.fitter.reads(target.event) <= set(learner.surrogate.constants)
    return constant and not 0 < learner.bounds[target].surely.pf < 1 and not learner.surrogate.zones


def estimate(learner: Learner, target: Target, validated: bool) -> Estimate:
    """The target's last bounds, widened for whatever validation left open."""
    bounds, surrogate, spent = learner.bounds[target], learner.surrogate, learner.problem.spent
    pf, low, high = bounds.interval.pf, bounds.interval.low, bounds.interval.high
    trusted = validated and target not in learner.stalled and not is_flat(learner, target)
    if not trusted:
        hidden = learner.validation.hidden(surrogate, target)
        if is_flat(learner, target):
            hidden = max(hidden, clopper_pearson(0, len(learner.design))[1])
        low = min(low, _witnessed(learner, target)) / _UNVALIDATED
        high = min((high + hidden) * _UNVALIDATED, 1.0)
    converged, sample = meets(pf, (low, high), learner.options.tolerance), bounds.sample()
    if high <= target.enough[0]:
        # No probe went farther out than this, so a smaller pf would be the surrogate's word alone.
        pf, low, high, converged, sample = 0.0, 0.0, target.enough[0], True, None
    steps = {step.calls: step for step in learner.history[target]} | {
        spent: Step(spent, pf, low, high)
    }
    ruled_out = math.floor(100 * learner.validation.ruled_out(surrogate, target, bounds))
    mass = learner.validation.mass(target, bounds)
    sentence = (
        f"True calls ruled out {ruled_out} % of the flat or gently curved modes that could add "
        f"{mass:.1g} to pf unseen, but cannot rule out a small pocket of failure or a sharply "
        "curved mode that the margin gives no sign of."
    )
    return Estimate(
        pf,
        (low, high),
        converged and trusted,
        extras={"validation": sentence},
        history=list(steps.values()),
        sample=sample,
    )


def _exact(learner: Learner, event: Event) -> Estimate:
    """An event that reads no surrogate is sampled as it is."""
    tolerance = learner.options.tolerance
    found = exact_estimate(
        learner.surrogate, event, settings.SAMPLING_SHARE * tolerance, learner.rng
    )
    assert found.ci95 is not None
    narrow = meets(found.pf, found.ci95, tolerance) or found.ci95[1] <= 1e-9
    return replace(found, converged=found.converged and narrow)


def _witnessed(learner: Learner, target: Target) -> float:
    """The probability of the half-space beyond the nearest call that failed; 0 if none did."""
    calls = learner.design.calls
    failures = target.lower(calls.u[target.event.happens(calls.margins)[0]])
    return float(ndtr(-np.linalg.norm(failures, axis=1).min(initial=np.inf)))


def with_outputs(findings: Findings, learner: Learner) -> Findings:
    """Add the surrogates, and each output's distribution if the model always answers."""
    problem, design = learner.problem, learner.design
    if len(design) < len(design.columns) + settings.SPARE_POINTS or not learner.fitter.ready:
        return findings
    surrogate, needed = learner.surrogate, set(problem.needed)
    others = [
        name
        for name, y in design.calls.responses.items()
        if name not in needed and np.isfinite(y).sum() > 2
    ]
    typical = learner.rng.standard_normal((4000, len(design.columns)))
    fits, constants = learner.fitter.fit_outputs(others)
    constants |= surrogate.constants
    whole = replace(surrogate, fits=[*surrogate.fits, *fits], constants=constants, zones=())
    findings = replace(findings, surrogates=fitted_surrogates(whole))
    for zone in surrogate.zones:
        if zone.meaning != "decides" and (zone.classifier.predict(typical)[0] <= 0).mean() > 1e-3:
            return findings
    return replace(findings, outputs=surrogate_outputs(problem, whole.outputs, learner.rng))


def _account(learner: Learner) -> Iterator[str]:
    spent = learner.spent
    if learner.design.adopted:
        yield f"Learning took in {learner.design.adopted:,} stored calls."
    if learner.problem.needed and learner.design.columns:
        yield (
            f"Calls: {spent['design']} for the first design, {spent['learning']} where failure was "
            f"in doubt, and {learner.problem.spent - spent.total()} to validate the surrogate."
        )


_NO_BUDGET = (
    "The budget ran out before the surrogate had passed its validation, so the interval allows for "
    "a way to fail that no call has ruled out."
)


def _warnings(learner: Learner, validated: bool) -> Iterator[str]:
    problem, options = learner.problem, learner.options
    if options.warm_start and not learner.design.adopted:
        yield "--warm-start found no stored call of this model. Set --out to the earlier folder."
    if not validated and problem.remaining < 1:
        yield _NO_BUDGET
    if problem.expensive and options.jobs > options.batch and problem.rounds > 8:
        yield (
            f"Learning chose {options.batch} point{'s' * (options.batch > 1)} at a time, so some "
            f"of the {options.jobs} workers stood idle. Add --batch {options.jobs}: it takes a few "
            "more calls, in far fewer rounds."
        )
    if learner.design.bridged:
        yield (
            f"At {learner.design.bridged} of the points where a call failed, the model answered "
            "right beside it. Those failures were taken as chance, and do not widen the interval."
        )
    if not learner.validation.cornered:
        yield (
            "The model failed at extreme inputs that validation tried. Followed inwards, those "
            "failures end too far out to matter, so the other probes kept closer in."
        )
    for fit in learner.surrogate.fits:
        inputs = len(learner.design.columns)
        costly = problem.expensive and len(learner.design) > 30 + 4 * inputs
        if (
            isinstance(fit, PiecewiseKriging)
            and len(fit.model.pieces) > 1
            and costly
            and not fit.model.gate
        ):
            kind = "least" if fit.model.unit > 0 else "greatest"
            yield (
                f"{fit.name} has kinks, as if it were the {kind} of several smooth parts, and they "
                f'cost calls. If the model has such parts, return them as an array ("{fit.group}'
                f'[N]"), and take {"min" if fit.model.unit > 0 else "max"}() in the limit state.'
            )

"""Active-learning Kriging."""

from collections.abc import Iterator
from dataclasses import replace

from numpy.random import Generator

from uq.methods.learning import verdict
from uq.methods.learning.correction import corrected
from uq.methods.learning.learner import Learner
from uq.options import Options
from uq.problem import Problem
from uq.result import Findings


def active(problem: Problem, options: Options, rng: Generator) -> Findings:
    """Fit the model's outputs, run it where the fit leaves failure in doubt, and audit the fit."""
    learner = Learner(problem, options, rng)
    findings = learn(learner)
    flat = [
        f"{name}: the model gave the same value in every run, so there was nothing to learn from. "
        "--method auto goes on to sample it."
        for name, event in problem.events.items()
        if learner.belief is not None and learner.fitter.is_flat(event)
    ]
    return replace(findings, warnings=[*findings.warnings, *flat])


def learn(learner: Learner) -> Findings:
    """Learn, and then correct with true calls the events that the surrogate could not settle."""
    problem, tolerance = learner.problem, learner.options.tolerance
    learner.learn()
    estimates = {name: verdict.estimate(learner, name) for name in problem.events}
    reasons = list(_account(learner))
    stalled = [name for name in problem.events if name in learner.stalled]
    for turn, name in enumerate(stalled):
        assert learner.belief is not None
        before, calls = problem.spent, problem.remaining / (len(stalled) - turn)
        event, pool = problem.events[name], learner.pools[name]
        reason = f"{name}: more runs had stopped narrowing the surrogate's error"
        if better := corrected(learner.belief, event, pool, tolerance, calls, learner.rng):
            history = [*estimates[name].history[:-1], *better.history]
            estimates[name] = replace(better, history=history)
            reason += (
                f", so it guided {problem.spent - before:,} true calls, which give the estimate"
            )
        reasons.append(f"{reason}.")
    return Findings(
        estimates=estimates,
        outputs=verdict.outputs(learner),
        warnings=list(_warnings(learner)),
        validation=verdict.validation(learner),
        method="active",
        reasons=reasons,
    )


def _account(learner: Learner) -> Iterator[str]:
    calls = learner.calls
    if calls["stored"]:
        yield f"Learning started from {calls['stored']:,} stored calls."
    if learner.problem.needed and learner.runs.subspace.dimension:
        yield (
            f"Calls: {calls['design']} for the first design, {calls['learning']} where failure "
            f"was in doubt, and {calls['audit']} to audit the surrogate."
        )


def _warnings(learner: Learner) -> Iterator[str]:
    problem = learner.problem
    if learner.options.warm_start and not learner.calls["stored"]:
        yield "--warm-start found no stored call of this model. Set --out to the earlier folder."
    if not learner.audited and problem.remaining < 1:
        yield (
            "The budget ran out before the surrogate had passed its audit, so the interval allows "
            "for a way to fail that no run has ruled out."
        )
    if learner.runs.bridged:
        yield (
            f"At {learner.runs.bridged} of the points where a call failed, the model answered "
            "right beside it. Those failures were taken as chance, and do not widen the interval."
        )
    if not learner.audit.cornered:
        yield (
            "The model failed at extreme inputs that the audit tried, so the audit kept closer in. "
            "Those calls lie too far out to matter, and do not widen the interval."
        )

"""The default: choose a method, and change it when it does not work."""

from dataclasses import replace

from numpy.random import Generator

from uq.methods.active import learn
from uq.methods.importance import importance
from uq.methods.intervals import meets
from uq.methods.learning.direct import sample_directly
from uq.methods.learning.learner import Learner
from uq.methods.learning.runs import Subspace
from uq.methods.mc import mc
from uq.methods.sampling.by_event import MOST_FREE_CALLS, share_of_calls
from uq.options import Options
from uq.problem import Problem
from uq.result import Estimate, Findings

MOST_INPUTS = 150
"""A surrogate of more inputs than this needs more calls than sampling does."""
_LEAST_SAMPLING = 100
_FREE_DRAWS, _FREE_VALUES = 10**6, 10**7
_FREE_AIM = 0.15
"""The share of the tolerance that is aimed at when calls cost nothing."""


def auto(problem: Problem, options: Options, rng: Generator) -> Findings:
    """Spend few calls where they cost or are capped, and take the surest way where they do not."""
    if options.samples:
        return _because(mc(problem, options, rng), "mc", "--samples fixes the size of the run.")
    if not problem.expensive and not options.budget:
        return _surest(problem, options, rng)
    if not problem.responses:
        reason = "The models are cheap, so they were sampled directly, within the budget."
        return _because(importance(problem, options, rng), "importance", reason)
    if (inputs := Subspace.of(problem).dimension) > MOST_INPUTS:
        reason = f"The model has {inputs} inputs, and a surrogate suits at most {MOST_INPUTS}."
        return _because(importance(problem, options, rng), "importance", reason)
    cause = "Model calls are costly" if problem.expensive else "The budget limits the calls"
    plan = "a surrogate was learnt" if inputs else "the model, having no random input, ran once"
    learner = Learner(problem, options, rng)
    findings = _because(learn(learner), "active", f"{cause}, so {plan}.")
    return _rescued(findings, learner, rng)


def _because(findings: Findings, method: str, reason: str) -> Findings:
    return replace(findings, method=method, reasons=[reason, *findings.reasons])


def _surest(problem: Problem, options: Options, rng: Generator) -> Findings:
    """Count failures where there are enough. Sample the rarer events, and check by the count."""
    draws = min(_FREE_DRAWS, _FREE_VALUES // problem.dimension)
    tolerance, aim = options.tolerance, _FREE_AIM * options.tolerance
    counted = mc(problem, replace(options, samples=draws), rng).estimates
    estimates, method = dict(counted), "mc"
    reasons = [f"Calls are free, so failures were counted in {draws:,} independent draws."]
    for name, event in problem.events.items():
        count = counted[name]
        if meets(count.pf, _interval(count), 2 * aim):
            continue
        sampled = sample_directly(problem, event, tolerance, aim, MOST_FREE_CALLS, rng)
        low, high = _interval(count)
        # Twice the count's interval is about four standard errors.
        if _interval(sampled)[1] < 2 * low - count.pf or (count.converged > sampled.converged):
            reasons.append(f"{name}: importance sampling did not bear out the count, which stands.")
        elif _interval(sampled)[0] > 2 * high - count.pf:
            estimates[name] = replace(count, converged=False, ci95=(low, _interval(sampled)[1]))
            reasons.append(f"{name}: importance sampling and the count disagree.")
        else:
            estimates[name], method = sampled, "importance"
            reasons.append(f"{name}: too few draws failed, so importance sampling refined it.")
    return Findings(estimates, method=method, reasons=reasons)


def _rescued(findings: Findings, learner: Learner, rng: Generator) -> Findings:
    """Sample the model itself for each event that the surrogate could not settle."""
    problem, tolerance = learner.problem, learner.options.tolerance
    estimates, reasons, method = dict(findings.estimates), list(findings.reasons), findings.method
    names = [n for n, e in estimates.items() if not e.converged and not learner.is_unknowable(n)]
    for turn, name in enumerate(names):
        if (calls := share_of_calls(problem, len(names) - turn)) < _LEAST_SAMPLING:
            continue
        event, learnt, before = problem.events[name], estimates[name], problem.spent
        flat = learner.belief is not None and learner.fitter.is_flat(event)
        start = learner.pools[name].proposal if learnt.pf and not flat else None
        sampled = sample_directly(problem, event, tolerance, 0.8 * tolerance, calls, rng, start)
        why = (
            "the model gave the same value in every run, which a surrogate cannot learn from"
            if flat
            else "the surrogate failed its checks"
        )
        reasons.append(
            f"{name}: {why}, so {problem.spent - before:,} calls went to importance sampling on "
            f"the model{', starting where the earlier runs had found failure' if start else ''}."
        )
        history = [*learnt.history, *sampled.history]
        if not sampled.converged and learnt.pf:
            sampled = _either(learnt, sampled)
        estimates[name], method = replace(sampled, history=history), "importance"
    return replace(findings, estimates=estimates, reasons=reasons, method=method)


def _either(first: Estimate, second: Estimate) -> Estimate:
    """Of two unconverged estimates the narrower, with an interval that holds the other's pf."""
    best, other = sorted((first, second), key=lambda e: _interval(e)[1] / (e.pf or 1e-300))
    low, high = _interval(best)
    return replace(best, ci95=(min(low, other.pf or low), max(high, other.pf)))


def _interval(estimate: Estimate) -> tuple[float, float]:
    return estimate.ci95 or (0.0, 1.0)

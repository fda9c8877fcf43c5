"""The default: choose a method, and change it when it does not work."""

from collections.abc import Mapping
from dataclasses import replace

from numpy.random import Generator

from uq.methods.importance import importance
from uq.methods.intervals import meets
from uq.methods.mc import mc
from uq.methods.metamodel import verdict
from uq.methods.metamodel.bounds import Target
from uq.methods.metamodel.design import columns_read
from uq.methods.metamodel.loop import Learner
from uq.methods.sampling.by_event import MOST_FREE_CALLS, share_of_calls
from uq.methods.sampling.direct import sample_directly
from uq.methods.sampling.integration import proposal_for
from uq.methods.sampling.mixture import Mixture, blend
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
    if (inputs := len(columns_read(problem))) > MOST_INPUTS:
        reason = f"The model has {inputs} inputs, and a surrogate suits at most {MOST_INPUTS}."
        return _because(importance(problem, options, rng), "importance", reason)
    cause = "Model calls are costly" if problem.expensive else "The budget limits the calls"
    plan = "a surrogate was learnt" if inputs else "the model, having no random input, ran once"
    learner = Learner(problem, options, rng)
    findings, targets = verdict.learn_events(learner)
    findings = verdict.with_outputs(findings, learner)
    return _rescued(_because(findings, "active", f"{cause}, so {plan}."), learner, targets)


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
        if count.sample and _interval(sampled)[1] < low:
            # The search missed a region that the count saw, so sampling starts again from both.
            start = _density_over(count, sampled)
            sampled = sample_directly(problem, event, tolerance, aim, MOST_FREE_CALLS, rng, start)
        # Twice the count's interval, in ratios below and differences above, is about four errors.
        if _interval(sampled)[1] * count.pf < low**2 or (count.converged > sampled.converged):
            reasons.append(f"{name}: importance sampling did not bear out the count, which stands.")
        elif _interval(sampled)[0] > 2 * high - count.pf:
            estimates[name] = replace(count, converged=False, ci95=(low, _interval(sampled)[1]))
            reasons.append(f"{name}: importance sampling and the count disagree.")
        else:
            estimates[name], method = sampled, "importance"
            reasons.append(f"{name}: too few draws failed, so importance sampling refined it.")
    return Findings(estimates, method=method, reasons=reasons)


def _density_over(*estimates: Estimate) -> Mixture:
    """An even blend of densities around each estimate's failure points."""
    samples = [estimate.sample for estimate in estimates if estimate.sample]
    return blend(*((1.0, proposal_for(s.u, s.weights, s.u[:12]).components) for s in samples))


def _rescued(findings: Findings, learner: Learner, targets: Mapping[str, Target]) -> Findings:
    """Sample the model itself for each event that the surrogate could not settle."""
    problem, tolerance, rng = learner.problem, learner.options.tolerance, learner.rng
    estimates, reasons, method = dict(findings.estimates), list(findings.reasons), findings.method
    # Where failed calls keep the interval wide, no method could narrow it.
    split = [n for n, t in targets.items() if learner.bounds[t].is_split(tolerance / 2)]
    names = [n for n in targets if not estimates[n].converged and n not in split]
    for turn, name in enumerate(names):
        if (calls := share_of_calls(problem, len(names) - turn)) < _LEAST_SAMPLING:
            continue
        event, learnt, before = problem.events[name], estimates[name], problem.spent
        flat = verdict.is_flat(learner, targets[name])
        start = learner.bounds[targets[name]].draws.proposal if learnt.pf and not flat else None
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

"""What follows from a method's estimates: the system's probability, and what drives failure."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from uq.case.case import GIVEN, SYSTEM, SYSTEM_AND_GIVEN, Case
from uq.inputs.joint import Joint
from uq.methods.intervals import meets
from uq.result import Estimate, Step

_FEWEST_POINTS = 30


def with_importance(estimate: Estimate, inputs: Joint) -> Estimate:
    """Add each variable's share: how far failure moves its normal score's mean and variance.

    For a plane failure surface and independent variables this is FORM's α². Unlike α, it also
    holds for failure on both sides of the mean.
    """
    sample = estimate.sample
    if estimate.importance or sample is None or not sample.weights.sum() > 0:
        return estimate
    weights = sample.weights / sample.weights.sum()
    effective = 1 / np.sum(weights**2)
    if effective < _FEWEST_POINTS or estimate.pf > 0.999:
        return estimate
    z = inputs.to_correlated(sample.u)
    mean = weights @ z
    change = np.abs(weights @ (z - mean) ** 2 - 1)
    # Less what chance alone would give, so that idle variables do not add up to a share.
    shift = np.maximum(mean**2 + change - 2 * math.sqrt(2 / effective), 0.0)
    if not shift.sum() > 0:
        return estimate
    shares = (shift / shift.sum()).tolist()
    return replace(estimate, importance=dict(zip(inputs.names, shares, strict=True)))


def with_last_step(estimate: Estimate, calls: int) -> Estimate:
    """End the history at the interval that is reported, whatever widened it after the last step."""
    if not estimate.history or estimate.ci95 is None:
        return estimate
    earlier = [step for step in estimate.history[:-1] if step.calls < calls]
    last = Step(min(estimate.history[-1].calls, calls), estimate.pf, *estimate.ci95)
    return replace(estimate, history=[*earlier, last])


def system_estimate(
    case: Case, estimates: Mapping[str, Estimate], tolerance: float
) -> Estimate | None:
    if not case.has_system:
        return None
    system = estimates[SYSTEM]
    if GIVEN in estimates:
        conditional = _ratio(estimates[SYSTEM_AND_GIVEN], estimates[GIVEN], tolerance)
        extras = {"unconditional": _brief(system), "given": _brief(estimates[GIVEN])}
        return replace(conditional, extras={**conditional.extras, **extras})
    shares = _shares(case, estimates)
    return replace(system, extras={**system.extras, "shares": shares}) if shares else system


def _brief(estimate: Estimate) -> dict[str, object]:
    return Estimate(estimate.pf, estimate.ci95, estimate.converged).to_dict()


def _shares(case: Case, estimates: Mapping[str, Estimate]) -> dict[str, float]:
    """For each limit state that alone fails the system, the share of failures that include it."""
    total, names = estimates[SYSTEM].pf, list(case.limit_states)
    only = np.where(np.eye(len(names), dtype=bool), -1.0, np.nan)
    sufficient = case.events[SYSTEM].happens(only)[0]
    if total == 0 or sufficient.sum() < 2:
        return {}
    return {
        n: min(estimates[n].pf / total, 1.0) for n, s in zip(names, sufficient, strict=True) if s
    }


def _ratio(joint: Estimate, given: Estimate, tolerance: float) -> Estimate:
    """P(fails | given). Relative errors add in quadrature, which errs on the wide side when both
    estimates come from the same draws."""
    if given.pf == 0:
        return Estimate(0.0, (0.0, 1.0), converged=False)
    pf = min(joint.pf / given.pf, 1.0)
    history = [
        replace(s, pf=s.pf / given.pf, low=s.low / given.pf, high=min(s.high / given.pf, 1.0))
        for s in joint.history
    ]
    sample = joint.sample and replace(joint.sample, weights=joint.sample.weights / given.pf)
    estimate = replace(joint, pf=pf, history=history, sample=sample)
    if joint.ci95 is None or given.ci95 is None:
        return replace(estimate, ci95=None, converged=joint.converged and given.converged)
    (low, high), (given_low, given_high) = joint.ci95, given.ci95
    upper = min(high / given_low, 1.0) if given_low > 0 else 1.0
    if pf == 0:
        return replace(estimate, ci95=(0.0, upper), converged=joint.converged and given.converged)
    if low > 0 and given_low > 0:
        down = math.hypot(math.log(joint.pf / low), math.log(given_high / given.pf))
        up = math.hypot(math.log(high / joint.pf), math.log(given.pf / given_low))
        ci95 = (pf * math.exp(-down), min(pf * math.exp(up), 1.0))
    else:
        ci95 = (low / given_high, upper)
    # Each part may just meet the tolerance, so the ratio is judged with their errors combined.
    converged = joint.converged and given.converged and meets(pf, ci95, tolerance * math.sqrt(2))
    return replace(estimate, ci95=ci95, converged=converged)

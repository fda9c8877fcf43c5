"""Verdicts on the case's requirements."""

from collections.abc import Iterator
from dataclasses import replace

from uq.case.case import Case
from uq.result import Estimate, Result, Verdict
from uq.runner.small_sample import left_out


def judged(case: Case, name: str, estimate: Estimate) -> Estimate:
    """The estimate with its verdict: on the whole interval, few data and priors included."""
    if (requirement := case.requirements.get(name)) is None:
        return estimate
    verdict: Verdict = "undecided"
    if (ends := estimate.full_ci95) and not left_out(case, name, estimate):
        if ends[1] <= requirement.pf:
            verdict = "met"
        elif ends[0] > requirement.pf:
            verdict = "not met"
    return replace(estimate, requirement=requirement, verdict=verdict)


def verdict_cautions(case: Case, result: Result) -> Iterator[str]:
    """A requirement that looks like a slip; and why one is undecided, with what would decide it."""
    for name, estimate in result.estimates.items():
        if estimate.requirement and (allowed := estimate.requirement.pf) > 0.5:
            yield (
                f"{name}: its requirement allows a failure probability of {allowed:.12g}. If that "
                f"is a reliability, write pf = {1 - allowed:.4g}."
            )
        if estimate.verdict != "undecided" or estimate.requirement is None:
            continue
        if estimate.ci95 is None:
            why = f"{result.method} gives no interval. Use --method auto."
        elif left_out(case, name, estimate):
            why = "the doubt about its inputs is not known. Use --method auto, or more calls."
        elif not estimate.ci95[0] <= estimate.requirement.pf < estimate.ci95[1]:
            why = "the inputs rest on too few data. More data can decide it; more calls cannot."
        else:
            why = "its limit lies within the interval. Lower --tolerance, or allow more calls."
        yield f"{name}: the requirement is undecided, since {why}"

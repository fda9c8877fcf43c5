"""What pass-or-fail tests demonstrate, and how many a target takes."""

from bisect import bisect_left

from scipy.special import betainc, betaincinv

from uq.assurance.checks import MAX_COUNT, check_count, check_fraction, check_record
from uq.errors import InputError


def lower_bound(successes: int, trials: int, confidence: float) -> float:
    """The exact one-sided binomial (Clopper-Pearson) lower bound on reliability."""
    check_record(successes, trials)
    check_fraction("confidence", confidence)
    if successes == 0:
        return 0.0
    return float(betaincinv(successes, trials - successes + 1, 1 - confidence))


def confidence_in(successes: int, trials: int, reliability: float) -> float:
    """The confidence with which a record demonstrates at least this reliability."""
    check_record(successes, trials)
    check_fraction("reliability", reliability)
    return 1 - pass_probability(trials, trials - successes, reliability)


def pass_probability(trials: int, failures: int, reliability: float) -> float:
    """The chance that a design of this reliability fails at most so often in so many trials."""
    if failures >= trials:
        return 1.0
    return float(betainc(trials - failures, failures + 1, reliability))


def trials_needed(reliability: float, confidence: float, failures: int = 0) -> int:
    """The fewest trials that demonstrate the reliability although `failures` of them fail."""
    check_fraction("reliability", reliability)
    check_fraction("confidence", confidence)
    check_count("failures", failures)
    risk = (1 - confidence) * (1 + 1e-12)  # A plan that meets the confidence exactly counts.
    trials = bisect_left(
        range(MAX_COUNT + 1), True, key=lambda n: pass_probability(n, failures, reliability) <= risk
    )
    if trials > MAX_COUNT:
        raise InputError(
            f"a reliability of {reliability} would take over {MAX_COUNT:,} trials to demonstrate. "
            "Lower it, or allow fewer failures."
        )
    return trials

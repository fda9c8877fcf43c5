"""What pass-or-fail tests demonstrate, and how many a target takes."""

from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from scipy.special import betainc, betaincinv

from uq.assurance.checks import MAX_COUNT, check_count, check_fraction, check_record
from uq.assurance.short_duration import Firing, ShortDuration, short_duration
from uq.assurance.wording import counted
from uq.errors import InputError


@dataclass(frozen=True)
class Plan:
    """Run `trials` tests, and pass if no more than `failures` of them fail."""

    reliability: float
    confidence: float
    failures: int
    trials: int
    even_odds: float
    """The true reliability at which a design passes half of the time."""
    alternatives: dict[int, int]
    """The trials for each of a few numbers of failures."""


@dataclass(frozen=True)
class Demonstration:
    successes: int
    trials: int
    confidence: float
    lower_bound: float
    target: float | None = None
    further_trials: int | None = None
    """The full tests, all successful, that would bring the bound up to `target`."""
    short_duration: ShortDuration | None = None
    warnings: Sequence[str] = ()


def lower_bound(successes: int, trials: int, confidence: float) -> float:
    """The exact one-sided binomial (Clopper-Pearson) lower bound on reliability.

    Parameters
    ----------
    successes, trials : int
    confidence : float

    Returns
    -------
    float

    Examples
    --------
    >>> from uq.assurance.demonstration import lower_bound
    >>> round(lower_bound(17, 19, confidence=0.5), 2)
    0.86
    """
    check_record(successes, trials)
    check_fraction("confidence", confidence)
    if successes == 0:
        return 0.0
    return float(betaincinv(successes, trials - successes + 1, 1 - confidence))


def pass_probability(trials: int, failures: int, reliability: float) -> float:
    """The chance that a design of this reliability fails at most so often in so many trials."""
    if failures >= trials:
        return 1.0
    return float(betainc(trials - failures, failures + 1, reliability))


def trials_needed(reliability: float, confidence: float, failures: int = 0) -> int:
    """The fewest trials that demonstrate the reliability although `failures` of them fail.

    Parameters
    ----------
    reliability, confidence : float
    failures : int

    Returns
    -------
    int

    Examples
    --------
    >>> from uq.assurance.demonstration import trials_needed
    >>> trials_needed(reliability=0.95, confidence=0.95)
    59
    """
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


def plan_tests(reliability: float, confidence: float, failures: int = 0) -> Plan:
    """The plan for a target, beside those that allow other numbers of failures."""
    trials = trials_needed(reliability, confidence, failures)
    alternatives = {}
    for allowed in sorted({*range(6), failures}):
        with suppress(InputError):
            alternatives[allowed] = trials_needed(reliability, confidence, allowed)
    even_odds = lower_bound(trials - failures, trials, 0.5)
    return Plan(reliability, confidence, failures, trials, even_odds, alternatives)


def demonstrate(
    successes: int, trials: int, confidence: float, target: float | None = None
) -> Demonstration:
    """What a record of full tests shows, and how far it is from a target."""
    bound, further = lower_bound(successes, trials, confidence), None
    if target is not None:
        further = max(trials_needed(target, confidence, trials - successes) - trials, 0)
    return Demonstration(successes, trials, confidence, bound, target, further)


def demonstrate_firings(
    firings: Sequence[Firing], mission: float | None, confidence: float, target: float | None = None
) -> Demonstration:
    """What tests of several durations show. Without `mission`, the longest plan is a full burn."""
    if target is not None:
        check_fraction("reliability", target)
    warnings = []
    if mission is None:
        mission = max(firing.planned for firing in firings)
        warnings.append(
            f"Took the longest test, {mission:g} s, as a full burn. See --mission-time."
        )
    found = short_duration(firings, mission, confidence)
    if found.reliability is None:
        warnings.append(
            f"No test ran into the last part of a {mission:g} s burn, so nothing is demonstrated "
            "for it. Run a full-duration test."
        )
    if late := sum(firing.failed_at > mission for firing in firings if firing.failed_at):
        warnings.append(
            f"Counted {counted(late, 'failure')} later than {mission:g} s as at shutdown, since "
            "a safe shutdown was not shown."
        )
    successes = sum(firing.failed_at is None for firing in firings)
    return Demonstration(
        successes, len(firings), confidence, found.lower_bound, target, None, found, warnings
    )

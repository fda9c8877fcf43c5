"""Reliability over a full burn, from tests of which many were shorter.

The weights are Lloyd and Lipow's, as we read the formulas that Cho, Kim, Oh and Park print.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc, betaincinv, polygamma, psi

from uq.assurance.checks import check_count, check_fraction, check_positive
from uq.errors import InputError

MAX_FIRINGS = 10_000

_GRID = 2048


@dataclass(frozen=True)
class Firing:
    """One test. `failed_at` is None for a success, and `planned` for a failure at shutdown.

    Parameters
    ----------
    planned : float
    failed_at : float, optional
        In the same unit of time.

    Examples
    --------
    >>> from uq.assurance.short_duration import Firing
    >>> Firing(planned=10, failed_at=4).failed_at
    4
    """

    planned: float
    failed_at: float | None = None


@dataclass(frozen=True)
class Interval:
    """The part of a burn that ends at `duration`, and the tests planned to stop there."""

    duration: float
    planned: int
    successes: int
    entered: int
    failures: int
    """Of the tests that entered, whatever their plan, those that failed while running here."""
    failed_by: float
    """The Kaplan-Meier probability of failing while running, up to `duration`."""
    weight: float


@dataclass(frozen=True)
class ShortDuration:
    lower_bound: float
    """The beta-product bound, which keeps its confidence whatever the shape of the hazard."""
    reliability: float | None
    """By maximum likelihood; None when no test reached the last interval."""
    shutdown_failure: float
    equivalent_tests: float
    equivalent_bound: float
    """The binomial bound on the equivalent tests. It is too bold: for comparison only."""
    intervals: tuple[Interval, ...]


def short_duration(firings: Sequence[Firing], mission: float, confidence: float) -> ShortDuration:
    """What these tests demonstrate for a burn of `mission`, with its shutdown.

    A longer test counts as one full test, and its failure after `mission` as one at shutdown.

    Parameters
    ----------
    firings : list of Firing
    mission : float
        The full burn, in the firings' unit of time.
    confidence : float

    Returns
    -------
    ShortDuration
        Its `lower_bound` assumes nothing about the hazard.

    Examples
    --------
    >>> from uq.assurance.short_duration import Firing, short_duration
    >>> round(short_duration([Firing(60)] * 22, mission=60, confidence=0.9).lower_bound, 2)
    0.9
    """
    check_positive("mission time", mission)
    check_fraction("confidence", confidence)
    check_count("the number of tests", len(firings), least=1, most=MAX_FIRINGS)
    for firing in firings:
        check_positive("a planned duration", firing.planned)
        if firing.failed_at is not None and not firing.failed_at >= 0:
            raise InputError(f"a failure time must be 0 or more, got {firing.failed_at:g}.")
    plans = np.minimum([firing.planned for firing in firings], mission)
    ends = np.array([math.inf if f.failed_at is None else f.failed_at for f in firings])
    durations = np.unique(np.append(plans, mission))
    running, succeeded = ends < plans, np.isinf(ends)

    def tally(times: NDArray[np.float64]) -> NDArray[np.int64]:
        return np.bincount(np.searchsorted(durations, times), minlength=len(durations))

    planned, failures = tally(plans), tally(ends[running])
    entered = np.cumsum((failures + tally(plans[~running]))[::-1])[::-1]
    shutdowns, successes = int((~running).sum()), int(succeeded.sum())
    epsilon = 1 - successes / shutdowns if shutdowns else 0.0
    failed_by = 1 - np.cumprod(1 - failures / np.maximum(entered, 1))
    risk = failed_by + epsilon * (1 - failed_by)
    weights = risk / risk[-1] if risk[-1] > 0 else (durations == mission).astype(float)
    if not entered[-1] and failed_by[-1] < 1:
        weights, reliability = np.zeros(len(durations)), None
    else:
        reliability = float(1 - risk[-1])
    equivalent = float(weights @ planned)
    stages = [*zip(entered, failures, strict=True), (shutdowns, shutdowns - successes)]
    columns = (durations, planned, tally(plans[succeeded]), entered, failures, failed_by, weights)
    return ShortDuration(
        lower_bound=_beta_product_bound(stages, confidence),
        reliability=reliability,
        shutdown_failure=epsilon,
        equivalent_tests=equivalent,
        equivalent_bound=_binomial_bound(equivalent * (reliability or 0), equivalent, confidence),
        intervals=tuple(Interval(*row) for row in zip(*(c.tolist() for c in columns), strict=True)),
    )


def _binomial_bound(successes: float, trials: float, confidence: float) -> float:
    return (
        float(betaincinv(successes, trials - successes + 1, 1 - confidence)) if successes else 0.0
    )


def _beta_product_bound(stages: Sequence[tuple[int, int]], confidence: float) -> float:
    """The lower bound on passing every stage, each given as (entered, failed).

    This is Fay, Brittain and Proschan's beta product: a beta variable for each stage with
    failures, and one for a further failure where the fewest tests were left to show it.
    """
    fewest = min(entered - failed for entered, failed in stages)
    if fewest == 0:
        return 0.0
    factors = [(entered - failed + 1, failed) for entered, failed in stages if failed]
    merged: list[tuple[int, int]] = []
    for a, b in sorted([*factors, (fewest, 1)]):
        if merged and sum(merged[-1]) == a:  # Beta(a, b) Beta(a + b, c) is Beta(a, b + c).
            merged[-1] = (merged[-1][0], merged[-1][1] + b)
        else:
            merged.append((a, b))
    if len(merged) == 1:
        return float(betaincinv(*merged[0], 1 - confidence))
    return math.exp(-_quantile_of_log_product(merged, confidence))


def _quantile_of_log_product(factors: Sequence[tuple[int, int]], level: float) -> float:
    """A quantile of -ln of a product of beta variables, by convolving them on a grid."""
    a, b = np.array(factors, dtype=float).T
    mean, variance = np.sum(psi(a + b) - psi(a)), np.sum(polygamma(1, a) - polygamma(1, a + b))
    depth = -math.log1p(-level)
    beyond = mean + math.sqrt(2 * variance * depth) + depth / a.min()  # Bernstein's inequality
    size = _GRID * min(16, math.ceil(len(factors) / 8))
    edges = (np.arange(size) + 0.5) * beyond / (size - 1)
    mass = np.ones(1)
    for passed, failed in factors:
        cells = np.diff(betainc(failed, passed, -np.expm1(-edges)), prepend=0.0)
        mass = np.fft.irfft(np.fft.rfft(mass, 2 * size) * np.fft.rfft(cells, 2 * size))[:size]
    return float(np.interp(level, np.cumsum(np.maximum(mass, 0)), edges))

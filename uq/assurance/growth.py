"""Crow-AMSAA reliability growth from a programme's failure times (MIL-HDBK-189C).

The expected number of failures by time t is scale × t^beta, so beta below 1 is growth.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import gammainc, gammaincinv, gammaln, ndtri

from uq.assurance.checks import check_fraction, check_positive
from uq.errors import InputError

_SIMULATED_SIZE = 200
_SIMULATIONS = 5000

Bounds = tuple[float, float]


@dataclass(frozen=True)
class TimeGrowth:
    """The fit by maximum likelihood. `mtbf` and `intensity` hold at the end of testing."""

    times: tuple[float, ...]
    end: float
    time_terminated: bool
    confidence: float
    beta: float
    beta_interval: Bounds
    scale: float
    intensity: float
    mtbf: float
    mtbf_interval: Bounds
    """Crow's exact two-sided bounds."""
    beta_unbiased: float
    scale_unbiased: float
    mtbf_unbiased: float
    """The scale and MTBF that follow from the unbiased beta, as NIST's handbook gives them."""
    mtbf_unbiased_interval: Bounds | None
    """The handbook's normal approximation, for a test that ended at a set time."""
    no_growth_p: float
    """The chance of this much growth or more from a constant failure rate."""
    fit_p: float | None
    """The Cramér-von Mises test: a small value says that the power law does not fit."""

    @property
    def warnings(self) -> list[str]:
        if self.fit_p is None or self.fit_p >= 0.05:
            return []
        return [
            f"The power law fits these failures poorly (Cramér-von Mises p = {self.fit_p:.2g}). "
            "Look for a change in the design or the tests, and fit the times since then."
        ]

    def mtbf_at(self, time: NDArray[np.float64] | float) -> NDArray[np.float64]:
        """The instantaneous MTBF at another time, if the same growth holds there."""
        return self.mtbf * (np.asarray(time) / self.end) ** (1 - self.beta)

    def time_to(self, mtbf: float) -> float | None:
        """The total test time at which the fit reaches this MTBF; None if it never will."""
        check_positive("the target MTBF", mtbf)
        if mtbf <= self.mtbf:
            return self.end
        power = math.log(mtbf / self.mtbf) / (1 - self.beta) if self.beta < 1 else math.inf
        return self.end * math.exp(power) if power < 100 else None


def fit_times(
    times: Sequence[float], end: float | None = None, confidence: float = 0.95
) -> TimeGrowth:
    """Fit cumulative test times at failure. Without `end`, testing stopped at the last failure.

    Parameters
    ----------
    times : list of float
    end : float, optional
    confidence : float

    Returns
    -------
    TimeGrowth
        Crow-AMSAA's `beta` and the present MTBF, with their bounds.

    Examples
    --------
    >>> from uq.assurance.growth import fit_times
    >>> round(fit_times([5, 40, 43, 175, 389, 712, 747, 795, 1299, 1478], end=1500).beta, 2)
    0.54
    """
    check_fraction("confidence", confidence)
    for time in times:
        check_positive("a failure time", time)
    ordered, n = np.sort(np.asarray(times, dtype=float)), len(times)
    if n < (3 if end is None else 2):
        raise InputError(
            f"growth cannot be fitted to {n} failure{'s' * (n != 1)}. It takes three, or two and "
            "the time at which testing ended."
        )
    if end is not None:
        check_positive("the end of testing", end)
        if end < ordered[-1]:
            raise InputError(f"testing ends at {end:g}, before the failure at {ordered[-1]:g}.")
    total = float(ordered[-1] if end is None else end)
    free = ordered[:-1] if end is None else ordered
    spread = float(np.log(total / free).sum())
    if spread * 100 < n:
        raise InputError(
            "the failures all come at about the end of testing. Give each failure's cumulative "
            "test time, counted from the start of the programme."
        )
    beta, unbiased, tail = n / spread, (len(free) - 1) / spread, (1 - confidence) / 2
    mtbf = total / (n * beta)
    low, high = (_failure_factors if end is None else _time_factors)(n, tail)
    slowest, fastest = (gammaincinv(len(free), [tail, 1 - tail]) / spread).tolist()
    return TimeGrowth(
        times=tuple(ordered.tolist()),
        end=total,
        time_terminated=end is not None,
        confidence=confidence,
        beta=beta,
        beta_interval=(slowest, fastest),
        scale=n * math.exp(min(-beta * math.log(total), 690)),
        intensity=1 / mtbf,
        mtbf=mtbf,
        mtbf_interval=(mtbf * low, mtbf * high),
        beta_unbiased=unbiased,
        scale_unbiased=n * math.exp(min(-unbiased * math.log(total), 690)),
        mtbf_unbiased=total / (n * unbiased),
        mtbf_unbiased_interval=None if end is None else _normal(total / (n * unbiased), n, tail),
        no_growth_p=float(1 - gammainc(len(free), spread)),
        fit_p=_fit_p(free / total) if len(free) > 2 else None,
    )


def _normal(mtbf: float, n: int, tail: float) -> Bounds:
    """The normal approximation for a time-terminated test in NIST's handbook, 8.4.5.2."""
    z = -float(ndtri(tail))
    top = mtbf * n * (n - 1)
    low = n + z**2 / 4 + math.sqrt(n * z**2 / 2 + z**4 / 16)
    high = n - z * math.sqrt(n / 2)
    return top / low**2, top / high**2 if high > 0 else math.inf


def _time_factors(n: int, tail: float) -> Bounds:
    """Given the sum of logs, the count has P(j) ∝ x^j / (j! (j-1)!), x = n² × estimate / MTBF."""
    j = np.arange(1, 4 * n + 400)
    base = gammaln(j + 1) + gammaln(j)

    def at_most(count: int, log_factor: float) -> float:
        logs = j * (2 * math.log(n) - log_factor) - base
        weights = np.exp(logs - logs.max())
        return float(weights[:count].sum() / weights.sum())

    low = brentq(lambda f: at_most(n, f) - tail, -10, 60)
    high = brentq(lambda f: 1 - at_most(n - 1, f) - tail, -10, 60)
    return math.exp(low), math.exp(high)


def _failure_factors(n: int, tail: float) -> Bounds:
    """n² × estimate / MTBF is the product of two gamma variables, of shapes n - 1 and n."""
    first, last = np.log(gammaincinv(n, [1e-15, 1 - 1e-15]))
    logs = np.linspace(first, last, 400)
    weights = np.exp(n * (logs - math.log(n)) - np.exp(logs) + n)

    def below(log_factor: float) -> float:
        return float(
            np.average(gammainc(n - 1, n**2 * np.exp(-log_factor - logs)), weights=weights)
        )

    low = brentq(lambda f: 1 - below(f) - tail, -10, 60)
    high = brentq(lambda f: below(f) - tail, -10, 60)
    return math.exp(low), math.exp(high)


def _fit_p(fractions: NDArray[np.float64]) -> float:
    """The statistic's law is free of the parameters, and has settled by 200 failures."""

    def statistic(ordered: NDArray[np.float64]) -> NDArray[np.float64]:
        m = ordered.shape[-1]
        beta = (m - 1) / -np.log(ordered).sum(axis=-1, keepdims=True)
        return 1 / (12 * m) + np.sum((ordered**beta - (np.arange(m) + 0.5) / m) ** 2, axis=-1)

    shape = _SIMULATIONS, min(len(fractions), _SIMULATED_SIZE)
    simulated = statistic(np.sort(np.random.default_rng(1).random(shape), axis=1))
    return float((np.sum(simulated >= statistic(fractions)) + 1) / (_SIMULATIONS + 1))

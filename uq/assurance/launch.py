"""The chance that the next launch succeeds, from a vehicle's record.

After Yoo and Kim, J. Korean Soc. Aeronaut. Space Sci., 2020.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betaincinv, betaln, ndtri

from uq.assurance.checks import check_count, check_positive, check_record

MAX_FLIGHTS_AHEAD = 10_000

_Z = float(ndtri(0.975))


@dataclass(frozen=True)
class Beta:
    """Belief in a success rate: worth `a` successes and `b` failures.

    Parameters
    ----------
    a, b : float
        Both positive.

    Examples
    --------
    >>> from uq.assurance.launch import Beta
    >>> Beta(1, 1).updated(7, 8).mean
    0.8
    """

    a: float
    b: float

    def __post_init__(self) -> None:
        check_positive("the prior's a", self.a)
        check_positive("the prior's b", self.b)

    @property
    def mean(self) -> float:
        return self.a / (self.a + self.b)

    @property
    def std(self) -> float:
        return math.sqrt(self.mean * (1 - self.mean) / (self.a + self.b + 1))

    @property
    def ci95(self) -> tuple[float, float]:
        """The central 95 % credible interval."""
        low, high = self.quantiles([0.025, 0.975]).tolist()
        return low, high

    def quantiles(self, levels: ArrayLike) -> NDArray[np.float64]:
        return betaincinv(self.a, self.b, levels)

    def updated(self, successes: int, launches: int) -> "Beta":
        """The posterior after this record."""
        check_record(successes, launches, "launches", least=0)
        return Beta(self.a + successes, self.b + (launches - successes))


@dataclass(frozen=True)
class Estimates:
    """Point estimates of the success rate. `mle` is None before the first launch."""

    mle: float | None
    wilson: float
    jeffreys: float
    laplace: float
    lewis: float


@dataclass(frozen=True)
class Intervals:
    """Two-sided 95 % confidence intervals."""

    wald: tuple[float, float]
    wilson: tuple[float, float]
    clopper_pearson: tuple[float, float]


def estimates(successes: int, launches: int) -> Estimates:
    """The four estimators, and Lewis and Sauro's choice among them.

    Parameters
    ----------
    successes, launches : int

    Returns
    -------
    Estimates
        `mle`, `wilson`, `jeffreys`, `laplace` and `lewis`.

    Examples
    --------
    >>> from uq.assurance.launch import estimates
    >>> estimates(7, 8).laplace
    0.8
    """
    check_record(successes, launches, "launches", least=0)
    mle = successes / launches if launches else None
    wilson = (successes + _Z**2 / 2) / (launches + _Z**2)
    laplace = (successes + 1) / (launches + 2)
    lewis = wilson if mle is None or mle <= 0.5 else laplace if mle >= 0.9 else mle
    return Estimates(mle, wilson, (successes + 0.5) / (launches + 1), laplace, lewis)


def intervals(successes: int, launches: int) -> Intervals:
    """Wald's, Wilson's and Clopper and Pearson's intervals, each kept within 0 and 1.

    Parameters
    ----------
    successes, launches : int

    Returns
    -------
    Intervals
        `wald`, `wilson` and `clopper_pearson`, at 95 %.

    Examples
    --------
    >>> from uq.assurance.launch import intervals
    >>> round(intervals(10, 10).clopper_pearson[0] ** 10, 6)
    0.025
    """
    centre = estimates(successes, launches).wilson
    if launches == 0:
        return Intervals((0.0, 1.0), (0.0, 1.0), (0.0, 1.0))
    failures, rate = launches - successes, successes / launches
    variance = rate * (1 - rate) / launches
    wald = _Z * math.sqrt(variance)
    wilson = _Z * math.sqrt(variance + (_Z / launches) ** 2 / 4) / (1 + _Z**2 / launches)
    return Intervals(
        wald=(max(rate - wald, 0.0), min(rate + wald, 1.0)),
        wilson=(centre - wilson if successes else 0.0, centre + wilson if failures else 1.0),
        clopper_pearson=(
            float(betaincinv(successes, failures + 1, 0.025)) if successes else 0.0,
            float(betaincinv(successes + 1, failures, 0.975)) if failures else 1.0,
        ),
    )


def update_by_flight(prior: Beta, record: Sequence[bool]) -> list[Beta]:
    """The prior, and the posterior after each flight: item k forecasts flight k + 1."""
    successes = np.cumsum([0, *record]).tolist()
    return [prior.updated(total, flights) for flights, total in enumerate(successes)]


def forecast_gaps(prior: Beta, record: Sequence[bool]) -> list[float]:
    """The paper's measure of a prior: |forecast of flight k - s/n after it|, from flight 2 on."""
    rates = np.cumsum(record) / np.arange(1, len(record) + 1)
    forecasts = update_by_flight(prior, record)[:-1]
    return [abs(belief.mean - float(r)) for belief, r in zip(forecasts, rates, strict=True)][1:]


def log_loss(prior: Beta, successes: int, launches: int) -> float:
    """The mean of -ln(the probability given to what happened), each flight forecast in turn."""
    posterior = prior.updated(successes, launches)
    return float(betaln(prior.a, prior.b) - betaln(posterior.a, posterior.b)) / launches


def next_flights(belief: Beta, flights: int) -> NDArray[np.float64]:
    """The chance of exactly k successes in the next flights, for k = 0 to `flights`.

    This is the beta-binomial law: it carries the doubt about the rate, which a binomial leaves out.

    Parameters
    ----------
    belief : Beta
    flights : int

    Returns
    -------
    (flights + 1,)

    Examples
    --------
    >>> from uq.assurance.launch import Beta, next_flights
    >>> next_flights(Beta(1, 1), 3).round(6).tolist()
    [0.25, 0.25, 0.25, 0.25]
    """
    check_count("the number of flights ahead", flights, least=1, most=MAX_FLIGHTS_AHEAD)
    k = np.arange(flights)
    steps = np.log((flights - k) / (k + 1) * (belief.a + k) / (belief.b + (flights - k - 1)))
    logs = np.concatenate([[0.0], np.cumsum(steps)])
    chances = np.exp(logs - logs.max())
    return chances / chances.sum()

"""Crow's growth model for one-shot trials, such as ignitions or flights (MIL-HDBK-189C).

The expected number of failures in the first n trials is scale × n^beta.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtri

from uq.assurance.checks import check_count, check_fraction
from uq.errors import InputError

MAX_CONFIGURATIONS = 10_000

_LOG_BETA = (math.log(0.01), math.log(10.0))
_LOG_FAILURE = (math.log(1e-15), -1e-9)
_SURE = 1 - 1e-9


@dataclass(frozen=True)
class TrialGrowth:
    """The fit by maximum likelihood, with likelihood-ratio intervals."""

    trials: tuple[int, ...]
    failures: tuple[int, ...]
    confidence: float
    beta: float
    beta_interval: tuple[float, float]
    scale: float
    reliabilities: tuple[float, ...]
    """One for each configuration."""
    reliability_interval: tuple[float, float]
    """Of the last configuration."""

    @property
    def reliability(self) -> float:
        return self.reliabilities[-1]


def fit_trials(
    trials: Sequence[int], failures: Sequence[int], confidence: float = 0.95
) -> TrialGrowth:
    """Fit each configuration's trials and failures, in order. A configuration may be one trial.

    Parameters
    ----------
    trials, failures : list of int
    confidence : float

    Returns
    -------
    TrialGrowth
        Crow-AMSAA's `beta`, and each configuration's reliability.

    Examples
    --------
    >>> from uq.assurance.growth_trials import fit_trials
    >>> round(fit_trials([14, 19, 15, 20], [5, 3, 4, 4]).beta, 2)  # MIL-HDBK-189C
    0.78
    """
    check_fraction("confidence", confidence)
    _check(trials, failures)
    size, failed = np.array(trials, dtype=float), np.array(failures, dtype=float)
    ends = np.concatenate([[0.0], np.cumsum(size)])

    def shares(log_beta: float) -> NDArray[np.float64]:
        return np.maximum(np.diff((ends / ends[-1]) ** math.exp(log_beta)) / size, 1e-300)

    def loss(log_beta: float, log_last: float) -> float:
        share = shares(log_beta)
        chance = np.maximum(math.exp(log_last) * share / share[-1], 1e-300)
        held = np.minimum(chance, _SURE)
        likelihood = failed @ np.log(held) + (size - failed) @ np.log1p(-held)
        return float(1e3 * size @ np.log(chance / held) - likelihood)  # A wall at certain failure.

    def over_last(log_beta: float) -> tuple[float, float]:
        return _least(lambda log_last: loss(log_beta, log_last), _LOG_FAILURE)

    def over_beta(log_last: float) -> float:
        return _least(lambda log_beta: loss(log_beta, log_last), _LOG_BETA)[1]

    log_beta, least = _least(lambda x: over_last(x)[1], _LOG_BETA)
    log_last = over_last(log_beta)[0]
    level = least + float(ndtri((1 + confidence) / 2)) ** 2 / 2
    betas = _span(lambda x: over_last(x)[1] - level, log_beta, _LOG_BETA)
    lasts = _span(lambda x: over_beta(x) - level, log_last, _LOG_FAILURE)
    share = shares(log_beta)
    expected = math.exp(log_last) / share[-1]
    return TrialGrowth(
        trials=tuple(map(int, trials)),
        failures=tuple(map(int, failures)),
        confidence=confidence,
        beta=math.exp(log_beta),
        beta_interval=(math.exp(betas[0]), math.exp(betas[1])),
        scale=float(expected / ends[-1] ** math.exp(log_beta)),
        reliabilities=tuple(np.maximum(1 - expected * share, 0.0).tolist()),
        reliability_interval=(-math.expm1(lasts[1]), -math.expm1(lasts[0])),
    )


def _check(trials: Sequence[int], failures: Sequence[int]) -> None:
    if len(trials) != len(failures) or len(trials) < 2:
        raise InputError("growth takes two or more configurations, each with trials and failures.")
    check_count("the number of configurations", len(trials), most=MAX_CONFIGURATIONS)
    for number, (size, failed) in enumerate(zip(trials, failures, strict=True), 1):
        check_count(f"configuration {number}: trials", size, least=1)
        check_count(f"configuration {number}: failures", failed, most=size)
    if not any(failures[1:]) or sum(failures) == sum(trials):
        raise InputError(
            "growth cannot be fitted without a success, and a failure after the first "
            "configuration. For what a run of successes shows, use `uq demonstrate`."
        )


def _least(function: Callable[[float], float], bounds: tuple[float, float]) -> tuple[float, float]:
    found = minimize_scalar(function, bounds=bounds, options={"xatol": 1e-9})
    return float(found.x), float(found.fun)


def _span(
    excess: Callable[[float], float], best: float, bounds: tuple[float, float]
) -> tuple[float, float]:
    """Where `excess` crosses zero on each side of `best`, or the bound where it does not."""
    if excess(best) >= 0:
        return best, best
    low, high = (
        end if excess(end) <= 0 else brentq(excess, best, end, xtol=1e-7) for end in bounds
    )
    return low, high

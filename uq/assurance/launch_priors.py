"""Priors for a launch vehicle's success rate: named, matched to moments, or fitted to families."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import betaln, expit, psi

from uq.assurance.checks import check_fraction, check_positive, check_record
from uq.assurance.launch import Beta
from uq.errors import InputError, quoted, suggest

PRIORS = {
    "uniform": Beta(1, 1),
    "jeffreys": Beta(0.5, 0.5),
    "confident": Beta(8, 2),
    "diffuse": Beta(0.95, 0.05),
    "world": Beta(7.321, 0.657),
    "families": Beta(0.749, 0.173),
    "expendable": Beta(3, 1),
    "reusable": Beta(3.68, 0.32),
}
"""The six priors that Yoo and Kim compare, and the two of the Australian Flight Safety Code."""

DEFAULT_PRIOR = "uniform"

Family = tuple[int, int]
"""A family's (successes, launches)."""


def named_prior(text: str) -> Beta:
    """A prior from its name, or from two numbers as in '8,2'.

    Parameters
    ----------
    text : str
        Such as uniform, jeffreys, world or families.

    Returns
    -------
    Beta

    Examples
    --------
    >>> from uq.assurance.launch_priors import named_prior
    >>> named_prior("confident").mean
    0.8
    """
    key = text.strip().lower()
    if key in PRIORS:
        return PRIORS[key]
    try:
        a, b = map(float, key.removeprefix("beta").strip("()[] ").split(","))
    except ValueError:
        hint = suggest(key, PRIORS)
        raise InputError(
            f"unknown prior {quoted(text)}. {hint} Or give two numbers, A,B."
        ) from None
    return Beta(a, b)


def prior_from_moments(mean: float, std: float) -> Beta:
    """The beta distribution with this mean and standard deviation."""
    check_fraction("the prior's mean", mean)
    check_positive("the prior's standard deviation", std)
    weight = mean * (1 - mean) / std**2 - 1
    if weight <= 1e-12:
        raise InputError(
            f"no success rate with a mean of {mean:g} has a standard deviation of {std:g}. "
            f"It must be below {math.sqrt(mean * (1 - mean)):.4g}."
        )
    return Beta(mean * weight, (1 - mean) * weight)


def prior_from_design(reliability: float, weight: float = 1.0, process: float = 1.0) -> Beta:
    """A prior worth `weight` flights, with the mean design reliability × process reliability."""
    check_fraction("the design reliability", reliability)
    check_positive("the prior's weight", weight)
    if process != 1:
        check_fraction("the process reliability", process)
    mean = reliability * process
    return Beta(mean * weight, (1 - mean) * weight)


def process_reliability(design: float, mission: float) -> float:
    """The share of a design's reliability that survives making and operating it."""
    check_fraction("the design reliability", design)
    check_fraction("the mission reliability", mission)
    return mission / design


def prior_from_family_moments(families: Sequence[Family]) -> Beta:
    """The paper's empirical prior, matched to the mean and variance of the families' s/n.

    It takes the chance scatter of short records for a real difference between families.
    """
    successes, launches = _flown(families)
    rates = successes / launches
    if np.ptp(rates) == 0:
        raise InputError("every family has the same success rate, so there is no spread to match.")
    return prior_from_moments(float(rates.mean()), float(rates.std()))


def prior_from_families(families: Sequence[Family]) -> Beta:
    """Empirical Bayes: the prior under which the families' records are likeliest.

    Its weight is kept between 0.1 flights and a family's mean number of launches: records of n
    flights cannot show that the families are more alike than that.
    """
    from scipy.optimize import minimize

    successes, launches = _flown(families)
    failures = launches - successes
    if not successes.any() or not failures.any():
        raise InputError("the families need at least one success and one failure between them.")

    def loss(theta: np.ndarray) -> tuple[float, np.ndarray]:
        mean, weight = expit(theta[0]), math.exp(theta[1])
        a, b = mean * weight, (1 - mean) * weight
        both = psi(weight) - psi(weight + launches)
        da = np.sum(psi(a + successes) - psi(a) + both)
        db = np.sum(psi(b + failures) - psi(b) + both)
        value = np.sum(betaln(a + successes, b + failures) - betaln(a, b))
        return -value, -np.array([(da - db) * a * (1 - mean), da * a + db * b])

    start = [math.log(successes.sum() / failures.sum()), 0.0]
    bounds = [(-25, 25), (math.log(0.1), math.log(launches.mean()))]
    odds, log_weight = minimize(loss, start, jac=True, bounds=bounds, tol=1e-12).x
    return Beta(*(float(expit(x)) * math.exp(log_weight) for x in (odds, -odds)))


def family_rmse(prior: Beta, families: Sequence[Family]) -> float:
    """The paper's measure of a prior: how far its posterior means lie from the families' s/n."""
    successes, launches = _flown(families)
    gaps = (prior.a + successes) / (prior.a + prior.b + launches) - successes / launches
    return float(np.sqrt(np.mean(gaps**2)))


def _flown(families: Sequence[Family]) -> tuple[np.ndarray, np.ndarray]:
    for successes, launches in families:
        check_record(successes, launches, "launches", least=0)
    flown = [family for family in families if family[1]]
    if len(flown) < 2:
        raise InputError("a prior cannot be fitted to a single family. Give two or more that flew.")
    counts = np.array(flown, dtype=float)
    return counts[:, 0], counts[:, 1]

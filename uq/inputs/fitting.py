"""Distributions fitted to measurements by maximum likelihood, and how well each one fits."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from uq.inputs import marginals
from uq.inputs.marginals import Array, Marginal

USUAL = ("normal", "lognormal", "weibull", "gumbel", "gamma")
FEWEST_VALUES = 5
AS_GOOD = 4.0
"""A fit whose AICc is within so much of the best cannot be told from it."""

_POSITIVE = ("lognormal", "weibull", "gamma", "exponential")
# Stephens's points for the modified Anderson-Darling statistic, which a true family exceeds once in
# a hundred samples. Gamma borrows the normal's, its limit at a large shape.
_CRITICAL = {"normal": 1.035, "lognormal": 1.035, "weibull": 1.038, "gumbel": 1.038, "gamma": 1.035}
_CRITICAL_UNFITTED = 3.9
"""The same for known parameters. It is lenient to a fit, and serves for every other family."""


@dataclass(frozen=True, eq=False)
class Fit:
    dist: str
    parameters: Mapping[str, float]
    """As a case file gives them."""
    marginal: Marginal
    log_likelihood: float
    aicc: float
    anderson_darling: float
    rejected: bool
    """The Anderson-Darling test rejects it at the 1 % level."""


@dataclass(frozen=True, eq=False)
class Measurements:
    """A column of a table, and the distributions that were fitted to it, best first."""

    source: str
    column: str
    unit: str | None
    values: Array
    fits: Sequence[Fit]
    notes: Sequence[str]

    @property
    def digits(self) -> int:
        """The significant digits that show the scatter, however small it is beside the mean."""
        return 3 + int(math.log10(1 + abs(self.values.mean()) / self.values.std()))

    def fit_of(self, dist: str) -> Fit:
        return next(fit for fit in self.fits if fit.dist == dist)

    @property
    def plausible(self) -> list[Fit]:
        """The fits that the data cannot tell from the best."""
        return [fit for fit in self.fits if fit.aicc - self.fits[0].aicc < AS_GOOD]


def ranked(values: Array, names: Iterable[str]) -> tuple[list[Fit], dict[str, str]]:
    """The fits, best first, and the reason for each family that could not be fitted."""
    fits, refused = [], {}
    for name in names:
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                fits.append(_fit(name, values))
        except (ValueError, ArithmeticError, RuntimeError) as error:
            refused[name] = str(error).rstrip(".")
    return sorted(fits, key=lambda fit: fit.aicc), refused


def _fit(name: str, values: Array) -> Fit:
    if name in _POSITIVE and values.min() <= 0:
        raise ValueError("it needs values above zero")
    parameters, marginal, frozen = _maximum_likelihood(name, values)
    n, k = len(values), len(parameters)
    likelihood = float(frozen.logpdf(values).sum())
    if n < k + 2:
        raise ValueError(f"its {k} parameters need more values")
    spread = np.ptp(marginal.from_standard(np.array([-1.0, 1.0])))
    if not (math.isfinite(likelihood) and 0 < spread < math.inf):
        raise ValueError("the search for its parameters failed")
    z = marginal.to_standard(np.sort(values))
    # A uniform's fitted bounds are the extremes themselves, so only the rest can test it.
    z = np.clip(z[1:-1] if name == "uniform" else z, -37, 37)
    tails = scipy.special.log_ndtr(z) + scipy.special.log_ndtr(-z[::-1])
    statistic = float(-len(z) - np.mean((2 * np.arange(len(z)) + 1) * tails))
    extreme = name in ("weibull", "gumbel")
    modified = statistic * (1 + 0.2 / math.sqrt(n) if extreme else 1 + 0.75 / n + 2.25 / n**2)
    aicc = 2 * k * n / (n - k - 1) - 2 * likelihood
    rejected = modified > _CRITICAL.get(name, _CRITICAL_UNFITTED)
    return Fit(name, parameters, marginal, likelihood, aicc, statistic, rejected)


def _maximum_likelihood(
    name: str, x: Array
) -> tuple[dict[str, float], Marginal, "scipy.stats.rv_continuous"]:
    stats = scipy.stats
    if name == "weibull":
        # Through −log x, which is Gumbel: scipy's own Weibull search strays at a large shape.
        place, spread = _gumbel(-np.log(x))
        shape, scale = 1 / spread, math.exp(-place)
        frozen = stats.weibull_min(shape, scale=scale)
        return {"shape": shape, "scale": scale}, marginals.Weibull(shape, scale), frozen
    if name == "exponential":
        rate = 1 / float(x.mean())
        return {"rate": rate}, marginals.Exponential(rate), stats.expon(scale=1 / rate)
    if name == "uniform":
        ends = {"lower": float(x.min()), "upper": float(x.max())}
        return ends, marginals.Uniform(**ends), stats.uniform(x.min(), np.ptp(x) * (1 + 1e-15))
    if name not in USUAL:
        family = getattr(stats, name)
        keys = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
        parameters = dict(zip(keys, map(float, family.fit(x)), strict=True))
        return parameters, marginals.Scipy(family(**parameters)), family(**parameters)
    if name == "normal":
        frozen = stats.norm(*stats.norm.fit(x))
    elif name == "gumbel":
        frozen = stats.gumbel_r(*_gumbel(x))
    else:
        family = stats.gamma if name == "gamma" else stats.lognorm
        frozen = family(*family.fit(x, floc=0))
    moments = {"mean": float(frozen.mean()), "std": float(frozen.std())}
    if name == "lognormal":  # scipy's formula loses a scatter that is tiny beside the mean
        moments["std"] = moments["mean"] * math.sqrt(math.expm1(frozen.args[0] ** 2))
    return moments, by_moments(name, **moments), frozen


def _gumbel(x: Array) -> tuple[float, float]:
    place, spread = scipy.stats.gumbel_r.fit((x - x.mean()) / x.std())
    return float(x.mean() + place * x.std()), float(spread * x.std())


def by_moments(name: str, mean: float, std: float) -> Marginal:
    """The member of one of the usual families with this mean and standard deviation."""
    if name == "gamma":
        return marginals.Scipy(scipy.stats.gamma((mean / std) ** 2, scale=std**2 / mean))
    if name == "weibull":

        def excess(log_shape: float) -> float:
            unit = marginals.Weibull(math.exp(log_shape), 1.0)
            return unit.std / unit.mean - std / mean

        shape = math.exp(scipy.optimize.brentq(excess, -4.0, 16.0, xtol=1e-14))
        return marginals.Weibull(shape, mean / math.gamma(1 + 1 / shape))
    kinds = {"normal": marginals.Normal, "lognormal": marginals.Lognormal}
    return kinds.get(name, marginals.Gumbel)(mean, std)

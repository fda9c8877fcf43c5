"""Distributions fitted to measurements by maximum likelihood, and how well each one fits."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from uq.arrays import Array
from uq.errors import quoted, suggest
from uq.inputs import marginals
from uq.inputs.compound import Shifted
from uq.inputs.families import ANY_SIGN, by_moments
from uq.inputs.likelihood import Coordinates, coordinates, maximum
from uq.inputs.marginals import Marginal
from uq.inputs.observations import Observations

USUAL = ("normal", "lognormal", "weibull", "gumbel", "gamma")

_POSITIVE = ("lognormal", "weibull", "gamma", "exponential")
_SHIFTED = ("weibull3", "lognormal3", "gamma3")
"""With a fitted least value."""
_OTHER_NAMES = {"norm": "normal", "lognorm": "lognormal", "gumbel_r": "gumbel", "gev": "genextreme"}
# Their likelihoods are integrals or long sums, so a fit would take minutes.
_TOO_SLOW = ("levy_stable", "studentized_range", "ksone", "kstwo", "gausshyper", "irwinhall")
# Stephens's points for the modified Anderson-Darling statistic, which a true family exceeds once in
# a hundred samples. Gamma borrows the normal's, its limit at a large shape.
_CRITICAL = dict.fromkeys(["normal", "lognormal", "gamma"], 1.035)
_CRITICAL |= dict.fromkeys(["weibull", "gumbel", "gumbel_min"], 1.038)
_CRITICAL_UNFITTED = 3.9
"""The same for known parameters. It is lenient to a fit, and serves for every other family."""
_LENIENCE = 1.25
"""For censored or grouped values no points are tabulated. In simulations a true family stays
below so many times those for complete data in 99 samples of 100."""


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
    space: Coordinates
    theta: Array | None
    """Where the search for it ended; None for a fit that needs none."""

    @property
    def keys(self) -> dict[str, Any]:
        """The variable's table in a case file."""
        return {
            "dist": self.dist.removesuffix("3") if self.dist in _SHIFTED else self.dist,
            **self.parameters,
        }


def family_name(given: str) -> str:
    """The name under which a family is fitted. Raises ValueError, with the mend, if it is not."""
    name = given.strip().lower().replace("-", "_").replace(" ", "_")
    name = _OTHER_NAMES.get(name, name)
    if name in _TOO_SLOW:
        raise ValueError(f"{name} takes too long to fit. Choose another.")
    ours = (*USUAL, "gumbel_min", "exponential", "uniform", *_SHIFTED)
    if name not in ours and not isinstance(vars(scipy.stats).get(name), scipy.stats.rv_continuous):
        more = "Any continuous scipy.stats name works too."
        raise ValueError(f"unknown distribution {quoted(given)}. {suggest(name, ours)} {more}")
    return name


def ranked(data: Observations | Array, names: Iterable[str]) -> tuple[list[Fit], dict[str, str]]:
    """Fit each family by maximum likelihood.

    Returns
    -------
    fits
        Best first, by Akaike's corrected criterion.
    refused
        The reason for each family that could not be fitted.
    """
    data = data if isinstance(data, Observations) else Observations.of(data)
    fits, refused = [], {}
    for name in names:
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                fits.append(_fit(name, data))
        except (ValueError, ArithmeticError, RuntimeError) as error:
            refused[name] = str(error).rstrip(".")
    return sorted(fits, key=lambda fit: fit.aicc), refused


def _fit(name: str, data: Observations) -> Fit:
    if name in _POSITIVE and data.values.min() <= 0:
        raise ValueError("it needs values above zero")
    space = coordinates(name, data)
    n, k = len(data), space.size
    if n < k + 2:
        raise ValueError(f"its {k} parameters need more values")
    if name == "uniform" and not data.is_complete:
        raise ValueError("it needs every value to be exact")
    theta = None
    if data.is_complete and (name in _POSITIVE or name in (*ANY_SIGN, "uniform")):
        arguments = _direct(name, data.values)
        likelihood = float(space.family.logpdf(data.values, *arguments).sum())
    else:
        theta = maximum(space, data)
        arguments = tuple(map(float, space.arguments(theta)))
        likelihood = float(space.log_likelihood(theta, *data.tally()))
    parameters, marginal = _as_in_a_case(name, space.family, arguments)
    spread = np.ptp(marginal.from_standard(np.array([-1.0, 1.0])))
    if not (math.isfinite(likelihood) and 0 < spread < math.inf):
        raise ValueError("the search for its parameters failed")
    aicc = 2 * k * n / (n - k - 1) - 2 * likelihood
    statistic, rejected = _anderson_darling(name, marginal, data)
    return Fit(name, parameters, marginal, likelihood, aicc, statistic, rejected, space, theta)


def _direct(name: str, x: Array) -> tuple[float, ...]:
    """SciPy's arguments at the maximum, where complete data give it by one equation at most."""
    stats = scipy.stats
    if name == "weibull":
        # Through −log x, which is Gumbel: scipy's own Weibull search strays at a large shape.
        place, spread = _direct("gumbel", -np.log(x))
        return 1 / spread, 0.0, math.exp(-place)
    if name in ("gumbel", "gumbel_min"):
        side = 1 if name == "gumbel" else -1
        place, spread = stats.gumbel_r.fit(side * (x - x.mean()) / x.std())
        return float(x.mean() + side * place * x.std()), float(spread * x.std())
    if name == "uniform":
        return float(x.min()), float(np.ptp(x) * (1 + 1e-15))
    if name == "normal":
        return stats.norm.fit(x)
    family = {"gamma": stats.gamma, "lognormal": stats.lognorm, "exponential": stats.expon}[name]
    return family.fit(x, floc=0)


def _as_in_a_case(
    name: str, family: Any, arguments: tuple[float, ...]
) -> tuple[dict[str, float], Marginal]:
    *shapes, location, scale = map(float, arguments)
    base, law = name.removesuffix("3") if name in _SHIFTED else name, family(*shapes, 0, scale)
    marginal: Marginal
    if base == "exponential":
        return {"rate": 1 / scale}, marginals.Exponential(1 / scale)
    if base == "uniform":
        ends = {"lower": location, "upper": location + scale}
        return ends, marginals.Uniform(**ends)
    if base == "weibull":
        parameters, marginal = (
            {"shape": shapes[0], "scale": scale},
            marginals.Weibull(shapes[0], scale),
        )
    elif base in _POSITIVE or base in ANY_SIGN:
        mean, std = float(law.mean()), float(law.std())
        if base == "lognormal":  # scipy's formula loses a scatter that is tiny beside the mean
            std = mean * math.sqrt(math.expm1(shapes[0] ** 2))
        parameters = {"mean": mean + location, "std": std}
        marginal = by_moments(base, mean + location * (base in ANY_SIGN), std)
    else:
        keys = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
        return dict(zip(keys, map(float, arguments), strict=True)), marginals.Scipy(
            family(*arguments)
        )
    if name in _SHIFTED:
        return parameters | {"shift": location}, Shifted(marginal, location)
    return parameters, marginal


def _anderson_darling(name: str, law: Marginal, data: Observations) -> tuple[float, bool]:
    """The statistic, and whether it rejects the law at about the 1 % level."""
    n, critical = len(data), _CRITICAL.get(name, _CRITICAL_UNFITTED)
    if data.is_complete and len(np.unique(data.values)) > n / 4:
        z = law.to_standard(np.sort(data.values))
        # A uniform's fitted bounds are the extremes themselves, so only the rest can test it.
        z = np.clip(z[1:-1] if name == "uniform" else z, -37, 37)
        tails = scipy.special.log_ndtr(z) + scipy.special.log_ndtr(-z[::-1])
        statistic = float(-len(z) - np.mean((2 * np.arange(len(z)) + 1) * tails))
        extreme = name in ("weibull", "gumbel", "gumbel_min")
        factor = 1 + 0.2 / math.sqrt(n) if extreme else 1 + 0.75 / n + 2.25 / n**2
        return statistic, statistic * factor > critical
    # Censored or grouped values show the distribution only between one class and the next.
    places, p = data.empirical
    z = np.clip(law.to_standard((places.high[:-1] + places.low[1:]) / 2), -6, 6)
    fitted = scipy.special.ndtr(z)
    gaps = (np.cumsum(p)[:-1] - fitted) ** 2 / (fitted * (1 - fitted))
    statistic = float(n * gaps @ np.minimum(p[:-1], p[1:]))
    return statistic, statistic > _LENIENCE * critical

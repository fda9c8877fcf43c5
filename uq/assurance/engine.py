"""A new liquid engine's reliability, from the hot-fire tests of earlier engines.

After Kim and Hwang, J. Korean Soc. Aeronaut. Space Sci. 42(5), 2014. Thrust is in kN, time in s.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtrit

from uq.assurance.checks import MAX_COUNT, check_count, check_fraction, check_positive
from uq.errors import InputError

THRUST_EXPONENT = 0.1017


@dataclass(frozen=True)
class Baseline:
    """An earlier engine of the same propellant and cycle. `failure_rate` is per second."""

    name: str
    thrust: float
    tests: float
    failure_rate: float
    burn_time: float | None = None


PAPER_BASELINES = (
    Baseline("LE-7", 1079, 140, 4.46e-4, 346),
    Baseline("SSME FMOF", 2091, 726, 3.10e-5, 520),
    Baseline("RD-0120", 1962, 793, 2.10e-5, 600),
    Baseline("SSME Phase II", 2278, 1000, 1.97e-5, 510.5),
    Baseline("SSME Block II", 2279, 2000, 7.90e-6, 507.5),
)
"""Staged-combustion engines that burn liquid oxygen and hydrogen."""


@dataclass(frozen=True)
class GrowthFit:
    """ln(failure rate) = alpha + beta ln(tests), for an engine of this thrust."""

    thrust: float
    alpha: float
    beta: float
    r_squared: float
    scatter: float | None
    """The residuals' standard deviation; two baselines leave none to estimate."""
    baselines: tuple[Baseline, ...]

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.baselines) - 2

    def log_rate(self, tests: ArrayLike) -> NDArray[np.float64]:
        return self.alpha + self.beta * np.log(np.asarray(tests, dtype=float))

    def prediction_std(self, tests: ArrayLike) -> NDArray[np.float64]:
        """The scale of a new engine's error in ln(failure rate), which is Student's t."""
        centre, spread = _design(self)
        leverage = (np.log(np.asarray(tests, dtype=float)) - centre) ** 2 / spread
        scatter = math.nan if self.scatter is None else self.scatter
        return scatter * np.sqrt(1 + 1 / len(self.baselines) + leverage)


@dataclass(frozen=True)
class Prediction:
    """The fitted values, with 95 % prediction intervals for one new engine."""

    failure_rate: float
    reliability: float
    failure_rate_pi95: tuple[float, float] | None
    reliability_pi95: tuple[float, float] | None


def scale_rate(failure_rate: float, thrust: float, new_thrust: float) -> float:
    """The failure rate of a like engine of another thrust."""
    return failure_rate * (new_thrust / thrust) ** THRUST_EXPONENT


def fit_growth(thrust: float, baselines: Sequence[Baseline] = PAPER_BASELINES) -> GrowthFit:
    """Scale each baseline to `thrust`, and fit ln(rate) to ln(tests) by least squares."""
    check_positive("thrust", thrust)
    for engine in baselines:
        for name in ("thrust", "tests", "failure_rate"):
            check_positive(f"{engine.name}: {name}", getattr(engine, name))
    if len({engine.tests for engine in baselines}) < 2:
        raise InputError(
            "growth cannot be fitted to a single baseline, or to one number of tests. Give two "
            "engines with different numbers of tests, and three or more for an interval."
        )
    x = np.log([engine.tests for engine in baselines])
    y = np.log([scale_rate(engine.failure_rate, engine.thrust, thrust) for engine in baselines])
    dx, dy = x - x.mean(), y - y.mean()
    beta = float(dx @ dy / (dx @ dx))
    residual = float(np.sum((dy - beta * dx) ** 2))
    return GrowthFit(
        thrust=thrust,
        alpha=float(y.mean() - beta * x.mean()),
        beta=beta,
        r_squared=1 - residual / float(dy @ dy) if dy.any() else 0.0,
        scatter=math.sqrt(residual / (len(x) - 2)) if len(x) > 2 else None,
        baselines=tuple(baselines),
    )


def rate_band(fit: GrowthFit, tests: ArrayLike) -> NDArray[np.float64]:
    """The fitted failure rate between the ends of its 95 % prediction interval, as three rows."""
    centre = fit.log_rate(tests)
    half = _t95(fit) * fit.prediction_std(tests)
    return np.exp(np.clip([centre - half, centre, centre + half], -690, 400))


def predict(fit: GrowthFit, burn_time: float, tests: int) -> Prediction:
    """The failure rate, and the reliability over one burn, after so many tests."""
    check_positive("burn time", burn_time)
    check_count("tests", tests, least=1)
    low, rate, high = rate_band(fit, tests).tolist()
    if fit.scatter is None:
        return Prediction(rate, math.exp(-rate * burn_time), None, None)
    bounds = math.exp(-high * burn_time), math.exp(-low * burn_time)
    return Prediction(rate, math.exp(-rate * burn_time), (low, high), bounds)


def tests_needed(fit: GrowthFit, burn_time: float, reliability: float) -> int:
    """The fewest tests at which the fitted reliability reaches the target."""
    log_tests = _log_tests_needed(fit, burn_time, reliability)
    if log_tests > math.log(MAX_COUNT):
        raise InputError(
            f"a reliability of {reliability} would take over {MAX_COUNT:,} tests on these "
            "baselines. Lower the target or shorten the burn."
        )
    return _whole_tests(log_tests)


def tests_interval(fit: GrowthFit, burn_time: float, reliability: float) -> tuple[int, int] | None:
    """The numbers of tests whose 95 % prediction interval holds the target (Fieller's interval).

    `None` when the baselines are too few or too scattered to bound it.
    """
    centre, spread = _design(fit)
    offset = _log_tests_needed(fit, burn_time, reliability) - centre
    if fit.scatter is None:
        return None
    noise = (_t95(fit) * fit.scatter / fit.beta) ** 2
    shrink = 1 - noise / spread
    if shrink <= 0:
        return None
    half = math.sqrt(noise * (offset**2 / spread + shrink * (1 + 1 / len(fit.baselines))))
    low, high = (centre + (offset + sign * half) / shrink for sign in (-1, 1))
    return (_whole_tests(low), _whole_tests(high)) if high < math.log(MAX_COUNT) else None


def fit_warnings(fit: GrowthFit, burn_time: float, tests: float) -> list[str]:
    """Where the question lies outside the baselines, or they cannot support the answer."""
    burns = [engine.burn_time for engine in fit.baselines if engine.burn_time]
    warnings = [
        f"{what} of {value:g}{unit} lies outside the baselines ({min(known):g} to "
        f"{max(known):g}{unit}): this is an extrapolation."
        for what, value, unit, known in (
            ("A test count", tests, "", [engine.tests for engine in fit.baselines]),
            ("A thrust", fit.thrust, " kN", [engine.thrust for engine in fit.baselines]),
            ("A burn", burn_time, " s", burns),
        )
        if known and not min(known) <= value <= max(known)
    ]
    if fit.scatter is None:
        warnings.append("A line fits two baselines exactly, so there is no interval. Add a third.")
    elif fit.beta + _t95(fit) * fit.scatter / math.sqrt(_design(fit)[1]) >= 0:
        warnings.append("The baselines do not show, at 95 %, that testing lowers the failure rate.")
    return warnings


def _log_tests_needed(fit: GrowthFit, burn_time: float, reliability: float) -> float:
    check_positive("burn time", burn_time)
    check_fraction("reliability", reliability)
    if fit.beta >= 0:
        raise InputError(
            f"the baselines' failure rate does not fall with testing (slope {fit.beta:.3g}), so no "
            "number of tests reaches a target. Check the table of baselines."
        )
    return (math.log(-math.log(reliability) / burn_time) - fit.alpha) / fit.beta


def _whole_tests(log_tests: float) -> int:
    # The allowance keeps round-off from turning an exact 274 into 275.
    return max(1, math.ceil(math.exp(log_tests) * (1 - 1e-10)))


def _design(fit: GrowthFit) -> tuple[float, float]:
    x = np.log([engine.tests for engine in fit.baselines])
    return float(x.mean()), float(np.sum((x - x.mean()) ** 2))


def _t95(fit: GrowthFit) -> float:
    return float(stdtrit(fit.degrees_of_freedom, 0.975))

"""What an engine's tests cost, by Koelle's Transcost model. Cost is in person-years (MYr)."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from uq.assurance import engine
from uq.assurance.checks import check_count, check_positive
from uq.assurance.engine import PAPER_BASELINES, Baseline, GrowthFit
from uq.errors import InputError, quoted, suggest

DEVELOPMENT_STANDARD = {
    "new-concept": (1.3, 1.4),
    "new-features": (1.1, 1.2),
    "state-of-the-art": (0.9, 1.1),
    "modification": (0.7, 0.9),
    "minor-variation": (0.4, 0.6),
}
"""The ranges of f1."""

TEAM_EXPERIENCE = {
    "new-team": (1.3, 1.4),
    "partly-new": (1.1, 1.2),
    "related-experience": (1.0, 1.0),
    "similar-projects": (0.8, 0.9),
    "superior-experience": (0.7, 0.8),
}
"""The ranges of f3."""

PAPER_TARGETS = (0.85, 0.87, 0.89, 0.91, 0.93, 0.95, 0.97, 0.98, 0.99, 0.995)


@dataclass(frozen=True)
class EnginePlan:
    """A test programme. `reliability` is what its whole number of tests gives on the fit."""

    thrust: float
    burn_time: float
    target: float | None
    tests: int
    tests_pi95: tuple[int, int] | None
    reliability: float
    reliability_pi95: tuple[float, float] | None
    failure_rate: float
    failure_rate_pi95: tuple[float, float] | None
    mass: float
    f1: float
    f2: float
    f3: float
    cost: float
    cost_pi95: tuple[float, float] | None
    """From the uncertain number of tests alone: Transcost's own error is not published."""
    fit: GrowthFit
    warnings: tuple[str, ...]


def dry_mass(thrust: float) -> float:
    """Mass in kg from thrust in kN, by the paper's regression."""
    check_positive("thrust", thrust)
    return 5.181217151 * thrust**0.80576


def quality_factor(tests: int) -> float:
    """f2, which is 1 at about 500 tests."""
    check_count("tests", tests, least=1)
    return 0.026 * math.log(tests) ** 2


def development_cost(mass: float, tests: int, f1: float | str = 1, f3: float | str = 1) -> float:
    """Transcost for a turbopump engine. A factor is a number or the name of a range."""
    check_positive("mass", mass)
    factors = _factor("f1", f1, DEVELOPMENT_STANDARD) * _factor("f3", f3, TEAM_EXPERIENCE)
    return 277 * mass**0.48 * quality_factor(tests) * factors


def plan_engine(
    thrust: float,
    burn_time: float,
    *,
    reliability: float | None = None,
    tests: int | None = None,
    mass: float | None = None,
    f1: float | str = 1,
    f3: float | str = 1,
    baselines: Sequence[Baseline] = PAPER_BASELINES,
) -> EnginePlan:
    """The tests and cost for a target reliability, or the reliability and cost of so many tests.

    Parameters
    ----------
    thrust, burn_time : float
        In kN and s.
    reliability, tests
        Give one of the two.
    mass : float, optional
        In kg. By default it follows from the thrust.
    f1, f3 : float or str
        Transcost's factors for the state of the art and for the team's experience.
    baselines : list, optional
        Earlier engines. By default, the five of Kim and Hwang (2014).

    Returns
    -------
    EnginePlan
        With the keys of `uq engine --json`.

    Examples
    --------
    >>> from uq.assurance.engine_cost import plan_engine
    >>> plan_engine(thrust=2000, burn_time=346, reliability=0.95).tests
    274
    """
    fit = engine.fit_growth(thrust, baselines)
    span = None
    if reliability is not None and tests is None:
        tests = engine.tests_needed(fit, burn_time, reliability)
        span = engine.tests_interval(fit, burn_time, reliability)
    elif tests is None or reliability is not None:
        raise InputError("give either a target reliability or a number of tests, and not both.")
    prediction = engine.predict(fit, burn_time, tests)
    mass = dry_mass(thrust) if mass is None else mass
    f1, f3 = _factor("f1", f1, DEVELOPMENT_STANDARD), _factor("f3", f3, TEAM_EXPERIENCE)
    warnings = engine.fit_warnings(fit, burn_time, tests)
    for name, value, least in (("f1", f1, 0.4), ("f3", f3, 0.7)):
        if not least <= value <= 1.4:
            warnings.append(f"{name} = {value:g} lies outside Transcost's range, {least} to 1.4.")
    costs = [development_cost(mass, count, f1, f3) for count in (tests, *(span or ()))]
    return EnginePlan(
        thrust=thrust,
        burn_time=burn_time,
        target=reliability,
        tests=tests,
        tests_pi95=span,
        reliability=prediction.reliability,
        reliability_pi95=prediction.reliability_pi95,
        failure_rate=prediction.failure_rate,
        failure_rate_pi95=prediction.failure_rate_pi95,
        mass=mass,
        f1=f1,
        f2=quality_factor(tests),
        f3=f3,
        cost=costs[0],
        cost_pi95=(costs[1], costs[2]) if span else None,
        fit=fit,
        warnings=tuple(warnings),
    )


def cost_curve(
    plan: EnginePlan, targets: Sequence[float] = PAPER_TARGETS, thrust: float | None = None
) -> list[EnginePlan]:
    """The plan again for each target that testing can reach, at its own or another thrust."""
    thrust = plan.thrust if thrust is None else thrust
    mass = plan.mass * dry_mass(thrust) / dry_mass(plan.thrust)
    plans = []
    for target in targets:
        with contextlib.suppress(InputError):
            plans.append(
                plan_engine(
                    thrust,
                    plan.burn_time,
                    reliability=target,
                    mass=mass,
                    f1=plan.f1,
                    f3=plan.f3,
                    baselines=plan.fit.baselines,
                )
            )
    return plans


def _factor(name: str, value: float | str, ranges: Mapping[str, tuple[float, float]]) -> float:
    """A number as it is, or the middle of a named range."""
    if isinstance(value, str):
        key = "-".join(value.lower().replace("_", " ").split())
        if key in ranges:
            return round(sum(ranges[key]) / 2, 2)
        try:
            value = float(value)
        except ValueError:
            hint = suggest(key, ranges)
            raise InputError(f"{name}: {quoted(value)} is not a number or a name. {hint}") from None
    check_positive(name, value)
    return float(value)

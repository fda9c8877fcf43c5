"""The engine and launch providers, alone and in one system."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from uq.assurance.launch import Beta
from uq.providers.engine import Student
from uq.providers.launch import SuccessRate

METHODS = ["auto", "mc", "lhs", "importance", "subset"]
ENGINE = """
[variables]
{variables}
[model]
provider = "engine"
burn_time = 346
tests = 274
{settings}
[limit_states]
g = "margin"
"""
RATE = math.exp(0.0389 - 1.5777 * math.log(274))


def engine_pf_with_the_fits_error():
    """By quadrature, from a regression that shares no code with the provider."""
    thrust = np.array([1079, 2091, 1962, 2278, 2279])
    x = np.column_stack([np.ones(5), np.log([140, 726, 793, 1000, 2000])])
    y = np.log(np.array([446, 31, 21, 19.7, 7.9]) * 1e-6 * (2000 / thrust) ** 0.1017)
    (line, (squares,), *_), new = np.linalg.lstsq(x, y), np.array([1, math.log(274)])
    scale = math.sqrt(squares / 3 * (1 + new @ np.linalg.inv(x.T @ x) @ new))
    log_rate = stats.t(3, new @ line, scale)
    return integrate.quad(lambda q: -math.expm1(-346 * math.exp(min(log_rate.ppf(q), 9))), 0, 1)[0]


def assert_close(estimate, truth):
    low, high = estimate["ci95"]
    assert estimate["converged"]
    assert estimate["pf"] == approx(truth, abs=0.8 * (high - low) + 1e-3 * truth)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("case", "truth"), [("engine", 0.050), ("launch", 2.173 / 15.922)])
def test_the_papers_cases_by_every_sampling_method(uq_cli, cases, case, truth, method):
    run = uq_cli("run", cases / f"{case}.toml", "--method", method, "--tolerance", 0.05, "--json")
    assert run.status == 0
    assert_close(run.json["limit_states"][f"{case}_fails"], truth)


@pytest.mark.parametrize("method", ["form", "sorm", "active", "kriging"])
@pytest.mark.parametrize(("case", "truth"), [("engine", 0.050), ("launch", 2.173 / 15.922)])
def test_the_papers_cases_by_the_other_methods(uq_cli, cases, case, truth, method):
    run = uq_cli("run", cases / f"{case}.toml", "--method", method, "--json")
    assert run.json["limit_states"][f"{case}_fails"]["pf"] == approx(truth, rel=0.1)


def test_the_fits_error_raises_pf(uq_cli, write_case):
    case = write_case(ENGINE.format(variables="", settings='thrust = "2 MN"'))
    found = uq_cli("run", case, "--method", "mc", "--samples", 400_000, "--json").json
    assert engine_pf_with_the_fits_error() > 0.054
    assert_close(found["limit_states"]["g"], engine_pf_with_the_fits_error())


def test_a_random_input(uq_cli, write_case):
    variables = 'thrust = { dist = "uniform", lower = 10, upper = 2000 }'
    case = write_case(ENGINE.format(variables=variables, settings='uncertainty = "none"'))
    found = uq_cli("run", case, "--method", "mc", "--samples", 400_000, "--json").json
    truth = np.mean(-np.expm1(-346 * RATE * (np.linspace(10, 2000, 9999) / 2000) ** 0.1017))
    assert_close(found["limit_states"]["g"], truth)
    assert "extrapolation" in found["warnings"][0]


def test_the_mission_is_the_product_of_its_parts(uq_cli, cases):
    mission = uq_cli("run", cases / "mission.toml", "--json").json
    parts = [8.819e-4, engine_pf_with_the_fits_error(), 2.657 / 84.978]
    system = 1 - np.prod(1 - np.array(parts))
    assert_close(mission["system"], system)
    for estimate, truth in zip(mission["limit_states"].values(), parts, strict=True):
        assert_close(estimate, truth)
    assert list(mission["system"]["shares"].values()) == approx(parts / system, rel=0.15)
    alone = uq_cli("run", cases / "motor_case.toml", "--json").json
    assert mission["model_calls"] <= alone["model_calls"]


@pytest.mark.parametrize(
    ("marginal", "reference"),
    [
        (Student(3), stats.t(3)),
        (SuccessRate(Beta(13.749, 2.173)), stats.beta(13.749, 2.173)),
        (SuccessRate(Beta(0.5, 4.5)), stats.beta(0.5, 4.5)),
        (SuccessRate(Beta(1034, 29)), stats.beta(1034, 29)),
    ],
)
def test_the_providers_own_variables(marginal, reference):
    z = np.linspace(-6, 6, 41) + 0.0123
    assert marginal.from_standard(z) == approx(reference.ppf(stats.norm.cdf(z)), rel=1e-6)
    assert marginal.to_standard(marginal.from_standard(z)) == approx(z, abs=1e-5)
    assert np.isfinite(marginal.from_standard(np.array([-40.0, 40.0]))).all()


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        ('provider = "launch"\nsuccesses = 6\nlaunches = 5', "more successes (6) than launches"),
        (
            'provider = "launch"\nsuccesses = 1\nlaunches = 5\nprior = "wrld"',
            "Did you mean 'world'",
        ),
        ('provider = "launch"\nsuccesses = 1\nlaunches = 5\nprior = [1, 0]', "model.prior"),
        ('provider = "engine"\nthrust = -1\nburn_time = 1\ntests = 9', "thrust must be a positive"),
        ('provider = "engine"\nthrust = 1\nburn_time = 1\ntests = 0', "tests must be 1 or more"),
        ('provider = "engine"\nbaselines = "absent.csv"', "model.baselines"),
    ],
)
def test_impossible_models(uq_cli, write_case, model, reason):
    run = uq_cli("run", write_case(f'[model]\n{model}\n[limit_states]\ng = "margin"'))
    assert run.status == 2
    assert reason in run.err

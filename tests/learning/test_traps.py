"""Inputs on which a learner can be confidently wrong. Each pf is a closed form or a quadrature."""

import math

import numpy as np
import pytest
from scipy import stats

import uq

PHI = stats.norm.cdf
NORMAL = {"dist": "normal", "mean": 0, "std": 1}


def normals(count):
    return {f"x{i}": NORMAL for i in range(1, count + 1)}


def check(result, exact):
    estimate = list(result.estimates.values())[-1]
    assert estimate.converged and estimate.pf == pytest.approx(exact, rel=0.1)


DIVERGES = "4 - x1 + 0 * sqrt(3 - (x2 + x3 + x4 - x5 - x6) / sqrt(5))"


def test_a_probe_that_gave_no_answer_is_followed():
    result = uq.run(uq.define(normals(8), DIVERGES), budget=1000, failed_runs="failed")
    check(result, 1 - PHI(4) * PHI(3))


def test_and_widens_the_interval_when_the_budget_ends_first():
    result = uq.run(uq.define(normals(8), DIVERGES), budget=35, failed_runs="failed")
    assert not result.complete and result.limit_states["g"].ci95[1] > 1 - PHI(4) * PHI(3)


def test_failures_that_were_counted_are_not_lost():
    case = uq.define(normals(3), "where((x1 + 3)**2 + (x2 - 2)**2 + x3**2 < 0.09, -1, 6 - x1)")
    check(uq.run(case), stats.ncx2.cdf(0.09, 3, 13))


def test_a_loose_tolerance_is_still_validated():
    case = uq.define(normals(4), "min(4 - x1 + 0.1 * abs(x2) + 0.1 * abs(x3), 30 * (3.2 + x4))")
    estimate = uq.run(case, seed=3, tolerance=0.5, budget=40).limit_states["g"]
    assert estimate.ci95[0] < 7.05e-4 < estimate.ci95[1] and estimate.pf > 2e-4


def test_a_load_that_is_seldom_present():
    variables = {
        "r": {"dist": "lognormal", "mean": 300, "cov": 0.08},
        "q": {"dist": "gumbel", "mean": 100, "std": 15},
        "a": {"dist": "normal", "mean": 150, "std": 30},
        "w": {"dist": "uniform", "lower": 0, "upper": 1},
    }
    result = uq.run(uq.define(variables, lambda r, q, a, w: r - q - a * (w < 0.002)), seed=2)
    check(result, 2.239e-4)
    assert result.model_calls < 200


def test_a_constant_output_costs_nothing():
    def model(x1, x2):
        return {"stress": 100 + 6 * x1 + 8 * x2, "allowable": 135.0}

    both, one = (
        uq.run(uq.define(normals(2), f"{limit} - stress", model=model, outputs=list(model(0, 0))))
        for limit in ("allowable", 135)
    )
    check(both, PHI(-3.5))
    assert both.model_calls == one.model_calls and both.outputs["allowable"].std == 0


def test_an_array_of_a_thousand_takes_one_fit_and_few_calls():
    """The elements are planes at β = 4 all around a circle, so failure is a radius above 4."""
    angles = np.linspace(0, 2 * np.pi, 1000, endpoint=False)

    def model(x1, x2):
        return {"stress": np.outer(x1, np.cos(angles)) + np.outer(x2, np.sin(angles))}

    outputs = ["stress[1000]"]
    case = uq.define(normals(2), "4 - max(stress)", model=model, outputs=outputs, vectorized=True)
    result = uq.run(case)
    check(result, math.exp(-8))
    assert result.model_calls <= 30
    assert result.outputs["stress[250]"].std == pytest.approx(1, rel=0.02)


def test_a_second_mode_that_the_sized_constant_does_not_touch(uq_cli, write_case):
    variables = "".join(f"x{i} = {{dist = 'normal', mean = 0, std = 1}}\n" for i in range(1, 6))
    margin = "min(k - x1, 30 * (3.4 - (x2 - x3 + x5) / sqrt(3)))"
    case = write_case(f"constants.k = 4\nlimit_states.g = '{margin}'\n[variables]\n{variables}")
    flags = "--vary k --between 3 5 --target-pf 1e-4 --budget 500 --json"
    found = uq_cli("design", case, *flags.split()).json
    low, high = found["pf_ci95"]
    assert found["status"] == "not met" and 1e-4 < low < PHI(-3.4) < high


@pytest.mark.parametrize(("method", "curved", "error"), [("form", 0, 0.05), ("sorm", 0.1, 0.08)])
def test_an_intersection_is_linearised_at_its_joint_design_point(method, curved, error):
    states = {"first": "2.5 - x1", "second": f"2 - x2 + 0.08 * x1**2 + {curved} * x3**2"}
    result = uq.run(uq.define(normals(3), states, system={"fails": "first & second"}), method)
    shares = (np.arange(1000) + 0.5) / 1000
    x1, x3 = stats.norm.isf(shares * PHI(-2.5))[:, None], stats.norm.ppf(shares)
    exact = PHI(-2.5) * PHI(-2 - 0.08 * x1**2 - curved * x3**2).mean()
    assert result.system.converged and result.system.pf == pytest.approx(exact, rel=error)

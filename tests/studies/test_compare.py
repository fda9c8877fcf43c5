"""Surrogates against Monte Carlo: curves of error against calls, and a user's regressor."""

import csv

import numpy as np
import pytest
from scipy import stats
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.tree import ExtraTreeRegressor

import uq

PLANE = {"a": stats.norm(2e5, 1e4), "b": stats.norm(5e-3, 1e-3)}
EXACT = stats.norm.sf(3 / 2**0.5)


def plane(limit="28 - y"):
    return uq.define(PLANE, limit, model=lambda a, b: a / 1e4 + b * 1e3, vectorized=True)


def test_curves_fall_as_theory_says(uq_cli, write_case, tmp_path):
    case = write_case(
        'variables.x = { dist = "normal", mean = 0, std = 1 }\nlimit_states.g = "1 - x"'
    )
    flags = ["--methods", "mc", "--budgets", "100,1600", "--repeats", 41, "--samples", 10_000]
    found = uq_cli("compare", case, *flags, "--out", "out", "--json").json
    pf = stats.norm.sf(1)
    for point, n in zip(found["curves"], (100, 1600), strict=True):
        error = stats.norm.ppf(0.75) * ((1 - pf) / pf * (1 / n + 1e-4)) ** 0.5
        assert point["pf_error"]["g"] == pytest.approx(error, rel=0.45)
        distance = stats.kstwobign.median() * (1 / n + 1e-4) ** 0.5
        assert point["ks_distance"]["g"] == pytest.approx(distance, rel=0.25)
        low, high = point["ks_distance_spread"]["g"]
        assert low < point["ks_distance"]["g"] < high and point["coverage"]["g"] > 0.85
    floor = found["noise_floor"]
    assert floor["ks_distance"]["g"] == pytest.approx(stats.kstwobign.median() / 100, rel=1e-3)
    assert floor["pf_error"]["g"] == pytest.approx(0.6745 * ((1 - pf) / pf) ** 0.5 / 100, rel=0.05)
    rows = list(csv.DictReader((tmp_path / "out" / "curves.csv").read_text().splitlines()))
    medians = [float(row["median"]) for row in rows if row["measure"] == "pf_error"]
    assert medians == [point["pf_error"]["g"] for point in found["curves"]]
    assert len(uq.read_result("out").plot().axes) == 4


def test_monte_carlo_runs_once_and_no_limit_state_is_needed():
    case, calls = plane(None), []
    methods = {"line": LinearRegression(), "near": KNeighborsRegressor(2), "": "kriging"}
    result = uq.compare(
        case, methods, budgets=[8, 16], samples=4000, progress=lambda n, _: calls.append(n)
    )
    assert calls.count(4000) <= 2 and [run.method for run in result.runs] == [
        "mc",
        "line",
        "near",
        "kriging",
    ]
    last = {point.method: point for point in result.curves if point.budget == 16}
    assert last["line"].prediction_error["y"] < 1e-9 < 0.2 < last["near"].prediction_error["y"]
    assert last["line"].ks_distance["y"] < 0.025 < last["near"].ks_distance["y"]
    assert result.runs[2].outputs["y"].ks_distance == last["near"].ks_distance["y"]
    with pytest.raises(uq.InputError, match="active needs a limit state"):
        uq.compare(case, "active")


def test_a_regressor_with_a_std_learns_and_is_not_changed():
    regressor = GaussianProcessRegressor()
    result = uq.run(plane(), surrogate=regressor, budget=60)
    assert result.method == "active" and result.complete and not hasattr(regressor, "X_train_")
    assert result.limit_states["g"].pf == pytest.approx(EXACT, rel=0.1)
    assert "GaussianProcessRegressor took Kriging's place" in result.reasons[0]


def test_one_without_gets_one_design_and_an_interval_that_says_so():
    one, two = (uq.run(plane(), surrogate=ExtraTreeRegressor(), budget=40) for _ in range(2))
    estimate = one.limit_states["g"]
    assert (one.method, one.model_calls, one.rounds) == ("ExtraTreeRegressor", 40, 1)
    assert estimate.ci95[0] < EXACT < estimate.ci95[1] and not estimate.converged
    assert "gives no std" in one.warnings[0] and estimate == two.limit_states["g"]


def test_a_regressor_that_needs_physical_values_gets_them():
    variables = {"a": stats.lognorm(0.3, scale=50), "b": stats.lognorm(0.4, scale=2)}
    case = uq.define(variables, "6 - y", model=lambda a, b: np.log(a * b), vectorized=True)
    result = uq.run(case, surrogate=make_pipeline(FunctionTransformer(np.log), LinearRegression()))
    assert result.limit_states["g"].beta == pytest.approx((6 - np.log(100)) / 0.5, rel=0.01)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"surrogate": LinearRegression}, r"Make one of it: LinearRegression\(\)"),
        ({"surrogate": "forest"}, "is no regressor"),
        ({"surrogate": LinearRegression(), "method": "form"}, "no Kriging to replace"),
        ({"surrogate": KNeighborsRegressor(50)}, "KNeighborsRegressor fails on 15 calls"),
    ],
)
def test_a_bad_regressor_is_named(keywords, message):
    with pytest.raises(uq.InputError, match=message):
        uq.run(plane(), **keywords)


@pytest.mark.parametrize("flags", ["--budgets 10,x", "--budgets 0", "--budgets 9 --budget 9"])
def test_bad_budgets_are_refused(uq_cli, cases, flags):
    done = uq_cli("compare", cases / "motor_case.toml", *flags.split())
    assert done.status == 2 and "--budgets" in done.err


@pytest.fixture
def long_table(tmp_path):
    a, b = np.random.default_rng(3).standard_normal((2, 6000))
    order = np.argsort(a)
    rows = np.column_stack([a, b, np.exp(0.3 * a + 0.4 * b)])[order]
    np.savetxt(tmp_path / "runs.csv", rows, "%.7f", ",", header="a,b,y", comments="")
    model = {"provider": "table", "file": str(tmp_path / "runs.csv"), "outputs": ["y"]}

    def case(std=1):
        variables = {"a": stats.norm(0, std), "b": stats.norm(), "cap": stats.lognorm(0.5, scale=4)}
        return uq.define(variables, "cap - y", model=model)

    return case


def test_a_table_may_be_longer_than_kriging_can_take(long_table):
    result = uq.run(long_table())
    assert result.limit_states["g"].pf == pytest.approx(
        stats.norm.sf(np.log(4) / 0.5**0.5), rel=0.03
    )
    assert result.complete and result.reused_calls == len(result.validation["y"].observed) == 6000


def test_the_rows_of_a_table_can_be_monte_carlo(long_table):
    result = uq.compare(long_table(), ["pce", LinearRegression()], budgets=[40])
    counted, (chaos, line) = result.runs[0].limit_states["g"], result.curves
    assert counted.ci95[0] < stats.norm.sf(np.log(4) / 0.5**0.5) < counted.ci95[1]
    assert chaos.calls == 40 and chaos.prediction_error["y"] < 0.1 < line.prediction_error["y"]
    with pytest.raises(uq.InputError, match="not a random sample"):
        uq.compare(long_table(std=2), "pce")

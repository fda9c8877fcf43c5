"""`uq design`"""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import nct, norm

BEAM = """
variables.r = { dist = "lognormal", mean = 10, cov = 0.1 }
variables.s = { dist = "lognormal", mean = 4, cov = 0.2 }
constants.k = 1
limit_states.g = "%s"
"""
A, B = np.log1p(0.01), np.log1p(0.04)


def needed(beta):
    """The factor on r's mean at which k r − s has this index."""
    return 0.4 * np.exp(beta * np.sqrt(A + B) + (A - B) / 2)


@pytest.fixture
def design(uq_cli):
    def run(case, name, low, high, *flags):
        return uq_cli("design", case, "--vary", name, "--between", low, high, "--json", *flags)

    return run


@pytest.mark.parametrize(
    ("name", "low", "high", "side"),
    [("thickness", 2.4, 3.2, "above"), ("pressure", 10, 18, "below")],
)
def test_the_motor_case_is_sized_in_30_solves(design, cases, motor_pf, name, low, high, side):
    flags = ("--target-pf", 1e-6, "--limit-state", "yielding")
    run = design(cases / "motor_case.toml", name, low, high, *flags)
    key = "wall" if name == "thickness" else name
    exact = brentq(lambda x: np.log(motor_pf(**{key: x}) / 1e-6), low, high)
    found = run.json
    assert run.status == 0 and found["model_calls"] + found["setup_calls"] <= 30
    assert found["value"] == pytest.approx(exact, rel=0.002) and found["safe_side"] == side
    assert found["pf"] == pytest.approx(1e-6, rel=0.03)
    for point in found["curve"]:
        assert point["pf"] == pytest.approx(motor_pf(**{key: point["value"]}), rel=0.2)


def test_a_study_resumes_and_can_start_from_another_commands_calls(
    design, uq_cli, write_case, tmp_path
):
    (tmp_path / "m.py").write_text("def f(r, s, k): return k * r - s")
    case = write_case(BEAM % "y" + 'model = {provider="python", function="m.py:f", outputs=["y"]}')
    span = (case, "k", 0.5, 1, "--tolerance", 0.3, "--target-beta")
    first, again = (design(*span, 3).json for _ in range(2))
    assert (again["model_calls"], again["value"]) == (0, first["value"])
    warm = design(*span, 3.2, "--warm-start", "--seed", 2).json
    assert warm["model_calls"] < first["model_calls"]
    assert warm["value"] == pytest.approx(needed(3.2), rel=0.003)


@pytest.mark.parametrize(
    ("name", "scale", "flags"), [("k", 1, ()), ("r", 10, ()), ("r", 10, ("--budget", 100))]
)
def test_a_constant_or_a_mean_meets_a_beta(design, write_case, name, scale, flags):
    run = design(
        write_case(BEAM % "k * r - s"), name, 0.3 * scale, 3 * scale, "--target-beta", 4, *flags
    )
    low, high = run.json["ci95"]
    assert run.status == 0 and run.json["value"] == pytest.approx(scale * needed(4), rel=0.003)
    assert 0.999 * low < scale * needed(4) < 1.001 * high


@pytest.mark.parametrize(
    ("beta", "status", "nearest"), [(8, "not met", 1), (1, "met throughout", 0.8)]
)
def test_a_target_outside_the_range_is_reported(design, uq_cli, write_case, beta, status, nearest):
    run = design(write_case(BEAM % "k * r - s"), "k", 0.8, 1, "--target-beta", beta)
    assert (run.status, run.json["value"], run.json["status"]) == (3, None, status)
    assert run.json["nearest"] == nearest
    said = uq_cli("design", "case.toml", "--vary", "k", "--between", 0.8, 1, "--target-beta", beta)
    assert ("cannot be met" if status == "not met" else "is met by any") in said.out


def test_two_crossings_are_reported(design, write_case):
    run = design(write_case(BEAM % "(1.2 - k**2) * r - s"), "k", -1, 1, "--target-beta", 3)
    assert run.json["value"] == pytest.approx(-np.sqrt(1.2 - needed(3)), rel=0.003)
    assert "crosses the target 2 times" in run.err


@pytest.mark.parametrize("low", [0.3, 0.85])
def test_a_window_between_two_steps_is_found(design, write_case, low):
    case = write_case(BEAM % "min(k, 1 / k) * r - s")
    run = design(case, "k", low, 40 * low, "--target-beta", 3.9)
    assert run.json["value"] == pytest.approx(needed(3.9), rel=0.003)


def test_a_jump_gives_its_safe_side(design, write_case):
    run = design(write_case(BEAM % "where(k > 0.7, 2, 0.5) * r - s"), "k", 0, 1, "--target-beta", 3)
    assert 0.7 < run.json["value"] < 0.701 and run.json["pf"] < 1e-3 and "jumps" in run.err


def test_a_conditional_system(design, write_case):
    case = write_case("""
        variables.r = { dist = "normal", mean = 0, std = 1 }
        constants.load = 0
        limit_states = { service = "r - load", proof = "r + 2" }
        system = { fails = "service", given = "~proof" }
    """)
    exact = norm.ppf(norm.cdf(-2) + 0.01 * norm.sf(-2))
    assert design(case, "load", -2.5, 0, "--target-pf", 0.01).json["value"] == pytest.approx(
        exact, abs=0.005
    )


def test_failed_calls_where_it_matters_keep_it_unsettled(design, write_case):
    case = write_case(BEAM % "k * r - s + 0 * sqrt(6.5 - s)")
    run = design(case, "k", 0.5, 2, "--target-beta", 3.5, "--budget", 18)
    assert run.status == 3 and not run.json["converged"] and "calls failed" in run.err


def test_the_small_sample_widens_the_value(design, write_case, column):
    values = norm(100, 5).rvs(30, random_state=1)
    column(values)
    case = write_case('variables.x = {dist="normal", table="data.csv"}\nlimit_states.g = "x - 80"')
    found = design(case, "x", 85, 110, "--target-beta", 3).json
    assert found["value"] == pytest.approx(80 + 3 * values.std(), rel=1e-3)
    factors = nct.ppf([0.025, 0.975], 29, 3 * 30**0.5) / 30**0.5
    assert found["small_sample_ci95"] == pytest.approx(80 + factors * values.std(ddof=1), rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("thicknes 2 3 --target-pf 1e-6", "Did you mean 'thickness'"),
        ("thickness 2 3 --target-pf 1e-6", "--limit-state: three_sigma, yielding"),
        ("thickness 2 2 --target-pf 1e-6", "both ends"),
        ("thickness -1 3 --target-pf 1e-6", "thickness must be positive"),
        ("thickness 2 3kg --target-pf 1e-6", "3kg"),
        ("thickness 2 3 --target-pf 2", "--target-pf"),
        ("thickness 2 3 --target-pf nan", "--target-pf"),
        ("thickness 2 3", "--target-beta"),
        ("allowable 30 40 --target-pf 1e-6 --limit-state yielding", "does not depend"),
    ],
)
def test_a_bad_request_is_refused(design, cases, arguments, message):
    run = design(cases / "motor_case.toml", *arguments.split())
    assert run.status == 2 and message in run.err


def test_the_report_keeps_a_small_number_on_one_line(design, write_case, tmp_path):
    design(write_case(BEAM % "k * r - s"), "k", 0.5, 2, "--target-pf", 1e-4, "--out", "out")
    assert '<span class="whole">1.00e-4</span>' in (tmp_path / "out/report.html").read_text("utf-8")

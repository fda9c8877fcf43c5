"""Active learning on problems whose probabilities have closed forms."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import integrate, stats

import uq
from uq.methods.metamodel import criteria, settings

PHI = stats.norm.cdf
SCORES = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)


def normals(count):
    return {f"x{i}": {"dist": "normal", "mean": 0, "std": 1} for i in range(1, count + 1)}


def solve(inputs, formula, method="auto", budget=1000, **options):
    result = uq.run(uq.define(normals(inputs), {"g": formula}), method, budget=budget, **options)
    return result, result.limit_states["g"]


def check(estimate, exact, tolerance=0.1):
    assert estimate.converged
    assert estimate.pf == pytest.approx(exact, rel=tolerance)
    assert estimate.ci95[0] <= exact * 1.02 and exact * 0.98 <= estimate.ci95[1]
    assert estimate.ci95[1] - estimate.ci95[0] <= 2 * tolerance * estimate.pf


def either(*pfs):
    return 1 - math.prod(1 - pf for pf in pfs)


def product_tail(limit):
    """P(x1 x2 > limit)."""
    return 2 * integrate.quad(lambda x: stats.norm.pdf(x) * PHI(-limit / x), 0, 12)[0]


@pytest.mark.parametrize(
    ("inputs", "formula", "exact", "calls"),
    [
        (1, "4 - x1", PHI(-4), 15),
        (3, "6 - (x1 + x2 + x3) / sqrt(3)", PHI(-6), 30),
        (2, "x1 - 1.5", PHI(1.5), 20),
        (2, "6 - x1 * x2", product_tail(6), 35),
        (4, "22 - x1**2 - x2**2 - x3**2 - x4**2", stats.chi2.sf(22, 4), 70),
        (3, "exp(12) - exp(2 * x1 + 2 * x2 + x3)", PHI(-4), 50),
        (4, "min(3 - x1, 3.2 - x2, 3.1 + x3)", either(PHI(-3), PHI(-3.2), PHI(-3.1)), 90),
        (3, "max(2 - x1, 2.5 - x2)", PHI(-2) * PHI(-2.5), 70),
        (2, "min(0.5, 4 - x1)", PHI(-4), 60),
        (2, "where(x1 + x2 < 5, 1, -1)", PHI(-5 / math.sqrt(2)), 90),
    ],
    ids="one far mean-fails saddle ball orders series parallel plateau pass-fail".split(),
)
def test_it_converges_in_few_calls(inputs, formula, exact, calls):
    result, estimate = solve(inputs, formula, "active")
    check(estimate, exact)
    assert result.model_calls <= calls


@pytest.mark.parametrize(
    ("inputs", "hidden", "beta"),
    [(2, "x2", 3.4), (5, "(x2 - x3 + x5) / sqrt(3)", 3.4), (12, "-x9", 3.6)],
)
def test_validation_finds_a_mode_that_nothing_near_the_centre_hints_at(inputs, hidden, beta):
    _, estimate = solve(inputs, f"min(4 - x1, 30 * ({beta} - ({hidden})))")
    check(estimate, either(PHI(-4), PHI(-beta)))
    assert "cannot rule out" in estimate.extras["validation"]


def test_curvature_along_oblique_directions_is_learnt_in_few_calls():
    """A full quadratic in 12 inputs has 91 terms."""
    along, across = (" + ".join(f"{s**i} * x{i + 1}" for i in range(12)) for s in (1, -1))
    result, estimate = solve(12, f"3.5 - ({along}) / sqrt(12) + 0.15 * ({across})**2 / 12")
    check(estimate, PHI(-3.5 - 0.15 * SCORES**2).mean())
    assert result.model_calls < 91


def test_a_response_that_lies_flat_until_near_failure():
    _, estimate = solve(3, "0.2 - max(0, x1 + 0.3 * x2 - 3)**2", seed=2)
    check(estimate, PHI(-(3 + math.sqrt(0.2)) / math.hypot(1, 0.3)))


def test_a_step_is_not_taken_for_a_kink():
    _, estimate = solve(3, "where(x1 < 1, 5 - x1 - x2 + 0.5 * x3, 2.5 + x1 - x2)", budget=70)
    below = integrate.quad(lambda x: stats.norm.pdf(x) * PHI((x - 5) / 1.25**0.5), -9, 1)[0]
    exact = below + integrate.quad(lambda x: stats.norm.pdf(x) * PHI(-2.5 - x), 1, 9)[0]
    assert estimate.ci95[0] < exact < estimate.ci95[1]
    assert estimate.pf == pytest.approx(exact, rel=0.3)


def test_nor_is_one_that_lies_near_where_two_pieces_would_meet():
    """The greater of the two branches differs from this only in a wedge, with most of pf in it."""
    formula = "where(x3 <= 1, 6 + 0.5 * x1 - x2 - x3, 4 + x3 - x2)"
    _, estimate = solve(3, formula, budget=45, seed=27)  # no call falls in the wedge by chance
    below = integrate.quad(lambda x: stats.norm.pdf(x) * PHI((x - 6) / 1.25**0.5), -9, 1)[0]
    exact = below + integrate.quad(lambda x: stats.norm.pdf(x) * PHI(-4 - x), 1, 9)[0]
    assert estimate.ci95[0] < exact < estimate.ci95[1]


def test_a_band_of_failure_is_not_taken_for_a_half_space():
    _, estimate = solve(2, "max(3 - x1, 8 * (x1 - 3.3))")
    check(estimate, PHI(-3) - PHI(-3.3))


def test_values_too_large_to_square_do_no_harm():
    _, estimate = solve(2, "exp(200 * (3 - x1)) - 1", budget=30)
    assert estimate.ci95[0] <= PHI(-3) <= estimate.ci95[1]
    assert not estimate.converged or estimate.pf == pytest.approx(PHI(-3), rel=0.1)


def test_a_margin_that_never_varied_is_not_called_safe():
    result, estimate = solve(2, "1 + 0 * x1", "active")
    assert not result.complete and estimate.ci95[1] > 1 / result.model_calls


NOISY = "3 - x1 + 0.15 * sin(7919 * x1 + 104729 * x2)"
NOISY_PF = PHI(-3 - 0.15 * np.sin(np.linspace(0, 2 * np.pi, 200, endpoint=False))).mean()


def test_noise_is_averaged_out():
    result, estimate = solve(2, NOISY, "active")
    check(estimate, NOISY_PF)
    assert result.model_calls <= 250


def test_a_surrogate_that_stalls_guides_true_calls(monkeypatch):
    monkeypatch.setattr(settings, "MOST_CALLS", 20)
    result, estimate = solve(2, NOISY, "active", budget=2000)
    check(estimate, NOISY_PF)
    assert any("true calls" in reason for reason in result.reasons)


def test_a_pf_beyond_every_probe_is_a_bound():
    _, estimate = solve(2, "19 - x1")
    assert (estimate.pf, estimate.ci95, estimate.converged) == (0, (0, 1e-12), True)


def test_a_tighter_tolerance_is_met():
    _, estimate = solve(2, "6 - x1 * x2", tolerance=0.02)
    check(estimate, product_tail(6), 0.02)
    assert estimate.ci95[1] - estimate.ci95[0] <= 0.04 * estimate.pf


@pytest.mark.parametrize("budget", [1, 2, 5, 8, 12])
def test_a_small_budget_gives_a_wide_interval_that_holds_the_answer(budget):
    result, estimate = solve(3, "min(4 - x1, 30 * (3.4 - x2))", budget=budget)
    assert result.model_calls <= budget and not result.complete
    assert estimate.ci95[0] <= either(PHI(-4), PHI(-3.4)) <= estimate.ci95[1]
    assert any("budget ran out" in warning for warning in result.warnings)
    assert budget < 8 or PHI(-4) / 1.2 < estimate.pf < 0.05


def test_an_impossible_failure_stops_with_a_bound():
    result, estimate = solve(3, "2 + x1**2 + (x2 - x3)**2")
    assert (estimate.pf, estimate.converged) == (0, True)
    assert 0 < estimate.ci95[1] <= 1e-9 and result.model_calls < 60


def test_the_findings_hold_what_the_report_draws():
    result, estimate = solve(3, "3 - 0.8 * x1 - 0.6 * x2")
    calls = [step.calls for step in estimate.history]
    assert calls == sorted(calls) and calls[-1] == result.model_calls == len(result.points.u)
    assert estimate.history[-1].pf == estimate.pf
    assert estimate.sample.weights.sum() == pytest.approx(estimate.pf)
    assert estimate.importance == pytest.approx({"x1": 0.64, "x2": 0.36, "x3": 0}, abs=0.04)
    assert result.validation["g"].relative_error < 1e-3


def test_the_default_run_imports_neither_scikit_learn_nor_scipy_stats(cases):
    script = (
        f"import sys, uq; uq.run(uq.load({str(cases / 'motor_case.toml')!r}));"
        "print([name for name in ('sklearn', 'scipy.stats') if name in sys.modules])"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert printed.stdout.strip() == "[]"


def test_a_piece_that_never_reaches_zero_is_checked_where_it_comes_nearest():
    normal, starts = np.array([0.6, 0.0, -0.8]), np.random.default_rng(1).standard_normal((4, 3))
    found = criteria._lowest_on_sphere(lambda u: 2 - np.tanh(u @ normal / 4), starts, 3.0)
    assert found[0] == pytest.approx(3 * normal, abs=0.1)

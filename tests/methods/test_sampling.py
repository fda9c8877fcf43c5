import math

import pytest
from scipy import stats

import uq


def normals(count):
    return {f"x{i}": {"dist": "normal", "mean": 0, "std": 1} for i in range(count)}


def test_monte_carlo_gives_clopper_and_pearsons_interval():
    estimate = uq.run(uq.define(normals(1), {"g": "2 - x0"}), "mc", samples=5000).limit_states["g"]
    exact = stats.binomtest(round(estimate.pf * 5000), 5000).proportion_ci()
    assert estimate.ci95 == pytest.approx((exact.low, exact.high))


@pytest.mark.parametrize("method", ["mc", "lhs", "importance", "subset"])
def test_intervals_hold_the_truth(method):
    case, exact = (
        uq.define(normals(2), {"g": "2.8 - abs(x0 + x1) / sqrt(2)"}),
        2 * stats.norm.sf(2.8),
    )
    runs = [uq.run(case, method, seed=seed, tolerance=0.3) for seed in range(60)]
    bounds = [run.limit_states["g"].ci95 for run in runs]
    assert all(run.complete for run in runs)
    assert sum(low <= exact <= high for low, high in bounds) >= 52


@pytest.mark.parametrize("method", ["importance", "subset"])
@pytest.mark.parametrize(
    ("count", "text", "exact"),
    [
        (50, f"4 - ({'+'.join(normals(50))}) / sqrt(50)", stats.norm.sf(4)),
        (2, "min(1, 3.5 - x0)", stats.norm.sf(3.5)),
        (2, "where(x0 > 3, -1, 1)", stats.norm.sf(3)),
        (2, "25 - x0**2 - x1**2", math.exp(-12.5)),
    ],
    ids=["many inputs", "plateau", "pass or fail", "ring"],
)
def test_rare_failures(method, count, text, exact):
    result = uq.run(uq.define(normals(count), {"g": text}), method, tolerance=0.15)
    assert result.complete
    assert result.limit_states["g"].pf == pytest.approx(exact, rel=0.25)


def test_subset_simulation_admits_a_mode_that_its_chains_passed_by():
    """The slope leads along x1 to a failure at 6, while one at x0 = 4.5 shows no slope."""
    case = uq.define(normals(2), {"g": "min(6 - x1, where(x0 > 4.5, -1, 99))"})
    for seed in range(3):
        estimate = uq.run(case, "subset", seed=seed, budget=20_000).limit_states["g"]
        assert not estimate.converged
        assert estimate.ci95[1] > stats.norm.sf(4.5)


def test_shares_of_failure_follow_alpha_squared():
    case = uq.define(normals(3), {"g": "2.5 - 0.8 * x0 - 0.6 * x1"})
    shares = uq.run(case, "importance", tolerance=0.02).limit_states["g"].importance
    assert shares == pytest.approx({"x0": 0.64, "x1": 0.36, "x2": 0}, abs=0.04)

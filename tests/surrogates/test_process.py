import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import gamma, kv
from scipy.stats import multivariate_normal, norm, qmc

from surrogates.kernels import KERNELS
from surrogates.likelihood import derivatives, factorise
from surrogates.process import fit_process
from surrogates.training import prepare

TEXTBOOK = {
    "gaussian": lambda r: np.exp(-(r**2) / 2),
    "matern92": lambda r: (x := 3 * r + 1e-12) ** 4.5 * kv(4.5, x) / (2**3.5 * gamma(4.5)),
    "matern52": lambda r: (1 + 5**0.5 * r + 5 * r**2 / 3) * np.exp(-(5**0.5) * r),
    "matern32": lambda r: (1 + 3**0.5 * r) * np.exp(-(3**0.5) * r),
}


def design(n, d, seed=0):
    return norm.ppf(qmc.LatinHypercube(d, rng=seed).random(n))


def wavy(X):
    return np.sin(2 * X[:, 0]) + np.cos(3 * X[:, 1]) * X[:, 0]


def correlation(process, A, B):
    r = np.linalg.norm((A[:, None] - B[None]) / process.length_scales, axis=2)
    return TEXTBOOK[process.kernel](r)


def basis(X, trend):
    return np.column_stack([np.ones(len(X)), X] if trend == "linear" else [np.ones(len(X))])


def universal_kriging(process, X, y, P, trend):
    """Mean and correlation at P, from the bordered system of the textbooks."""
    F = basis(X, trend)
    system = np.block([[correlation(process, X, X), F], [F.T, np.zeros((F.shape[1],) * 2)]])
    right = np.vstack([correlation(process, X, P), basis(P, trend).T])
    weights = np.linalg.solve(system, right)
    variance = y @ np.linalg.inv(system)[: len(y), : len(y)] @ y / (len(y) - F.shape[1])
    return y @ weights[: len(y)], correlation(process, P, P) - right.T @ weights, variance


@pytest.mark.parametrize("trend", ["constant", "linear"])
@pytest.mark.parametrize("kernel", KERNELS)
def test_matches_the_textbook_equations(kernel, trend):
    X, P = design(20, 2), design(7, 2, 1)
    y = wavy(X)
    process = fit_process(X, y, kernels=[kernel], trend=trend)
    mean, posterior, variance = universal_kriging(process, X, y, P, trend)
    assert process.mean(P) == pytest.approx(mean, abs=1e-7)
    assert process.predict(P)[1] == pytest.approx(np.sqrt(variance * posterior.diagonal()), 1e-5)
    assert process.covariance(P, P[:3]) == pytest.approx(variance * posterior[:, :3], abs=1e-7)
    assert process.mean(X) == pytest.approx(y, abs=1e-7)

    residuals, stds = process.leave_one_out()
    for i in (0, 11):
        rest = np.arange(20) != i
        mean, posterior, _ = universal_kriging(process, X[rest], y[rest], X[[i]], trend)
        assert residuals[i] == pytest.approx(y[i] - mean[0], abs=1e-7)
        assert stds[i] == pytest.approx(np.sqrt(variance * posterior[0, 0]), 1e-5)


def test_likelihood_is_the_density_of_the_contrasts():
    X = design(20, 2)
    y = wavy(X) / wavy(X).std()
    process = fit_process(X, y, trend="linear")
    contrasts = np.linalg.svd(basis(X, "linear"))[0][:, 3:]
    variance = universal_kriging(process, X, y, X, "linear")[2]
    covariance = variance * contrasts.T @ correlation(process, X, X) @ contrasts
    expected = multivariate_normal(cov=covariance).logpdf(y @ contrasts)
    assert process.log_likelihood == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("kernel", KERNELS.values(), ids=KERNELS)
def test_gradient_matches_differences(kernel):
    X = design(20, 3)
    data, theta = prepare(X, wavy(X), "linear"), np.array([0.1, 0.3, -0.2, -4.0])

    def at(theta):
        return factorise(kernel, theta, data.z, data.y, data.basis, slope=True)

    steps = 1e-6 * np.eye(4)
    slopes = [(at(theta + h).log_likelihood - at(theta - h).log_likelihood) / 2e-6 for h in steps]
    assert derivatives(at(theta))[0] == pytest.approx(slopes, abs=1e-6)


@settings(max_examples=15, derandomize=True, deadline=None, database=None)
@given(st.lists(st.integers(-40, 40), min_size=3, max_size=3), st.floats(-1e4, 1e4))
def test_units_change_nothing(exponents, offset):
    X, P = design(20, 2), design(9, 2, 1)
    *scales, factor = 10.0 ** np.array(exponents)
    plain = fit_process(X, wavy(X))
    scaled = fit_process((X + offset) * scales, factor * (wavy(X) + offset))
    mean, std = scaled.predict((P + offset) * scales)
    assert mean / factor - offset == pytest.approx(plain.mean(P), abs=1e-5)
    assert std / factor == pytest.approx(plain.predict(P)[1], 1e-4)
    assert scaled.log_likelihood + 20 * np.log(factor) == pytest.approx(plain.log_likelihood, 1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_fifteen_points_give_lames_stress_to_a_millionth(seed):
    def stress(X):
        inner = X[:, 1] / 2
        outer = inner + X[:, 0]
        return 3**0.5 * 16.8e6 * outer**2 / (outer**2 - inner**2)

    X, P = ([2.455e-3, 0.10502] + [1.6e-5, 3e-5] * design(n, 2, seed) for n in (15, 2000))
    mean, std = fit_process(X, stress(X)).predict(P)
    assert np.quantile(np.abs(mean / stress(P) - 1), 0.99) < 1e-6
    assert np.mean(np.abs(mean - stress(P)) < 3 * std) > 0.95


def test_the_kernel_follows_the_smoothness():
    X = design(40, 2)
    assert fit_process(X, np.exp(0.3 * X).sum(axis=1)).kernel == "gaussian"
    assert fit_process(X, np.abs(X[:, 0] - X[:, 1])).kernel.startswith("matern")


def test_repeated_points_and_constant_columns():
    X, P = design(20, 2), design(50, 2, 1)
    plain = fit_process(X, wavy(X))
    more = np.vstack([X, X[:5], X[5:8] + 1e-13])
    process = fit_process(np.column_stack([more, np.full(28, 0.1)]), wavy(more))
    assert process.mean(np.column_stack([P, P[:, 0]])) == pytest.approx(plain.mean(P), abs=0.02)
    assert process.length_scales[2] == np.inf
    # A copy must not vouch for the point that was left out.
    assert process.leave_one_out()[0][20:25] == pytest.approx(plain.leave_one_out()[0][:5], 0.05)


@pytest.mark.parametrize("gap", [1e-8, 1e-6, 1e-4])
def test_nearly_repeated_points(gap):
    X = np.vstack([design(25, 2), design(25, 2)[:10] + gap])
    process = fit_process(X, wavy(X))
    mean, std = process.predict(np.vstack([X, 1e6 * X]))
    assert mean[:35] == pytest.approx(wavy(X), abs=1e-4)
    assert (std > 0).all() and std[35:].min() > 0.3


@pytest.mark.parametrize("n", [1, 2, 3, 9])
def test_a_constant_response(n):
    process = fit_process(design(n, 3), np.full(n, 7.0), trend="linear")
    assert process.mean(design(4, 3, 1)) == pytest.approx(7.0)
    assert np.isfinite(process.log_likelihood)


def test_noise_is_found_and_smoothed():
    X = design(120, 2)
    y = X[:, 0] ** 2 + X[:, 1]
    process = fit_process(X, y + 0.1 * np.random.default_rng(0).standard_normal(120), noise=True)
    assert process.noise == pytest.approx(0.1, rel=0.2)
    assert np.std(process.mean(X) - y) < 0.04


def test_warm_starts():
    X = design(41, 2)
    start, cold = fit_process(X[:40], wavy(X[:40])), fit_process(X, wavy(X))
    warm = fit_process(X, wavy(X), start=start)
    assert warm.log_likelihood == pytest.approx(cold.log_likelihood, abs=0.2)
    kept = fit_process(X, wavy(X), start=start, optimise=False)
    assert kept.length_scales == pytest.approx(start.length_scales)
    assert kept.mean(X[40:]) == pytest.approx(wavy(X[40:]), abs=1e-5)


def test_many_points_start_from_a_subset():
    X, P = design(420, 2), 0.7 * design(100, 2, 1)
    assert fit_process(X, wavy(X), kernels=["gaussian"]).mean(P) == pytest.approx(wavy(P), abs=1e-3)


def test_prediction_needs_no_memory_beyond_its_result():
    X, P = design(40, 2), np.random.default_rng(0).standard_normal((200_001, 2))
    process = fit_process(X, wavy(X))
    tracemalloc.start()
    mean, _ = process.predict(P)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < P.nbytes + 3e6
    assert mean[-3:] == pytest.approx(process.mean(P[-3:]), abs=1e-7)
    assert process.mean(P[:0]).shape == (0,)


@pytest.mark.parametrize(
    ("X", "y", "options", "message"),
    [
        ([[0.0], [1.0]], [0.0, np.nan], {}, "finite"),
        ([0.0, 1.0], [0.0, 1.0], {}, "shape"),
        ([[0.0], [1.0]], [0.0, 1.0], {"kernels": ["cubic"]}, "matern52"),
        ([[0.0], [1.0]], [0.0, 1.0], {"trend": "cubic"}, "linear"),
    ],
)
def test_refusals(X, y, options, message):
    with pytest.raises(ValueError, match=message):
        fit_process(X, y, **options)


def test_the_numerics_do_not_import_scikit_learn():
    code = "import sys, surrogates.expansion; sys.exit('sklearn' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_one_point_gives_no_confidence_elsewhere():
    mean, std = fit_process([[1.0, 2.0]], [40.0]).predict([[5.0, 7.0]])
    assert mean[0] == pytest.approx(40.0) and std[0] > 1.0

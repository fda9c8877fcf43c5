"""The compiled kernel, against the NumPy form."""

from dataclasses import replace

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from surrogates import fused
from surrogates.kernels import KERNELS
from surrogates.process import fit_process


def both(n, d, **options):
    X = np.random.default_rng(n).normal(100.0, 3.0, (n, d))
    X[:, 1:2] = 7.0
    process = fit_process(X, np.abs(np.sin(X)).sum(axis=1), **options)
    return replace(process, compiled_from=0), replace(process, compiled_from=np.inf), X


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    ("n", "d", "trend"), [(1, 1, "constant"), (13, 3, "constant"), (48, 9, "linear")]
)
def test_it_agrees_with_numpy(kernel, n, d, trend):
    compiled, plain, X = both(n, d, kernels=[kernel], trend=trend)
    P = X[0] + np.random.default_rng(1).standard_normal((77, d)) * np.geomspace([0.1], 1e6, 77)
    for points in (P, np.asfortranarray(P)[::2], P[:1], P[:0]):
        assert compiled.mean(points) == pytest.approx(plain.mean(points), rel=1e-9)
        expected = np.array(plain.predict(points))
        assert np.array(compiled.predict(points)) == pytest.approx(expected, rel=1e-8)
    assert compiled.mean(X) == pytest.approx(plain.mean(X), rel=1e-9)
    assert np.isnan(compiled.predict(np.full((1, d), np.nan))[0]).all() == (n > 1)


@pytest.mark.parametrize("kernel", KERNELS.values(), ids=KERNELS)
def test_one_correlation_is_right_far_into_its_tail(kernel):
    r = np.sqrt(np.geomspace(1e-12, 0.8 * kernel.far, 2000))
    unit = np.zeros(1, np.intp), np.zeros(1), np.ones(1)
    found = fused.sums(np.append(r, 1e300)[:, None], unit, np.zeros((1, 1)), np.ones(1), kernel)[0]
    s = kernel.factor * r**2
    x = np.sqrt(abs(s))
    exact = np.polyval(kernel.polynomial[::-1], x) * np.exp(-x) if kernel.polynomial else np.exp(s)
    # Rounding the argument is an error in proportion to it.
    assert (abs(found[:-1] / exact - 1) < 8e-16 * (1 - np.log(exact))).all()
    assert 0 < found[-1] < 1e-70


def test_a_point_gets_the_same_digits_on_any_threads_and_in_any_company():
    compiled, _, X = both(20, 3)
    P = X[0] + np.random.default_rng(1).standard_normal((200_000, 3))
    with threadpool_limits(1):
        alone = np.array(compiled.predict(P))
    with threadpool_limits(3):
        assert (np.array(compiled.predict(P)) == alone).all()
    assert (np.array(compiled.predict(P[1003:1010])) == alone[:, 1003:1010]).all()

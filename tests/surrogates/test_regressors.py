import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss, legval
from scipy.stats import qmc
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern
from sklearn.utils.estimator_checks import check_estimator

from surrogates import Kriging, PCKriging, PolynomialChaos
from surrogates.polynomials import Polynomials, candidate_terms


def cube(n, d, seed=0):
    return 2 * qmc.LatinHypercube(d, rng=seed).random(n) - 1


def ishigami(X):
    a, b, c = np.pi * X.T
    return np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2


@pytest.mark.parametrize(
    "model", [Kriging(), PolynomialChaos(1), PCKriging("matern32", max_degree=1)], ids=repr
)
def test_the_estimator_contract(model):
    check_estimator(model, on_skip=None)


def test_a_uniform_sample_gives_legendres_polynomials():
    sample = np.linspace(-1, 1, 20_001)[:, None]
    nodes = leggauss(5)[0]
    values = Polynomials.of(sample, 4).with_terms(np.array([[1], [4]]))(nodes[:, None])
    expected = [3**0.5 * nodes, 3 * legval(nodes, [0, 0, 0, 0, 1])]
    assert pytest.approx(np.array(expected), abs=2e-3) == values.T


def test_candidates_drop_interactions_first():
    assert len(candidate_terms(3, 4, 1000)) == 34  # C(7, 3) less the constant
    thinned = candidate_terms(30, 3, 200)
    assert len(thinned) == 90 and (np.count_nonzero(thinned, axis=1) == 1).all()
    assert candidate_terms(30, 9, 200) is None


@pytest.mark.parametrize("model", [PolynomialChaos(), PCKriging()], ids=repr)
def test_a_sparse_polynomial_is_recovered_from_few_points(model):
    def truth(X):
        return 2e8 + 1e6 * (X[:, 0] ** 3 + X[:, 1] * X[:, 4])

    X, P = cube(50, 8), cube(100, 8, 1)
    X[:, 7] = 3.0
    model.fit(X, truth(X))
    assert model.predict(P) == pytest.approx(truth(P), abs=1.0)
    assert model.degree_ == 3
    assert not model.powers_[:, [2, 3, 5, 6, 7]].any()


@pytest.mark.parametrize("model", [PolynomialChaos(), PCKriging("gaussian")], ids=repr)
def test_ishigami_with_an_honest_error(model):
    X, P = cube(100, 3), cube(1000, 3, 1)
    mean, std = model.fit(X, ishigami(X)).predict(P, return_std=True)
    error = mean - ishigami(P)
    assert error.std() < 0.01 * ishigami(P).std()
    assert np.mean(np.abs(error) < 2 * std) > 0.85
    assert model.leave_one_out()[0].std() > 0.5 * error.std()


def test_pure_noise_is_not_mistaken_for_a_polynomial():
    y = np.random.default_rng(0).standard_normal(25)
    assert PolynomialChaos().fit(cube(25, 10), y).leave_one_out()[0].std() > 0.8 * y.std()


def test_a_two_level_input_gets_no_high_powers():
    X = np.column_stack([cube(40, 1), np.arange(40) % 2])
    model = PolynomialChaos().fit(X, X[:, 0] ** 2 * (1 + X[:, 1]))
    assert model.powers_[:, 1].max() == 1
    assert model.predict([[0.5, 1.0]]) == pytest.approx(0.5)


@pytest.mark.parametrize(
    "model", [Kriging("rbf"), Kriging(trend="x"), PolynomialChaos(0)], ids=repr
)
def test_bad_parameters_are_named(model):
    with pytest.raises(ValueError, match=r"kernel|trend|max_degree"):
        model.fit(cube(5, 2), np.arange(5))


def test_the_covariance_and_the_draws_are_scikit_learns():
    X, P = cube(12, 2), cube(5, 2, 1)
    y = np.sin(4 * X[:, 0]) + np.cos(5 * X[:, 1])
    model = Kriging("matern52").fit(X, y)
    mean, cov = model.predict(P, return_cov=True)
    # A constant term of great variance stands for the unknown trend.
    kernel = Matern(model.length_scales_, nu=2.5) + ConstantKernel(1e6)
    peer = GaussianProcessRegressor(kernel, alpha=0, optimizer=None).fit(X, y)
    their_mean, theirs = peer.predict(P, return_cov=True)
    assert mean == pytest.approx(their_mean, abs=1e-5)
    assert cov / cov[0, 0] == pytest.approx(theirs / theirs[0, 0], abs=1e-4)
    assert cov.diagonal() == pytest.approx(model.predict(P, return_std=True)[1] ** 2)
    draws = model.sample_y(P, 20_000, random_state=1)
    assert np.cov(draws) == pytest.approx(cov, abs=0.04 * cov.max())
    assert draws.mean(axis=1) == pytest.approx(mean, abs=0.03 * cov.max() ** 0.5)
    assert (model.sample_y(P) == model.sample_y(P)).all() and model.sample_y(P).shape == (5, 1)
    assert model.sample_y(np.vstack([X, X]), 2, np.random.default_rng(0))[:12, 1] == (
        pytest.approx(y, abs=1e-5)
    )
    with pytest.raises(RuntimeError, match="At most one"):
        model.predict(P, return_std=True, return_cov=True)

"""The process with an active subspace, and responses made of several of them."""

import numpy as np
import pytest

from surrogates import Kriging
from surrogates.active_subspace import Kernel, Points, Process, log_posterior
from surrogates.piecewise import Piecewise
from surrogates.warp import Warp


def points(count, inputs, seed=0, bend=0.0):
    z = 1.5 * np.random.default_rng(seed).standard_normal((count, inputs))
    return Points(z, bend * z**2, bend * z[:, 0] ** 2, np.arange(inputs) % 2)


def test_the_gradient_matches_differences():
    at, usual = points(30, 4, bend=0.1), Kernel.usual(4).theta
    theta, y = usual + 0.05 * np.sin(np.arange(len(usual))), np.exp(at.scores[:, 0] / 3)

    def at_theta(values):
        return log_posterior(Kernel(values, np.full(4, 0.5)), at, y)

    steps = 1e-5 * np.eye(len(theta))
    differences = [(at_theta(theta + h)[0] - at_theta(theta - h)[0]) / 2e-5 for h in steps]
    assert at_theta(theta)[1] == pytest.approx(differences, abs=2e-3, rel=1e-3)


@pytest.mark.parametrize("strength", [-6, 0, 0.3, 6])
def test_a_warp_is_one_to_one_far_beyond_its_data(strength):
    warp, y = Warp.of(np.array([1.0, 2.0, 5.0]), strength), np.linspace(-50, 50, 41)
    assert warp.inverse(warp(y)) == pytest.approx(y) and (np.diff(warp(y)) > 0).all()


def test_sigma_is_right_for_draws_from_the_prior():
    kernel, at, scores = Kernel.usual(3), points(80, 3), []
    features = kernel.features(at)
    prior = kernel.between(features, features) + np.diag(kernel.noise(at))
    for y in np.random.default_rng(1).multivariate_normal(np.zeros(80), prior, 40):
        process = Process(kernel, at[:50], y[:50])
        mean, std = process.predict(at[50:])
        scores.append((y[50:] - mean) / (std * process.scale))
    assert np.std(scores) == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize(
    ("join", "stepped"),
    [(np.minimum, False), (np.maximum, False), (lambda a, b: np.where(a > 0, a, b + 20), True)],
    ids=["least", "greatest", "step"],
)
def test_pieces_are_found(join, stepped):
    def response(z):
        return join(z[:, 0], 0.6 * z[:, 1] - 0.8 * z[:, 2] + 0.05 * z[:, 0] ** 2)

    at, fresh = points(60, 3), points(200, 3, seed=1)
    fit = Piecewise.of(at, response(at.scores)).reconsidered(np.random.default_rng(0))
    assert (len(fit.pieces), fit.stepped) == (2, stepped)
    values = [
        fit.unit * piece.warp.inverse(piece.posterior(1.0).mean(fresh)) for piece in fit.pieces
    ]
    assert np.abs(values - response(fresh.scores)).min(axis=0).mean() < 0.01


@pytest.mark.parametrize("noise", [False, np.True_])
def test_two_values_at_one_point_are_noise(noise):
    x = np.tile(np.linspace(0, 1, 15), 2)[:, None]
    y = np.sin(3 * x[:, 0]) + 0.1 * np.random.default_rng(0).standard_normal(30)
    model = Kriging(noise=noise).fit(x, y)
    assert model.noise_ == pytest.approx(0.1, rel=0.35)
    assert model.predict(x, return_std=True)[1].min() > 0.06

"""A Gaussian-process classifier, for regions known only by which runs fell inside them.

A smooth hidden function is negative inside the region and positive outside. Its posterior comes
from expectation propagation (Rasmussen and Williams, Gaussian Processes for Machine Learning, 3.6).
"""

from dataclasses import dataclass
from math import log, pi

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky, solve_triangular
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from surrogates.arrays import Array
from surrogates.kernels import KERNELS

Mask = NDArray[np.bool_]


_KERNEL = KERNELS["matern52"]
# The noise variance of the hidden function, whose own variance is 1: labels are near certain.
_SLACK = 1e-7
# The prior on log length scales, in standard normal units: its centre, then the spread of their
# mean, and of each about that mean.
_CENTRE, _COMMON, _APART = log(8.0), 1.0, 1.0
# The typical slope of the hidden function at those length scales, and how far it keeps it.
_SLOPE, _DEEPEST = 0.15, 6.0


@dataclass(frozen=True, eq=False)
class Classifier:
    """The posterior of the hidden function, over standard normal coordinates."""

    points: Array
    signs: Array
    log_lengths: Array
    sites: Array
    """The precision, and precision times mean, of the Gaussian that stands for each label."""
    whitener: Array
    weights: Array

    def predict(self, z: Array) -> tuple[Array, Array]:
        """The hidden function's mean and standard deviation."""
        prior = self._prior(z, self.points)
        known = prior @ self.whitener.T
        variance = 1.0 - np.einsum("ij,ij->i", known, known)
        return prior @ self.weights, np.sqrt(np.maximum(variance, 0.0) + _SLACK)

    def covariance(self, z: Array) -> Array:
        """The posterior covariance between the rows of `z`."""
        known = self._prior(z, self.points) @ self.whitener.T
        return self._prior(z, z) - known @ known.T

    @property
    def log_score(self) -> float:
        """The log probability that it gives each label from the other labels, summed."""
        precision = np.maximum(np.sum(self.whitener**2, axis=0), 1e-300)
        site_variance = 1 / np.maximum(self.sites[0], 1e-300)
        mean = self.sites[1] * site_variance - self.weights / precision
        spread = np.sqrt(np.maximum(1 / precision - site_variance, 0.0) + _SLACK)
        tight = self.sites[0] > 1e-3
        return float(log_ndtr((self.signs * mean / spread)[tight].clip(-6)).sum())

    def _prior(self, a: Array, b: Array) -> Array:
        rates = np.exp(-self.log_lengths)
        return _KERNEL.value(_KERNEL.factor * cdist(a * rates, b * rates, "sqeuclidean"))


def fit_classifier(z: Array, inside: Mask, start: Classifier | None = None) -> Classifier:
    """Fit labels and length scales. `start` is a fit to the first rows of the same data."""
    signs = np.where(inside, -1.0, 1.0)
    sites = np.zeros((2, len(z)))
    log_lengths = np.full(z.shape[1], _CENTRE)
    if start is not None and len(start.points) <= len(z):
        sites[:, : len(start.points)], log_lengths = start.sites, start.log_lengths
        sites[:, _anchor(start.points, signs[: len(start.points)])[0]] = 0.0
    anchor = _anchor(z, signs)
    rounds = 10 if start is None else 2
    for left in range(rounds, -1, -1):
        scaled = z * np.exp(-log_lengths)
        prior, slope = _KERNEL.value_and_slope(
            _KERNEL.factor * cdist(scaled, scaled, "sqeuclidean")
        )
        sites, whitener, weights = _propagate(prior, signs, sites, anchor)
        if left:
            pull = (np.outer(weights, weights) - whitener.T @ whitener) * slope
            gradient = pull.sum(axis=0) @ scaled**2 - np.einsum("ij,ij->j", scaled, pull @ scaled)
            common = log_lengths.mean()
            gradient -= (log_lengths - common) / _APART**2
            gradient -= (common - _CENTRE) / _COMMON**2 / len(gradient)
            log_lengths = log_lengths + 0.25 * np.tanh(gradient)
    return Classifier(z, signs, log_lengths, sites, whitener, weights)


def _anchor(z: Array, signs: Array) -> tuple[int, float]:
    """A likely run deep inside its class, and a value for the hidden function there.

    Signs alone leave the function's scale open. A Gaussian posterior would pass that off as doubt
    about the sign everywhere, even at the runs themselves.
    """
    depths = np.where(signs[:, None] != signs, cdist(z, z), _DEEPEST).min(axis=1)
    row = int(np.argmax(np.log(depths + 1e-12) - np.sum(z**2, axis=1) / 8))
    return row, float(signs[row] * _SLOPE * max(depths[row], 0.1))


def _propagate(
    prior: Array, signs: Array, sites: Array, anchor: tuple[int, float]
) -> tuple[Array, Array, Array]:
    """Update all sites at once, with damping, until the posterior at the points settles."""
    before = np.full(len(signs), np.inf)
    for sweeps_left in range(40, -1, -1):
        sites[:, anchor[0]] = np.array([1.0, anchor[1]]) / (0.02 * anchor[1]) ** 2
        precision, shift = sites
        root = np.sqrt(precision)
        lower = cholesky(np.eye(len(root)) + np.outer(root, root) * prior, lower=True)
        whitener = solve_triangular(lower, np.diag(root), lower=True, check_finite=False)
        weights = whitener.T @ (whitener @ (shift / np.maximum(precision, 1e-300)))
        known = whitener @ prior
        mean = prior @ weights
        variance = np.maximum(1.0 - np.einsum("ij,ij->j", known, known), 1e-14)
        scores = np.clip(mean / np.sqrt(variance), -4.0, 4.0)
        if not sweeps_left or np.abs(scores - before).max() < 0.03:
            break
        before = scores

        cavity_variance = 1.0 / np.maximum(1.0 / variance - precision, 1.0)
        cavity_mean = cavity_variance * (mean / variance - shift)
        spread = np.sqrt(cavity_variance + _SLACK)
        t = np.clip(signs * cavity_mean / spread, -8.0, 8.0)
        hazard = np.exp(-0.5 * (t * t + log(2 * pi)) - log_ndtr(t))
        shrink = hazard * (t + hazard) / spread**2
        new_precision = shrink / (1.0 - cavity_variance * shrink)
        new_mean = cavity_mean + signs * spread / (t + hazard)
        sites = 0.5 * (sites + np.array([new_precision, new_precision * new_mean]))
    return sites, whitener, weights

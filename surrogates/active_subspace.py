"""A Gaussian process for a response of standard normal inputs that bends along few directions.

Its kernel is the sum of a linear, a quadratic and a stationary part. The last two share the metric
M = D² + LLᵀ: a scale for each input, and a few oblique directions (an active subspace; Tripathy,
Bilionis and Gonzalez, 2016). The metric, each part's weight, a warp of the response (Snelson,
Rasmussen and Ghahramani, 2004) and a blend of normal scores with physical values are all chosen
together, by their posterior density.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack
from scipy.optimize import minimize

from surrogates.arrays import Array
from surrogates.decay import decay
from surrogates.warp import Warp

# Where each hyperparameter lies in `theta`. The first eight are log variances beside the linear
# part's, and D and L follow.
_BENDS, _QUADRATIC, _SQUARES, _RADIAL, _SMOOTH, _ROUGH, _NOISE, _REMOTE = range(8)
_WEIGHTS, _ALONG, _BLEND, _WARP, _METRIC = slice(0, 8), 8, slice(9, 11), 11, 12
_USUAL_WEIGHTS = np.array([-3.0, -2.0, -4.0, -6.0, -2.0, -5.0, -10.0, -6.0])
_CONSTANT = 50.0
_RANK = 3
_JITTER = 1e-11


@dataclass(frozen=True, eq=False)
class Points:
    """Inputs as the process reads them, each of shape (points, inputs)."""

    scores: Array
    bends: Array
    """Standardised physical values less the normal scores: zero for a normal input."""
    remoteness: Array
    """For each point, how far it lies outside the region of interest. It scales a noise term."""
    logarithmic: NDArray[np.intp]
    """For each input, 1 if its score is its logarithm. Those have a blend of their own."""

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, rows: NDArray[np.intp] | NDArray[np.bool_] | slice) -> "Points":
        return Points(self.scores[rows], self.bends[rows], self.remoteness[rows], self.logarithmic)


@dataclass(frozen=True, eq=False)
class Kernel:
    """The hyperparameters, and the prior covariance that they give."""

    theta: Array
    normal: Array
    """The direction in which the response rises. It may bend along it at no cost in parameters."""

    @classmethod
    def usual(cls, inputs: int) -> "Kernel":
        directions = np.random.default_rng(0).standard_normal(inputs * min(_RANK, inputs - 1))
        scale = _usual_scale(inputs)
        metric = np.r_[np.full(inputs, scale), 0.3 * math.exp(scale) * directions]
        return cls(np.r_[_USUAL_WEIGHTS, 0.1, 0.7, 0.3, 0.0, metric], np.zeros(inputs))

    @cached_property
    def weights(self) -> list[float]:
        return np.exp(self.theta[_WEIGHTS]).tolist()

    @cached_property
    def scales(self) -> Array:
        return np.exp(self.theta[_METRIC : _METRIC + len(self.normal)])

    @cached_property
    def directions(self) -> Array:
        """L, with `normal` as a last column."""
        d = len(self.normal)
        free = self.theta[_METRIC + d :].reshape(d, -1)
        return np.column_stack([free, self.theta[_ALONG] * self.normal])

    def coordinates(self, points: Points) -> Array:
        return points.scores + points.bends * self.theta[_BLEND][points.logarithmic]

    def features(self, points: Points) -> tuple[Array, Array]:
        """Those of the parts that are plain inner products, and the points in the metric."""
        t, e, d = self.coordinates(points), self.weights, len(self.normal)
        scaled = t * self.scales
        radial = np.einsum("ij,ij->i", t, t)[:, None] * math.sqrt(e[_RADIAL] / d)
        plain = [t / d**0.5, points.bends * (e[_BENDS] / d) ** 0.5, scaled**2 * e[_SQUARES] ** 0.5]
        return np.hstack([*plain, radial]), np.hstack([scaled, t @ self.directions])

    def between(self, a: tuple[Array, Array], b: tuple[Array, Array]) -> Array:
        """The covariance between two sets of `features`."""
        e, inner = self.weights, a[1] @ b[1].T
        half = inner - 0.5 * _squares(a[1])[:, None]
        half -= 0.5 * _squares(b[1])
        np.clip(half, -900.0, 0.0, out=half)
        total = a[0] @ b[0].T
        inner *= inner
        inner *= e[_QUADRATIC]
        total += inner
        distance = np.sqrt(np.multiply(half, -2.0, out=inner), out=inner)
        total += e[_SMOOTH] * decay(half)
        rough = decay(np.negative(distance, out=half))
        distance += 1.0
        distance *= rough
        distance *= e[_ROUGH]
        total += distance
        total += _CONSTANT
        return total

    def variance(self, a: tuple[Array, Array]) -> Array:
        e = self.weights
        stationary = _CONSTANT + e[_SMOOTH] + e[_ROUGH]
        return _squares(a[0]) + e[_QUADRATIC] * _squares(a[1]) ** 2 + stationary

    def noise(self, points: Points) -> Array:
        return self.weights[_NOISE] + self.weights[_REMOTE] * points.remoteness**2

    def warp(self, y: Array) -> Warp:
        return Warp.of(y, float(self.theta[_WARP])) if y.ndim == 1 else Warp()


class Process:
    """The posterior of the warped response, given values with a variance of their own, if any.

    Parameters
    ----------
    kernel
    points
    values : (points,) or (points, responses)
        Warped, and scaled to a scatter near 1. Several responses share one factorisation.
    extra : (sites,)
        The last rows are not observations but sites that stand for bounds. These are their
        variances, in units of the process's own.
    """

    def __init__(
        self, kernel: Kernel, points: Points, values: Array, extra: Array | None = None
    ) -> None:
        self.kernel, self._features = kernel, kernel.features(points)
        observed = len(points) - (0 if extra is None else len(extra))
        noise = kernel.noise(points)
        if extra is not None:
            noise[observed:] += extra
        lower = _factor(kernel.between(self._features, self._features), noise)
        self._inverse = lapack.dtrtri(lower, lower=1)[0]
        self._centre = values[:observed].mean(axis=0)
        whitened = self._inverse @ (values - self._centre)
        self._weights = self._inverse.T @ whitened
        misfit = np.sum(whitened[:observed] ** 2, axis=0) + (values.ndim == 1)
        self.scale = np.sqrt(misfit / observed)
        """The process's standard deviation, for each response."""
        volume = float(np.log(lower.diagonal()[:observed]).sum())
        self.log_evidence = _log_evidence(float(np.mean(misfit)) + 1e-300, observed, volume)

    def mean(self, points: Points) -> Array:
        prior = self.kernel.between(self.kernel.features(points), self._features)
        return self._centre + prior @ self._weights

    def predict(self, points: Points) -> tuple[Array, Array]:
        """The mean, and the standard deviation with noise in units of `scale`."""
        features = self.kernel.features(points)
        prior = self.kernel.between(features, self._features)
        mean, whole = self._centre + prior @ self._weights, self.kernel.variance(features)
        known = blas.dtrmm(1.0, self._inverse, prior.T, lower=1, overwrite_b=1).T
        variance = np.maximum(whole - _squares(known), _JITTER * whole)
        return mean, np.sqrt(variance + self.kernel.noise(points))

    def covariance(self, points: Points) -> Array:
        """Between the points, with noise, in units of `scale` squared."""
        features = self.kernel.features(points)
        known = self.kernel.between(features, self._features) @ self._inverse.T
        covariance = self.kernel.between(features, features) - known @ known.T
        own = self.kernel.noise(points) + _JITTER * self.kernel.variance(features)
        covariance[np.diag_indices(len(points))] += own
        return covariance

    def leave_one_out(self) -> tuple[Array, Array]:
        """Each value less its prediction from the others, and that one's std as in `predict`."""
        precision = _squares(self._inverse.T)
        return (self._weights.T / precision).T, precision**-0.5

    def normal(self) -> Array:
        """The unit direction of the linear part."""
        slope = self._features[0][:, : len(self.kernel.normal)].T @ self._weights
        slope = slope.reshape(len(slope), -1)[:, 0]
        return slope / max(float(np.linalg.norm(slope)), 1e-300)


def tuned(start: Kernel, points: Points, y: Array, steps: int) -> Kernel:
    """The kernel after so many L-BFGS steps up the posterior density of its hyperparameters.

    `y` is (points,), or (points, responses) for responses that share a kernel and have no warp.
    """
    d, theta = len(start.normal), start.theta.copy()
    free = theta[_METRIC + d :].reshape(d, -1)
    # A direction of length zero has no gradient, and so could never grow again.
    idle = np.linalg.norm(free / start.scales[:, None], axis=0) < 0.1
    free[:, idle] = (
        0.3 * start.scales[:, None] * np.sin(np.outer(1 + np.arange(d), len(y) + idle.nonzero()[0]))
    )
    # L-BFGS takes one step length for all, so each parameter is put in units of its usual doubt.
    units = np.r_[np.full(8, 2.0), 0.1, 0.2, 0.2, 0.5, np.full(d, 0.7), np.zeros(free.size)]
    length = np.linalg.norm(free, axis=0)
    units[_METRIC + d :] = (0.5 * start.scales[:, None] + 0.03 * length).ravel()
    low = np.r_[np.full(8, -22.0), -3, 0, 0, -25, np.full(d, -7.0), np.full(free.size, -5.0)]
    high = np.r_[np.full(8, 8.0), 3, 1, 1, 25, np.full(d, 2.0), np.full(free.size, 5.0)]

    def loss(scaled: Array) -> tuple[float, Array]:
        value, gradient = log_posterior(Kernel(scaled * units, start.normal), points, y)
        return -value, -gradient * units

    bounds = np.column_stack([low, high]) / units[:, None]
    limits = {"maxfun": steps, "maxiter": steps, "ftol": 1e-5, "maxls": 8, "maxcor": 15}
    found = minimize(
        loss, theta / units, jac=True, method="L-BFGS-B", bounds=bounds, options=limits
    )
    return Kernel(found.x * units, start.normal)


def log_prior(kernel: Kernel) -> tuple[float, Array]:
    """Of the hyperparameters, with its gradient.

    Each oblique direction pays for the precision that it claims, as its d parameters would if they
    were integrated out. Without that, directions that are not there fit a few calls exactly.
    """
    theta, d = kernel.theta, len(kernel.normal)
    gradient = np.zeros_like(theta)
    excess = theta[_WEIGHTS] - _USUAL_WEIGHTS
    soft, warp = np.sqrt(4 + excess**2), math.hypot(1.0, theta[_WARP])
    cost = 0.3 * float(soft.sum() - 16) + warp - 1 + 0.5 * (theta[_ALONG] / 0.3) ** 2
    gradient[_WEIGHTS], gradient[_WARP] = 0.3 * excess / soft, theta[_WARP] / warp
    gradient[_ALONG] = theta[_ALONG] / 0.3**2
    logs = theta[_METRIC : _METRIC + d]
    common, apart = logs.mean() - _usual_scale(d), logs - logs.mean()
    soft = np.sqrt(0.25 + apart**2)
    cost += 0.5 * common**2 + 1.5 * float(soft.sum() - 0.5 * d)
    pull = 1.5 * apart / soft
    relative = kernel.directions[:, :-1] / kernel.scales[:, None]
    claims = 1 + np.mean(relative**2, axis=0)
    cost += 0.5 * (d - 1) * float(np.log(claims).sum())
    slopes = (d - 1) / d * relative / claims
    gradient[_METRIC : _METRIC + d] = common / d + pull - pull.mean() - (slopes * relative).sum(1)
    gradient[_METRIC + d :] = (slopes / kernel.scales[:, None]).ravel()
    return -cost, -gradient


def log_posterior(kernel: Kernel, points: Points, y: Array) -> tuple[float, Array]:
    """Of the hyperparameters, with its gradient (Rasmussen and Williams, equation 5.9)."""
    e, (n, d) = kernel.weights, points.scores.shape
    t, (plain, metric) = kernel.coordinates(points), kernel.features(points)
    inner = metric @ metric.T
    half = np.clip(inner - 0.5 * (inner.diagonal()[:, None] + inner.diagonal()), -900.0, 0.0)
    distance = np.sqrt(-2 * half)
    smooth, tail, quadratic = decay(half), decay(-distance), inner * inner
    rough = (1 + distance) * tail
    matrix = plain @ plain.T + _CONSTANT
    matrix += e[_QUADRATIC] * quadratic + e[_SMOOTH] * smooth + e[_ROUGH] * rough
    lower = _factor(matrix, kernel.noise(points))
    inverse = lapack.dtrtri(lower, lower=1)[0]
    precision = inverse.T @ inverse

    w = kernel.warp(y)(y).reshape(n, -1)
    w = w - w.mean(axis=0)
    alpha = inverse.T @ (inverse @ w)
    misfit = np.abs(np.einsum("ij,ij->j", w, alpha)) + 1
    volume = float(np.log(lower.diagonal()).sum())
    value = _log_evidence(math.exp(np.log(misfit).mean()), n, volume)
    pulls = alpha * ((n + 1) / misfit / len(misfit))
    by_matrix = pulls @ alpha.T - precision  # twice the derivative by the covariance matrix

    prior, gradient = log_prior(kernel)
    by_plain = by_matrix @ plain
    shares = 0.5 * np.einsum("ij,ij->j", by_plain, plain)
    own = 0.5 * by_matrix.diagonal()
    gradient[_WEIGHTS] += [
        shares[d : 2 * d].sum(),
        0.5 * e[_QUADRATIC] * np.vdot(by_matrix, quadratic),
        shares[2 * d : 3 * d].sum(),
        shares[-1],
        0.5 * e[_SMOOTH] * np.vdot(by_matrix, smooth),
        0.5 * e[_ROUGH] * np.vdot(by_matrix, rough),
        e[_NOISE] * own.sum(),
        e[_REMOTE] * own @ points.remoteness**2,
    ]
    by_half = by_matrix * (e[_SMOOTH] * smooth + e[_ROUGH] * tail)
    by_metric = (by_matrix * inner * (2 * e[_QUADRATIC]) + by_half) @ metric
    by_metric -= by_half.sum(axis=1)[:, None] * metric
    scaled = metric[:, :d]
    by_scaled = by_metric[:, :d] + 2 * e[_SQUARES] ** 0.5 * by_plain[:, 2 * d : 3 * d] * scaled
    by_directions = t.T @ by_metric[:, d:]
    gradient[_METRIC : _METRIC + d] += np.einsum("ij,ij->j", by_scaled, scaled)
    gradient[_METRIC + d :] += by_directions[:, :-1].ravel()
    gradient[_ALONG] += by_directions[:, -1] @ kernel.normal
    by_t = by_plain[:, :d] / d**0.5 + 2 * (e[_RADIAL] / d) ** 0.5 * by_plain[:, -1:] * t
    by_t += by_scaled * kernel.scales + by_metric[:, d:] @ kernel.directions.T
    by_blend = np.einsum("ij,ij->j", by_t, points.bends)
    gradient[_BLEND] += np.bincount(points.logarithmic, by_blend, 2)
    if y.ndim == 1:
        up, down = (Warp.of(y, kernel.theta[_WARP] + step)(y) for step in (1e-4, -1e-4))
        gradient[_WARP] -= pulls[:, 0] @ (up - up.mean() - down + down.mean()) / 2e-4
    return value + prior, gradient


def _log_evidence(misfit: float, count: int, volume: float) -> float:
    """With the process's variance integrated out, under a prior worth one value of size 1."""
    constant = math.lgamma((count + 1) / 2) - (count + 1) / 2 * math.log(math.pi)
    return constant - (count + 1) / 2 * math.log(misfit) - volume


def _usual_scale(inputs: int) -> float:
    return math.log(0.4 / math.sqrt(inputs))


def _squares(rows: Array) -> Array:
    return np.einsum("ij,ij->i", rows, rows)


def _factor(matrix: Array, noise: Array) -> Array:
    """Cholesky's factor, with as much more on the diagonal as rounding needs."""
    diagonal, jitter = matrix.diagonal().copy(), _JITTER
    while True:
        np.fill_diagonal(matrix, diagonal * (1 + jitter) + noise)
        lower, failed = lapack.dpotrf(matrix, lower=1)
        if not failed or jitter > 1:
            return np.asarray(lower)
        jitter *= 30

"""Kriging on NumPy and SciPy alone: `fit_process` returns a frozen `Process`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import log

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import blas, lapack

from surrogates.arrays import Array
from surrogates.kernels import KERNELS
from surrogates.likelihood import Factors
from surrogates.threads import for_each_block
from surrogates.training import Training, Trend, points_of, prepare
from surrogates.tuning import Search

_BLOCK = 65_536
"""Numbers in one of NumPy's arrays while predicting: with its scratch copies it stays in cache."""
_FUSED_BLOCK = 4_000_000
"""Correlations, or as much other work, in one call of the compiled kernel: a few milliseconds."""
_REPEATABLE = 1e-6
"""Values at one point that differ by more than this share of the scatter prove noise."""


@dataclass(frozen=True, eq=False)
class Process:
    """A Gaussian process conditioned on data. Arguments and results are in the data's units."""

    kernel: str
    _data: Training = field(repr=False)
    _fit: Factors = field(repr=False)
    _optima: Mapping[str, Array] = field(repr=False)
    """Each kernel's best log length scales in raw units, then its log nugget, for warm starts."""
    compiled_from: float = field(default=3e7, repr=False)
    """A prediction of so many correlations uses the compiled kernel, which is slow to load."""

    @property
    def length_scales(self) -> Array:
        """One for each input; infinite for an input that never varied."""
        return np.exp(self._optima[self.kernel][:-1])

    @property
    def log_likelihood(self) -> float:
        """The restricted log likelihood, as a density of `y`.

        It compares between kernels and between coordinates of the inputs. For a fit to a warp
        `w(y)`, add `sum(log(abs(w'(y))))` over all rows.
        """
        return self._fit.log_likelihood - len(self._data.rows) * log(self._data.y_spread)

    @property
    def noise(self) -> float:
        """The standard deviation of what the process does not interpolate, rounding included."""
        return self._std * self._fit.nugget**0.5

    @property
    def coefficients(self) -> Array:
        """The trend's constant, then the coefficient of each of its functions."""
        data = self._data
        coefficients = data.y_spread * (data.rotation @ self._coefficients)
        coefficients[0] += data.y_centre
        return coefficients

    def mean(self, X: ArrayLike) -> Array:
        """The posterior mean at each row of `X`."""
        return self._moments(X, with_std=False)[0]

    def predict(self, X: ArrayLike) -> tuple[Array, Array]:
        """The posterior mean and standard deviation, which is never below `noise`."""
        mean, std = self._moments(X, with_std=True)
        return mean, std

    def covariance(self, A: ArrayLike, B: ArrayLike) -> Array:
        """The posterior covariance between each row of `A` and each row of `B`, without noise."""
        first = self._features(A)
        (a, known_a, trend_a), (b, known_b, trend_b) = first, first if B is A else self._features(B)
        prior = self._correlations(a, b)
        return self._std**2 * (prior - known_a.T @ known_b + trend_a.T @ trend_b)

    def leave_one_out(self) -> tuple[Array, Array]:
        """Each training value less its prediction from the other points, and that one's std.

        The hyperparameters are kept and the trend is refitted. Copies of a point leave together.
        """
        data, inverse = self._data, self._inverse
        projected = inverse - self._fit.span @ (self._fit.span.T @ inverse)
        precision = np.maximum(np.einsum("ij,ij->j", projected, projected), 1e-300)
        residuals = (self._fit.weights / precision)[data.rows] + data.scatter
        return data.y_spread * residuals, self._std / np.sqrt(precision)[data.rows]

    @property
    def _std(self) -> float:
        return float(self._data.y_spread * self._fit.variance**0.5)

    @cached_property
    def _inverse(self) -> Array:
        return np.asarray(lapack.dtrtri(self._fit.lower, lower=1)[0])

    @cached_property
    def _trend_inverse(self) -> Array:
        return np.asarray(lapack.dtrtri(self._fit.triangle)[0])

    @cached_property
    def _coefficients(self) -> Array:
        return self._trend_inverse @ self._fit.projection

    @cached_property
    def _rates(self) -> Array:
        return np.exp(-self._fit.theta[: self._data.z.shape[1]])

    @cached_property
    def _anchors(self) -> Array:
        """Turns columns `[x, |x|**2, 1]` into the kernel's argument by one matrix product."""
        x = self._fit.scaled
        anchors = np.column_stack([-2 * x, np.ones(len(x)), (x * x).sum(axis=1)])
        return KERNELS[self.kernel].factor * anchors

    @cached_property
    def _panels(self) -> Array:
        from surrogates.fused import in_panels

        return in_panels(self._inverse, self._fit.span.T @ self._inverse)

    def _moments(self, X: ArrayLike, *, with_std: bool) -> Array:
        """Rasmussen and Williams (2006), equations 2.41 and 2.42, a block of points at a time."""
        data, points = self._data, points_of(X, self._data.inputs)
        n, moments = len(data.z), np.empty((1 + with_std, len(points)))
        compiled = n * len(points) >= self.compiled_from
        sums = self._fused_sums if compiled else self._sums

        def fill(rows: slice) -> None:
            found, basis = sums(points[rows], with_std), data.basis_at(points[rows]).T
            found[0] += np.einsum("i,ij->j", self._coefficients, basis)
            np.add(data.y_spread * found[0], data.y_centre, out=moments[0, rows])
            if with_std:
                trend = found[2:] - np.dot(self._trend_inverse.T, basis)
                share = 1.0 + (np.einsum("ij,ij->j", trend, trend) - found[1])
                if len(data.rows) == 1:
                    share[:] = 1.0  # one point gives no length scale, so nothing is near it
                moments[1, rows] = self._std * np.sqrt(np.maximum(share, 0.0) + self._fit.nugget)

        if compiled:
            work = n * (1 + with_std * n // 16)
            size = min(max(_FUSED_BLOCK // work, 1024), _BLOCK // (3 + data.basis.shape[1]))
        else:
            size = max(_BLOCK // max(n, data.inputs), 256)
        for_each_block(fill, len(points), size, threaded=compiled)
        return moments

    def _sums(self, points: Array, with_std: bool) -> Array:
        """Rows of `weights @ k` for the correlations `k`, and then `|v|**2` and `span.T @ v` for
        `v = inv(L) k`. Each point is a column, so that NumPy's loops run along the long side."""
        kernel, x = KERNELS[self.kernel], self._data.scaling(points).T * self._rates[:, None]
        s = self._anchors @ np.vstack([x, np.einsum("ij,ij->j", x, x), np.ones(len(points))])
        correlations = kernel.value(s.clip(*sorted((0.0, kernel.factor * kernel.far)), out=s))
        weighted = self._fit.weights @ correlations
        if not with_std:
            return weighted[None]
        known = self._whitened(correlations)
        return np.vstack([weighted, np.einsum("ij,ij->j", known, known), self._fit.span.T @ known])

    def _fused_sums(self, points: Array, with_std: bool) -> Array:
        from surrogates.fused import sums

        scaling, fit = self._data.scaling, self._fit
        return sums(
            points,
            (scaling.varying, scaling.centre, self._rates / scaling.spread),
            fit.scaled,
            fit.weights,
            KERNELS[self.kernel],
            self._panels if with_std else None,
            fit.span.shape[1],
        )

    def _whitened(self, correlations: Array) -> Array:
        """Columns whose products are the covariance that the data explain."""
        options = {"side": 1, "lower": 1, "trans_a": 1, "overwrite_b": 1}
        return np.asarray(blas.dtrmm(1.0, self._inverse, correlations.T, **options).T)

    def _features(self, X: ArrayLike) -> tuple[Array, Array, Array]:
        points = points_of(X, self._data.inputs)
        x = self._data.scaling(points) * self._rates
        known = self._whitened(self._correlations(self._fit.scaled, x))
        trend = np.dot(self._trend_inverse.T, self._data.basis_at(points).T)
        return x, known, self._fit.span.T @ known - trend

    def _correlations(self, a: Array, b: Array) -> Array:
        kernel = KERNELS[self.kernel]
        return kernel.value(kernel.between(a, b))


def fit_process(
    X: ArrayLike,
    y: ArrayLike,
    *,
    kernels: Sequence[str] = tuple(KERNELS),
    trend: Trend = "constant",
    start: Process | None = None,
    optimise: bool = True,
    restarts: int | None = None,
    noise: bool = False,
) -> Process:
    """Fit each kernel by restricted maximum likelihood, and keep the most likely.

    `start` is an earlier fit in the same coordinates, from which each kernel's search goes on.
    With `optimise=False` its kernel and length scales are kept, and only the trend and the
    variance are refitted. `restarts` is the number of further searches from fresh starting
    points: by default none after a warm start, and one after a cold start on few points. With
    `noise` a nugget is fitted too, and the process smooths the data. So it is when one point has
    two different values, which nothing could interpolate. The result is deterministic.
    """
    if not kernels or any(name not in KERNELS for name in kernels):
        raise ValueError(f"kernel must be one of {', '.join(KERNELS)}, got {kernels!r}.")
    data = prepare(X, y, trend, merge=not noise)
    noise = bool(noise) or float(np.abs(data.scatter).max()) > _REPEATABLE
    if noise and data.scatter.any():
        data = prepare(X, y, trend, merge=False)
    if start is not None and start._data.inputs != data.inputs:
        raise ValueError(f"start has {start._data.inputs} inputs and X has {data.inputs}.")
    optima = dict(start._optima) if start else {}
    if start and not optimise:
        kernels = (start.kernel,)

    best: tuple[float, str, Factors] | None = None
    # The last winner goes first, so that the searches which cannot catch it stop early.
    for name in sorted(kernels, key=lambda name: not (start and name == start.kernel)):
        search = Search(KERNELS[name], data.z, data.y, data.basis, noise)
        warm = _recalled(optima[name], data, search) if name in optima else None
        if optimise:
            fit = search.best(warm, restarts, rival=best[0] if best else -np.inf)
        else:
            fit = search.at(search.starts(1)[0] if warm is None else warm)
        optima[name] = _remembered(fit.theta, data)
        if best is None or search.score(fit) > best[0]:
            best = search.score(fit), name, replace(fit, slope=None)
    assert best is not None
    return Process(best[1], data, best[2], optima)


def _remembered(theta: Array, data: Training) -> Array:
    d = data.z.shape[1]
    raw = np.full(data.inputs + 1, np.inf)
    raw[data.scaling.varying] = theta[:d] + np.log(data.scaling.spread)
    if len(theta) > d:
        raw[-1] = theta[d]
    return raw


def _recalled(raw: Array, data: Training, search: Search) -> Array:
    theta = raw[data.scaling.varying] - np.log(data.scaling.spread)
    if search.noise:
        theta = np.append(theta, raw[-1])
    return np.where(np.isfinite(theta), theta, search.centre)

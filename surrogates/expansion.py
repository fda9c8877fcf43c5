"""Sparse polynomial chaos and PC-Kriging, on NumPy and SciPy alone.

The closed-form leave-one-out error of a sparse fit flatters it, often tenfold, because the terms
were chosen with the left-out point in view. So both surrogates are validated by choosing their
terms again without each fold, and their standard deviation is scaled to those errors.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from surrogates.arrays import Array
from surrogates.kernels import KERNELS
from surrogates.polynomials import Polynomials, candidate_terms
from surrogates.process import Process, fit_process
from surrogates.selection import EXACT, select
from surrogates.training import centre_and_spread, checked, distinct, points_of

_CANDIDATES = 3000
_BLOCK = 4096
# Up to this many points each is left out alone; beyond it they leave in ten folds.
_SINGLY = 30


@dataclass(frozen=True, eq=False)
class _Regression:
    """Least squares on a constant and `terms`, whose error has unit variance."""

    terms: Polynomials
    coefficients: Array
    root: Array
    """Its product with its transpose is the covariance of the coefficients."""

    @classmethod
    def of(cls, terms: Polynomials, X: Array, y: Array) -> "_Regression":
        span, triangle = np.linalg.qr(np.column_stack([np.ones(len(X)), terms(X)]))
        root = np.linalg.pinv(triangle)
        coefficients = root @ ((y - y.mean()) @ span)
        coefficients[0] += y.mean()
        return cls(terms, coefficients, root)

    def mean(self, X: Array) -> Array:
        mean = np.full(len(X), self.coefficients[0])
        for low in range(0, len(X), _BLOCK):
            mean[low : low + _BLOCK] += self.terms(X[low : low + _BLOCK]) @ self.coefficients[1:]
        return mean

    def predict(self, X: Array) -> tuple[Array, Array]:
        mean, std = np.empty(len(X)), np.empty(len(X))
        for low in range(0, len(X), _BLOCK):
            rows = slice(low, low + _BLOCK)
            values = self.terms(X[rows])
            mean[rows] = self.coefficients[0] + values @ self.coefficients[1:]
            reach = self.root[0] + values @ self.root[1:]
            std[rows] = np.sqrt(1.0 + np.einsum("ij,ij->i", reach, reach))
        return mean, std


@dataclass(frozen=True, eq=False)
class Expansion:
    """A fitted expansion, with or without a Gaussian process on its residual."""

    powers: NDArray[np.intp]
    """The degree of each term in each input. The constant is left out."""
    _model: _Regression | Process = field(repr=False)
    _widening: float = field(repr=False)
    _residuals: Array = field(repr=False)
    _stds: Array = field(repr=False)

    @property
    def degree(self) -> int:
        """The highest total degree among the terms kept."""
        return int(self.powers.sum(axis=1).max(initial=0))

    def mean(self, X: ArrayLike) -> Array:
        """The prediction at each row of `X`."""
        return self._model.mean(points_of(X, self.powers.shape[1]))

    def predict(self, X: ArrayLike) -> tuple[Array, Array]:
        """The prediction and the standard deviation of its error."""
        mean, std = self._model.predict(points_of(X, self.powers.shape[1]))
        std *= self._widening
        return mean, std

    def leave_one_out(self) -> tuple[Array, Array]:
        """Each training value less its prediction from a fit without it, and that one's std."""
        return self._residuals.copy(), self._widening * self._stds


@dataclass(frozen=True)
class _Choice:
    """The terms chosen from all the points, and for each fold those chosen without it."""

    terms: Polynomials
    folds: list[tuple[NDArray[np.bool_], Polynomials]]
    residuals: Array
    stds: Array


def fit_expansion(X: ArrayLike, y: ArrayLike, *, max_degree: int = 14) -> Expansion:
    """Fit a sparse polynomial, raising its degree while the leave-one-out error falls."""
    points, values = checked(X, y)
    choice = _choose(points, values, max_degree)
    rounding = 1e-14 * centre_and_spread(values)[1]
    return Expansion(
        _all_inputs(choice.terms, points),
        _Regression.of(choice.terms, points, values),
        max(_root_mean_square(choice.residuals / choice.stds), rounding),
        choice.residuals,
        choice.stds,
    )


def fit_chaos_kriging(
    X: ArrayLike, y: ArrayLike, *, max_degree: int = 14, kernels: Sequence[str] = tuple(KERNELS)
) -> Expansion:
    """Kriging whose trend is as many of the expansion's leading terms as predict best."""
    points, values = checked(X, y)
    choice = _choose(points, values, max_degree)
    terms = choice.terms
    most = min(len(terms.powers), 2 * len(points) // 3)
    fits = []
    process = None
    for size in sorted({0, most // 4, most // 2, most}):
        trend = terms.with_terms(terms.powers[:size])
        process = fit_process(
            points, values, kernels=kernels, trend=trend, start=process, restarts=1
        )
        residuals, stds = process.leave_one_out()
        for out, chosen in choice.folds:
            rest = chosen.with_terms(chosen.powers[:size])
            part = fit_process(
                points[~out], values[~out], trend=rest, start=process, optimise=False
            )
            mean, stds[out] = part.predict(points[out])
            residuals[out] = values[out] - mean
        widening = max(_root_mean_square(residuals) / _root_mean_square(stds), 1.0)
        fits.append(Expansion(_all_inputs(trend, points), process, widening, residuals, stds))
    return min(fits, key=lambda fit: _root_mean_square(fit.leave_one_out()[0]))


def _choose(X: Array, y: Array, max_degree: int) -> _Choice:
    if not isinstance(max_degree, int | np.integer) or max_degree < 1:
        raise ValueError(f"max_degree must be a whole number from 1 up, got {max_degree!r}.")
    centre, spread = centre_and_spread(y)
    unit = (y - centre) / spread
    top = min(max_degree, len(X))
    family = Polynomials.of(X, top)
    pools, best, misses = [], np.inf, 0
    for degree in range(1, top + 1):
        powers = candidate_terms(len(family.scaling.varying), degree, min(_CANDIDATES, 20 * len(X)))
        # An odd or even function gains nothing from every other degree, so allow a few misses.
        if powers is None or best < EXACT or misses == 3:
            break
        error = select(family.with_terms(powers)(X), unit, powers.sum(axis=1)).error
        misses += 1
        if error < 0.9 * best:
            pools.append(family.with_terms(powers))
            best, misses = error, 0

    # A high degree may only have seemed better, so step down while that validates better.
    choice = _validated(pools[-1], X, y, unit)
    while len(pools) > 1:
        pools = pools[: 2 * len(pools) // 3]
        lower = _validated(pools[-1], X, y, unit)
        if _root_mean_square(lower.residuals) > _root_mean_square(choice.residuals):
            break
        choice = lower
    return choice


def _validated(pool: Polynomials, X: Array, y: Array, unit: Array) -> _Choice:
    candidates, degrees = pool(X), pool.powers.sum(axis=1)

    def chosen_from(rows: NDArray[np.bool_]) -> Polynomials:
        return pool.with_terms(pool.powers[select(candidates[rows], unit[rows], degrees).columns])

    first, place = distinct(pool.scaling(X))
    count = len(first) if len(first) <= _SINGLY else 10
    fold_of = (np.random.default_rng(0).permutation(len(first)) % count)[place]
    folds, residuals, stds = [], y - y.mean(), np.ones(len(y))
    for fold in range(count if count > 1 else 0):
        out = fold_of == fold
        terms = chosen_from(~out)
        mean, stds[out] = _Regression.of(terms, X[~out], y[~out]).predict(X[out])
        residuals[out] = y[out] - mean
        folds.append((out, terms))
    return _Choice(chosen_from(fold_of >= 0), folds, residuals, stds)


def _all_inputs(terms: Polynomials, X: Array) -> NDArray[np.intp]:
    powers = np.zeros((len(terms.powers), X.shape[1]), dtype=np.intp)
    powers[:, terms.scaling.varying] = terms.powers
    return powers


def _root_mean_square(values: Array) -> float:
    reach = float(np.abs(values).max())
    return reach * float(np.sqrt(np.mean((values / reach) ** 2))) if reach else 0.0

"""The scikit-learn face of the surrogates."""

from dataclasses import replace
from typing import Any, Literal, Self, overload

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data

from surrogates.arrays import Array
from surrogates.expansion import Expansion, fit_chaos_kriging, fit_expansion
from surrogates.kernels import KERNELS
from surrogates.process import Process, fit_process

_COMPILED_FROM = 50_000
"""The kernel loads faster than scikit-learn has, so all but a small prediction use it."""


class _Surrogate(RegressorMixin, BaseEstimator):
    _model: Process | Expansion

    def _fit(self, X: Array, y: Array) -> Process | Expansion:
        raise NotImplementedError

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit to points `X` of shape `(n, d)` and values `y` of shape `(n,)`, in any units."""
        self._model = self._fit(*validate_data(self, X, y, y_numeric=True, dtype=np.float64))
        return self

    @overload
    def predict(self, X: ArrayLike, return_std: Literal[False] = False) -> Array: ...
    @overload
    def predict(self, X: ArrayLike, return_std: Literal[True]) -> tuple[Array, Array]: ...
    def predict(self, X: ArrayLike, return_std: bool = False) -> Array | tuple[Array, Array]:
        """The prediction at each row of `X`, and if asked the standard deviation of its error."""
        points = self._points(X)
        return self._model.predict(points) if return_std else self._model.mean(points)

    def _points(self, X: ArrayLike) -> Array:
        check_is_fitted(self)
        return np.asarray(validate_data(self, X, reset=False, dtype=np.float64))

    def leave_one_out(self) -> tuple[Array, Array]:
        """Each training value less its prediction without it, and that prediction's std."""
        check_is_fitted(self)
        return self._model.leave_one_out()

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")


class Kriging(_Surrogate):
    """A Gaussian process with a length scale for each input, fitted by restricted likelihood.

    Parameters
    ----------
    kernel : "auto", "gaussian", "matern92", "matern52" or "matern32"
        "auto" fits them all and keeps the most likely.
    trend : "constant" or "linear"
        A linear trend needs three more points than inputs, and is constant until then.
    noise : bool
        Fit a noise level and smooth the data, rather than interpolate them. Data with two
        different values at one point are always smoothed.

    Attributes
    ----------
    kernel_ : str
    length_scales_ : ndarray of shape (d,)
        In the units of `X`; infinite for a constant column.
    noise_ : float
        The standard deviation of what is not interpolated, in the unit of `y`.
    log_likelihood_ : float

    Examples
    --------
    >>> import numpy as np
    >>> from surrogates import Kriging
    >>> X = np.linspace(0, 3, 12)[:, None]
    >>> Kriging().fit(X, X[:, 0] ** 3).predict([[2.0]]).round(2).tolist()
    [8.0]
    """

    _model: Process

    def __init__(self, kernel: str = "auto", *, trend: str = "constant", noise: bool = False):
        self.kernel = kernel
        self.trend = trend
        self.noise = noise

    def _fit(self, X: Array, y: Array) -> Process:
        kernels = _kernels(self.kernel)
        process = fit_process(X, y, kernels=kernels, trend=self.trend, noise=self.noise)
        self.kernel_ = process.kernel
        self.length_scales_ = process.length_scales
        self.noise_ = process.noise
        self.log_likelihood_ = process.log_likelihood
        return replace(process, compiled_from=_COMPILED_FROM)

    def predict(self, X: ArrayLike, return_std: bool = False, return_cov: bool = False) -> Any:
        """The posterior at each row of `X`.

        Parameters
        ----------
        X : (n_points, d)
        return_std, return_cov : bool
            Ask for one of these too.

        Returns
        -------
        mean : (n_points,)
        std : (n_points,)
            With `return_std`.
        cov : (n_points, n_points)
            With `return_cov`. Its diagonal is `std**2`, so it includes `noise_`.
        """
        if return_std and return_cov:
            raise RuntimeError("At most one of return_std or return_cov can be requested.")
        if not return_cov:
            return super().predict(X, True) if return_std else super().predict(X)
        points = self._points(X)
        mean, std = self._model.predict(points)
        covariance = self._model.covariance(points, points)
        np.fill_diagonal(covariance, std**2)
        return mean, covariance

    def sample_y(self, X: ArrayLike, n_samples: int = 1, random_state: Any = 0) -> Array:
        """Draw from the posterior, jointly at the rows of `X`.

        Parameters
        ----------
        X : (n_points, d)
        n_samples : int
        random_state : int, RandomState, Generator or None

        Returns
        -------
        (n_points, n_samples)
        """
        mean, covariance = self.predict(X, return_cov=True)
        is_new = isinstance(random_state, np.random.Generator)
        rng = random_state if is_new else check_random_state(random_state)
        # Cholesky's method would fail, since rounding leaves eigenvalues just below zero.
        variances, axes = np.linalg.eigh(covariance)
        draws = rng.standard_normal((n_samples, len(mean))) * np.sqrt(variances.clip(0))
        return np.asarray(mean[:, None] + axes @ draws.T)


class PolynomialChaos(_Surrogate):
    """A sparse polynomial whose degree and terms are chosen by leave-one-out error.

    Parameters
    ----------
    max_degree : int
        The highest total degree tried.

    Attributes
    ----------
    degree_ : int
    powers_ : ndarray of shape (n_terms, d)
        The degree of each term in each input, without the constant.

    Examples
    --------
    >>> import numpy as np
    >>> from surrogates import PolynomialChaos
    >>> X = np.linspace(0, 3, 12)[:, None]
    >>> PolynomialChaos().fit(X, X[:, 0] ** 3).predict([[2.0]]).round(2).tolist()
    [8.0]
    """

    def __init__(self, max_degree: int = 14):
        self.max_degree = max_degree

    def _fit(self, X: Array, y: Array) -> Expansion:
        expansion = fit_expansion(X, y, max_degree=self.max_degree)
        self.degree_, self.powers_ = expansion.degree, expansion.powers
        return expansion


class PCKriging(_Surrogate):
    """Kriging whose trend is the leading terms of a sparse polynomial.

    Its parameters and attributes are those of `PolynomialChaos`, with `kernel` as in `Kriging`.

    Examples
    --------
    >>> import numpy as np
    >>> from surrogates import PCKriging
    >>> X = np.linspace(0, 3, 12)[:, None]
    >>> PCKriging().fit(X, X[:, 0] ** 3).predict([[2.0]]).round(2).tolist()
    [8.0]
    """

    def __init__(self, kernel: str = "auto", *, max_degree: int = 14):
        self.kernel = kernel
        self.max_degree = max_degree

    def _fit(self, X: Array, y: Array) -> Expansion:
        kernels = _kernels(self.kernel)
        expansion = fit_chaos_kriging(X, y, max_degree=self.max_degree, kernels=kernels)
        self.degree_, self.powers_ = expansion.degree, expansion.powers
        return expansion


def _kernels(kernel: str) -> tuple[str, ...]:
    if kernel not in ("auto", *KERNELS):
        raise ValueError(f"kernel must be auto, {', '.join(KERNELS)}; got {kernel!r}.")
    return tuple(KERNELS) if kernel == "auto" else (kernel,)

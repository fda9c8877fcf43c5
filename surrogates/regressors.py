"""The scikit-learn face of the surrogates."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from surrogates.kernels import KERNELS, Array
from surrogates.process import fit_process


class Kriging(RegressorMixin, BaseEstimator):
    def __init__(self, kernel: str = "auto", trend: str = "constant") -> None:
        self.kernel = kernel
        self.trend = trend

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        X, y = validate_data(self, X, y, y_numeric=True, dtype=np.float64)
        kernels = tuple(KERNELS) if self.kernel == "auto" else (self.kernel,)
        self.model_ = fit_process(X, y, kernels=kernels, trend=self.trend)
        return self

    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, dtype=np.float64)
        return self.model_.predict(X) if return_std else self.model_.mean(X)

    def leave_one_out(self) -> tuple[Array, Array]:
        return self.model_.leave_one_out()

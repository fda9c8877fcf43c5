"""A user's scikit-learn regressor, with the errors that cross-validation finds in it."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from uq.arrays import Array
from uq.errors import InputError, quoted

FOLDS = 5
BLOCK = 2**14
"""The points to predict at once: a forest takes as long over one as over a thousand."""
_NEIGHBOURS = 4


def _last_step(regressor: Any) -> Any:
    return _last_step(regressor.steps[-1][1]) if hasattr(regressor, "steps") else regressor


def name_of(regressor: Any) -> str:
    """Its class, or that of a pipeline's last step."""
    return type(_last_step(regressor)).__name__


def gives_std(regressor: Any) -> bool:
    return "return_std" in inspect.signature(_last_step(regressor).predict).parameters


def check_regressor(regressor: Any, place: str) -> None:
    if isinstance(regressor, type):
        raise InputError(f"{place}: is a class. Make one of it: {regressor.__name__}().")
    if not all(callable(getattr(regressor, name, None)) for name in ("fit", "predict")):
        mend = "Give a scikit-learn regressor, which has fit and predict."
        raise InputError(f"{place}: {quoted(regressor)} is no regressor. {mend}")


class Estimator:
    """Trains copies of a regressor, on standardised values or on the values as they are.

    Many regressors fail on physical units, and some need them, as one that takes logarithms does.
    Cross-validation of the first output chooses for all outputs of the same points.
    """

    def __init__(self, regressor: Any, seed: int) -> None:
        from sklearn.base import clone

        self._template, self._standardise, self._chosen_at = clone(regressor, safe=False), True, b""
        if hasattr(regressor, "get_params"):  # so that the run's seed fixes its result
            open_ = [key for key, value in regressor.get_params().items() if value is None]
            seeds = {key: seed % 2**32 for key in open_ if key.split("__")[-1] == "random_state"}
            self._template.set_params(**seeds)

    def __call__(self, X: Array, y: Array) -> "CrossValidated":
        if X.tobytes() == self._chosen_at:
            return CrossValidated(self._template, X, y, self._standardise)
        errors, causes = {}, []
        for fit in (CrossValidated(self._template, X, y, scaled) for scaled in (True, False)):
            try:
                errors[fit] = float(np.mean(fit.leave_one_out()[0] ** 2))
            except InputError as error:
                causes.append(error)
        if not errors:
            raise causes[-1]
        best = min(errors, key=lambda fit: errors[fit])
        self._standardise, self._chosen_at = best.standardise, X.tobytes()
        return best


@dataclass(frozen=True, eq=False)
class CrossValidated:
    """A regressor with the face of Kriging.

    Without a std of its own, its error at a point is taken from cross-validation: the root mean
    square over all calls, or over the nearest calls where that is larger, as it is in the tails.
    A bootstrap would miss its bias, which is most of the error of a forest or a low polynomial.
    """

    template: Any
    X: Array
    y: Array
    standardise: bool

    def mean(self, X: Array) -> Array:
        return self._predict(self._whole, X, std=False)[0]

    def predict(self, X: Array) -> tuple[Array, Array]:
        mean, std = self._predict(self._whole, X, std=self._own_std)
        if self._own_std:
            return mean, std
        squares, count = self._left_out[0] ** 2, min(_NEIGHBOURS, len(self.y))
        gaps, rows = self._tree.query(X / self._spread, count)
        weights = 1 / (gaps**2 + 1e-12)
        local = np.sum(weights * squares[rows], axis=1) / weights.sum(axis=1)
        return mean, np.sqrt(np.maximum(local, squares.mean()))

    def leave_one_out(self) -> tuple[Array, Array]:
        """Each value less its prediction from the other folds, and that prediction's std."""
        misses, std = self._left_out
        return misses, std if self._own_std else np.full(len(misses), np.sqrt(np.mean(misses**2)))

    @cached_property
    def _own_std(self) -> bool:
        return gives_std(self.template)

    @cached_property
    def _spread(self) -> Array:
        return np.where(np.ptp(self.X, axis=0) > 0, self.X.std(axis=0), 1.0)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.X / self._spread)

    @cached_property
    def _scaling(self) -> tuple[Any, Any, float, float]:
        """The centre and spread of the inputs, and of the output."""
        if not self.standardise:
            return 0.0, 1.0, 0.0, 1.0
        return self.X.mean(axis=0), self._spread, float(self.y.mean()), float(self.y.std()) or 1.0

    @cached_property
    def _whole(self) -> Any:
        return self._fit(np.ones(len(self.y), bool))

    @cached_property
    def _left_out(self) -> tuple[Array, Array]:
        # Folds by rank, so that each has some of both tails.
        folds, found = self.y.argsort().argsort() % FOLDS, np.empty((2, len(self.y)))
        for held in (folds == fold for fold in np.unique(folds)):
            found[:, held] = self._predict(self._fit(~held), self.X[held], std=self._own_std)
        return self.y - found[0], found[1]

    def _fit(self, rows: Any) -> Any:
        from sklearn.base import clone

        centre, spread, level, scale = self._scaling
        with self._blamed():
            regressor = clone(self.template, safe=False)
            regressor.fit((self.X[rows] - centre) / spread, (self.y[rows] - level) / scale)
        return regressor

    def _predict(self, regressor: Any, X: Array, *, std: bool) -> tuple[Array, Array]:
        if not len(X):
            return np.empty(0), np.empty(0)
        centre, spread, level, scale = self._scaling
        with self._blamed():
            points = (X - centre) / spread
            found = regressor.predict(points, return_std=True) if std else regressor.predict(points)
            mean, doubt = (np.reshape(a, len(X)) for a in (found if std else (found, 0 * X[:, 0])))
            if not np.isfinite(mean + doubt).all():
                raise ValueError("it predicts NaN or infinity")
        return level + scale * mean, scale * doubt

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        """Its warnings would repeat for every fold, and cross-validation judges it anyway."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                yield
        except MemoryError:
            raise
        except Exception as error:
            raise InputError(
                f"surrogate: {name_of(self.template)} fails on {len(self.y):,} calls: "
                f"{type(error).__name__}: {error}. Change its parameters, or raise the budget."
            ) from error

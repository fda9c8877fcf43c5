"""A fitted surrogate of one output, as a user gets it: by input name, in the case's units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Protocol, overload

import numpy as np

from uq.arrays import Array
from uq.errors import InputError

_MOST_REFITTED = 500


class Predictor(Protocol):
    """Of points of shape (points, inputs)."""

    def mean(self, X: Array, /) -> Array: ...

    def predict(self, X: Array, /) -> tuple[Array, Array]: ...


@dataclass(frozen=True, eq=False)
class Surrogate:
    """The surrogate that a study fitted to one output. It can be pickled, and needs no model.

    Attributes
    ----------
    output : str
        The output, or the limit state of a case that has no model.
    unit : str or None
    inputs : tuple of str
        The variables that it depends on.

    Examples
    --------
    >>> case = uq.define({"a": stats.norm(3, 1), "b": stats.norm()}, "9 - y", model=lambda a: a**2)
    >>> surrogate = uq.run(case, "kriging").surrogates["y"]
    >>> surrogate.inputs, surrogate.predict({"a": [2.5, 3.5]}).round(2).tolist()
    (('a',), [6.25, 12.25])
    """

    output: str
    unit: str | None
    inputs: tuple[str, ...]
    _predictor: Predictor = field(repr=False)

    @overload
    def predict(self, X: Any, return_std: Literal[False] = False) -> Array: ...
    @overload
    def predict(self, X: Any, return_std: Literal[True]) -> tuple[Array, Array]: ...
    def predict(self, X: Any, return_std: bool = False) -> Array | tuple[Array, Array]:
        """Predict the output.

        Parameters
        ----------
        X : dict, DataFrame or array of shape (points, inputs)
            Values by input name, in the case's units. Other names are ignored. An array's columns
            are in the order of `inputs`.
        return_std : bool
            Also give the standard deviation of each prediction's error.

        Returns
        -------
        mean : (points,)
        std : (points,), if `return_std`
        """
        points = self._points(X)
        return self._predictor.predict(points) if return_std else self._predictor.mean(points)

    def _points(self, X: Any) -> Array:
        wanted = f"the surrogate of {self.output} takes {', '.join(self.inputs) or 'no input'}"
        if hasattr(X, "keys") and (missing := [name for name in self.inputs if name not in X]):
            raise InputError(f"{wanted}, and X has no {missing[0]}. Add it.")
        try:
            if hasattr(X, "keys"):
                given = [np.asarray(X[name], float) for name in self.inputs or X.keys()]
                X = np.column_stack(np.broadcast_arrays(*given))[:, : len(self.inputs)]
            points = np.asarray(X, float)
        except (TypeError, ValueError):
            raise InputError(f"{wanted}. Give each as numbers, equally many.") from None
        if points.ndim != 2 or points.shape[1] != len(self.inputs):
            raise InputError(f"{wanted}, and X has shape {points.shape}. Give a dict by name.")
        if not np.isfinite(points).all():
            raise InputError(f"{wanted}, and X holds NaN or infinity. Drop those rows.")
        return points


@dataclass(frozen=True)
class Constant:
    """An output that no call has seen vary."""

    value: float

    def mean(self, X: Array) -> Array:
        return np.full(len(X), self.value)

    def predict(self, X: Array) -> tuple[Array, Array]:
        return self.mean(X), np.zeros(len(X))


@dataclass(frozen=True, eq=False)
class _Refitted:
    X: Array
    y: Array

    @cached_property
    def _process(self) -> Predictor:
        from surrogates.process import fit_process

        return fit_process(self.X, self.y) if np.ptp(self.y) else Constant(float(self.y[0]))

    def mean(self, X: Array) -> Array:
        return self._process.mean(X)

    def predict(self, X: Array) -> tuple[Array, Array]:
        return self._process.predict(X)


def refitted(
    calls: Mapping[str, Array],
    output: str,
    unit: str | None,
    inputs: Sequence[str],
    most: int = _MOST_REFITTED,
) -> Surrogate | None:
    """Kriging of the first calls that answered, fitted when it is first used."""
    rows = np.flatnonzero(np.isfinite(calls[output]))[:most]
    if not len(rows):
        return None
    X = np.reshape([calls[name][rows] for name in inputs], (len(inputs), len(rows))).T
    return Surrogate(output, unit, tuple(inputs), _Refitted(X, calls[output][rows]))

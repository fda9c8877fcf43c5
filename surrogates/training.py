"""Training data made fit for linear algebra: checked, merged and scaled."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from surrogates.arrays import Array

Trend = str | Callable[[Array], Array]
"""`"constant"`, `"linear"`, or a function from points to the values of basis functions there."""

# A spread this small beside the values themselves is rounding, not variation.
_ROUNDING = 8 * np.finfo(float).eps
# Points closer than this many standard deviations are one point to any kernel.
_SAME_POINT = 1e-9


@dataclass(frozen=True)
class Scaling:
    """Maps the columns that vary to zero mean and unit spread, and drops the others."""

    varying: NDArray[np.intp]
    centre: Array
    spread: Array

    @classmethod
    def of(cls, X: Array) -> "Scaling":
        varying = np.flatnonzero(np.ptp(X, axis=0) > _ROUNDING * np.abs(X).max(axis=0))
        columns = X[:, varying]
        centre = columns.mean(axis=0)
        reach = np.abs(columns - centre).max(axis=0)  # keeps the squares below in range
        return cls(varying, centre, reach * ((columns - centre) / reach).std(axis=0))

    def __call__(self, X: Array) -> Array:
        columns = X.T[self.varying]  # a copy with one input to a row, where NumPy is quickest
        columns -= self.centre[:, None]
        columns /= self.spread[:, None]
        return columns.T


@dataclass(frozen=True)
class Training:
    """Distinct points `z` with values `y`, both scaled, and an orthonormal trend basis there."""

    inputs: int
    scaling: Scaling
    z: Array
    y: Array
    y_centre: float
    y_spread: float
    rows: NDArray[np.intp]
    """For each row that was given, the distinct point that stands for it."""
    scatter: Array
    """For each row that was given, its scaled value less that of its distinct point."""
    trend: Trend
    rotation: Array
    """Takes the trend's own functions to the orthonormal `basis`."""
    basis: Array

    def basis_at(self, X: Array) -> Array:
        """The trend basis at raw points."""
        if self.trend == "constant":
            return np.full((len(X), 1), self.rotation[0, 0])
        return _functions(self.trend, X, self.scaling(X)) @ self.rotation


def checked(X: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
    """Points and values as finite float arrays of matching shape."""
    points, values = np.asarray(X, dtype=float), np.asarray(y, dtype=float)
    if points.ndim != 2 or values.shape != (len(points),) or not len(points):
        raise ValueError(
            f"X must have shape (n, d) and y shape (n,), got {points.shape} and {values.shape}."
        )
    if not (np.isfinite(points).all() and np.isfinite(values).all()):
        raise ValueError("X and y must be finite. Leave out the points that have no value.")
    return points, values


def points_of(X: ArrayLike, inputs: int) -> Array:
    """Points to predict at, as a float array with a column for each input."""
    points = np.asarray(X, dtype=float)
    if points.ndim != 2 or points.shape[1] != inputs:
        raise ValueError(f"X must have shape (n, {inputs}), got {points.shape}.")
    return points


def centre_and_spread(y: Array) -> tuple[float, float]:
    """Mean and standard deviation of `y`, the latter kept above rounding error and zero."""
    centre = float(y.mean())
    reach = float(np.abs(y - centre).max())
    spread = reach * float(((y - centre) / reach).std()) if reach else 0.0
    return centre, max(spread, float(_ROUNDING * abs(centre)), 1e-150)


def prepare(X: ArrayLike, y: ArrayLike, trend: Trend, *, merge: bool = True) -> Training:
    """Scale the data, and with `merge` replace repeated points by their mean.

    A trend that would leave fewer than two degrees of freedom gives way to a constant.
    """
    if not callable(trend) and trend not in ("constant", "linear"):
        raise ValueError(f"trend must be 'constant' or 'linear', got {trend!r}.")
    points, values = checked(X, y)
    scaling = Scaling.of(points)
    z = scaling(points)
    y_centre, y_spread = centre_and_spread(values)
    if len(values) == 1:  # one value has no spread, and only its size to suggest one
        y_spread = abs(y_centre) or 1.0
    values = (values - y_centre) / y_spread
    first, rows = distinct(z) if merge else (np.arange(len(z)), np.arange(len(z)))
    means = np.bincount(rows, values) / np.bincount(rows)
    points, z = points[first], np.ascontiguousarray(z[first])

    functions = _functions(trend, points, z)
    rotation = _orthonormaliser(functions)
    if rotation.shape[1] > max(len(z) - 2, 1):
        trend = "constant"
        functions = _functions(trend, points, z)
        rotation = _orthonormaliser(functions)
    return Training(
        inputs=points.shape[1],
        scaling=scaling,
        z=z,
        y=means,
        y_centre=y_centre,
        y_spread=y_spread,
        rows=rows,
        scatter=values - means[rows],
        trend=trend,
        rotation=rotation,
        basis=functions @ rotation,
    )


def distinct(z: Array) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first row at each distinct point, and each row's place in that list."""
    cells = np.rint(z / _SAME_POINT).astype(np.int64)
    seen: dict[bytes, int] = {}
    rows = np.array([seen.setdefault(cell.tobytes(), len(seen)) for cell in cells], dtype=np.intp)
    return np.unique(rows, return_index=True)[1], rows


def _functions(trend: Trend, X: Array, z: Array) -> Array:
    ones = np.ones((len(z), 1))
    if trend == "constant":
        return ones
    return np.hstack([ones, trend(X) if callable(trend) else z])


def _orthonormaliser(functions: Array) -> Array:
    if functions.shape[1] == 1:
        return np.array([[len(functions) ** -0.5]])
    _, singular, directions = np.linalg.svd(functions, full_matrices=False)
    kept = singular > 1e-9 * singular[0]
    return np.asarray(directions[kept].T / singular[kept])

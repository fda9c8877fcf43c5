"""A margin function with a count of its calls and a limit on them."""

import math
from collections.abc import Callable

import numpy as np

from uq.arrays import Array

MarginFunction = Callable[[Array], Array]


class Margin:
    """Counts the points that a function is run at. Callers keep within `remaining`."""

    def __init__(self, function: MarginFunction, dimension: int, limit: float = math.inf) -> None:
        self._function = function
        self.dimension = dimension
        self.limit = limit
        self.calls = 0

    @property
    def remaining(self) -> float:
        return self.limit - self.calls

    def __call__(self, u: Array) -> Array:
        """The margins at the rows of `u`. An unknown margin (NaN) is read as safe."""
        self.calls += len(u)
        values = self._function(u)
        return np.where(np.isnan(values), np.inf, values)

    def at(self, point: Array) -> float:
        return float(self(point[None])[0])

    def part(self, share: float = 1.0, view: MarginFunction | None = None) -> "Margin":
        """The same margin, or a `view` of its values, with a share of the remaining calls."""
        function = self if view is None else lambda u: view(self(u))
        return Margin(function, self.dimension, np.floor(share * self.remaining))


def squared_norms(u: Array) -> Array:
    return np.einsum("ij,ij->i", u, u)


def scales_of(margins: Array) -> Array:
    """The scatter of each column, by which limit states in different units become comparable."""
    with np.errstate(over="ignore"):
        spreads = [np.std(column[np.isfinite(column)].tolist() or [0.0]) for column in margins.T]
    return np.array([spread if 0 < spread < math.inf else 1.0 for spread in spreads])

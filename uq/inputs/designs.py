"""Latin hypercubes, in standard normal space."""

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from uq.arrays import Array

_MOST_OPTIMISED = 1000


def latin_hypercube(points: int, dimension: int, rng: Generator) -> Array:
    """A random Latin hypercube: each row is, by itself, an exact standard normal draw."""
    strata = rng.permuted(np.broadcast_to(np.arange(points), (dimension, points)), axis=1)
    cube = (strata + rng.random((dimension, points))) / points
    return ndtri(np.clip(cube, 1e-300, 1 - 2**-53)).T


def space_filling(points: int, dimension: int, rng: Generator) -> Array:
    """A Latin hypercube at the centres of its strata, with its points pushed apart.

    Swaps within a column keep the Latin property; one is kept when it lowers Morris and
    Mitchell's criterion, the sum of inverse powers of the distances.
    """
    cube = (np.column_stack([rng.permutation(points) for _ in range(dimension)]) + 0.5) / points
    if dimension > 1 and 2 < points <= _MOST_OPTIMISED:
        squares = np.sum(cube**2, axis=1)
        distances = squares[:, None] + squares - 2 * cube @ cube.T
        np.fill_diagonal(distances, np.inf)
        for _ in range(min(20 * points, 1500)):
            _try_swap(cube, distances, rng)
    return ndtri(cube)


def _try_swap(cube: Array, distances: Array, rng: Generator) -> None:
    """Swap one coordinate of two points if that helps. `distances` holds squared distances."""
    i, j, column = rng.integers((len(cube), len(cube), cube.shape[1]))
    values = cube[:, column]
    change = (values[j] - values) ** 2 - (values[i] - values) ** 2
    change[[i, j]] = 0.0
    old = distances[[i, j]]
    new = old + np.array([change, -change])
    if np.sum(new**-5.0) < np.sum(old**-5.0):
        values[[i, j]] = values[[j, i]]
        distances[[i, j]], distances[:, [i, j]] = new, new.T

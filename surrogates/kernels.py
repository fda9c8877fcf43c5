"""Stationary correlation functions.

Each is written in terms of `s = factor * r**2`, where `r` is the distance in length scales. The
factor is folded into the matrix product that forms the distances, which saves a pass over them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from surrogates.decay import decay

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Kernel:
    """A correlation `k(s)`. Both functions may overwrite their argument."""

    name: str
    factor: float
    far: float
    """The `r**2` at which `k` is about 1e-80. Callers stop there, because underflow is slow."""
    value: Callable[[Array], Array]
    value_and_slope: Callable[[Array], tuple[Array, Array]]
    """`k` and `-2 dk/d(r**2)`, which times one input's share of `r**2` is `dk/d(log length)`."""

    def between(self, a: Array, b: Array) -> Array:
        """`s` between each row of `a` and each of `b`, exact to rounding even for close points."""
        s = cdist(a, b, "sqeuclidean")
        np.minimum(s, self.far, out=s)
        s *= self.factor
        return np.asarray(s)


def _gaussian_with_slope(s: Array) -> tuple[Array, Array]:
    k = np.exp(s, out=s)
    return k, k.copy(order="K")


def _root_and_decay(s: Array) -> tuple[Array, Array]:
    # Rounding can leave a squared distance just below zero.
    root = np.sqrt(np.abs(s, out=s))
    return root, decay(np.negative(root))


def _matern32(s: Array) -> Array:
    root, tail = _root_and_decay(s)
    root += 1.0
    root *= tail
    return root


def _matern32_with_slope(s: Array) -> tuple[Array, Array]:
    root, tail = _root_and_decay(s)
    root += 1.0
    root *= tail
    tail *= 3.0
    return root, tail


def _matern52(s: Array) -> Array:
    root, tail = _root_and_decay(s)
    s *= 1.0 / 3.0
    s += root
    s += 1.0
    s *= tail
    return s


def _matern52_with_slope(s: Array) -> tuple[Array, Array]:
    slope, tail = _root_and_decay(s)
    slope += 1.0
    s *= 1.0 / 3.0
    s += slope
    s *= tail
    slope *= tail
    slope *= 5.0 / 3.0
    return s, slope


KERNELS = {
    kernel.name: kernel
    for kernel in (
        Kernel("gaussian", -0.5, 370.0, decay, _gaussian_with_slope),
        Kernel("matern52", 5.0, 7.5e3, _matern52, _matern52_with_slope),
        Kernel("matern32", 3.0, 1.2e4, _matern32, _matern32_with_slope),
    )
}

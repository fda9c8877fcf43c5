"""Stationary correlation functions.

Each is written in terms of `s = factor * r**2`, where `r` is the distance in length scales. The
factor is folded into the matrix product that forms the distances, which saves a pass over them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from surrogates.arrays import Array
from surrogates.decay import decay


@dataclass(frozen=True)
class Kernel:
    """A correlation `k(s)`. Its methods may overwrite their argument.

    A Matérn kernel of half-integer order is a polynomial in `x = sqrt(s)` times `exp(-x)`
    (Rasmussen and Williams, 2006, equation 4.16). The Gaussian one is `exp(s)`.
    """

    name: str
    factor: float
    far: float
    """The `r**2` at which `k` is about 1e-80. Callers stop there, because underflow is slow."""
    polynomial: tuple[float, ...] = ()
    """From the constant up. The Gaussian kernel has none."""

    def between(self, a: Array, b: Array) -> Array:
        """`s` between each row of `a` and each of `b`, exact to rounding even for close points."""
        s = cdist(a, b, "sqeuclidean")
        np.minimum(s, self.far, out=s)
        s *= self.factor
        return np.asarray(s)

    def value(self, s: Array) -> Array:
        """`k`."""
        return _decaying(s, self.polynomial)[0] if self.polynomial else decay(s)

    def value_and_slope(self, s: Array) -> tuple[Array, Array]:
        """`k` and `-2 dk/d(r**2)`, which times an input's share of `r**2` is `dk/d(log length)`."""
        if not self.polynomial:
            k = np.exp(s, out=s)
            return k, k.copy(order="K")
        c = (*self.polynomial, 0.0)
        slope = [self.factor * (c[i] - (i + 1) * c[i + 1]) for i in range(1, len(c) - 1)]
        k, slopes = _decaying(s, self.polynomial, slope)
        return k, slopes


def _decaying(s: Array, *polynomials: Sequence[float]) -> list[Array]:
    root = np.sqrt(np.abs(s, out=s), out=s)  # rounding can leave a squared distance below zero
    tail, products = decay(np.negative(root)), []
    for *lower, highest in polynomials:
        value = np.full_like(root, highest)
        for coefficient in reversed(lower):
            value *= root
            value += coefficient
        products.append(np.multiply(value, tail, out=value))
    return products


KERNELS = {
    kernel.name: kernel
    for kernel in (
        Kernel("gaussian", -0.5, 370.0),
        Kernel("matern92", 9.0, 4.5e3, (1, 1, 3 / 7, 2 / 21, 1 / 105)),
        Kernel("matern52", 5.0, 7.5e3, (1, 1, 1 / 3)),
        Kernel("matern32", 3.0, 1.2e4, (1, 1)),
    )
}

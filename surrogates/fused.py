"""Kriging's sums over the training points, compiled. `Process._sums` is the same in NumPy.

Distance, exponential and weighted sum are fused, so a correlation never leaves its register unless
the standard deviation needs it. Each lane is one point, so no result depends on its neighbours.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from failprob_jit import LANES, at_most, inline, kernel, load, spread, store, two_to
from surrogates.arrays import Array
from surrogates.kernels import Kernel

_ROWS = 6
"""Of the triangular product at a time, whose sums then fill twelve of AVX2's sixteen registers."""
_GROUPS = 4
"""Of `LANES` points, which share each reading of those rows."""
_LN2 = math.log(2)
_ROUNDER = 2.0**52 + 1023
_FAR = 265.0
"""Correlations stop at 2 to minus this, since underflow is slow."""


def _series() -> tuple[float, ...]:
    """2⁻ˣ on [-½, ½] to rounding: Taylor's series, its tail economised (Lanczos, 1956)."""
    terms = np.array([(-_LN2) ** k / math.factorial(k) for k in range(18)])
    tail = Polynomial(terms * (np.arange(18) >= 12)).convert([-0.5, 0.5], Chebyshev)
    return tuple((terms[:12] + tail.truncate(12).convert(kind=Polynomial).coef).tolist())


_C = _series()


@inline
def _halved(x: Any) -> Any:
    """2⁻ˣ. The polynomial is in two halves, which the processor works on side by side."""
    shifted = _ROUNDER - x
    r = x + (shifted - _ROUNDER)
    q = r * r
    even = _C[2] + q * (_C[4] + q * (_C[6] + q * (_C[8] + q * _C[10])))
    odd = _C[3] + q * (_C[5] + q * (_C[7] + q * (_C[9] + q * _C[11])))
    return (1.0 + r * (_C[1] + r * (even + r * odd))) * two_to(shifted)


@inline
def _correlation(square: Any, gaussian: bool, c: Any) -> Any:
    if gaussian:
        return _halved(at_most(square, _FAR))
    x = at_most(math.sqrt(square), _FAR)
    return (c[0] + x * (c[1] + x * (c[2] + x * (c[3] + x * c[4])))) * _halved(x)


@inline
def _weighted(
    x: Array, anchors: Array, weights: Array, gaussian: bool, polynomial: Any, kept: Array
) -> Any:
    """The weighted sum of the correlations, which are also `kept`."""
    for j in range(0, len(anchors), 4):
        a = b = c = d = spread(0.0)
        for k in range(len(x)):
            at = load(x, k)
            p, q = at - anchors[j, k], at - anchors[j + 1, k]
            r, s = at - anchors[j + 2, k], at - anchors[j + 3, k]
            a, b, c, d = a + p * p, b + q * q, c + r * r, d + s * s
        store(kept, j, a)
        store(kept, j + 1, b)
        store(kept, j + 2, c)
        store(kept, j + 3, d)
    weighted = spread(0.0)
    for j in range(len(weights)):
        correlation = _correlation(load(kept, j), gaussian, polynomial)
        store(kept, j, correlation)
        weighted += weights[j] * correlation
    return weighted


@inline
def _products(rows: Array, count: int, kept: Array) -> tuple[Any, ...]:
    a = b = c = d = e = f = spread(0.0)
    for j in range(count):
        k = load(kept, j)
        a, b, c = a + rows[j, 0] * k, b + rows[j, 1] * k, c + rows[j, 2] * k
        d, e, f = d + rows[j, 3] * k, e + rows[j, 4] * k, f + rows[j, 5] * k
    return a, b, c, d, e, f


@kernel
def _sums(
    points: Array,
    scaling: tuple[Any, Array, Array],
    anchors: Array,
    weights: Array,
    gaussian: bool,
    polynomial: tuple[float, ...],
    panels: Array,
    x: Array,
    kept: Array,
    sums: Array,
) -> None:
    (varying, centre, rates), n = scaling, len(weights)
    triangular = (n + _ROWS - 1) // _ROWS
    for first in range(0, len(points), _GROUPS * LANES):
        for group in range(_GROUPS):
            for lane in range(LANES):
                row = min(first + group * LANES + lane, len(points) - 1)
                for k in range(len(varying)):
                    x[group, k, lane] = (points[row, varying[k]] - centre[k]) * rates[k]
        for group in range(_GROUPS):
            weighted = _weighted(x[group], anchors, weights, gaussian, polynomial, kept[group])
            store(sums, (0, first + group * LANES), weighted)
        for panel in range(len(panels)):
            for group in range(_GROUPS):
                at = first + group * LANES
                known = _products(panels[panel], min(_ROWS * panel + _ROWS, n), kept[group])
                if panel < triangular:
                    a, b, c, d, e, f = known
                    squares = (a * a + b * b + c * c) + (d * d + e * e + f * f)
                    store(sums, (1, at), load(sums, (1, at)) + squares if panel else squares)
                else:
                    top = 2 + _ROWS * (panel - triangular)
                    for k in range(min(_ROWS, len(sums) - top)):
                        store(sums, (top + k, at), known[k])


def in_panels(inverse: Array, trend: Array) -> Array:
    """The rows of a lower triangle, and then of a full matrix, in the order that they are read."""
    rows = np.vstack([_padded(inverse, _ROWS), _padded(trend, _ROWS)])
    return np.ascontiguousarray(rows.reshape(-1, _ROWS, rows.shape[1]).swapaxes(1, 2))


def sums(
    points: Array,
    scaling: tuple[Any, Array, Array],
    scaled: Array,
    weights: Array,
    correlation: Kernel,
    panels: Array | None = None,
    trends: int = 0,
) -> Array:
    """As `Process._sums`, of raw `points`. Without `panels`, only the first row.

    `scaling` is the columns that vary, their centres, and their length scales' inverses. `scaled`
    is the training points in those terms.
    """
    gaussian = not correlation.polynomial
    unit = math.sqrt(abs(correlation.factor) / (_LN2 if gaussian else _LN2**2))
    anchors, step = _padded(unit * scaled, 4), _GROUPS * LANES
    found = np.empty((1 if panels is None else 2 + trends, -(-len(points) // step) * step))
    _sums(
        np.require(points, requirements=("C", "A", "W")),
        (*scaling[:2], unit * scaling[2]),
        anchors,
        weights,
        gaussian,
        tuple(c * _LN2**k for k, c in enumerate((*correlation.polynomial, 0, 0, 0, 0, 0)[:5])),
        np.empty((0, 0, _ROWS)) if panels is None else panels,
        _aligned(scaled.shape[1]),
        _aligned(len(anchors)),
        found,
    )
    return found[:, : len(points)]


def _padded(rows: Array, multiple: int) -> Array:
    padded = np.zeros((len(rows) + -len(rows) % multiple, rows.shape[1]))
    padded[: len(rows)] = rows
    return padded


def _aligned(rows: int) -> Array:
    """`(_GROUPS, rows, LANES)`, with each row in one line of the cache."""
    size = _GROUPS * rows * LANES
    spare = np.empty(size + LANES)
    start = -spare.ctypes.data // 8 % LANES
    return spare[start : start + size].reshape(_GROUPS, rows, LANES)

"""One-dimensional shape functions, quadrature and interpolation, all on [0, 1]."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, lru_cache, wraps
from typing import TypeAlias

import numpy as np
from numpy.polynomial import legendre

from fem.arrays import Array

Tables: TypeAlias = tuple[Array, Array]


@cache
def _coefficients(order: int) -> Array:
    """Hierarchical functions as Legendre series: two ends, then the bubbles (Szabó and Babuška)."""
    series, n = np.zeros((order + 1, order + 1)), np.arange(2, order + 1)
    series[:2, :2] = [[0.5, 0.5], [-0.5, 0.5]]
    series[n, n] = 1 / np.sqrt(4 * n - 2)
    series[n - 2, n] = -series[n, n]
    return series


def _tabulate(series: Array, x: Array) -> tuple[Array, Array]:
    top = len(series) - 1
    vander = legendre.legvander(2 * np.asarray(x) - 1, top)
    return vander @ series, vander[..., :top] @ (2 * legendre.legder(series))


def _remembered(tables: Callable[[int, Array], Tables]) -> Callable[[int, Array], Tables]:
    """Every solve asks for the same few tables. Callers must not write to them."""
    kept = lru_cache(maxsize=256)(lambda order, points: tables(order, np.array(points)))
    return wraps(tables)(lambda order, x: kept(order, tuple(x.tolist())))


@_remembered
def along(order: int, x: Array) -> Tables:
    """Values and slopes along the meridian, ordered first end, bubbles, second end."""
    return _tabulate(_coefficients(order)[:, [0, *range(2, order + 1), 1]], x)


@_remembered
def across(order: int, x: Array) -> Tables:
    """Values and slopes through the wall: the constant, the ramp, then the bubbles.

    With the constant as a function of its own, the first unknown is the displacement of the
    inner surface, and a thin wall loses no digits to cancellation.
    """
    series = _coefficients(order).copy()
    series[:, 0] = np.eye(len(series))[0]
    return _tabulate(series, x)


@cache
def gauss(count: int) -> tuple[Array, Array]:
    """Gauss points and weights."""
    x, weights = legendre.leggauss(count)
    return (x + 1) / 2, weights / 2


def interpolation(known: Array, wanted: Array) -> Array:
    """The matrix that takes a row of values at ``known`` to their polynomial at ``wanted``."""
    degree = len(known) - 1
    at_known, at_wanted = (legendre.legvander(2 * x - 1, degree).T for x in (known, wanted))
    return np.asarray(np.linalg.solve(at_known, at_wanted), dtype=float)

"""Which points to run next, given where a surrogate leaves failure in doubt."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from uq.events import Event
from uq.inputs.marginals import Array
from uq.methods.sampling.draws import Draws
from uq.methods.sampling.margin import MarginFunction

_CANDIDATES = 400
_WIDE_DRAWS, _WIDE_RADIUS = 4000, 5.0


Band = Callable[[Array], tuple[Array, Array, Array]]
"""From points to every limit state's expected, least and greatest margin."""


def banded(band: Band, event: Event, scales: Array) -> MarginFunction:
    """An event's expected, least and greatest margin, as three columns."""

    def margins(u: Array) -> Array:
        centre, low, high = (values / scales for values in band(u))
        return np.column_stack([event.margin(centre), *event.bounds(low, high)])

    return margins


def candidates(draws: Draws, margins: MarginFunction, dimension: int, rng: Generator) -> Array:
    """Points where failure is in doubt, drawn by their probability.

    `margins` is `banded`. Where nothing is in doubt the edge of failure stands in, and where
    nothing fails, the remote points that come nearest to it.
    """
    doubtful = np.flatnonzero(draws.margins[:, 2] > 0)
    if len(doubtful) < _CANDIDATES // 10:
        doubtful = np.argsort(-draws.margins[:, 0])[: max(len(draws.u) // 5, _CANDIDATES // 10)]
    weights = draws.weights[doubtful]
    if weights.sum() > 0:
        return draws.u[rng.choice(doubtful, _CANDIDATES, p=weights / weights.sum())]
    u = on_sphere(_WIDE_DRAWS, dimension, _WIDE_RADIUS, rng)
    return u[np.argsort(margins(u)[:, 1])[:_CANDIDATES]]


def on_sphere(count: int, dimension: int, radius: float, rng: Generator) -> Array:
    u = rng.standard_normal((count, dimension))
    return radius * u / np.linalg.norm(u, axis=1, keepdims=True)


def most_covering(points: Array, known: Array, count: int) -> list[int]:
    """The rows that, one after another, bring all the points nearest to a run."""
    between = cdist(points, points, "sqeuclidean")
    gaps = cdist(points, known, "sqeuclidean").min(axis=1)
    chosen: list[int] = []
    while len(chosen) < count and gaps.max() > 1e-10:
        chosen.append(int(np.maximum(gaps - between, 0).sum(axis=1).argmax()))
        gaps = np.minimum(gaps, between[chosen[-1]])
    return chosen

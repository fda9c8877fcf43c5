"""Which points to run next."""

import numpy as np
from numpy.random import Generator

from uq.events import Event
from uq.execution.calls import Rows
from uq.inputs.marginals import Array
from uq.methods.learning.belief import Belief
from uq.methods.learning.pool import Pool
from uq.methods.learning.response import Response
from uq.methods.learning.runs import Runs, remote

_CANDIDATES = 200


def most_telling(belief: Belief, event: Event, pool: Pool, count: int, rng: Generator) -> Array:
    """The doubtful points whose runs would say most about all the other doubtful ones.

    A run's gain is the doubt elsewhere times the share of the variance there that it removes.
    That does not depend on what the run returns, so a batch is chosen one point after another.
    """
    rows, doubt = resample(pool.doubt, max(_CANDIDATES, 3 * count), rng)
    u = pool.draws.u[rows]
    if not len(u):
        return u
    inputs = belief.problem.inputs
    z, x = inputs.to_correlated(u), inputs.to_physical(u)
    sources = []
    for source, share in belief.outlook(u, blame=True).culprits(event).items():
        if share.any():
            covariance = source.covariance(z, x)
            variance = np.maximum(covariance.diagonal(), 1e-300)
            correlation = (covariance / np.sqrt(variance) / np.sqrt(variance)[:, None]).clip(-1, 1)
            sources.append((correlation, doubt * share))
    chosen: list[int] = []
    for _ in range(min(count, len(u))):
        gain = 1e-9 * doubt
        for correlation, weights in sources:
            gain = gain + correlation**2 @ weights / np.maximum(correlation.diagonal(), 1e-3)
        gain[chosen] = -1.0
        chosen.append(int(gain.argmax()))
        for correlation, _ in sources:
            column = correlation[:, chosen[-1]].copy()
            correlation -= np.outer(column, column) / max(column[chosen[-1]], 1e-3)
            # Near its runs a covariance is mostly rounding error, and need not be positive.
            correlation.clip(-1, 1, out=correlation)
    return u[chosen]


def spot_checks(runs: Runs, pools: list[Pool], count: int, rng: Generator) -> Array:
    """Likely points at the edge of failure that are far from every run.

    The surrogate's own doubt has no say here, so these test the places that it is sure of.
    """
    found = [np.empty((0, runs.u.shape[1]))]
    for pool in pools:
        failing = pool.draws.weights * (pool.scores[0] <= 0)
        weights = failing if failing.any() else pool.draws.weights
        rows = resample(weights, _CANDIDATES + 2 * count, rng)[0]
        edge = np.argsort(np.abs(pool.scores[1, rows]))[: (len(rows) + 1) // 2]
        found.append(pool.draws.u[rows[edge]])
    u, basis = np.vstack(found), runs.subspace.basis
    return u[remote(u @ basis.T, runs.u @ basis.T, count)]


def deep_check(belief: Belief, event: Event, pool: Pool, rng: Generator) -> Array:
    """A point deeper in failure than nine in ten, in case the region ends sooner than it seems."""
    rows = resample(pool.draws.weights * (pool.scores[1] <= 0), _CANDIDATES, rng)[0]
    u = pool.draws.u[rows]
    return u[np.argsort(belief.outlook(u).expected(event))[[len(u) // 10]]] if len(u) else u


def crease_checks(runs: Runs, response: Response, pool: Pool, count: int, rng: Generator) -> Array:
    """Likely points close to a crease. Its place follows from continuity, and a step has none."""
    assert response.creases is not None
    u = pool.draws.u[resample(pool.draws.weights, 2 * _CANDIDATES, rng)[0]]
    inputs, basis = runs.problem.inputs, runs.subspace.basis
    points = response.coordinates(inputs.to_correlated(u), inputs.to_physical(u))
    if len(u) and np.bincount(response.creases.labels(points)).max() > 0.99 * len(u):
        return u[:0]
    u = u[np.argsort(response.creases.gaps(points))[: max(count, len(u) // 8)]]
    return u[remote(u @ basis.T, runs.u @ basis.T, count)]


def resample(weights: Array, count: int, rng: Generator) -> tuple[Rows, Array]:
    """Systematic resampling: the distinct rows that were drawn, and each one's share."""
    if not weights.sum() > 0:
        return np.empty(0, np.intp), np.empty(0)
    edges = np.cumsum(weights)
    drawn = np.searchsorted(edges, (np.arange(count) + rng.random()) / count * edges[-1])
    rows, copies = np.unique(drawn.clip(max=len(weights) - 1), return_counts=True)
    return rows, copies / count

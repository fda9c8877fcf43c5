"""Learning functions: where to call the model next."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import cast

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from uq.arrays import Array
from uq.methods.metamodel.bounds import Bounds, Doubt, Target, find_design_points, gradients
from uq.methods.metamodel.design import columns_read, farthest
from uq.methods.metamodel.fits import PiecewiseKriging, each_piece
from uq.methods.metamodel.surrogate import LimitStateSurrogate

_FAR_PIECE = 2.0
"""A piece whose β lies this far beyond any that matters is left alone."""
_TOGETHER, _KINK_CHECKS = 0.2, 4
"""A piece that fails behind another at this share of likely failures gets so many checks."""


def select_by_variance_reduction(target: Target, doubt: Doubt, count: int) -> Array:
    """The points whose calls would take most off the posterior variance of pf.

    To first order pf is a weighted sum of the surrogate's errors, so a call removes the square of
    its covariance with that sum. The posterior covariance does not depend on what a call returns,
    so each further point of a batch is chosen as if the earlier ones had been run.

    Parameters
    ----------
    target
    doubt
        The candidates, which are also the points that the sum runs over.
    count
        The most points to choose. Fewer come back when no other would help.

    Returns
    -------
    (points, dimension)

    References
    ----------
    Bect, Ginsbourger, Li, Picheny and Vazquez (2012), Sequential design of computer experiments for
    the estimation of a probability of failure, Statistics and Computing 22.
    """
    correlations, chosen = np.array(doubt.prediction.correlations), list[int]()
    owners, parts, points = doubt.prediction.owners, doubt.prediction.parts, []
    for _ in range(min(count, len(doubt.u))):
        variances = np.maximum(np.einsum("fii->fi", correlations), 0.0) + 1e-4
        by_field = np.einsum("fij,fj->fi", correlations, doubt.pulls) ** 2 / variances
        gains = by_field.max(axis=0)
        gains[chosen] = 0.0
        if not gains.max() > 0:
            break
        chosen.append(best := int(gains.argmax()))
        field = int(by_field[:, best].argmax())
        part, piece = owners[field]
        # A call shows every output, but only one piece of each.
        shown = [f for f, (p, _) in enumerate(owners) if f == field or not parts[p].covered]
        column = correlations[shown, best] / np.sqrt(variances[shown, best, None])
        correlations[shown] -= column[:, :, None] * column[:, None, :]
        u = doubt.u[best]
        if parts[part].covered:
            u = _in_view(doubt.prediction.surrogate, target, part, piece, u)
        points.append(u)
    return np.reshape(points, (-1, target.dimension))


def _in_view(
    surrogate: LimitStateSurrogate, target: Target, part: int, piece: int, u: Array
) -> Array:
    """The point, moved to where the piece governs. Elsewhere a call would only bound it."""

    def covered(points: Array) -> Array:
        lifted, inputs = target.lift(points), surrogate.problem.inputs
        found = surrogate.fits[part].predict(
            inputs.to_correlated(lifted), inputs.to_physical(lifted)
        )
        assert found.covered
        return found.covered(piece)

    for _ in range(3):
        values = covered(u + np.vstack([0 * u, 0.1 * target.basis]))
        slope = (values[1:] - values[0]) @ target.basis
        if values[0] <= 0 or not slope.any():
            break
        line = u - np.outer(np.linspace(0, 3, 13), slope / np.linalg.norm(slope))
        u = line[np.maximum(covered(line), 0).argmin()]
    return u


def select_by_coverage(
    surrogate: LimitStateSurrogate,
    bounds: Mapping[Target, Bounds],
    known: Array,
    count: int,
    rng: Generator,
) -> Array:
    """The points that, one after another, bring all doubtful points nearest to a call.

    It needs no covariance, so it serves any regressor. Where nothing is in doubt the edge of
    failure stands in, and where nothing fails, the remote points that come nearest to it.
    """
    found = []
    for target, own in bounds.items():
        least = np.abs(own.scores[0])
        weights = own.draws.weights * (least <= max(2.0, np.quantile(np.r_[least, 0], 0.2)))
        if weights.any():
            found.append(own.draws.u[rng.choice(len(least), 400, p=weights / weights.sum())])
        else:
            u = rng.standard_normal((4000, target.dimension))
            u *= 5 / np.linalg.norm(u, axis=1, keepdims=True)
            found.append(u[np.argsort(surrogate.margin(target.event, u))[:400]])
    u, columns = np.vstack(found), columns_read(surrogate.problem)
    z, made = (surrogate.problem.inputs.to_correlated(one)[:, columns] for one in (u, known))
    between, gaps = cdist(z, z, "sqeuclidean"), cdist(z, made, "sqeuclidean").min(axis=1)
    chosen: list[int] = []
    while len(chosen) < count and gaps.max() > 1e-10:
        chosen.append(int(np.maximum(gaps - between, 0).sum(axis=1).argmax()))
        gaps = np.minimum(gaps, between[chosen[-1]])
    return u[chosen]


def select_piece_checks(
    surrogate: LimitStateSurrogate, target: Target, distance: float, rng: Generator
) -> Array:
    """Points at the design point of each piece that is known mostly from afar.

    Such a piece can be confidently out of reach, and then no doubt would ever draw a call to it.
    """
    points, inputs = [], len(target.basis)
    for part, k, alone in each_piece(surrogate):
        fit = cast(PiecewiseKriging, surrogate.fits[part])
        near = int(np.sum(fit.model.pieces[k].own & (fit.model.points.remoteness == 0)))
        if min(near, 2 * len(fit.records[k].misses)) >= inputs + 2:
            continue
        starts = rng.standard_normal((4, inputs)) @ target.basis
        margin = partial(target.margin, alone)
        if not len(found := find_design_points(margin, starts)):
            found = _lowest_on_sphere(margin, starts, distance)
        if 0 < (beta := np.linalg.norm(found[0])) < distance + _FAR_PIECE:
            across = rng.standard_normal((2, inputs)) @ target.basis
            across -= np.outer(across @ found[0], found[0]) / beta**2
            points += [_in_view(surrogate, target, part, k, u) for u in found[0] + across]
    return np.reshape(points, (-1, target.dimension))


def _lowest_on_sphere(margin: Callable[[Array], Array], u: Array, radius: float) -> Array:
    """Where a margin that never reaches zero comes nearest to it, best first (inverse FORM)."""
    for _ in range(6):
        slopes = gradients(margin, u)[1]
        u = u - radius * slopes / np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-12)
        u *= radius / np.maximum(np.linalg.norm(u, axis=1, keepdims=True), 1e-12)
    return u[np.argsort(margin(u))]


def select_kink_checks(
    surrogate: LimitStateSurrogate, target: Target, bounds: Bounds, rng: Generator
) -> Array:
    """Likely points of failure on each side of a kink, where pieces fail together.

    The kink's place is inferred from the pieces, so a step near it could pass for it.
    """
    u, pieces = _likely_failures(bounds, 100, rng), list(each_piece(surrogate))
    if not len(u) or not pieces:
        return u[:0]
    points, parts = [u[:0]], surrogate.at(target.lift(u)).parts
    for part, k, alone in pieces:
        covered = parts[part].covered
        assert covered
        hidden = covered(k) > 0
        if np.mean(hidden & (target.margin(alone, u) <= 0)) > _TOGETHER:
            points.append(u[~hidden][:_KINK_CHECKS])
    return np.vstack(points)


def select_spot_checks(
    surrogate: LimitStateSurrogate,
    target: Target,
    bounds: Bounds,
    known: Array,
    count: int,
    rng: Generator,
) -> Array:
    """Likely points of failure that are far from every call, and so test the surrogate hardest.

    The first lies deep in the failure region, which need not go on behind its edge.
    """
    if not len(u := _likely_failures(bounds, 12 * count, rng)):
        return u
    deep = u[[target.margin(surrogate, u).argmin()]]
    known = np.vstack([known, deep]) @ target.basis.T
    return np.vstack([deep, u[farthest(u @ target.basis.T, known, count - 1)]])


def _likely_failures(bounds: Bounds, count: int, rng: Generator) -> Array:
    weights = bounds.draws.weights * (bounds.scores[0] <= 0)
    if not weights.any():
        return bounds.draws.u[:0]
    return bounds.draws.u[rng.choice(len(weights), count, p=weights / weights.sum())]

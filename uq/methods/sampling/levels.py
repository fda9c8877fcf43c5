"""Subset simulation (Au and Beck), moved by adaptive conditional sampling (Papaioannou et al.).

Points of equal margin are ranked by their distance from the origin, so a plateau or a model that
only says pass or fail is searched outwards instead of stalling the levels.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from uq.arrays import Array, Mask
from uq.methods.sampling.margin import Margin, squared_norms

NEGLIGIBLE = 1e-13
"""The search for a failure ends at a level of this probability."""
_KEPT = 0.1
_ACCEPTANCE = 0.44
_MOST_LEVELS = 40


@dataclass(frozen=True, eq=False)
class Levels:
    """The last level of a subset simulation: equally weighted points of a set around failure."""

    u: Array
    margins: Array
    probability: float
    """Of the set that the points fill."""
    log_variance: float
    """Of pf's logarithm, or of `probability`'s where no point fails."""
    depth: int
    """The conditional levels that were run; with none, the points are independent draws."""
    exhausted: bool
    """The calls ran out before the levels reached failure or a negligible probability."""

    @property
    def failures(self) -> Array:
        return self.u[self.margins <= 0]

    @property
    def pf(self) -> float:
        return self.probability * float(np.mean(self.margins <= 0))


def subset_simulation(margin: Margin, rng: Generator, size: int = 1000) -> Levels:
    """Descend to failure through nested sets, each a tenth of the last, with `size` points each."""
    u = rng.standard_normal((int(min(size, margin.remaining)), margin.dimension))
    values = margin(u)
    lineage = [np.arange(len(u))]
    probability, variance, step, exhausted = 1.0, 0.0, 0.6, False
    kept = max(1, int(_KEPT * len(u)))
    while np.sum(values <= 0) < kept and probability > NEGLIGIBLE and len(lineage) < _MOST_LEVELS:
        threshold, inside = _next_set(u, values, kept)
        seeds = np.flatnonzero(inside)
        length = int(min(round(size / len(seeds)), 1 + margin.remaining / len(seeds)))
        if length < 3:
            exhausted = True
            break
        probability *= len(seeds) / len(u)
        variance += _level_variance(inside, lineage)
        u, values, step = _chains(margin, u[seeds], values[seeds], threshold, length, step, rng)
        lineage = [np.tile(labels[seeds], length) for labels in lineage]
        lineage.append(np.tile(np.arange(len(seeds)), length))
    failing = values <= 0
    if failing.any():
        variance += _level_variance(failing, lineage)
        variance = max(variance, _family_variance(failing, lineage[0], len(u)))
    return Levels(u, values, probability, variance, len(lineage) - 1, exhausted)


def _within(u: Array, values: Array, threshold: tuple[float, float]) -> Mask:
    level, radius = threshold
    return (values < level) | ((values == level) & (squared_norms(u) > radius))


def _next_set(u: Array, values: Array, kept: int) -> tuple[tuple[float, float], Mask]:
    """The threshold that keeps about `kept` points, and never none, with the points it keeps."""
    radii = squared_norms(u)
    edge = np.lexsort((-radii, values))[min(kept, len(u) - 1)]
    threshold = float(values[edge]), float(radii[edge])
    if not _within(u, values, threshold).any():
        threshold = threshold[0], threshold[1] * (1 - 1e-12)
    return threshold, _within(u, values, threshold)


def _chains(
    margin: Margin,
    u: Array,
    values: Array,
    threshold: tuple[float, float],
    length: int,
    step: float,
    rng: Generator,
) -> tuple[Array, Array, float]:
    """Grow a chain from each seed, all in step, tuning the move towards the best acceptance."""
    spread = np.sqrt((len(u) * u.var(axis=0) + 5) / (len(u) + 5)).clip(max=1.0)
    points, margins = [u], [values]
    for move in range(1, length):
        sigma = np.minimum(step * spread, 1.0)
        trial = np.sqrt(1 - sigma**2) * u + sigma * rng.standard_normal(u.shape)
        trial_values = margin(trial)
        accepted = _within(trial, trial_values, threshold)
        u, values = np.where(accepted[:, None], trial, u), np.where(accepted, trial_values, values)
        step = min(step * math.exp((accepted.mean() - _ACCEPTANCE) / math.sqrt(move)), 3.0)
        points.append(u)
        margins.append(values)
    return np.concatenate(points), np.concatenate(margins), step


def _level_variance(inside: Mask, lineage: list[NDArray[np.intp]]) -> float:
    """One level's part of the log variance, with its covariance with the levels before it.

    Points are grouped by chain, for the correlation along a chain, and by the chain that their
    seed came from, for the correlation between chains.
    """
    excess = inside / inside.sum() - 1 / len(inside)
    return max(float(np.sum(np.bincount(labels, excess) ** 2)) for labels in lineage[-3:])


def _family_variance(failing: Mask, ancestors: NDArray[np.intp], size: int) -> float:
    """The variance over all levels at once, from how unevenly the first draws left descendants."""
    shares = np.bincount(ancestors[failing]) / failing.sum()
    return float(shares @ shares) - 1 / size

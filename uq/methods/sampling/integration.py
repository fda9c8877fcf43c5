"""Adaptive importance sampling from a defensive Gaussian mixture.

The density is refitted while that pays, and only draws from the last one make the estimate, so it
is an ordinary mean of independent terms.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr

from uq.arrays import Array
from uq.methods.intervals import Z95
from uq.methods.sampling.draws import Draws, Probability, draw, joined
from uq.methods.sampling.margin import Margin, MarginFunction, squared_norms
from uq.methods.sampling.mixture import (
    Component,
    Mixture,
    blend,
    effective_count,
    fit_components,
    widened,
)
from uq.methods.sampling.survey import COMMON, Survey, survey, upper_bound

_MOST_REFITS = 8
_MOST_FITTED = 4000
_LEAST_EFFECTIVE = 50
_FEW = 10
_CHAIN_WORTH = 0.15
_UNSURVEYED = 10
"""What the upper bound is multiplied by when the calls ran out before the search for modes."""


@dataclass(frozen=True, eq=False)
class Integral:
    """The probability of the margin's first column, and the weighted draws that gave it."""

    pf: float
    ci95: tuple[float, float]
    sound: bool
    """The search for modes was completed and the weights are even enough to trust the interval."""
    draws: Draws
    history: Sequence[tuple[int, Probability]] = field(default=(), repr=False)
    """The estimate after each number of calls."""


def integrate(
    function: MarginFunction,
    dimension: int,
    rng: Generator,
    *,
    relative_error: float = 0.005,
    most_calls: float = 1_000_000,
    size: int | None = None,
    thrifty: bool = False,
    start: Mixture | None = None,
) -> Integral:
    """The probability that `function` is zero or less at a standard normal point.

    `function` maps (n, dimension) points to n margins, or to (n, k) for k events to be scored on
    the same draws. Sampling ends when the first column's 95 % half-width is `relative_error` of
    its pf, or at `most_calls` (at least 1). `size` is the points in a stage. A `thrifty` run
    spends fewer calls on looking for modes, and one given an earlier `draws.proposal` to `start`
    from spends none, unless its draws miss the failure region.
    """
    margin = Margin(function, dimension, most_calls)
    size = size or max(1000, 20 * dimension)
    surveys: list[Survey] = []
    draws = draw(margin, start, _stage(margin, size), rng) if start else None
    if draws is None or (draws.column(0).effective < 5 and margin.remaining > size):
        surveys = _surveys(margin, rng, size, thrifty)
        draws = draw(margin, _first_proposal(surveys, dimension), _stage(margin, size), rng)
    anchors = np.vstack([np.empty((0, dimension)), *(s.modes.centres(dimension) for s in surveys)])
    history = [(margin.calls, draws.column(0))]
    if len(draws.u) or any(s.pf for s in surveys):
        draws = _refine(margin, draws, anchors, rng, relative_error, size, history)
    return _verdict(draws, surveys, history)


def proposal_for(u: Array, weights: Array, anchors: Array, worth: float = 1.0) -> Mixture:
    """A density for a failure region, from weighted points in it and `anchors` on its edge.

    Beside the fit it holds a widened copy, a unit normal at each anchor and one broad normal, so
    that neither a poor fit nor a missed mode can give a weight without bound.
    """
    dimension = anchors.shape[1]
    fitted = fit_components(u, weights, anchors, worth) if len(u) else []
    distances = np.sqrt(squared_norms(anchors))
    logs = log_ndtr(-distances) / 2
    shares = np.exp(logs - logs.max(initial=-np.inf)) + 1e-3
    pinned = [Component(float(s), anchor) for s, anchor in zip(shares, anchors, strict=True)]
    reach = np.average([c.mean @ c.mean for c in fitted + pinned], weights=_shares(fitted + pinned))
    broad = Component(1.0, np.zeros(dimension), 1 + float(reach) / dimension)
    trust = min(1.0, worth * effective_count(weights) / (2 * dimension + 10))
    return blend(
        (0.55 * trust + 0.01, fitted),
        (0.2 * trust + 0.01, [widened(component) for component in fitted]),
        (0.15, pinned),
        (0.02 + 0.08 * trust, [broad]),
    )


def _shares(components: Sequence[Component]) -> list[float]:
    return [component.share for component in components]


def _stage(margin: Margin, size: float) -> int:
    """The size of a stage that may be thrown away, so at most a quarter of the calls left."""
    return int(min(size, margin.remaining, max(margin.remaining / 4, 60)))


def _surveys(margin: Margin, rng: Generator, size: int, thrifty: bool) -> list[Survey]:
    """A survey of the first column, and one of all columns together if they fail far more often."""
    seen = {"others": False}

    def first(values: Array) -> Array:
        columns = values.reshape(len(values), -1)
        seen["others"] |= bool(((columns.min(axis=1) <= 0) & (columns[:, 0] > 0)).any())
        return columns[:, 0]

    surveys = [survey(margin.part(0.6, first), rng, size, thrifty=thrifty)]
    if seen["others"] and not thrifty:
        surveys.append(survey(margin.part(0.3, lambda values: values.min(axis=1)), rng, size // 2))
    return surveys


def _first_proposal(surveys: Sequence[Survey], dimension: int) -> Mixture:
    standard = [Component(1.0, np.zeros(dimension))]
    groups: list[tuple[float, Sequence[Component]]] = []
    for share, found in zip((0.7, 0.3), surveys, strict=False):
        if found.pf >= COMMON:
            groups.append((share, standard))
        elif found.pf:
            u = found.failures(dimension)
            worth = _CHAIN_WORTH if found.levels and found.levels.depth else 1.0
            mixture = proposal_for(u, np.ones(len(u)), found.modes.centres(dimension), worth)
            groups.append((share, mixture.components))
    return blend(*groups) if groups else Mixture(tuple(standard))


def _refine(
    margin: Margin,
    draws: Draws,
    anchors: Array,
    rng: Generator,
    relative_error: float,
    size: int,
    history: list[tuple[int, Probability]],
) -> Draws:
    """Refit and start again while that promises to save calls; otherwise add draws."""
    stages: list[Draws] = []
    best, frozen = 0.0, False
    while margin.remaining >= 1:
        estimate = _leading(draws)
        shortfall = min(estimate.relative_error / relative_error, 1e3) ** 2
        if not draws.proposal.is_standard:
            shortfall = max(shortfall, _LEAST_EFFECTIVE / max(estimate.effective, 1.0))
        if shortfall <= 1:
            break
        efficiency = Z95**2 / (estimate.relative_error**2 * draws.count + 1e-300)
        settled = estimate.effective >= 2 * _LEAST_EFFECTIVE and efficiency < 1.25 * best
        frozen = efficiency > 0.4 * best if frozen else settled
        wasteful = shortfall > 3 and efficiency < 2 and estimate.pf < COMMON
        affordable = margin.remaining > 2 * draws.count and len(stages) < _MOST_REFITS
        if wasteful and affordable and not frozen and len(draws.u):
            stages.append(draws)
            best = efficiency
            count = _stage(margin, size * 1.4 ** len(stages))
            draws = draw(margin, proposal_for(*_pooled(stages), anchors), count, rng)
        else:
            more = min(max(1.05 * shortfall - 1, 0.1), 3) * draws.count
            count = int(min(math.ceil(more), margin.remaining))
            draws = joined(draws, draw(margin, draws.proposal, count, rng))
        history.append((margin.calls, draws.column(0)))
        if not len(draws.u) and draws.count > 50 * size:
            break
    return draws


def _leading(draws: Draws) -> Probability:
    """The first column's estimate, or that of any failure where the first column has none."""
    first = draws.column(0)
    return first if first.pf else draws.probability(np.ones(len(draws.u), bool))


def _pooled(stages: Sequence[Draws]) -> tuple[Array, Array]:
    """The stages' failure points, weighted so that each column counts however rare it is."""
    points, weights = [], []
    for age, stage in enumerate(stages[::-1][:3]):
        by_column = stage.ratios[:, None] * (stage.margins <= 0)
        totals = by_column.sum(axis=0)
        mixed = by_column[:, totals > 0] @ (1 / totals[totals > 0])
        mixed += by_column[:, 0] / (totals[0] or 1.0)
        kept = np.arange(0, len(mixed), math.ceil(len(mixed) / _MOST_FITTED))
        kept = np.union1d(kept, np.argsort(mixed)[-20:])
        worth = effective_count(mixed[kept]) * 0.7**age
        points.append(stage.u[kept])
        weights.append(mixed[kept] / mixed[kept].sum() * worth)
    return np.concatenate(points), np.concatenate(weights)


def _verdict(
    draws: Draws, surveys: Sequence[Survey], history: Sequence[tuple[int, Probability]]
) -> Integral:
    """The interval, widened where the weights or subset simulation give reason to doubt it."""
    estimate = draws.column(0)
    low, high = estimate.ci95
    levels = surveys[0].levels if surveys else None
    sound = not surveys or surveys[0].complete
    if not estimate.pf:
        found = surveys[0].pf if surveys else 0.0
        if not found:
            return Integral(0.0, (0.0, min(high, upper_bound(levels))), sound, draws, history)
        return Integral(found, (0.0, min(1.0, max(high, 10 * found))), False, draws, history)
    if not draws.proposal.is_standard:
        if estimate.effective < _LEAST_EFFECTIVE:
            sound, high = False, high * (1 + 10 / estimate.effective)
        if surveys and not surveys[0].complete:
            high *= _UNSURVEYED
        if estimate.effective < _FEW and not any(
            p.converged for s in surveys for p in s.modes.points
        ):
            high = max(high, upper_bound(levels))
        if levels and levels.pf:
            spread = math.sqrt(levels.log_variance)
            if levels.pf > high * math.exp(4 * spread + 0.2):
                sound, high = False, levels.pf * math.exp(Z95 * spread)
    return Integral(estimate.pf, (low, min(high, 1.0)), sound, draws, history)

"""pf and its interval, from importance sampling on sample paths of the surrogate.

Moving the whole limit surface by ±2σ treats all errors as having one sign. On a path drawn from the
posterior they cancel as far as the posterior says that they do, so the paths' quantiles bound pf
much more closely (Bect, Ginsbourger, Li, Picheny and Vazquez, 2012).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr, ndtr

from uq.arrays import Array
from uq.events import Event
from uq.methods.metamodel import settings
from uq.methods.metamodel.fits import each_piece
from uq.methods.metamodel.surrogate import LimitStateSurrogate, MarginPrediction
from uq.methods.sampling.draws import Draws, draw, joined
from uq.methods.sampling.integration import integrate, proposal_for
from uq.methods.sampling.levels import subset_simulation
from uq.methods.sampling.margin import Margin
from uq.methods.sampling.mixture import Component, Mixture, blend, effective_count
from uq.methods.sampling.survey import COMMON
from uq.result import Estimate, FailureSample

_FEW = 40
_MOST_DRAWS = 300_000
_MOST_MODES = 10


def _same(u: Array) -> Array:
    return u


@dataclass(frozen=True, eq=False)
class Target:
    """An event whose probability is wanted, over a standard normal space of its own."""

    event: Event
    basis: Array
    """Orthonormal rows: the directions of that space which the model can feel."""
    lift: Callable[[Array], Array] = field(default=_same, repr=False)
    """From that space to the problem's. A design study's problem has one more input."""
    lower: Callable[[Array], Array] = field(default=_same, repr=False)
    enough: tuple[float, float] = (settings.NEGLIGIBLE, math.inf)
    """Once pf is known to lie below the first of these or above the second, no more is wanted."""

    @property
    def dimension(self) -> int:
        return self.basis.shape[1]

    def margin(self, surrogate: LimitStateSurrogate, u: Array) -> Array:
        """The event's expected margin at points of this space."""
        return surrogate.margin(self.event, self.lift(u))


@dataclass(frozen=True)
class Interval:
    low: float
    pf: float
    high: float

    @property
    def width(self) -> float:
        """The half-width relative to pf; for a lopsided interval, most of the longer side."""
        if self.high <= settings.NEGLIGIBLE:
            return 0.0
        longer = max(self.high - self.pf, self.pf - self.low)
        return max((self.high - self.low) / 2, 0.8 * longer) / max(self.pf, 1e-300)


@dataclass(frozen=True, eq=False)
class Doubt:
    """Points of uncertain sign, in the target's space, with what the learning function needs."""

    u: Array
    prediction: MarginPrediction
    pulls: Array
    """Shape (fields, points): how pf changes with each field's value at each point."""


@dataclass(frozen=True, eq=False)
class Bounds:
    """What a surrogate says of one target."""

    draws: Draws
    """Where the event may happen. Their `margins` are U less `REACH`, by the two readings."""
    possibly: Interval
    surely: Interval
    """From the surrogate's error alone, with failed calls read as the event happening, or not."""
    doubt: Doubt | None
    modes: Array
    """The surrogate's design points."""

    @cached_property
    def scores(self) -> Array:
        return self.draws.margins.T + settings.REACH

    @property
    def expected(self) -> float:
        """pf on the surrogate's mean, with failed calls read as safe."""
        return min(float(self.draws.weights @ (self.scores[1] <= 0)), 1.0)

    @property
    def sampling_error(self) -> float:
        return _sampling_error(self.draws)

    @property
    def interval(self) -> Interval:
        """Of the surrogate's and the sampling error together, over both readings."""
        pf, top, error = self.surely.pf, self.possibly.pf, min(self.sampling_error, 10.0)
        low = pf - math.hypot(pf - self.surely.low, pf * error / (1 + error))
        high = top + math.hypot(self.possibly.high - top, top * error)
        return Interval(max(low, 0.0), pf, min(max(high, pf), 1.0))

    def is_split(self, tolerance: float) -> bool:
        """Whether failed calls keep the interval wide, whatever more calls are made."""
        return self.possibly.pf > self.surely.pf * (1 + tolerance)

    def width(self, tolerance: float) -> float:
        """The relative half-width from the surrogate, or the part of it that calls can narrow."""
        whole = Interval(self.surely.low, self.surely.pf, self.possibly.high).width
        if not self.is_split(tolerance):
            return whole
        doubt = max(one.high - one.low for one in (self.possibly, self.surely)) / 2
        return min(whole, doubt / max(self.surely.pf, 3 * (self.possibly.pf - self.surely.pf)))

    def sample(self, most: int = 4000) -> FailureSample | None:
        failing = np.flatnonzero(self.scores[1] <= 0)
        if not len(failing) or not self.surely.pf:
            return None
        kept = failing[:: math.ceil(len(failing) / most)]
        weights = self.draws.weights[kept]
        return FailureSample(self.draws.u[kept], weights * self.surely.pf / weights.sum())


def bound(
    surrogate: LimitStateSurrogate,
    target: Target,
    starts: Array,
    rng: Generator,
    last: Bounds | None = None,
    error: float | None = None,
) -> Bounds:
    """Estimate the target's probability on the surrogate.

    Parameters
    ----------
    surrogate, target
    starts : (points, dimension)
        Where to look for design points from. With none, those of `last` are kept.
    rng
    last
        The bounds of the step before, whose points tell where to draw.
    error
        The relative sampling error that a verdict needs. Without it the estimate is a quick one.
    """

    def reach(u: Array) -> Array:
        return surrogate.scores(target.event, target.lift(u)).T - settings.REACH

    expected = partial(target.margin, surrogate)
    margin, size = Margin(reach, target.dimension), max(settings.POPULATION, 30 * target.dimension)
    modes = last.modes if last else starts[:0]
    if len(starts):
        # A steep piece governs only near its own failures, so no slope leads to it from outside.
        alone = [partial(target.margin, one) for *_, one in each_piece(surrogate)]
        hidden = [find_design_points(one, starts[:3]) for one in alone]
        modes = find_design_points(expected, np.vstack([modes, *hidden, starts]))
    draws = draw(margin, _density(last.draws if last else None, modes), size, rng)
    if error or effective_count(_chances(draws)) < _FEW:
        levels = subset_simulation(Margin(expected, target.dimension), rng, size // 4)
        proposal = _density(draws, modes)
        if len(u := levels.failures) and levels.pf < COMMON:
            found = proposal_for(u, np.ones(len(u)), modes[:0], 0.3)
            proposal = blend((0.5, proposal.components), (0.5, found.components))
        elif not len(draws.u):
            proposal = proposal_for(levels.u, np.ones(len(levels.u)), modes, 0.3)
        draws = draw(margin, proposal, size * (3 if error else 1), rng)
        draws = draw(margin, _density(draws, modes), size * (3 if error else 1), rng)
    while error and len(draws.u) and draws.count < _MOST_DRAWS:
        if (shortfall := min(_sampling_error(draws) / error, 2.0) ** 2) <= 1:
            break
        more = math.ceil(draws.count * (1.1 * shortfall - 1))
        draws = joined(draws, draw(margin, draws.proposal, more, rng))
    return _on_paths(surrogate, target, draws, modes, 3 if error else 1, rng)


def exact_estimate(
    surrogate: LimitStateSurrogate, event: Event, error: float, rng: Generator
) -> Estimate:
    """Of an event that reads no fit, to a relative sampling `error`."""

    def readings(u: Array) -> Array:
        margins = surrogate.expected(u) / surrogate.scales
        return np.column_stack(event.bounds(margins, margins)[::-1])

    found = integrate(readings, surrogate.problem.dimension, rng, relative_error=error)
    high = found.draws.column(1).ci95[1] if found.draws.column(1).pf > found.pf else found.ci95[1]
    return Estimate(found.pf, (found.ci95[0], high), found.sound, sample=found.draws.sample())


def gradients(margin: Callable[[Array], Array], u: Array) -> tuple[Array, Array]:
    """The margin at each point, and its forward differences."""
    stencil = 0.02 * np.eye(u.shape[1] + 1, u.shape[1], -1)
    values = margin((u[:, None] + stencil).reshape(-1, u.shape[1])).reshape(len(u), -1)
    return values[:, 0], (values[:, 1:] - values[:, :1]) / 0.02


def find_design_points(margin: Callable[[Array], Array], starts: Array) -> Array:
    """The distinct points that the steps of Hasofer, Lind, Rackwitz and Fiessler reach."""
    u = starts.copy()
    for damping in (1.0, 1.0, 0.7, 0.7, 0.5, 0.5):
        values, slopes = gradients(margin, u)
        steep = np.maximum(np.linalg.norm(slopes, axis=1), 1e-12)
        distance = ((np.sum(slopes * u, axis=1) - values) / steep).clip(-9, 9)
        u += damping * (slopes * (distance / steep)[:, None] - u)
    u = u[np.abs(values) < 0.5 * steep]
    radii, kept = np.linalg.norm(u, axis=1), list[int]()
    for row in np.argsort(radii):
        matters = log_ndtr(-radii[row]) > log_ndtr(-radii.min()) - 7
        if matters and (np.linalg.norm(u[kept] - u[row], axis=1) > 1.5).all():
            kept.append(int(row))
    return u[kept[:_MOST_MODES]]


def _chances(draws: Draws) -> Array:
    """Each point's probability, times the chance that the event happens there."""
    return np.asarray(draws.weights * ndtr(-(draws.margins[:, 0] + settings.REACH)))


def _sampling_error(draws: Draws) -> float:
    """The relative half-width, for the reading of failed calls that has the fewer points."""
    readings = [draws.probability(scores <= -settings.REACH) for scores in draws.margins.T]
    return max((one.relative_error for one in readings if one.pf), default=math.inf)


def _density(draws: Draws | None, modes: Array) -> Mixture:
    """A density for the next draws, over the failure region and the doubt around it."""
    standard = Mixture((Component(1.0, np.zeros(modes.shape[1])),))
    if draws is None or not len(draws.u):
        return proposal_for(modes[:0], np.empty(0), modes) if len(modes) else standard
    rows = slice(None, None, math.ceil(len(draws.u) / settings.POPULATION))
    scores = draws.margins.T + settings.REACH
    weights = draws.weights * np.vstack([scores <= 0, ndtr(-scores / 1.5)])
    if weights[1].sum() >= COMMON:
        return standard
    # Failure and doubt count alike, and so does each reading, however rare it is.
    even = (weights[:, rows] / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)).sum(axis=0)
    return proposal_for(draws.u[rows], even + 1e-300, modes)


def _on_paths(
    surrogate: LimitStateSurrogate,
    target: Target,
    draws: Draws,
    modes: Array,
    effort: int,
    rng: Generator,
) -> Bounds:
    """pf on each path: that of the mean, and its change at a sample of the doubtful points."""
    scores = draws.margins.T + settings.REACH
    pfs = ((scores <= 0) @ draws.weights)[:, None]
    least = np.abs(scores).min(axis=0)
    doubts = np.where(least < settings.REACH, draws.weights * np.sqrt(ndtr(-least)), 0.0)
    doubt = None
    if doubts.any():
        count, total = effort * settings.PATH_POINTS, np.cumsum(doubts)
        picks = np.searchsorted(total, (np.arange(count) + rng.random()) * total[-1] / count)
        rows, times = np.unique(picks.clip(max=len(total) - 1), return_counts=True)
        weights = draws.weights[rows] * times * total[-1] / (count * doubts[rows])
        prediction = surrogate.at(target.lift(draws.u[rows]))
        happens, fields = prediction.sample_paths(target.event, effort * settings.PATHS, rng)
        changes = (happens.astype(float) - (scores[:, None, rows] <= 0)) * weights
        pfs = pfs + changes.sum(axis=2)
        pulls = np.einsum("fsi,si->fi", fields, changes.sum(axis=0)) / fields.shape[1]
        doubt = Doubt(draws.u[rows], prediction, pulls)
    possibly, surely = (
        Interval(*np.quantile(one, (0.025, 0.5, 0.975)).clip(0, 1).tolist()) for one in pfs
    )
    return Bounds(draws, possibly, surely, doubt, modes)

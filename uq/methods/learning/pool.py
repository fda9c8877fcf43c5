"""Weighted points wherever the surrogates allow that an event happens, and the pf they bracket."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from uq.events import Event
from uq.inputs.marginals import Array
from uq.methods.learning.belief import Belief
from uq.methods.sampling.draws import Draws, draw
from uq.methods.sampling.integration import integrate, proposal_for
from uq.methods.sampling.levels import subset_simulation
from uq.methods.sampling.margin import Margin
from uq.methods.sampling.mixture import Component, Mixture, effective_count
from uq.methods.sampling.survey import COMMON

NEGLIGIBLE = 1e-12
"""A probability that is surely below this is not worth a run."""
_BAND = 2.0
_DRAWS = 1500
_FEW, _EFFECTIVE = 40, 500
_EVEN = 0.12
"""A density is kept for a while if its draws are worth this share of their number."""


@dataclass(frozen=True)
class Bracket:
    low: float
    pf: float
    high: float

    @property
    def width(self) -> float:
        """The half-width relative to pf; for a lopsided bracket, most of the longer side."""
        if self.high <= NEGLIGIBLE:
            return 0.0
        longer = max(self.high - self.pf, self.pf - self.low)
        return max((self.high - self.low) / 2, 0.75 * longer) / max(self.pf, 1e-300)


@dataclass(frozen=True, eq=False)
class Pool:
    draws: Draws
    scores: Array
    """Shape (2, points), as `Outlook.scores` gives them."""
    proposal: Mixture | None = None
    """The density for the next pool."""
    age: int = 0
    """How many pools in a row have passed the same density on."""

    @cached_property
    def readings(self) -> tuple[Bracket, Bracket]:
        """With failed calls read as the event happening, then as it not."""
        possibly, surely = (_bracket(self.draws.weights, scores) for scores in self.scores)
        return possibly, surely

    @property
    def bracket(self) -> Bracket:
        possibly, surely = self.readings
        return replace(surely, high=max(possibly.high, surely.high))

    def width(self, tolerance: float) -> float:
        """The bracket's width, or the part that runs can narrow when failed calls keep it wide."""
        possibly, surely = self.readings
        if possibly.pf <= surely.pf * (1 + tolerance / 2):
            return self.bracket.width
        gap = possibly.pf - surely.pf
        doubt = max(possibly.high - possibly.low, surely.high - surely.low) / 2
        return min(self.bracket.width, doubt / max(surely.pf, 3 * gap))

    @property
    def doubt(self) -> Array:
        """The probability that each point stands for, times the chance that its sign is wrong."""
        return np.asarray(self.draws.weights * ndtr(-np.abs(self.scores).min(axis=0)))


def _bracket(weights: Array, scores: Array) -> Bracket:
    """pf with the margin moved by two standard deviations each way.

    A rare event may lie further still from its bounds: a slight doubt over a region far likelier
    than failure also raises the upper one.
    """
    low, pf, high = (float(weights[scores <= limit].sum()) for limit in (-_BAND, 0.0, _BAND))
    safe = scores > 0
    high = max(high, pf + 3 * float(weights[safe] @ ndtr(-scores[safe])))
    return Bracket(min(low, 1.0), min(pf, 1.0), min(high, 1.0))


def follow(belief: Belief, event: Event, last: Pool | None, rng: Generator) -> Pool:
    """A quick pool, drawn where the last one lay unless the region has moved away from there."""
    dimension = belief.problem.dimension
    size = max(_DRAWS, 30 * dimension)
    if last and last.bracket.width < 0.5 and last.draws.ratios.any():
        # Near the end, a noisy width would stop the learning early or keep it going.
        wanted = _EFFECTIVE * last.draws.count / effective_count(last.draws.ratios)
        size = int(np.clip(wanted, size, 4 * size))
    margin = Margin(lambda u: belief.outlook(u).possible(event), dimension)
    draws = draw(margin, last.proposal, size, rng) if last and last.proposal else None
    if draws is None or effective_count(draws.ratios) < _FEW:
        levels = subset_simulation(margin, rng, size // 5)
        found = levels.failures
        proposal = density_for(found, np.ones(len(found)), levels.pf, worth=0.3)
        draws = draw(margin, proposal or _standard(dimension), size if proposal else 1, rng)
    elif last and last.age < 3 and effective_count(draws.ratios) > _EVEN * draws.count:
        return Pool(draws, belief.outlook(draws.u).scores(event), draws.proposal, last.age + 1)
    return _pool(belief, event, draws)


def settle(
    belief: Belief, event: Event, relative_error: float, rng: Generator
) -> tuple[Pool, bool]:
    """A pool from a full search for modes, and whether its sampling was sound."""
    dimension = belief.problem.dimension
    integral = integrate(
        lambda u: belief.outlook(u).possible(event),
        dimension,
        rng,
        relative_error=relative_error,
        most_calls=max(200_000, 20 / relative_error**2),
    )
    return _pool(belief, event, integral.draws), integral.sound


def _pool(belief: Belief, event: Event, draws: Draws) -> Pool:
    if not len(draws.u):
        return Pool(draws, np.empty((2, 0)))
    blocks = np.array_split(draws.u, math.ceil(len(draws.u) / 20_000))
    scores = np.hstack([belief.outlook(block).scores(event) for block in blocks])
    kept = slice(None, None, math.ceil(len(draws.u) / _DRAWS))
    proposal = density_for(draws.u[kept], draws.weights[kept], float(draws.weights.sum()))
    return Pool(draws, scores, proposal)


def density_for(u: Array, weights: Array, probability: float, worth: float = 1.0) -> Mixture | None:
    if not len(u) or not weights.any():
        return None
    if probability >= COMMON:
        return _standard(u.shape[1])
    return proposal_for(u, weights, np.empty((0, u.shape[1])), worth)


def _standard(dimension: int) -> Mixture:
    return Mixture((Component(1.0, np.zeros(dimension)),))

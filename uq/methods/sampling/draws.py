"""Weighted draws of the failure region, and the probabilities that they give."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from uq.arrays import Array, Mask
from uq.methods.intervals import Z95, clopper_pearson
from uq.methods.sampling.margin import Margin
from uq.methods.sampling.mixture import Mixture, effective_count
from uq.result import FailureSample

_BLOCK_VALUES = 200_000


@dataclass(frozen=True)
class Probability:
    pf: float
    ci95: tuple[float, float]
    effective: float
    """The number of equally weighted failures that the estimate is worth."""

    @property
    def relative_error(self) -> float:
        """The interval's half-width over pf."""
        return (self.ci95[1] - self.ci95[0]) / (2 * self.pf) if self.pf else math.inf


@dataclass(frozen=True, eq=False)
class Draws:
    """Of `count` draws from `proposal`, those where any column of the margin fails."""

    proposal: Mixture
    count: int
    u: Array
    margins: Array
    """Shape (points, columns)."""
    ratios: Array
    """The standard normal density over the proposal's."""
    places: NDArray[np.intp]
    """Each point's place in the order of drawing."""

    @property
    def weights(self) -> Array:
        """The probability that each point stands for."""
        return self.ratios / self.count

    def probability(self, inside: Mask) -> Probability:
        """The probability of a part of the failure region, given as a mask of the points."""
        ratios = self.ratios[inside]
        if self.proposal.is_standard:
            interval = clopper_pearson(len(ratios), self.count)
            return Probability(len(ratios) / self.count, interval, len(ratios))
        if not ratios.any():
            unseen = 3.7 * float(self.weights.max()) if len(self.u) else 1.0
            return Probability(0.0, (0.0, min(unseen, 1.0)), 0.0)
        pf, effective = float(ratios.sum()) / self.count, effective_count(ratios)
        terms, adjacent = ratios / ratios.sum(), np.diff(self.places[inside]) == 1
        # Half the sum of squared differences between neighbours, safe draws counting as zero.
        variance = max(float(terms @ terms - (terms[1:] * terms[:-1]) @ adjacent), 0.0)
        # Student's correction, since few heavy weights also make the variance uncertain.
        quantile = Z95 + 2.5 / effective_count(terms**2)
        factor = math.exp(quantile * math.sqrt(variance))
        return Probability(min(pf, 1.0), (min(pf / factor, 1.0), min(pf * factor, 1.0)), effective)

    def column(self, index: int) -> Probability:
        return self.probability(self.margins[:, index] <= 0)

    def sample(self, column: int = 0, most: int = 4000) -> FailureSample | None:
        """At most `most` of one column's failure points, with weights that sum to its pf."""
        failing = np.flatnonzero(self.margins[:, column] <= 0)
        if not len(failing):
            return None
        kept = failing[:: math.ceil(len(failing) / most)]
        weights = self.weights
        return FailureSample(
            self.u[kept], weights[kept] * weights[failing].sum() / weights[kept].sum()
        )


def draw(margin: Margin, proposal: Mixture, count: int, rng: Generator) -> Draws:
    """Run the margin at `count` draws, a block at a time."""
    block = max(1000, _BLOCK_VALUES // margin.dimension)
    parts = []
    for done in range(0, count, block):
        u = proposal.draw(min(block, count - done), rng)
        margins = margin(u).reshape(len(u), -1)
        places = np.flatnonzero((margins <= 0).any(axis=1))
        ratios = proposal.weights(u[places])
        parts.append(Draws(proposal, len(u), u[places], margins[places], ratios, places))
    return joined(*parts)


def joined(*parts: Draws) -> Draws:
    """Draws from one proposal, as one."""
    starts = np.cumsum([0, *(part.count for part in parts)])
    return Draws(
        parts[0].proposal,
        int(starts[-1]),
        np.concatenate([part.u for part in parts]),
        np.concatenate([part.margins for part in parts]),
        np.concatenate([part.ratios for part in parts]),
        np.concatenate([part.places + start for part, start in zip(parts, starts, strict=False)]),
    )

"""A first look at where a margin fails, for importance sampling to start from."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from uq.arrays import Array
from uq.methods.intervals import Z95, clopper_pearson
from uq.methods.sampling.levels import NEGLIGIBLE, Levels, subset_simulation
from uq.methods.sampling.margin import Margin
from uq.methods.sampling.modes import Modes, find_modes, from_origin

COMMON = 0.3
"""From this probability on, plain Monte Carlo is as good as any other density."""
_PLAINLY_SEEN = 30
"""With this many failures among independent draws, no mode that matters has been missed."""
_LEAST_LEVEL = 50
_MANY_MODES = 12
"""So many modes are a surface that bends round the origin: sampling covers it, a list cannot."""
_LEAST_BOUND = 1e-12


@dataclass(frozen=True, eq=False)
class Survey:
    """What subset simulation, where it was run, and the search for modes each found."""

    levels: Levels | None
    modes: Modes

    @property
    def pf(self) -> float:
        """A rough value, which is 0 when neither found a failure."""
        if self.levels and self.levels.pf:
            return self.levels.pf
        return min(COMMON / 2, sum(float(ndtr(-point.distance)) for point in self.modes.points))

    @property
    def complete(self) -> bool:
        """Whether the calls sufficed to look for every mode."""
        stopped_short = self.levels is not None and self.levels.exhausted and not self.pf
        crowded = len(self.modes.points) >= _MANY_MODES and self.levels is not None
        return (self.modes.complete or crowded) and not stopped_short

    def failures(self, dimension: int) -> Array:
        return self.levels.failures if self.levels else np.empty((0, dimension))


def survey(margin: Margin, rng: Generator, size: int, *, thrifty: bool = False) -> Survey:
    """Run subset simulation with `size` points a level, then look for modes that it passed by.

    A `thrifty` survey leaves subset simulation out when the surface is smooth enough for every
    search to reach a design point.
    """
    if margin.remaining < 2 * (margin.dimension + 2):
        return Survey(None, Modes((), complete=False))
    value = margin.at(np.zeros(margin.dimension))
    known = from_origin(margin.part(0.4), value) if value > 0 else []
    probes, searches = (size // 5, _MANY_MODES) if thrifty else (size, 60)
    modes = None
    if thrifty and known and known[0].converged:
        pf = max(float(ndtr(-known[0].distance)), NEGLIGIBLE)
        modes = find_modes(margin, rng, known, pf=pf, probes=probes, searches=searches, patience=2)
        smooth = modes.complete and all(point.converged for point in modes.points)
        if smooth or margin.remaining < 8 * _LEAST_LEVEL:
            return Survey(None, modes)
    levels = None
    if margin.remaining >= _LEAST_LEVEL:
        affordable = int(max(_LEAST_LEVEL, min(size, margin.remaining / 8)))
        levels = subset_simulation(margin.part(0.8 if modes is None else 1.0), rng, affordable)
    if value <= 0 or (levels and levels.pf * len(levels.u) >= _PLAINLY_SEEN):
        return Survey(levels, Modes((), complete=levels is not None))
    if modes is None:
        pf = max(Survey(levels, Modes(tuple(known), True)).pf, NEGLIGIBLE)
        modes = find_modes(margin, rng, known, pf=pf, probes=probes, searches=searches)
    return Survey(levels, modes)


def upper_bound(levels: Levels | None) -> float:
    """A cautious bound on pf, supposing that failure lies where the margin falls."""
    if levels is None:
        return 1.0
    failures = len(levels.failures)
    if levels.depth == 0:
        return clopper_pearson(failures, len(levels.u))[1]
    # A chain's points count as one: each could have been the seed of a failure.
    unseen = clopper_pearson(failures // 10, max(1, len(levels.u) // 10))[1]
    bound = levels.probability * unseen * math.exp(Z95 * math.sqrt(levels.log_variance))
    return min(max(bound, _LEAST_BOUND), 1.0)

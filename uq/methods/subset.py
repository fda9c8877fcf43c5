"""Subset simulation, run at a size that meets the tolerance."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from uq.methods.intervals import Z95, clopper_pearson, meets
from uq.methods.sampling.by_event import UNKNOWN, sample_each
from uq.methods.sampling.levels import Levels, subset_simulation
from uq.methods.sampling.margin import Margin
from uq.methods.sampling.modes import find_modes
from uq.methods.sampling.survey import upper_bound
from uq.options import Options
from uq.problem import Problem
from uq.result import Estimate, FailureSample, Findings, Step

_PILOT = 1000
_SMALLEST = 50
_MOST_VALUES = 4_000_000
_MOST_RUNS = 30
_KEPT_FAILURES = 4000
_PROBES = 200
_ROUGHNESS = 10
"""How far off the first-order probability of a missed mode may be."""


def subset(problem: Problem, options: Options, rng: Generator) -> Findings:
    sampler = partial(_sample, tolerance=options.tolerance, rng=rng)
    return sample_each(problem, options, rng, sampler)


def _sample(margin: Margin, tolerance: float, rng: Generator) -> Estimate:
    """A pilot run sizes the next. The runs are pooled, each by its size."""
    chains = margin.part(0.95)
    size = int(min(_PILOT, max(chains.remaining / 8, min(_SMALLEST, chains.remaining))))
    if size < 2:
        return UNKNOWN
    runs: list[tuple[int, Levels]] = []
    history = []
    while True:
        before = chains.calls
        levels = subset_simulation(chains, rng, size)
        if not (levels.exhausted and runs):
            runs.append((size, levels))
        pf, ci95 = _pooled(runs)
        history.append(Step(chains.calls, pf, *ci95))
        if not pf or levels.exhausted or meets(pf, ci95, tolerance) or len(runs) == _MOST_RUNS:
            break
        shortfall = (math.log(ci95[1] / pf) / math.log1p(0.9 * tolerance)) ** 2
        done = sum(n for n, _ in runs)
        affordable = chains.remaining / ((chains.calls - before) / size + 1)
        wanted = max((shortfall - 1) * done, 0.3 * done, _PILOT)
        size = int(min(wanted, affordable, _MOST_VALUES / margin.dimension))
        if size < 2 * _SMALLEST:
            break
    last = max(runs, key=lambda run: run[0])[1]
    missed = _passed_by(margin, last, pf, rng) if last.depth and not last.exhausted else 0.0
    sound = not last.exhausted and missed <= tolerance * pf
    ci95 = (ci95[0], ci95[1] if sound else min(ci95[1] + _ROUGHNESS * missed, 1.0))
    u = last.failures[:: math.ceil(len(last.u) / _KEPT_FAILURES)]
    sample = FailureSample(u, np.full(len(u), pf / len(u))) if len(u) else None
    return Estimate(pf, ci95, sound, history=history, sample=sample)


def _pooled(runs: Sequence[tuple[int, Levels]]) -> tuple[float, tuple[float, float]]:
    total = sum(size for size, _ in runs)
    if not any(levels.depth for _, levels in runs):
        failures = sum(len(levels.failures) for _, levels in runs)
        return failures / total, clopper_pearson(failures, total)
    parts = np.array([size / total * levels.pf for size, levels in runs])
    pf = float(parts.sum())
    if not pf:
        return 0.0, (0.0, upper_bound(runs[0][1]))
    variance = (parts / pf) ** 2 @ [levels.log_variance for _, levels in runs]
    # The variance is itself estimated from few chains in a small run: Student's correction.
    factor = math.exp((Z95 + 250 / (total + 100)) * math.sqrt(variance))
    high = pf * factor
    if runs[0][1].exhausted:
        high = max(high, upper_bound(runs[0][1]))
    return pf, (pf / factor, min(high, 1.0))


def _passed_by(margin: Margin, levels: Levels, pf: float, rng: Generator) -> float:
    """The probability of ways to fail that the chains never entered, to first order.

    The chains follow the margin's slope, which can lead away from the likeliest failure.
    """
    if margin.remaining < 2 * margin.dimension or margin.at(np.zeros(margin.dimension)) <= 0:
        return 0.0
    modes = find_modes(margin, rng, [], pf=max(pf, 1e-13), probes=_PROBES, searches=12)
    return sum(
        float(ndtr(-mode.distance))
        for mode in modes.points
        if not np.any(levels.failures @ mode.direction > 0.85 * mode.distance)
    )

"""An estimate from true calls, with a surrogate that is only roughly right as their guide.

The surrogate ranks points from surely failing to surely safe and gives the probability of each
band of that ranking. True calls find the share of each band that fails, so the surrogate's error
costs calls but brings no bias, as in Dubourg, Sudret and Deheeger's meta-importance sampling.
"""

import math

import numpy as np
from numpy.random import Generator

from uq.arrays import Array
from uq.methods.intervals import meets
from uq.methods.metamodel.bounds import Target
from uq.methods.metamodel.loop import Learner
from uq.methods.sampling.integration import proposal_for
from uq.methods.sampling.mixture import effective_count
from uq.result import Estimate, FailureSample, Step

_EDGES = (0.6, 0.85, 1.0, 1.2, 1.6, 2.5, 4.0, 8.0, 16.0, 32.0)
"""Where the bands end, in multiples of the surrogate's pf."""
_FIRST, _ROUND = 12, 32
_POPULATION = 60_000
_LEAK = 0.1
"""With more of pf than this in the outermost band, failure goes on beyond it."""
_PRIOR = 0.3
_MOST_CALLS = 2000


def meta_importance_sampling(learner: Learner, target: Target, calls: float) -> Estimate | None:
    """None if the surrogate is too poor a guide, or the calls are too few to begin."""
    problem, tolerance, rng = learner.problem, learner.options.tolerance, learner.rng
    event, bracket = target.event, learner.bounds[target].possibly
    if not bracket.high < _EDGES[-1] / 2 * bracket.pf:
        return None
    count = int(np.searchsorted(_EDGES, max(4.0, 2 * bracket.high / bracket.pf))) + 1
    edges = bracket.pf * np.array(_EDGES[:count])
    u, weights = _ranked(learner, target, edges[-1])
    cuts = np.searchsorted(np.cumsum(weights), edges[:-1])
    bands = [rows for rows in np.split(np.arange(len(u)), cuts) if len(rows)]
    if calls < _FIRST * len(bands):
        return None
    masses = np.array([weights[rows].sum() for rows in bands])
    runs, surely, possibly = np.zeros((3, len(bands)))
    more, history = np.full(len(bands), _FIRST), []
    limit = min(calls, _MOST_CALLS * max(1.0, (0.1 / tolerance) ** 2))
    sizes = np.array([effective_count(weights[rows]) for rows in bands])
    share = np.zeros(len(u))
    while True:
        rows = [
            rng.choice(band, size, p=weights[band] / mass)
            for band, size, mass in zip(bands, more, masses, strict=True)
        ]
        sure, possible = event.happens(problem.margins(u[np.concatenate(rows)]))
        labels = np.repeat(np.arange(len(bands)), more)
        runs += more
        surely += np.bincount(labels, sure, len(bands))
        possibly += np.bincount(labels, possible, len(bands))
        parts = masses * (possibly + _PRIOR) / (runs + 1)
        noise = math.sqrt((parts * masses) @ (1 / sizes)) / parts.sum()
        low, high = _interval(masses, surely, runs, noise, rng)
        pf, upper = float(masses @ (surely / runs)), float(masses @ (possibly / runs))
        wide = _interval(masses, possibly, runs, noise, rng) if upper > pf else (low, high)
        history.append(Step(problem.spent, pf, low, wide[1]))
        hopeless = upper > pf * (1 + tolerance) and meets(upper, wide, tolerance)
        size = int(min(max(_ROUND, runs.sum() / 8), limit - runs.sum()))
        if size < 1 or hopeless or meets(pf, (low, wide[1]), 0.9 * tolerance):
            break
        more = _allocation(masses, possibly, runs, size)
    whole = masses.sum() > 0.99
    contained = whole or masses[-1] * possibly[-1] / runs[-1] <= _LEAK * upper
    ci95 = (low, wide[1])
    converged = bool(contained) and meets(pf, ci95, tolerance)
    if not converged and not hopeless:
        # A guide too poor to finish the job may also have left failures out of its bands.
        ci95 = (low, min(wide[1] * (1.3 if contained else 3), 1.0))
    for band, part in zip(bands, surely / runs, strict=True):
        share[band] = part
    kept = np.flatnonzero(share)[:: 1 + np.count_nonzero(share) // 4000]
    mass = (weights * share)[kept]
    sample = FailureSample(u[kept], mass * pf / mass.sum()) if pf else None
    return Estimate(min(pf, 1.0), ci95, converged, history=history, sample=sample)


def _ranked(learner: Learner, target: Target, mass: float) -> tuple[Array, Array]:
    """Weighted points of the `mass` of probability that is likeliest to fail, in that order."""
    bounds, rng = learner.bounds[target], learner.rng
    proposal = bounds.draws.proposal
    for size in (_POPULATION // 10, _POPULATION // 10, _POPULATION):
        u = proposal.draw(size, rng)
        weights = proposal.weights(u) / size
        order = np.argsort(learner.surrogate.scores(target.event, u)[0], kind="stable")
        order = order[: np.searchsorted(np.cumsum(weights[order]), mass) + 1]
        u, weights = u[order], weights[order]
        # Every band matters alike, however little probability it holds.
        even = weights / np.maximum(np.cumsum(weights), bounds.possibly.pf)
        step = 1 + len(u) // 3000
        proposal = proposal_for(u[::step], even[::step], bounds.modes)
    return u, weights


def _interval(
    masses: Array, failures: Array, runs: Array, noise: float, rng: Generator
) -> tuple[float, float]:
    """From a beta posterior for each band, and the error of the bands' own probabilities."""
    scatter = np.exp(noise * rng.standard_normal(4000))
    # Each limit has the prior that is cautious for it: a band where none failed may hold none.
    low, high = (
        float(
            np.quantile(
                rng.beta(failures + a, runs - failures + b, (4000, len(runs))) @ masses * scatter, q
            )
        )
        for a, b, q in ((1e-3, _PRIOR, 0.02), (_PRIOR, 1e-3, 0.98))
    )
    pf = float(masses @ (failures / runs))
    return min(low, pf), min(max(high, pf), 1.0)


def _allocation(masses: Array, failures: Array, runs: Array, size: int) -> Array:
    """Each next call goes to the band where it takes most off the variance."""
    share = (failures + 0.5) / (runs + 1)
    variances, more = masses**2 * share * (1 - share), np.zeros(len(runs), int)
    for _ in range(size):
        more[np.argmax(variances / (runs + more) ** 2)] += 1
    return more

"""A surrogate of every response over the whole distribution, grown until it validates."""

import math

import numpy as np
from numpy.random import Generator
from scipy.stats import qmc

from surrogates.expansion import fit_expansion
from surrogates.process import fit_process
from uq.arrays import Array
from uq.errors import InputError
from uq.methods.intervals import Z95
from uq.methods.metamodel.design import columns_read, joined
from uq.methods.metamodel.regressors import FEWEST_POINTS, Regressor, fit_surrogate
from uq.methods.metamodel.surrogate import LimitStateSurrogate
from uq.problem import Evaluation, Problem
from uq.studies.sensitivity.saltelli import normal_points

_MOST_CALLS, _MOST_BUDGETED = 600, 2000
_GROWTH = 1.4
_SPARE_CALLS = 8
_PROBES = 2048
_ROUNDING = 1e-11
_GOOD_ENOUGH = 2e-3
"""A leave-one-out error at which Kriging needs no rival."""


def emulate(
    problem: Problem, wanted: list[int], calls: Evaluation | None, tolerance: float, rng: Generator
) -> tuple[LimitStateSurrogate, Evaluation]:
    """Add calls until the surrogate could move no index by the tolerance, and still so after more.

    `wanted` are the limit states that count. One good check could be luck: the first points may
    all have missed where the model bends.
    """
    columns = columns_read(problem)
    order = columns + [j for j in range(problem.dimension) if j not in columns]
    most = _MOST_CALLS if math.isinf(problem.remaining) else min(problem.remaining, _MOST_BUDGETED)
    if most < FEWEST_POINTS:
        raise InputError(f"--budget: a surrogate needs {FEWEST_POINTS} calls or more.")
    sequence, passed = qmc.Sobol(problem.dimension, rng=rng), False
    count = max(3 * len(columns) + 4, 16) if calls is None else 0
    while True:
        if count := int(min(count, most - problem.spent)):
            u = normal_points(sequence, count)[:, np.argsort(order)]
            calls = joined(calls, problem.evaluate(problem.inputs.covering(u)))
        assert calls is not None
        if calls.failed.all():
            raise problem.nothing_answered()
        surrogate = fit_surrogate(problem, calls, _best_fit)
        worst = doubt(float(relative_errors(surrogate)[wanted].max()), len(calls.u), np.array(0.5))
        if problem.spent >= most or (worst <= 0.75 * tolerance and passed):
            return surrogate, calls
        passed = bool(worst <= 0.75 * tolerance)
        count = math.ceil(len(calls.u) * (_GROWTH - 1) / (2 if passed else 1))


def too_few(surrogate: LimitStateSurrogate, calls: Evaluation) -> bool:
    """Whether there are too few calls for their leave-one-out check to mean anything."""
    columns = columns_read(surrogate.problem)
    return len(calls.u) < len(columns) + _SPARE_CALLS


def relative_errors(surrogate: LimitStateSurrogate) -> Array:
    """For each limit state, the surrogate's error over its scatter.

    The probes are always the same, so that a surrogate which ends the calls also passes after.
    """
    problem = surrogate.problem
    probes = normal_points(qmc.Sobol(problem.dimension, rng=0), _PROBES)
    centre, low, high = surrogate.band(probes, Z95)
    errors = np.zeros(len(problem.limit_states))
    for j, name in enumerate(problem.limit_states):
        known = np.isfinite(centre[:, j] + high[:, j] - low[:, j])
        if not known.any():
            continue
        band = math.sqrt(np.mean((high - low)[known, j] ** 2)) / (2 * Z95)
        # A fit that predicts a constant, where the calls were not constant, has learnt nothing.
        if band > _ROUNDING * (np.abs(centre[known, j]).max() or 1.0):
            errors[j] = band / max(centre[known, j].std(), band)
            if name in surrogate.validation:
                errors[j] = max(errors[j], surrogate.validation[name].relative_error)
    return errors


def doubt(error: float, calls: int, index: Array) -> Array:
    """How far a surrogate's relative error may move an index.

    The variance that it leaves unexplained may belong to any input, and the part that it does
    explain is itself estimated from so many calls.
    """
    index = np.clip(index, 0.0, 1.0)
    return 1.5 * error**2 + 2 * Z95 * error * np.sqrt(index * (1 - index) / calls)


def _best_fit(X: Array, y: Array) -> Regressor:
    """Kriging or sparse polynomial chaos, whichever predicts its left-out points better."""

    def error(fit: Regressor) -> float:
        return float(np.sqrt(np.mean(fit.leave_one_out()[0] ** 2)))

    process = fit_process(X, y)
    if error(process) <= _GOOD_ENOUGH * y.std() or np.ptp(y) == 0:
        return process
    rivals: list[Regressor] = [process, fit_expansion(X, y)]
    return min(rivals, key=error)

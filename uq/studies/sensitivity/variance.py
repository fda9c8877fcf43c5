"""The Sobol indices of a problem's margins: how large a sample, and how wide their intervals."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from uq.arrays import Array
from uq.errors import InputError, RunError
from uq.events import Event
from uq.methods.metamodel.surrogate import LimitStateSurrogate
from uq.options import Options
from uq.problem import Evaluation, Problem
from uq.studies.sensitivity.emulation import doubt, relative_errors
from uq.studies.sensitivity.saltelli import REPLICATES, Indices, Sampler

_FEWEST_ROWS, _FIRST_ROWS = 32, 4096
_MOST_FREE, _MOST_PREDICTED = 10**7, 10**6
"""Evaluations after which the sample is not doubled again."""
_MOST_VALUES = 10**8
_USELESS = 0.5
"""A surrogate's error, over the scatter, at which its being constant means nothing."""


def saltelli_sample(
    problem: Problem,
    surrogate: LimitStateSurrogate | None,
    options: Options,
    tolerance: float,
    rng: Generator,
    groups: Sequence[Sequence[int]],
) -> Sampler:
    """Of the size that was asked for, or doubled until sampling adds little to the intervals."""
    sampler = Sampler(
        surrogate.expected if surrogate else problem.margins, problem.inputs, rng, groups
    )
    held = _MOST_VALUES / max(len(problem.limit_states), 2)
    affordable = min(np.inf if surrogate else problem.remaining, held) / sampler.calls_per_row
    rows = int(options.samples or min(_FIRST_ROWS, affordable)) // REPLICATES * REPLICATES
    if not _FEWEST_ROWS <= rows <= affordable:
        raise InputError(
            f"--samples, --budget: the indices take from {_FEWEST_ROWS} samples, of "
            f"{sampler.calls_per_row} calls each, up to the budget or {held:,.0f} calls."
        )
    if options.samples and not surrogate:
        problem.expect(rows * sampler.calls_per_row)
    sampler.extend(rows)
    while not options.samples and 2 * sampler.rows <= affordable:
        error = sampling_errors(sampler, problem).max()
        # Past the usual size only where the result would otherwise miss the tolerance.
        usual = _MOST_PREDICTED * (4 if error > tolerance else 1) if surrogate else _MOST_FREE
        if error <= tolerance / 4 or 2 * sampler.rows * sampler.calls_per_row > usual:
            break
        sampler.extend(sampler.rows)
    return sampler


def sampling_errors(sampler: Sampler, problem: Problem) -> Array:
    """For each limit state, the widest half-width that sampling alone gives an index."""
    found = map(sampler.indices, range(len(problem.limit_states)))
    return np.array([0.0 if isinstance(one, str) else one.error.max() for one in found])


def indices_of(
    problem: Problem,
    sampler: Sampler,
    surrogate: LimitStateSurrogate | None,
    calls: Evaluation | None,
) -> tuple[dict[str, Indices], list[str], list[str]]:
    """The indices, with the surrogate's error in their intervals; why any are missing; and which
    of those are missing for want of calls."""
    errors = relative_errors(surrogate) if surrogate else None
    indices, reasons, unknown = {}, [], []
    for j, name in enumerate(problem.limit_states):
        if isinstance(found := sampler.indices(j), str):
            if errors is not None and errors[j] > _USELESS:
                found = "its surrogate fails the leave-one-out check"
                unknown.append(name)
            reasons.append(f"{name} has no indices, since {found}.")
            continue
        values, error = found.values.clip(0.0, 1.0).round(6), found.error
        if errors is not None and calls is not None:
            error = np.hypot(error, doubt(errors[j], len(calls.u), values))
        read = set(problem.case.columns_read(Event(j)))
        unread = [k for k, columns in enumerate(sampler.factors) if read.isdisjoint(columns)]
        values[1, unread] = error[1, unread] = 0.0
        if problem.inputs.correlation is None:
            values[0], error[0, unread] = values.min(axis=0), 0.0
        indices[name] = Indices(values, error)
    if not indices and problem.failed_calls:
        first = problem.failures[0].cause
        raise RunError(f"{problem.case.file}: {reasons[0]} The first cause: {first}")
    return indices, reasons, unknown

"""Following a failure that no known mode explains, with true calls, to its likeliest point.

A probe fails far out, where there is no probability. Left there, the surrogate would draw a small
pocket round it and go on believing that the mode does not matter.
"""

from collections.abc import Callable

import numpy as np

from uq.events import Event
from uq.execution.calls import Rows
from uq.inputs.marginals import Array, Mask
from uq.methods.learning.belief import Belief
from uq.methods.learning.pool import Pool
from uq.methods.learning.runs import Runs
from uq.methods.sampling.mixture import fit_components

_STEP = 0.3
_EXPLAINED = 0.6
"""A run is put down to a mode if it goes this share of the way to it, along its direction."""
_BISECTIONS = 4
_RIM = 3.0


def dips(found: Array, expected: Array) -> Mask:
    """Where margins, in scatters, fall so far short of the expected that another mode shows."""
    return np.asarray(np.isfinite(expected) & (found < expected - 1.5) & (found < 0.6 * expected))


def modes(pool: Pool) -> Array:
    """The centres of the clusters of expected failure."""
    failing = np.flatnonzero(pool.scores[0] <= 0)
    failing = failing[:: 1 + len(failing) // 2000]
    u, weights = pool.draws.u[failing], pool.draws.weights[failing]
    if not weights.any():
        return u[:0]
    return np.array([component.mean for component in fit_components(u, weights, u[:0])])


def stray(runs: Runs, rows: Rows, known: Array) -> int | None:
    """Among `rows`, the nearest run that is not towards any of the `known` points."""
    u, basis = runs.u[rows], runs.subspace.basis
    apart = (u @ known.T < _EXPLAINED * np.sum(known**2, axis=1)).all(axis=1)
    # Where other variables had a part in a failure, the surrogate is not what missed it.
    own = np.abs(u - u @ basis.T @ basis).max(axis=1, initial=0.0) < 1e-9
    found = rows[apart & own & ~runs.failed[rows]]
    return int(found[np.sum(runs.u[found] ** 2, axis=1).argmin()]) if len(found) else None


def trace(runs: Runs, belief: Belief, event: Event, row: int) -> Array:
    """Run the slopes at a run, and go where they say that failure is likeliest.

    Returns the failing point that was reached, or else the run's own.
    """
    basis = runs.subspace.basis

    def margins(v: Array) -> Array:
        before = len(runs)
        runs.run(v @ basis)
        if len(runs) - before != len(v):
            return np.full(len(v), np.nan)
        return event.margin(runs.margins[before:] / belief.scales)

    def fails(v: Array) -> bool:
        return bool(margins(v[None])[0] <= 0)

    v = runs.u[row] @ basis.T
    value = float(event.margin(runs.margins[[row]] / belief.scales)[0])
    steps = np.where(v > 0, -_STEP, _STEP)
    slopes = (margins(v + np.diag(steps)) - value) / steps if np.isfinite(value) else 0 * v
    if np.isfinite(slopes).all() and slopes.any():
        normal = slopes / (slopes @ slopes)
        nearest = normal * (slopes @ v - value)
        if slopes @ nearest < 0 and nearest @ nearest < v @ v and fails(1.1 * nearest):
            return np.asarray(nearest @ basis)
        # A dip that has not yet failed may be the rim of a pocket: go straight down it.
        below = v - 1.5 * value * normal
        if value > 0 and np.linalg.norm(below - v) < _RIM and fails(below):
            return np.asarray(below @ basis)
    return np.asarray((v if value > 0 else _drawn_in(v, fails)) @ basis)


def _drawn_in(v: Array, fails: Callable[[Array], bool]) -> Array:
    """Without slopes, as beyond a step: centre each input that failure does not need, and halve."""
    for axis in np.argsort(np.abs(v)):
        trial = np.where(np.arange(len(v)) == axis, 0.0, v)
        if trial.any() and fails(trial):
            v = trial
    safe, failing = 0.0, 1.0
    for _ in range(_BISECTIONS):
        middle = (safe + failing) / 2
        safe, failing = (safe, middle) if fails(middle * v) else (middle, failing)
    return failing * v

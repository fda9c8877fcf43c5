"""The hunt, with true calls, for a way to fail that the surrogate knows nothing of.

A hidden mode is pictured as a half-space that holds enough probability to matter. A safe run
inside it rules it out. Probes go where they rule out the most, which is mostly at corners, with
several inputs at their extremes at once.
"""

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from uq.events import Event
from uq.inputs.marginals import Array, Mask
from uq.methods.learning.belief import Belief
from uq.methods.learning.pool import NEGLIGIBLE
from uq.methods.learning.runs import Runs

_SUSPECTS = 600
_CANDIDATES = 300
_MATTERS = 0.2
"""The share of pf that a hidden mode must hold to be hunted."""
_LEAST_GAIN = 0.03
"""The share of the suspects that a probe must rule out to be worth its call."""
_OVERSHOOT = 1.15
_EDGE = 0.05
"""A margin this close to zero, in units of its scatter, counts as on the limit."""


class Audit:
    def __init__(self, runs: Runs, rng: Generator) -> None:
        self._runs, inputs = runs, max(runs.subspace.dimension, 1)
        self._normals = _directions(inputs, _SUSPECTS, rng)
        corners = rng.choice([-1.0, 1.0], (_CANDIDATES // 2, inputs))
        others = _directions(inputs, _CANDIDATES // 2, rng)
        self._shapes = np.vstack([corners, others / np.abs(others).max(axis=1)[:, None]])
        self._shapes = np.unique(self._shapes, axis=0)
        self.cornered = True
        """Whether probes may go to the corners. They keep closer once the model fails there."""

    def probes(self, belief: Belief, pfs: dict[Event, float]) -> Array:
        """The points still to be run before these events' probabilities can be trusted."""
        planned = np.empty((0, self._runs.u.shape[1]))
        for event, pf in sorted(pfs.items(), key=lambda item: item[1]):
            planned = np.vstack([planned, self._plan(belief, event, pf, planned)])
        return planned

    def hidden(self, belief: Belief, event: Event) -> float:
        """The probability that a mode could hold, in all but a twentieth of the directions."""
        reach = self._cleared(belief, event, self._side(belief, event))
        return float(ndtr(-np.quantile(reach, 0.05, method="lower")))

    def _plan(self, belief: Belief, event: Event, pf: float, planned: Array) -> Array:
        basis, side = self._runs.subspace.basis, self._side(belief, event)

        def ordinary(v: Array) -> Mask:
            return side * belief.outlook(v @ basis).expected(event) > 0

        distance = max(-float(ndtri(max(_MATTERS * pf, NEGLIGIBLE))), 1.0)
        open_ = self._cleared(belief, event, side) < distance
        if len(planned):
            v = planned @ basis.T
            open_ &= ~(self._normals @ v[ordinary(v)].T >= distance).any(axis=1)
        if open_.mean() >= _LEAST_GAIN:
            open_[open_] = ordinary(distance * self._normals[open_])
        if open_.mean() < _LEAST_GAIN:
            return planned[:0]
        shapes = _OVERSHOOT * distance * self._shapes
        if not self.cornered:
            shapes = shapes / np.linalg.norm(self._shapes, axis=1)[:, None]
        candidates = np.vstack([shapes * size for size in (1.0, 0.8, 0.6, 0.45)])
        candidates = candidates[ordinary(candidates)]
        rules_out = (candidates @ self._normals[open_].T >= distance).astype(np.float32)
        left, chosen = np.ones(rules_out.shape[1], np.float32), []
        while len(candidates) and (gains := rules_out @ left).max() >= _LEAST_GAIN * _SUSPECTS:
            chosen.append(int(gains.argmax()))
            left *= 1 - rules_out[chosen[-1]]
        return candidates[chosen] @ basis

    def _side(self, belief: Belief, event: Event) -> float:
        """1 if the centre is safe. If it fails, −1: what could be hidden is then a safe region."""
        return 1.0 if belief.outlook(0 * self._runs.u[:1]).expected(event)[0] > 0 else -1.0

    def _cleared(self, belief: Belief, event: Event, side: float) -> Array:
        """How far out in each direction a run has turned out as the centre does."""
        runs = self._runs
        margins = side * event.margin(runs.margins / belief.scales)
        # A run where the model gave no answer has been accounted for by a zone of its own.
        v = runs.u[~(margins < -_EDGE)] @ runs.subspace.basis.T
        return np.asarray((self._normals @ v.T).max(axis=1, initial=-np.inf))


def _directions(inputs: int, count: int, rng: Generator) -> Array:
    """Unit vectors: a third along one input, a third among about three, and a third among all."""
    dense = rng.standard_normal((count, inputs))
    kept = rng.random((count, inputs)) < np.resize([0.0, 2 / inputs, 1.0], count)[:, None]
    kept[np.arange(count), np.arange(count) // 3 % inputs] = True
    dense *= kept
    return np.asarray(dense / np.linalg.norm(dense, axis=1)[:, None])

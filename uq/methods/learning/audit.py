"""The hunt, with true calls, for a way to fail that the surrogate knows nothing of.

A suspect is a region that would hold enough probability to matter: a half-space, or a paraboloid
that opens outwards. A safe run inside it rules it out. Probes go where they rule out the most,
which is often at corners, with several inputs at their extremes at once. Other suspects are
pockets closer in, which any run near them would feel.
"""

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri

from uq.events import Event
from uq.inputs.marginals import Array, Mask
from uq.methods.learning.belief import Belief
from uq.methods.learning.pool import NEGLIGIBLE
from uq.methods.learning.runs import Runs

_SUSPECTS = 1500
_POCKETS, _FELT = 400, 1.2
"""The number of pockets, and the distance at which one shows in the margin."""
_CANDIDATES = 120
_MATTERS = 0.2
"""The share of pf that a hidden mode must hold to be hunted, at a tolerance of 10 % or more."""
_LEAST_GAIN, _MOST_GAIN = 0.004, 0.025
_OVERSHOOT = 1.15
_BEND = 0.4
_EDGE = 0.05
"""A margin this close to zero, in units of its scatter, counts as on the limit."""


class Audit:
    def __init__(self, runs: Runs, tolerance: float, rng: Generator) -> None:
        self._runs, inputs = runs, max(runs.subspace.dimension, 1)
        # The extra probes leave a small budget enough for the spot checks, which are not optional.
        self._fewest = min(max(2 * inputs + 12, 3 * inputs + 6), runs.problem.remaining - 3)
        self._laxity = min(tolerance / 0.1, 1.0)
        self._normals = _directions(inputs, _SUSPECTS, rng)
        bent = rng.random(_SUSPECTS) < 0.3
        self._bends = bent * rng.uniform(0, _BEND, _SUSPECTS) / max(inputs - 1, 1)
        corners = rng.choice([-1.0, 1.0], (_CANDIDATES, inputs))
        others = _directions(inputs, _CANDIDATES, rng)
        shapes = np.vstack([corners, -corners, others / np.abs(others).max(axis=1)[:, None]])
        shapes = np.unique(shapes, axis=0)
        # Inputs that are exactly equal would sit on the creases of a symmetric model.
        self._shapes = shapes * rng.uniform(0.92, 1.0, shapes.shape)
        depths = rng.uniform(0.3, 0.85, (_POCKETS, 1))
        self._pockets = depths * _directions(inputs, 3 * _POCKETS, rng)[2::3]
        self.cornered = True
        """Whether probes may go to the corners. They keep closer once the model fails there."""

    def probes(self, belief: Belief, pfs: dict[Event, float], *, final: bool) -> Array:
        """The points still to be run before these events' probabilities can be trusted.

        Once learning is `final`, a run that was over quickly gets extra probes.
        """
        planned = np.empty((0, self._runs.subspace.dimension))
        for extra in (False, True)[: 1 + final]:
            for event, pf in sorted(pfs.items(), key=lambda item: item[1]):
                # A system that is no rarer than its parts is audited by their probes.
                parts = [pfs[Event(j)] for j in event.columns if Event(j) in pfs]
                if event.parts and parts and pf >= 0.9 * max(parts):
                    continue
                if not extra or len(self._runs) + len(planned) < self._fewest:
                    planned = np.vstack([planned, self._plan(belief, event, pf, planned, extra)])
        return planned @ self._runs.subspace.basis

    def hidden(self, belief: Belief, event: Event) -> float:
        """The probability that a half-space could hold, in all but a twentieth of directions."""
        along = self._normals @ self._witnesses(belief, event).T
        reach = along.max(axis=1, initial=-np.inf)
        return float(ndtr(-np.quantile(reach, 0.05, method="lower")))

    def _plan(self, belief: Belief, event: Event, pf: float, planned: Array, extra: bool) -> Array:
        basis, side = self._runs.subspace.basis, self.side(belief, event)

        def ordinary(v: Array) -> Mask:
            return side * belief.outlook(v @ basis).expected(event) > 0

        mass = max(_MATTERS * self._laxity * pf, NEGLIGIBLE)
        distance = max(-float(ndtri(mass)), 1.0)
        # A paraboloid holds less than its tangent half-space (Breitung), so its tip is nearer.
        loss = (1 + 2 * self._bends * distance) ** ((len(basis) - 1) / 2)
        tips = -ndtri(np.minimum(mass * loss, 0.16))

        pockets = distance * self._pockets

        def inside(v: Array) -> Mask:
            along = v @ self._normals.T
            across = np.sum(v**2, axis=1)[:, None] - along**2
            return np.hstack([along >= tips + self._bends * across, cdist(v, pockets) < _FELT])

        witnesses = self._witnesses(belief, event)
        if len(planned):
            witnesses = np.vstack([witnesses, planned[ordinary(planned)]])
        open_ = np.asarray(~inside(witnesses).any(axis=0))
        # Pockets are too many to hunt but with calls to spare, or beside many calls already made.
        open_[_SUSPECTS:] &= extra or len(self._runs) > 1.5 * self._fewest
        if open_.sum() >= self._worth(len(planned), extra):
            open_[open_] = ordinary(np.vstack([tips[:, None] * self._normals, pockets])[open_])
        if open_.sum() < self._worth(len(planned), extra):
            return planned[:0]
        shapes = _OVERSHOOT * distance * self._shapes
        if not self.cornered:
            shapes = shapes / np.linalg.norm(self._shapes, axis=1)[:, None]
        candidates = np.vstack([shapes * size for size in (1.0, 0.8, 0.6, 0.45)] + [pockets[::4]])
        candidates = candidates[ordinary(candidates)]
        rules_out = inside(candidates)[:, open_].astype(np.float32)
        left = np.ones(rules_out.shape[1], np.float32)
        chosen: list[int] = []
        while len(candidates):
            gains = rules_out @ left
            if gains.max() < self._worth(len(planned) + len(chosen), extra):
                break
            chosen.append(int(gains.argmax()))
            left *= 1 - rules_out[chosen[-1]]
        return candidates[chosen]

    def _worth(self, planned: int, extra: bool) -> float:
        """How many suspects one more probe must rule out.

        Fewer, the less one call adds to the cost of the run: with many inputs, or many runs.
        """
        inputs, runs = self._runs.subspace.dimension, len(self._runs) + planned
        share = np.clip(0.12 / max(inputs, runs / 8), _LEAST_GAIN, _MOST_GAIN)
        if extra:
            share = _LEAST_GAIN if runs < self._fewest else np.inf
        return max(1.0, _SUSPECTS * self._laxity * share)

    def side(self, belief: Belief, event: Event) -> float:
        """1 if the centre is safe. If it fails, −1: what could be hidden is then a safe region."""
        return 1.0 if belief.outlook(0 * self._runs.u[:1]).expected(event)[0] > 0 else -1.0

    def _witnesses(self, belief: Belief, event: Event) -> Array:
        """The runs that turned out as the centre does, and those that a zone accounts for."""
        runs = self._runs
        margins = self.side(belief, event) * event.margin(runs.margins / belief.scales)
        return np.asarray(runs.u[~(margins < -_EDGE)] @ runs.subspace.basis.T)


def _directions(inputs: int, count: int, rng: Generator) -> Array:
    """Unit vectors: a third along one input, a third among about three, and a third among all."""
    dense = rng.standard_normal((count, inputs))
    kept = rng.random((count, inputs)) < np.resize([0.0, 2 / inputs, 1.0], count)[:, None]
    kept[np.arange(count), np.arange(count) // 3 % inputs] = True
    dense *= kept
    return np.asarray(dense / np.linalg.norm(dense, axis=1)[:, None])

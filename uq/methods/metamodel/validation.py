"""True calls that test the surrogate where it claims safety.

A suspect is a half-space that would hold enough probability to matter, if the model failed in it.
A safe call inside it rules it out. Probes go where they rule out the most, which is often at
corners, with many inputs at their extremes at once. A probe that fails is followed inwards.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri

from uq.arrays import Array, Mask
from uq.methods.metamodel import settings
from uq.methods.metamodel.bounds import Bounds, Target
from uq.methods.metamodel.design import ExperimentalDesign
from uq.methods.metamodel.fits import each_piece
from uq.methods.metamodel.surrogate import LimitStateSurrogate
from uq.options import Options
from uq.problem import Evaluation

_SUSPECTS, _SHAPES, _AXES = 4000, 100, 3
_FIRST_SEARCH = 3.5
_MOST_WEIGHED = 100
_EDGE = 0.05
"""A margin this close to zero, in units of its scatter, counts as on the limit."""


@dataclass(frozen=True, eq=False)
class Suspects:
    """Failure modes that might exist: half-spaces, which may curve away along a few axes."""

    normals: Array
    axes: Array
    """Shape (axes, suspects, inputs)."""
    curvatures: Array

    @classmethod
    def drawn(cls, inputs: int, rng: Generator) -> "Suspects":
        normals = _unit_vectors(inputs, _SUSPECTS, rng)
        axes = np.array([rng.permutation(normals) for _ in range(min(_AXES, inputs - 1))])
        axes = axes.reshape(-1, *normals.shape)
        axes -= normals * np.sum(axes * normals, axis=2, keepdims=True)
        axes /= np.maximum(np.linalg.norm(axes, axis=2, keepdims=True), 1e-6)
        bends = rng.uniform(-1, 1, axes.shape[:2]).clip(0) * settings.MOST_CURVATURE
        return cls(normals, axes, bends)

    def take(self, rows: Mask) -> "Suspects":
        return Suspects(self.normals[rows], self.axes[:, rows], self.curvatures[:, rows])

    def betas(self, distance: float) -> Array:
        """At which each is as likely as a half-space at `distance` (Breitung, 1984)."""
        return -ndtri(ndtr(-distance) * np.sqrt(1 + distance * self.curvatures).prod(axis=0))

    def hold(self, v: Array, distance: float) -> Mask:
        """Shape (points, suspects): which would fail at each point."""
        depth = v @ self.normals.T
        for axis, curvature in zip(self.axes, self.curvatures, strict=True):
            depth -= (v @ (axis.T * np.sqrt(curvature / 2))) ** 2
        return np.asarray(depth >= self.betas(distance))


class Validation:
    def __init__(self, design: ExperimentalDesign, options: Options, rng: Generator) -> None:
        self._design, self._rng = design, rng
        self._at_once = max(options.batch, settings.CHUNK)
        self.share = min(settings.MATTERS, 2 * options.tolerance)
        """Of pf, that a mode must hold to be looked for."""
        self._drawn: dict[int, tuple[Suspects, Array]] = {}
        self._antipodes: list[Array] = []
        self._finished: set[Target] = set()
        self.surprised = False
        """Whether a probe has come out well below its prediction."""
        self.cornered = True
        """Whether probes may go to the corners. They keep closer once the model fails there."""

    def mass(self, target: Target, bounds: Bounds) -> float:
        """The probability of a mode that would just matter."""
        return max(self.share * max(bounds.possibly.pf, target.enough[0]), settings.NEGLIGIBLE)

    def distance(self, target: Target, bounds: Bounds) -> float:
        """That mode's β."""
        return max(-float(ndtri(self.mass(target, bounds))), 1.0)

    def probes(
        self, surrogate: LimitStateSurrogate, target: Target, bounds: Bounds, planned: Array
    ) -> Array:
        """The points still to be run, beside those `planned`, before pf can be trusted."""
        distance = self.distance(target, bounds)
        # A surrogate that has met no failure may be quite wrong, so the search starts nearer in.
        blind = bounds.possibly.pf < settings.NEGLIGIBLE and distance > _FIRST_SEARCH
        if blind and len(nearer := self._plan(surrogate, target, _FIRST_SEARCH, planned)):
            return nearer
        found = self._plan(surrogate, target, distance, planned)
        if not len(found):
            self._finished.add(target)
        return np.vstack([self._antipode(surrogate, target, bounds), found])

    def _antipode(self, surrogate: LimitStateSurrogate, target: Target, bounds: Bounds) -> Array:
        """A point opposite the known modes, where they are safest and any other would govern.

        A mode that curves away in many directions is out of sight at every corner, but not here.
        """
        modes, distance = bounds.modes @ target.basis.T, self.distance(target, bounds)
        modes = modes[(betas := np.linalg.norm(modes, axis=1)) < distance + 1][:4]
        if modes.shape[1] < 4 or not len(modes) or betas.min() < 0.1 or surrogate.has_array:
            return bounds.modes[:0]
        away = -np.linalg.lstsq(modes, np.linalg.norm(modes, axis=1), rcond=0.15)[0]
        away /= max(float(np.linalg.norm(away)), 1e-9)
        if len(self._antipodes) > len(modes) or any(away @ old > 0.85 for old in self._antipodes):
            return bounds.modes[:0]
        self._antipodes.append(away)
        edge = settings.OVERSHOOT * distance
        away = (settings.ANTIPODE * distance * away).clip(-edge, edge)
        return away[None] @ target.basis

    def _plan(
        self, surrogate: LimitStateSurrogate, target: Target, distance: float, planned: Array
    ) -> Array:
        suspects, shapes = self._directions(len(target.basis))
        calls = min(max(len(self._design) + len(planned), 8 * len(target.basis) - 8), _MOST_WEIGHED)
        left = self._open(suspects, surrogate, target, distance, planned)
        worth = settings.PROBE_WORTH * _SUSPECTS * self.share / settings.MATTERS
        if surrogate.has_array:
            worth *= settings.ARRAY_TRUST
        elif self.surprised or any(each_piece(surrogate)):
            worth /= settings.TIGHTENED
        # Once finished, a first probe must earn thrice, or each change in pf would cost a round.
        least = worth / calls * (3 if target in self._finished else 1)
        if left.sum() < least:
            return np.empty((0, target.dimension))
        if not self.cornered:
            shapes = shapes / np.linalg.norm(shapes, axis=1)[:, None]
        sizes = settings.OVERSHOOT * distance * np.array([0.5, 0.75, 1.0])
        candidates = np.vstack([shapes * size for size in sizes])
        candidates = candidates[_seems_safe(surrogate, target, candidates @ target.basis)]
        # A probe that failed rules out nothing, and would do no better a second time.
        made = target.lower(self._design.calls.u) @ target.basis.T
        candidates = candidates[cdist(candidates, made).min(axis=1) > 0.3 * distance]
        rules_out = suspects.take(left).hold(candidates, distance).astype(np.float32)
        remaining, chosen = np.ones(left.sum(), np.float32), list[int]()
        while len(chosen) < self._at_once:
            if (gains := rules_out @ remaining).max(initial=0) < max(least, 1):
                break
            self._finished.discard(target)
            least = worth / (calls + len(chosen))
            chosen.append(int(gains.argmax()))
            remaining *= 1 - rules_out[chosen[-1]]
        return candidates[chosen] @ target.basis

    def ruled_out(self, surrogate: LimitStateSurrogate, target: Target, bounds: Bounds) -> float:
        """The share of suspects that a call, or a known mode, accounts for.

        They are fresh ones, since those that the probes were chosen on would flatter them.
        """
        fresh = Suspects.drawn(len(target.basis), np.random.default_rng(0))
        distance, none = self.distance(target, bounds), self._design.calls.u[:0]
        return 1 - float(self._open(fresh, surrogate, target, distance, none).mean())

    def hidden(self, surrogate: LimitStateSurrogate, target: Target) -> float:
        """The probability that a half-space could hold without a safe call in it.

        That is in all but a twentieth of directions, and in those that best explain any call that
        failed where the surrogate has no failure.
        """
        normals, calls = self._directions(len(target.basis))[0].normals, self._design.calls
        reach = (normals @ self._witnesses(surrogate, target).T).max(axis=1, initial=-np.inf)
        least = np.quantile(reach, 0.05, method="lower")
        failures = target.lower(calls.u[target.event.happens(calls.margins)[1]])
        for u in failures[_seems_safe(surrogate, target, failures)]:
            least = min(least, reach[np.argsort(reach - normals @ target.basis @ u)[:20]].min())
        return float(ndtr(-least))

    def _open(
        self,
        suspects: Suspects,
        surrogate: LimitStateSurrogate,
        target: Target,
        distance: float,
        planned: Array,
    ) -> Mask:
        """Which suspects hold no safe call, nor start where the surrogate already has failure."""
        planned = target.lower(planned)
        planned = planned[_seems_safe(surrogate, target, planned)] @ target.basis.T
        witnesses = np.vstack([self._witnesses(surrogate, target), planned])
        left = np.asarray(~suspects.hold(witnesses, distance).any(axis=0))
        nearest = (suspects.betas(distance)[:, None] * suspects.normals)[left]
        left[left] = _seems_safe(surrogate, target, nearest @ target.basis)
        return np.asarray(left)

    def _witnesses(self, surrogate: LimitStateSurrogate, target: Target) -> Array:
        """The calls that turned out as the centre does."""
        calls = self._design.calls
        margins = side_of(surrogate, target) * target.event.margin(calls.margins / surrogate.scales)
        return np.asarray(target.lower(calls.u[margins > -_EDGE]) @ target.basis.T)

    def _directions(self, inputs: int) -> tuple[Suspects, Array]:
        """The suspects, and the shapes of probes, whose largest input is about 1."""
        if inputs not in self._drawn:
            corners = self._rng.choice([-1.0, 1.0], (_SHAPES, inputs))
            others = _unit_vectors(inputs, _SHAPES, self._rng)
            shapes = np.vstack([corners, -corners, others / np.abs(others).max(axis=1)[:, None]])
            shapes = np.unique(shapes, axis=0)
            # Inputs that are exactly equal would sit on the kinks of a symmetric model.
            shapes *= self._rng.uniform(0.92, 1.0, shapes.shape)
            self._drawn[inputs] = Suspects.drawn(inputs, self._rng), shapes
        return self._drawn[inputs]


def foretold(surrogate: LimitStateSurrogate, calls: Evaluation, tolerance: float) -> bool:
    """Whether these calls' margins lie within the bounds that were predicted for them."""
    if not len(calls.u):
        return True
    found, band = calls.margins / surrogate.scales, surrogate.at(calls.u).band(3.0)
    # An error of one scatter changes log pf by about β, which is 4 or so for a rare event.
    slack = tolerance / 4
    low, high = band[0, 0] - slack, band[1, 2] + slack
    # A zone foretells a sign and no value, and so does a collapse.
    by_sign = np.isinf(found)
    for zone in surrogate.zones:
        by_sign[:, zone.limit_states] = True
    wrong = np.where(
        by_sign, np.where(found <= 0, low > 0, high < 0), (found < low) | (found > high)
    )
    return not (wrong & ~np.isnan(found)).any()


def side_of(surrogate: LimitStateSurrogate, target: Target) -> float:
    """1 if the centre is safe. If it fails, −1: what could be hidden is then a safe region."""
    centre = target.lift(np.zeros((1, target.dimension)))
    return 1.0 if surrogate.margin(target.event, centre)[0] > 0 else -1.0


def _seems_safe(surrogate: LimitStateSurrogate, target: Target, u: Array) -> Mask:
    if not len(u):
        return np.empty(0, bool)
    return side_of(surrogate, target) * target.margin(surrogate, u) > 0


def _unit_vectors(inputs: int, count: int, rng: Generator) -> Array:
    """A third along one input, a third among about three, and a third among all."""
    dense = rng.standard_normal((count, inputs))
    kept = rng.random((count, inputs)) < np.resize([0.0, 2 / inputs, 1.0], count)[:, None]
    kept[np.arange(count), np.arange(count) // 3 % inputs] = True
    dense *= kept
    return np.asarray(dense / np.linalg.norm(dense, axis=1)[:, None])

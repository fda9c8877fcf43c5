"""From a probe that failed, or dipped, to the design point of the mode that it met."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from uq.arrays import Array, Mask
from uq.execution.calls import Rows
from uq.methods.metamodel import settings
from uq.methods.metamodel.bounds import Bounds, Target
from uq.methods.metamodel.design import ExperimentalDesign
from uq.methods.metamodel.surrogate import LimitStateSurrogate
from uq.methods.metamodel.validation import Validation, side_of

_STEP = 1.5
"""Of a secant, in standard deviations: long enough that a solver's noise does not tilt it."""
_MOST_NORMALS = 3
_PLUNGE = 6.0
"""In units of the margin's scatter."""


class Descents:
    """Keeps the calls that may have met an unknown mode, and follows them inwards one by one."""

    def __init__(
        self, design: ExperimentalDesign, validation: Validation, batch: int, rng: Generator
    ) -> None:
        self._design, self._validation, self._batch, self._rng = design, validation, batch, rng
        self._descents = self._false_alarms = 0
        self.pending: Rows = np.empty(0, np.intp)
        """Calls that lie well below the surrogate. It does not learn them until it is known why."""

    def note(self, surrogate: LimitStateSurrogate, targets: Sequence[Target], rows: Rows) -> None:
        """Of these calls and the pending ones, keep those that the surrogate cannot account for."""
        rows = np.union1d(self.pending, rows)
        views = [_View(self._design, surrogate, target) for target in targets]
        self.pending = np.unique(np.concatenate([rows[:0], *(self._odd(v, rows) for v in views)]))

    def follow(self, surrogate: LimitStateSurrogate, bounds: Mapping[Target, Bounds]) -> Rows:
        """Find out why the deepest pending call lies where it does.

        A few secants tell whether the margin slopes there as a known mode would. If not, the rest
        give the plane of another mode. Returns the calls that may belong to that one.
        """
        views = [_View(self._design, surrogate, target) for target in bounds]
        view = max(views, key=lambda view: len(self._odd(view, self.pending)))
        rows, own = self._odd(view, self.pending), bounds[view.target]
        (v, found, _), first = view.at(rows), len(self._design)
        self.pending = np.setdiff1d(self.pending, rows[:1])
        self._validation.surprised = True
        modes = own.modes @ view.target.basis.T
        distance = self._validation.distance(view.target, own)
        if valued := bool(np.isfinite(found[0])):
            slopes = self._slopes(view, v[0], found[0], modes, distance)
            if slopes is None:
                self._false_alarms += 1
                return rows[:0]
            end = view.land(v[0], found[0], slopes, distance, self._batch > 2)[0]
        elif _is_beyond(modes, v[0]):  # a model may well give up beyond its limit
            return rows[:0]
        else:
            end = view.descend_by_signs(v[0], distance, self._batch > 2)
        self._descents += 1
        same = rows[v @ end >= 0.5 * min(end @ end, v[0] @ end)]
        self.pending = np.setdiff1d(self.pending, same)
        if not valued and np.linalg.norm(end) > distance + 1.5:
            self._validation.cornered = False
            return rows[:0]
        made = np.arange(first, len(self._design))
        return np.r_[np.union1d(same, rows[0]), made[_dips(*view.at(made)[1:])]]

    def _odd(self, view: "_View", rows: Rows) -> Rows:
        """Those of these calls that lie well below the surrogate, deepest first."""
        spent = self._descents >= settings.MOST_DESCENTS
        if not len(rows) or spent or side_of(view.surrogate, view.target) < 0:
            return rows[:0]
        v, found, expected = view.at(rows)
        # The farther out a call is, the more of a dip plain extrapolation may account for.
        slack = settings.DIP_SLACK * (v.shape[1] + 8) / (1 + (found <= 0))
        odd = _dips(found, expected) & (expected > 0) & (found < expected - slack)
        if self._false_alarms >= settings.MOST_FALSE_ALARMS:
            odd &= found <= 0
        if view.surrogate.has_array:  # every call shows every element, so a mere dip hides nothing
            odd &= found < -_PLUNGE - expected
        return rows[odd][np.argsort(found[odd] / expected[odd], kind="stable")]

    def _slopes(
        self, view: "_View", v: Array, value: float, modes: Array, distance: float
    ) -> Array | None:
        """The margin's gradient, or None as soon as it is seen to point as a known mode's does.

        The first secants span the surrogate's gradient and the normals of its modes. The others lie
        across those at random, so a few of them tell how much of the gradient is left.
        """
        inputs, steps = len(v), _STEP * np.eye(len(v))
        due = (view.expected(v + steps) - view.expected(v - steps)) / (2 * _STEP)
        normals = np.vstack([due, -modes[:_MOST_NORMALS]])
        normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)
        spanning = normals[np.r_[True, normals[1:] @ normals[0] < 0.7]]
        axes = np.linalg.qr(np.vstack([spanning, self._rng.standard_normal(steps.shape)]).T)[0].T
        axes *= -np.copysign(1.0, axes @ v)[:, None]  # inwards
        known, slopes = len(spanning), np.empty(0)
        for more, by_chance in settings.CROSS_SECANTS:
            few = min(max(known + more, self._batch), inputs)
            slopes = np.r_[slopes, view.secants(v, value, _STEP * axes[len(slopes) : few])]
            across = np.sum(slopes[known:] ** 2) / max(few - known, 1)
            steep = math.sqrt(slopes[:known] @ slopes[:known] + across * (inputs - known))
            along = np.max(spanning @ axes[:known].T @ slopes[:known])
            aligned = along >= settings.SAME_MODE * steep or (
                few - known >= more and along > by_chance * math.sqrt(across)
            )
            aligned &= value > 0 or few < inputs  # with every slope known, a call can settle it
            # A margin that levels off on the safe side dips too, and leads nowhere.
            if aligned or not steep or value > steep * (np.linalg.norm(v) + distance):
                return None
        return np.r_[slopes, view.secants(v, value, _STEP * axes[few:])] @ axes


def _is_beyond(modes: Array, v: Array) -> bool:
    """Whether the point lies past the tangent plane at any of these design points."""
    betas = np.maximum(np.linalg.norm(modes, axis=1), 1e-9)
    return bool((modes @ v / betas > betas).any())


def _dips(found: Array, expected: Array) -> Mask:
    return found < expected - (1 - settings.DIP) * np.abs(expected) - 0.1


@dataclass(frozen=True, eq=False)
class _View:
    """A target's margin over the directions that the model feels. No answer reads as failure."""

    design: ExperimentalDesign
    surrogate: LimitStateSurrogate
    target: Target

    def expected(self, v: Array) -> Array:
        return self.target.margin(self.surrogate, v @ self.target.basis)

    def at(self, rows: Rows) -> tuple[Array, Array, Array]:
        """These calls' points, margins and expected margins."""
        calls, event = self.design.calls.take(rows), self.target.event
        found = event.margin(calls.margins / self.surrogate.scales)
        v = self.target.lower(calls.u) @ self.target.basis.T
        return v, np.where(np.isnan(found), -np.inf, found), self.surrogate.margin(event, calls.u)

    def run(self, v: Array) -> Array:
        """Points beyond the budget read as safe."""
        rows = self.design.run(self.target.lift(v @ self.target.basis), retry=False)
        return np.r_[self.at(rows)[1] if len(rows) else [], np.full(len(v) - len(rows), np.inf)]

    def secants(self, v: Array, value: float, steps: Array) -> Array:
        found = self.run(v + steps)
        return np.where(np.isfinite(found), found - value, 0.0) / np.linalg.norm(steps, axis=1)

    def land(
        self, v: Array, value: float, slopes: Array, distance: float, together: bool
    ) -> tuple[Array, Array | None]:
        """Hasofer and Lind's step: the plane's design point, and the nearest call that dipped."""
        steep = float(np.linalg.norm(slopes))
        beta = float(value - slopes @ v) / steep
        end = -slopes / steep * max(beta, distance / 2)
        # A curved mode is out of sight where its tangent plane puts it, so fall back towards v.
        tries = v + np.outer([1.0, 0.5, 0.25], end - v)
        for some in np.split(tries, 1 if together else 3) if beta <= distance + 1.5 else ():
            if (seen := _dips(self.run(some), self.expected(some))).any():
                return end, some[seen.argmax()]
        return end, None

    def descend_by_signs(self, v: Array, distance: float, together: bool) -> Array:
        """With no value to go by, only a point near the edge shows which inputs hold it there."""
        for _ in range(3):
            safe, failing = 0.0, 1.0
            for _ in range(3):
                middle = (safe + failing) / 2
                fails = self.run(middle * v[None])[0] <= 0
                safe, failing = (safe, middle) if fails else (middle, failing)
            v = failing * v
            steps = -np.where(np.abs(v) > 1, v / 2, np.copysign(0.3, v))
            if not (slopes := (self.run(v + np.diag(steps)) > 0) / steps).any():
                return v
            end, nearer = self.land(v, 0.0, slopes, distance, together)
            if nearer is None or nearer @ nearer < distance**2 + 3 * len(v):
                break
            v = nearer
        return end

"""From a probe that failed, or dipped, to the design point of the mode that it met."""

from dataclasses import dataclass

import numpy as np

from uq.arrays import Array, Mask
from uq.execution.calls import Rows
from uq.methods.metamodel import settings
from uq.methods.metamodel.bounds import Bounds, Target
from uq.methods.metamodel.design import ExperimentalDesign
from uq.methods.metamodel.surrogate import LimitStateSurrogate
from uq.methods.metamodel.validation import Validation, side_of

_STEP = 2.0
"""Along a known mode's normal, to see whether the margin answers as that mode would."""
_MOST_TESTS = 4
_PLUNGE = 6.0
"""In units of the margin's scatter."""


class Descents:
    def __init__(self, design: ExperimentalDesign, validation: Validation, batch: int) -> None:
        self._design, self._validation, self._batch = design, validation, batch
        self.count = 0

    def follow(
        self, surrogate: LimitStateSurrogate, target: Target, bounds: Bounds, rows: Rows
    ) -> Rows:
        """Look into those of these calls that lie well below what the surrogate expected.

        A call or two tell whether a known mode has merely bent. If not, the margin is followed
        down its slopes. Returns the calls that may belong to a mode which the surrogate lacks.
        """
        if side_of(surrogate, target) < 0:
            return rows[:0]
        view = _View(self._design, surrogate, target, self._batch > 2)
        v, found, expected = view.at(rows)
        # The more inputs, the farther out a probe is, and the more a descent costs.
        slack = settings.DIP_SLACK * (len(target.basis) + 8) / (1 + (found <= 0))
        odd = np.flatnonzero(_dips(found, expected) & (expected > 0) & (found < expected - slack))
        if surrogate.has_array:  # every call shows every element, so a mere dip hides nothing
            odd = odd[found[odd] < -_PLUNGE - expected[odd]]
        odd = odd[np.argsort((found / np.abs(expected))[odd], kind="stable")]
        modes, suspects = bounds.modes @ target.basis.T, [rows[:0]]
        # Failures come first, and all are looked into. Of mere dips, only the deepest are.
        odd = odd[: max(_MOST_TESTS, np.count_nonzero(found[odd] <= 0))]
        odd = odd[~view.are_on_known_modes(v[odd], found[odd], modes)]
        while len(odd) and self.count < settings.MOST_DESCENTS:
            self.count += 1
            first, start = len(self._design), odd[0]
            end = view.descend(v[start], found[start], self._validation.distance(target, bounds))
            made = np.r_[rows[start], first : len(self._design)]
            if np.linalg.norm(end) <= self._validation.distance(
                target, bounds
            ) + 1.5 or np.isfinite(found[start]):
                suspects.append(made[_dips(*view.at(made)[1:])])
            else:
                self._validation.cornered = False
            same = v[odd] @ end >= 0.5 * min(end @ end, v[start] @ end)
            suspects.append(rows[odd[same]])
            odd = odd[~same & (odd != start)]
        return np.concatenate(suspects)


def _dips(found: Array, expected: Array) -> Mask:
    return found < expected - (1 - settings.DIP) * np.abs(expected) - 0.1


@dataclass(frozen=True, eq=False)
class _View:
    """A target's margin over the directions that the model feels. No answer reads as failure."""

    design: ExperimentalDesign
    surrogate: LimitStateSurrogate
    target: Target
    together: bool
    """Whether there are workers to spare, so that a few calls cost no more than one."""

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

    def are_on_known_modes(self, v: Array, found: Array, modes: Array) -> Mask:
        """Whether a known mode that bends more than was thought explains each of these dips.

        The margin must then rise along that mode's normal as expected. Two modes can do so alike
        by chance, so a failure must also dip at its mirror image in that normal, as a bend would.
        """
        if not len(modes) or not len(v):
            return np.zeros(len(v), bool)
        betas = np.maximum(np.linalg.norm(modes, axis=1), 1e-9)
        depths = v @ modes.T / betas - betas
        normals = (modes / betas[:, None])[depths.argmax(axis=1)]
        known, valued = depths.max(axis=1) > 0, np.isfinite(found)
        if not valued.any():
            return known
        v, found, normals = v[valued], found[valued], normals[valued]
        moved, fails = v - _STEP * normals, found <= 0
        mirrored = (2 * normals * np.sum(normals * v, axis=1, keepdims=True) - v)[fails]
        asked = np.vstack([moved, mirrored])
        answers, due, dips = self.run(asked), self.expected(asked), self.expected(v) - found
        rise, due_rise = answers[: len(v)] - found, due[: len(v)] - self.expected(v)
        alike = (0.5 * due_rise < rise) & (rise < 2 * due_rise)
        alike[fails] &= (due - answers)[len(v) :] > 0.25 * dips[fails]
        known[valued] = alike
        return known

    def descend(self, v: Array, value: float, distance: float) -> Array:
        """Hasofer and Lind's steps on secants of the true margin. Gives the last design point."""
        end = v
        for _ in range(3):
            # With no value to go by, only a point near the edge shows which inputs hold it there.
            signs_only, safe, failing = not np.isfinite(value), 0.0, 1.0
            for _ in range(3 * signs_only):
                middle = (safe + failing) / 2
                safe, failing = (
                    (safe, middle) if self.run(middle * v[None])[0] <= 0 else (middle, failing)
                )
            v = end = failing * v
            steps = -np.where(np.abs(v) > 1, v / (2 if signs_only else 4), np.copysign(0.3, v))
            found = self.run(v + np.diag(steps))
            rises = (
                (found > 0) * 1.0 if signs_only else np.where(np.isfinite(found), found - value, 0)
            )
            if not (steep := float(np.linalg.norm(slopes := rises / steps))):
                break
            beta = (-slopes @ v + (0.0 if signs_only else value)) / steep
            landing = end = -slopes / steep * max(beta, distance / 2)
            if beta > distance + 1.5:
                break
            # A curved mode is out of sight where its tangent plane puts it, so fall back towards v.
            tries = v + np.outer([1.0, 0.5, 0.25], landing - v)
            for some in np.split(tries, 1 if self.together else 3):
                landed = self.run(some)
                if (seen := _dips(landed, self.expected(some))).any():
                    break
            v, value = some[seen.argmax()], float(landed[seen.argmax()])
            if not (seen.any() and signs_only) or v @ v < distance**2 + 3 * len(v):
                break
        return end

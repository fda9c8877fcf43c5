"""What the surrogates say of each limit state at points that were not run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from uq.events import Event
from uq.inputs.marginals import Array
from uq.methods.learning.classifier import Classifier
from uq.methods.learning.response import Response
from uq.problem import Problem

REACH = 3.0
"""The standard deviations that a low or a high margin lies from the expected one."""
_CERTAIN = 1e6
_LOW, _MID, _HIGH, _SCORE = range(4)

Meaning = Literal["fails", "safe", "unknown", "decides"]


@dataclass(frozen=True, eq=False)
class Zone:
    """A region known only by which runs fell in it, and what it means for some limit states.

    One that `decides` is the failure region itself, of a limit state that says only pass or fail.
    """

    columns: tuple[int, ...]
    classifier: Classifier
    meaning: Meaning
    limit_states: tuple[int, ...]

    def covariance(self, z: Array, x: Array) -> Array:
        return self.classifier.covariance(z[:, self.columns])


@dataclass(frozen=True, eq=False)
class Outlook:
    """Each limit state's low, expected and high margin, then its score: shape (4, points, states).

    A score is the expected margin in standard deviations of its error. `least` and `most` differ
    only where the model does not run, so that the margin could be anything.
    """

    least: Array
    most: Array
    blame: Mapping[Response | Zone, Array] = field(repr=False)
    """Each surrogate's part in the doubt about each margin, where that was asked for."""

    def possible(self, event: Event) -> Array:
        """A margin that is negative wherever the event could happen."""
        return event.bounds(self.least[_LOW], self.most[_HIGH])[0]

    @property
    def margins(self) -> Array:
        """Each limit state's expected margin."""
        return self.least[_MID]

    def expected(self, event: Event) -> Array:
        return event.bounds(self.least[_MID], self.most[_MID])[1]

    def scores(self, event: Event) -> Array:
        """Shape (2, points): with failed calls read as the event happening, then as it not."""
        return np.array(event.bounds(self.least[_SCORE], self.most[_SCORE]))

    def culprits(self, event: Event) -> dict[Response | Zone, Array]:
        """Each surrogate's part in the doubt about the limit state that decides the event."""
        columns = np.array(sorted(event.columns))
        own = np.minimum(np.abs(self.least[_SCORE]), np.abs(self.most[_SCORE]))[:, columns]
        gaps = np.abs(own - np.abs(self.scores(event)).min(axis=0)[:, None])
        deciding = np.arange(len(own)), columns[gaps.argmin(axis=1)]
        return {source: parts[deciding] for source, parts in self.blame.items()}


@dataclass(frozen=True, eq=False)
class Belief:
    problem: Problem
    responses: Mapping[str, Response]
    widening: Mapping[str, float]
    """What each response's standard deviation is multiplied by, for its record of misses."""
    constants: Mapping[str, float]
    zones: Sequence[Zone] = ()
    scales: Array | float = 1.0
    """Each margin's scatter. Margins are divided by it, so that a system can compare them."""

    def outlook(self, u: Array, *, blame: bool = False) -> Outlook:
        z, x = self.problem.inputs.to_correlated(u), self.problem.inputs.to_physical(u)
        with np.errstate(all="ignore"):
            least, parts = self._from_responses(z, x, blame)
        most = least
        if np.isnan(least[_MID]).any():
            unknown = np.isnan(least[_MID])
            least, most = np.where(unknown, -_CERTAIN, least), np.where(unknown, _CERTAIN, least)
        for zone in self.zones:
            least, most = _overlaid(zone, z, least, most, parts if blame else None)
        return Outlook(least, most, parts)

    def margins_from(self, x: Array, values: Mapping[str, Array]) -> Array:
        fixed = {name: np.full(len(x), value) for name, value in self.constants.items()}
        return self.problem.margins_from(x, {**fixed, **values})

    def foretold(self, u: Array, margins: Array, slack: float) -> bool:
        """Whether these runs' margins lie within their bounds, give or take `slack` scatters."""
        if not len(u):
            return True
        outlook, found = self.outlook(u), margins / self.scales
        wrong = (found < outlook.least[_LOW] - slack) | (found > outlook.most[_HIGH] + slack)
        # A zone foretells a sign and no value, and so does a collapse.
        by_sign = np.isinf(found)
        for zone in self.zones:
            by_sign[:, zone.limit_states] = True
        crossed = np.where(found <= 0, outlook.least[_LOW] > 0, outlook.most[_HIGH] < 0)
        return not np.where(by_sign, crossed & ~np.isnan(found), wrong).any()

    def _from_responses(
        self, z: Array, x: Array, blame: bool
    ) -> tuple[Array, dict[Response | Zone, Array]]:
        """The limit states at the responses' means, and moved by each response's error in turn."""
        predicted = {name: response.predict(z, x) for name, response in self.responses.items()}
        centre = {name: self.responses[name].warp.undo(p[0]) for name, p in predicted.items()}
        mid = self.margins_from(x, centre)
        fall, rise = np.zeros_like(mid), np.zeros_like(mid)
        parts: dict[Response | Zone, Array] = {}
        for name, (mean, std) in predicted.items():
            response, step = self.responses[name], REACH * self.widening[name] * std
            up, down = (
                self.margins_from(x, centre | {name: response.warp.undo(moved)}) - mid
                for moved in (mean + step, mean - step)
            )
            below, above = np.fmin(np.fmin(up, down), 0.0), np.fmax(np.fmax(up, down), 0.0)
            fall, rise = np.hypot(fall, below), np.hypot(rise, above)
            if blame:
                parts[response] = np.minimum(above - below, 1e100) ** 2
        score = REACH * mid / np.where(mid > 0, fall, rise)
        stack = np.array([mid - fall, mid, mid + rise, np.where(mid == 0, 0.0, score)])
        stack[_SCORE][(mid == 0) & (rise == 0)] = -_CERTAIN
        stack[_SCORE][np.isinf(mid)] = mid[np.isinf(mid)]
        stack[:_SCORE] /= self.scales
        total = sum(parts.values()) + 1e-300
        return stack.clip(-_CERTAIN, _CERTAIN), {key: part / total for key, part in parts.items()}


def _overlaid(
    zone: Zone, z: Array, least: Array, most: Array, parts: dict[Response | Zone, Array] | None
) -> tuple[Array, Array]:
    mean, std = zone.classifier.predict(z[:, zone.columns])
    # The hidden function changes by about a tenth for each standard deviation of the inputs.
    inside = np.array([mean - REACH * std, mean, mean + REACH * std, 0.1 * mean / std]) * 10
    outside = -inside[[_HIGH, _MID, _LOW, _SCORE]]
    stacks = least.copy(), most.copy()
    for j in zone.limit_states:
        for stack, reading in zip(stacks, ("fails", "safe"), strict=True):
            meaning = reading if zone.meaning == "unknown" else zone.meaning
            if meaning == "decides":
                stack[:, :, j] = inside
            elif meaning == "fails":
                stack[:, :, j] = np.minimum(stack[:, :, j], inside)
            else:
                stack[:, :, j] = np.maximum(stack[:, :, j], outside)
    if parts is not None:
        doubt = np.minimum(np.abs(stacks[0][_SCORE]), np.abs(stacks[1][_SCORE]))
        own = doubt == np.abs(inside[_SCORE])[:, None]
        parts.update({source: np.where(own, 0.0, part) for source, part in parts.items()})
        parts[zone] = own.astype(float)
    return stacks

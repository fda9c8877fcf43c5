"""The loading path of a body, followed by swept volume so that it can pass the greatest pressure.

The material's history is kept only at volumes in fixed ratios to that of first yield. Whatever
is sought between two of them is reached in one step from the earlier. So results are continuous
in the inputs: no load step ever shows in them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self, TypeVar

from fem.body import Body
from fem.newton import SolverError, State, step

_FARTHEST = 40


class NoCollapse(SolverError):
    """The path has no top."""


@dataclass(frozen=True)
class Point:
    """An equilibrium, and the point of the path that it was reached from."""

    body: Body
    state: State
    before: Self | None = None
    pristine: bool = False
    """Whether it is known that nothing has yielded yet."""

    def to(
        self, volume: float = math.inf, pressure: float = math.inf, near: State | None = None
    ) -> Self:
        """The point one step on, at a volume or a pressure, whichever comes first."""
        state = step(self.body, self.state.history, near or self.state, volume, pressure)
        return type(self)(self.body, state, self)

    def path(self) -> list[Self]:
        """Every point from the unloaded body to this one."""
        return [*(self.before.path() if self.before else ()), self]


P = TypeVar("P", bound=Point)


def load_increments(
    origin: P,
    yield_pressure: float,
    stride: float,
    longest: float,
    *,
    gone: float = 0.0,
    call_at: float = math.inf,
) -> Iterator[P]:
    """Points from first yield on, ever further apart as the flow settles.

    The logarithm of the volume over first yield's starts at ``gone``. It grows by ``stride`` at
    first, and by ``longest`` at most. The point at the pressure ``call_at`` comes in its turn, but
    is a side step, which leaves no history.
    """
    point, first_yield = origin, yield_pressure / origin.state.slope
    for _ in range(math.ceil(_FARTHEST / min(stride, longest))):
        volume = first_yield * math.exp(gone)
        reached = point.to(volume, call_at)
        if reached.state.pressure == call_at:
            yield reached if gone else replace(reached, pristine=True)
            reached, call_at = point.to(volume, near=reached.state), math.inf
        point = reached if gone else replace(reached, pristine=True)
        yield point
        if point.state.volume > 0.9999 * volume:
            gone += min(stride * (1 + gone), longest)
    raise NoCollapse("the pressure never stopped rising")

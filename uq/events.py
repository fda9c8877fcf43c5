"""Events made of limit states. An event happens where its margin is zero or less."""

from dataclasses import dataclass

import numpy as np

from uq.arrays import Array, Mask


@dataclass(frozen=True)
class Event:
    """A limit state (`column` of the margins), a negation, or a vote: `needed` of the `parts`.

    "Either" is a vote of one and "both" a vote of all. Margins have shape (points, limit states).
    Scaling a column by a positive number changes an event's margin, but never its sign.
    """

    column: int = -1
    parts: tuple["Event", ...] = ()
    needed: int = 1
    negated: bool = False

    def __invert__(self) -> "Event":
        return Event(parts=(self,), negated=True)

    def __and__(self, other: "Event") -> "Event":
        return Event(parts=(self, other), needed=2)

    @property
    def columns(self) -> frozenset[int]:
        """The limit states that it depends on."""
        if not self.parts:
            return frozenset([self.column])
        return frozenset().union(*(part.columns for part in self.parts))

    def margin(self, margins: Array) -> Array:
        """The event's margin at each point; NaN where unknown margins leave its sign open."""
        if not self.parts:
            return margins[:, self.column]
        if not np.isnan(margins).any():
            return self._extreme(margins, margins)
        low, high = self.bounds(margins, margins)
        return np.where(high <= 0, high, np.where(low > 0, low, np.nan))

    def bounds(self, low: Array, high: Array) -> tuple[Array, Array]:
        """The least and greatest margin, given each limit state's. NaN stands for any value."""
        low, high = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
        return self._extreme(low, high), self._extreme(high, low)

    def happens(self, margins: Array) -> tuple[Mask, Mask]:
        """Where it surely happens, and where it may: the two differ at failed model calls."""
        margin = self.margin(margins)
        return margin <= 0, ~(margin > 0)

    def _extreme(self, wanted: Array, opposite: Array) -> Array:
        if not self.parts:
            return wanted[:, self.column]
        if self.negated:
            inner = self.parts[0]._extreme(opposite, wanted)
            return np.where(inner == 0, np.finfo(float).tiny, -inner)
        values = np.array([part._extreme(wanted, opposite) for part in self.parts])
        if self.needed == 1:
            return values.min(axis=0)
        if self.needed == len(values):
            return values.max(axis=0)
        return np.partition(values, self.needed - 1, axis=0)[self.needed - 1]

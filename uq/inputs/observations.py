"""Measured values, some of which may be known only to lie beyond a limit or within a class."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uq.arrays import Array, Mask, Whole

_SWEEPS = 2000


@dataclass(frozen=True, eq=False)
class Observations:
    """Each value lies above `low` and at or below `high`, or is exactly both."""

    low: Array
    high: Array

    @classmethod
    def of(cls, values: Array, sides: Whole | int = 0) -> "Observations":
        """A side of 1 marks a value that was exceeded, as by a run-out, and −1 one not reached."""
        return cls(np.where(sides < 0, -np.inf, values), np.where(sides > 0, np.inf, values))

    def __len__(self) -> int:
        return len(self.low)

    @property
    def exact(self) -> Mask:
        return self.low == self.high

    @property
    def above(self) -> Mask:
        return np.isinf(self.high)

    @property
    def below(self) -> Mask:
        return np.isinf(self.low)

    @property
    def censored(self) -> Mask:
        return self.above | self.below

    @property
    def is_complete(self) -> bool:
        return bool(self.exact.all())

    @cached_property
    def values(self) -> Array:
        """One number for each: the value, its limit, or the middle of its class."""
        ends = np.where(self.below, self.high, self.low), np.where(self.above, self.low, self.high)
        return (ends[0] + ends[1]) / 2

    def without_gaps(self) -> "Observations":
        """Classes of rounded values, such as 10-19 and 20-29, widened until they meet."""
        classes = ~(self.exact | self.censored)
        lows, highs = np.unique(self.low[classes]), np.unique(self.high[classes])
        gaps = lows[1:] - highs[:-1] if len(lows) == len(highs) > 1 else np.zeros(1)
        half = max(gaps.min(), 0.0) / 2 * classes
        return Observations(self.low - half, self.high + half)

    def tally(self, most: int | None = None) -> tuple["Observations", Array]:
        """The distinct observations, and how often each was seen.

        With `most`, about so many stand for them all, the extremes among them.
        """
        order = np.lexsort((self.high, self.values, self.above, self.below))
        low, high = self.low[order], self.high[order]
        starts = np.flatnonzero(np.r_[True, (low[1:] != low[:-1]) | (high[1:] != high[:-1])])
        if most and len(starts) > most:
            kinds = np.flatnonzero(np.diff(np.isinf(low) + 2 * np.isinf(high), prepend=-1))
            ends = np.r_[kinds, len(low)][:, None] + np.arange(-10, 11)
            starts = np.union1d(starts[:: len(starts) // most + 1], ends.clip(0, len(low) - 1))
        counts = np.diff(np.r_[starts, len(low)])
        middles = starts + counts // 2
        return Observations(low[middles], high[middles]), counts.astype(float)

    @cached_property
    def empirical(self) -> tuple["Observations", Array]:
        """The likeliest distribution of any shape: where it has probability, rising, and how much.

        For complete data these are the values, and with run-outs it is Kaplan and Meier's.

        References
        ----------
        Turnbull (1976), Journal of the Royal Statistical Society B 38.
        """
        seen, counts = self.tally()
        starts = np.where(seen.exact, seen.low, np.nextafter(seen.low, np.inf))
        starts[seen.below] = -np.inf
        firsts, lasts = np.unique(starts), np.unique(seen.high)
        lasts = lasts[np.searchsorted(lasts, firsts)]
        innermost = np.r_[firsts[1:] > lasts[:-1], True]
        firsts, lasts = firsts[innermost], lasts[innermost]
        begin, end = np.searchsorted(firsts, starts), np.searchsorted(lasts, seen.high, "right")
        p, size = np.full(len(firsts), 1 / len(firsts)), len(firsts) + 1
        for _ in range(_SWEEPS):
            total = np.r_[0, np.cumsum(p)]
            share = counts / np.maximum(total[end] - total[begin], 1e-300) / counts.sum()
            gain = np.cumsum(np.bincount(begin, share, size) - np.bincount(end, share, size))[:-1]
            p, change = p * gain, np.abs(p * gain - p).sum()
            if change < 1e-7:
                break
        return Observations(firsts, lasts), p

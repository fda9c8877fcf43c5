"""A warp of a response, after which a Gaussian process fits it better."""

import math
from dataclasses import dataclass

import numpy as np

from surrogates.arrays import Array


@dataclass(frozen=True)
class Warp:
    """A shifted logarithm, whose slope falls by e^`strength` from `low` to `low + span`.

    It is straight at strength 0, and also near its pole, so that it is one to one on all numbers.
    """

    low: float = 0.0
    span: float = 1.0
    strength: float = 0.0
    gain: float = 1.0
    _KNEE = 0.05

    @classmethod
    def of(cls, y: Array, strength: float) -> "Warp":
        """With a geometric mean slope of 1 over `y`, so that likelihoods need no Jacobian."""
        low, high = float(y.min()), float(y.max())
        span = high - low
        if abs(strength) < 1e-7 or span < 1e-9:
            return cls()
        raw = cls(low, span, strength)
        # Each end counts once, or a plateau at the pole would be infinitely likely.
        counted = np.concatenate([y[(y > low) & (y < high)], (low, high)])
        return cls(low, span, strength, math.exp(-np.log(raw.slope(counted)).sum() / len(counted)))

    def _ratio(self, y: Array) -> Array:
        """The distance from the pole, over that of the nearer end."""
        inward = y - self.low if self.strength > 0 else self.low + self.span - y
        return 1 + inward * (math.expm1(abs(self.strength)) / self.span)

    def __call__(self, y: Array) -> Array:
        if not self.strength:
            return y
        ratio = self._ratio(y)
        value = np.log(np.maximum(ratio, self._KNEE)) + np.minimum(ratio / self._KNEE - 1, 0)
        return value * (self.gain * self.span / self.strength)

    def slope(self, y: Array) -> Array:
        if not self.strength:
            return np.ones_like(y)
        rate = self.gain * math.expm1(abs(self.strength)) / abs(self.strength)
        return rate / np.maximum(self._ratio(y), self._KNEE)

    def inverse(self, w: Array) -> Array:
        if not self.strength:
            return w
        value, knee = w * (self.strength / self.gain / self.span), math.log(self._KNEE)
        ratio = np.exp(value.clip(knee, 200)) + self._KNEE * np.minimum(value - knee, 0)
        inward = (ratio - 1) * (self.span / math.expm1(abs(self.strength)))
        return self.low + inward if self.strength > 0 else self.low + self.span - inward

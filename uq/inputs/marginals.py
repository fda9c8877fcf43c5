"""One random variable's distribution, as a map to and from a standard normal variable.

The maps are written on the logarithm of each tail, so they hold far beyond 8 standard deviations.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy  # loads `special` on first use, which halves the start-up of a worker

from uq.arrays import Array


class Marginal(ABC):
    """A distribution. `mean` and `std` are NaN or infinite where it has none."""

    mean: float
    std: float

    @property
    def name(self) -> str:
        return type(self).__name__.lower()

    @abstractmethod
    def from_standard(self, z: Array) -> Array:
        """The value whose probability of not being exceeded is Φ(z)."""

    @abstractmethod
    def to_standard(self, x: Array) -> Array:
        """The inverse of `from_standard`."""

    def rescored(self, z: Array, scores: Callable[[Array], Array]) -> Array:
        """z as other laws see it, where `scores` says how they see that of a single draw."""
        return scores(z)

    @property
    def centre(self) -> float:
        """The mean, or the median where there is no mean."""
        return self.mean if math.isfinite(self.mean) else float(self.from_standard(np.zeros(1))[0])


@dataclass(frozen=True)
class Normal(Marginal):
    mean: float
    std: float

    def from_standard(self, z: Array) -> Array:
        x = z * self.std
        x += self.mean
        return x

    def to_standard(self, x: Array) -> Array:
        return (x - self.mean) / self.std


@dataclass(frozen=True)
class Lognormal(Marginal):
    mean: float
    std: float

    def _log(self) -> Normal:
        variance = math.log1p((self.std / self.mean) ** 2)
        return Normal(math.log(self.mean) - variance / 2, math.sqrt(variance))

    def from_standard(self, z: Array) -> Array:
        return np.exp(self._log().from_standard(z))

    def to_standard(self, x: Array) -> Array:
        with np.errstate(divide="ignore"):
            return self._log().to_standard(np.log(np.maximum(x, 0.0)))


@dataclass(frozen=True)
class Gumbel(Marginal):
    """The largest-value distribution."""

    mean: float
    std: float

    def _mode_and_scale(self) -> tuple[float, float]:
        scale = self.std * math.sqrt(6) / math.pi
        return self.mean - np.euler_gamma * scale, scale

    def from_standard(self, z: Array) -> Array:
        mode, scale = self._mode_and_scale()
        return mode - scale * np.log(-scipy.special.log_ndtr(np.minimum(z, 37.0)))

    def to_standard(self, x: Array) -> Array:
        mode, scale = self._mode_and_scale()
        with np.errstate(over="ignore"):
            return scipy.special.ndtri_exp(-np.exp((mode - x) / scale))


@dataclass(frozen=True)
class GumbelMin(Marginal):
    """The smallest-value distribution: the largest-value one, mirrored."""

    mean: float
    std: float

    @property
    def name(self) -> str:
        return "gumbel_min"

    def from_standard(self, z: Array) -> Array:
        return -Gumbel(-self.mean, self.std).from_standard(-z)

    def to_standard(self, x: Array) -> Array:
        return -Gumbel(-self.mean, self.std).to_standard(-x)


class Uniform(Marginal):
    def __init__(self, lower: float, upper: float) -> None:
        self.lower, self.upper = lower, upper
        self.mean, self.std = (lower + upper) / 2, (upper - lower) / math.sqrt(12)

    def from_standard(self, z: Array) -> Array:
        inset = (self.upper - self.lower) * scipy.special.ndtr(-np.abs(z))
        return np.where(z < 0, self.lower + inset, self.upper - inset)

    def to_standard(self, x: Array) -> Array:
        width = self.upper - self.lower
        return from_tails((x - self.lower) / width, (self.upper - x) / width)


class Weibull(Marginal):
    def __init__(self, shape: float, scale: float) -> None:
        self.shape, self.scale = shape, scale
        self.mean = scale * math.gamma(1 + 1 / shape)
        ratio = math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape)
        self.std = self.mean * math.sqrt(max(math.expm1(ratio), 0.0))

    def from_standard(self, z: Array) -> Array:
        return self.scale * (-scipy.special.log_ndtr(-z)) ** (1 / self.shape)

    def to_standard(self, x: Array) -> Array:
        return -scipy.special.ndtri_exp(-((np.maximum(x, 0.0) / self.scale) ** self.shape))


class Exponential(Weibull):
    def __init__(self, rate: float) -> None:
        super().__init__(1.0, 1 / rate)


class Scipy(Marginal):
    """Any frozen continuous `scipy.stats` distribution."""

    def __init__(self, frozen: Any, name: str | None = None) -> None:
        self.frozen, self._name = frozen, name or frozen.dist.name
        self.mean, self.std = float(frozen.mean()), float(frozen.std())

    @property
    def name(self) -> str:
        return self._name

    def from_standard(self, z: Array) -> Array:
        tail, lower = scipy.special.ndtr(-np.minimum(np.abs(z), 37.0)), z < 0
        x = np.empty_like(tail)
        x[lower], x[~lower] = self.frozen.ppf(tail[lower]), self.frozen.isf(tail[~lower])
        return x

    def to_standard(self, x: Array) -> Array:
        return from_tails(self.frozen.cdf(x), self.frozen.sf(x))


class Truncated(Marginal):
    """Another distribution, kept between two bounds."""

    def __init__(self, parent: Marginal, lower: float, upper: float) -> None:
        self.parent, self.lower, self.upper = parent, lower, upper
        low, high = parent.to_standard(np.array([lower, upper]))
        self._below, self._above = float(scipy.special.ndtr(low)), float(scipy.special.ndtr(-high))
        self._sides = float(scipy.special.ndtr(-low)), float(scipy.special.ndtr(high))
        self.mass = self._sides[0] - self._above if low > 0 else self._sides[1] - self._below
        self.mean, self.std = quadrature_moments(self) if self.mass > 0 else (math.nan, math.nan)

    @property
    def name(self) -> str:
        return f"truncated {self.parent.name}"

    def from_standard(self, z: Array) -> Array:
        wide = from_tails(
            self._below + self.mass * scipy.special.ndtr(z),
            self._above + self.mass * scipy.special.ndtr(-z),
        )
        return np.clip(self.parent.from_standard(wide), self.lower, self.upper)

    def to_standard(self, x: Array) -> Array:
        z = self.parent.to_standard(x)
        below = np.where(
            z < 0, scipy.special.ndtr(z) - self._below, self._sides[0] - scipy.special.ndtr(-z)
        )
        above = np.where(
            z > 0, scipy.special.ndtr(-z) - self._above, self._sides[1] - scipy.special.ndtr(z)
        )
        return from_tails(below / self.mass, above / self.mass)


def gauss_hermite(points: int = 96) -> tuple[Array, Array]:
    """Nodes and weights for expectations over a standard normal variable."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(points)
    return nodes, weights / weights.sum()


def quadrature_moments(marginal: Marginal) -> tuple[float, float]:
    """The mean and standard deviation, from the map alone."""
    nodes, weights = gauss_hermite()
    x = marginal.from_standard(nodes)
    mean = float(weights @ x)
    return mean, math.sqrt(weights @ (x - mean) ** 2)


def from_tails(below: Array, above: Array) -> Array:
    """The standard normal value with these two tail probabilities, read from the smaller."""
    depth = scipy.special.ndtri(np.clip(np.minimum(below, above), 0.0, 0.5))
    return np.where(below < above, depth, -depth)

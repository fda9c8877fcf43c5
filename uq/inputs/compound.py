"""Distributions made from others, and those that put probability on single values."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from uq.arrays import Array
from uq.inputs.marginals import Marginal, from_tails, quadrature_moments

MOST_VALUES = 100_000
_NEGLIGIBLE = 1e-20
"""The tail of a count, such as Poisson's, that is left off."""


class Shifted(Marginal):
    def __init__(self, parent: Marginal, shift: float) -> None:
        self.parent, self.shift = parent, shift
        self.mean, self.std = parent.mean + shift, parent.std

    @property
    def name(self) -> str:
        return f"shifted {self.parent.name}"

    def from_standard(self, z: Array) -> Array:
        return self.parent.from_standard(z) + self.shift

    def to_standard(self, x: Array) -> Array:
        return self.parent.to_standard(x - self.shift)


class Extreme(Marginal):
    """The largest (`side` 1) or the smallest (−1) of `draws` independent values."""

    def __init__(self, parent: Marginal, draws: float, side: int) -> None:
        self.parent, self.draws, self.side = parent, draws, side
        self.mean, self.std = math.nan, math.nan
        if math.isfinite(parent.std):
            self.mean, self.std = quadrature_moments(self)

    @property
    def name(self) -> str:
        return f"{'largest' if self.side > 0 else 'smallest'} of {self.draws:g} {self.parent.name}"

    def from_standard(self, z: Array) -> Array:
        return self.parent.from_standard(_power(z, 1 / self.draws, self.side))

    def to_standard(self, x: Array) -> Array:
        return _power(self.parent.to_standard(x), self.draws, self.side)

    def rescored(self, z: Array, scores: Callable[[Array], Array]) -> Array:
        single = self.parent.rescored(_power(z, 1 / self.draws, self.side), scores)
        return _power(single, self.draws, self.side)


def _power(z: Array, power: float, side: int) -> Array:
    """The normal score of Φ(z) to a power, or on the other side of Φ(−z) to it."""
    return side * scipy.special.ndtri_exp(power * scipy.special.log_ndtr(np.minimum(side * z, 37)))


@dataclass(frozen=True)
class State:
    """One way that a stepped variable can turn out: at a value, or within a continuous law."""

    probability: float
    outcome: float | Marginal
    label: str


class Stepped(Marginal):
    """A law with atoms. Each is a flat step of the map from z, so sampling needs no change.

    `to_standard` gives the middle of a step, by probability.
    """

    edges: Array
    """The values of z at which the steps begin and end."""

    @abstractmethod
    def states(self) -> list[State]:
        """The cases that a run can be conditioned on."""

    @abstractmethod
    def extreme(self, draws: float, side: int) -> "Stepped":
        """The law of the largest or smallest of so many draws."""

    @abstractmethod
    def evened(self) -> "Stepped":
        """The law with its rare states made common, so that a small design meets them."""

    def scattered(self, x: Array, rng: np.random.Generator) -> Array:
        """`to_standard`, with each point of a step drawn from anywhere along it."""
        z, edges = self.to_standard(x), np.r_[-np.inf, self.edges, np.inf]
        step, share = np.searchsorted(edges[1:-1], z), rng.random(len(z))
        below, above = (
            (1 - share) * scipy.special.ndtr(s * edges[step])
            + share * scipy.special.ndtr(s * edges[step + 1])
            for s in (1, -1)
        )
        drawn = from_tails(below, above)
        return np.where(self.from_standard(drawn) == x, drawn, z)


class Discrete(Stepped):
    def __init__(self, values: Array, probabilities: Array, name: str = "discrete") -> None:
        possible = probabilities > 0
        self.values, same = np.unique(values[possible], return_inverse=True)
        p = np.bincount(same, probabilities[possible]) / probabilities.sum()
        self.probabilities, self._name = p, name
        below, above = np.cumsum(p), np.cumsum(p[::-1])[::-1]
        self.edges = from_tails(below[:-1], above[1:])
        self._middles = from_tails(below - p / 2, above - p / 2)
        self.mean = float(p @ self.values)
        self.std = math.sqrt(p @ (self.values - self.mean) ** 2)

    @classmethod
    def of(cls, frozen: Any) -> "Discrete":
        """A frozen discrete `scipy.stats` law, tabulated. ValueError if it has too many values."""
        if hasattr(frozen.dist, "xk"):
            return cls(frozen.dist.xk + (frozen.support()[0] - frozen.dist.xk[0]), frozen.dist.pk)
        low, high = frozen.support()
        for reach in np.geomspace(25, MOST_VALUES / 2, 6).round():
            values = frozen.median() + np.arange(-reach, reach + 1)
            p = frozen.pmf(values)
            if all(p[k] < _NEGLIGIBLE or values[k] == end for k, end in ((0, low), (-1, high))):
                return cls(values, np.where(p < _NEGLIGIBLE, 0.0, p), frozen.dist.name)
        raise ValueError(
            f"it has more than the limit of {MOST_VALUES:,} values. Use a continuous distribution."
        )

    @property
    def name(self) -> str:
        return self._name

    def from_standard(self, z: Array) -> Array:
        return self.values[np.searchsorted(self.edges, z)].astype(float)

    def to_standard(self, x: Array) -> Array:
        return self._middles[np.searchsorted((self.values[1:] + self.values[:-1]) / 2, x)]

    def states(self) -> list[State]:
        pairs = zip(self.probabilities.tolist(), self.values.tolist(), strict=True)
        return [State(p, float(value), f"= {value:.12g}") for p, value in pairs]

    def extreme(self, draws: float, side: int) -> "Discrete":
        edges = np.r_[-np.inf, _power(self.edges, draws, side), np.inf]
        return Discrete(self.values, masses(edges), Extreme(self, draws, side).name)

    def evened(self) -> "Discrete":
        possible = self.probabilities > 1e-9
        return Discrete(self.values, self.probabilities + possible / possible.sum())


class Occurs(Stepped):
    """A continuous `parent` with this probability, and otherwise zero."""

    def __init__(self, parent: Marginal, probability: float) -> None:
        self.parent, self.probability = parent, probability
        p, zero = probability, parent.to_standard(np.zeros(1))
        negative, positive = p * scipy.special.ndtr(zero), p * scipy.special.ndtr(-zero)
        self.edges = np.r_[from_tails(negative, 1 - negative), from_tails(1 - positive, positive)]
        self.mean = p * parent.mean
        self.std = math.sqrt(p * parent.std**2 + p * (1 - p) * parent.mean**2)

    @property
    def name(self) -> str:
        return f"on/off {self.parent.name}"

    def from_standard(self, z: Array) -> Array:
        x, present = np.zeros(z.shape), (z < self.edges[0]) | (z > self.edges[1])
        x[present] = self.parent.from_standard(_without(z[present], self.edges))
        return np.where(z < self.edges[0], np.minimum(x, 0), np.maximum(x, 0))

    def to_standard(self, x: Array) -> Array:
        return self._mixed(self.parent.to_standard(x), np.sign(x))

    def rescored(self, z: Array, scores: Callable[[Array], Array]) -> Array:
        side = np.sign(self.from_standard(z))
        own = np.where(side == 0, 0.0, _without(z, self.edges))
        return np.where(side == 0, z, self._mixed(self.parent.rescored(own, scores), side))

    def _mixed(self, own: Array, side: Array) -> Array:
        """The score of a value that has this score under the parent, and this sign."""
        p = self.probability
        below, above = (
            p * scipy.special.ndtr(s * own) + (1 - p) * (1 + s * side) / 2 for s in (1, -1)
        )
        return from_tails(below, above)

    def states(self) -> list[State]:
        p = self.probability
        return [State(1 - p, 0.0, "absent"), State(p, self.parent, "present")]

    def extreme(self, draws: float, side: int) -> "Occurs":
        present = _Nonzero(Extreme(self, draws, side), _power(self.edges, draws, side))
        return Occurs(present, present.probability)

    def evened(self) -> "Occurs":
        return Occurs(self.parent, 2 / 3)


class _Nonzero(Marginal):
    """An extreme of on/off values, given that it lies off the step at zero between `edges`."""

    def __init__(self, whole: Extreme, edges: Array) -> None:
        self.whole, self.edges = whole, edges
        self.probability = float(scipy.special.ndtr(edges * [1, -1]).sum())
        if not self.probability > 0:
            raise ArithmeticError
        self.mean, self.std = quadrature_moments(self)

    @property
    def name(self) -> str:
        return self.whole.name.replace("on/off ", "")

    def from_standard(self, z: Array) -> Array:
        return self.whole.from_standard(self._within(z))

    def to_standard(self, x: Array) -> Array:
        return _without(self.whole.to_standard(x), self.edges)

    def rescored(self, z: Array, scores: Callable[[Array], Array]) -> Array:
        return _without(self.whole.rescored(self._within(z), scores), self.edges)

    def _within(self, z: Array) -> Array:
        below, above = (
            self.probability * scipy.special.ndtr(s * np.clip(z, -30, 30)) for s in (1, -1)
        )
        under = below < scipy.special.ndtr(self.edges[0])
        return np.where(under, scipy.special.ndtri(below), -scipy.special.ndtri(above))


def _without(z: Array, edges: Array) -> Array:
    """The score of z among the values that lie outside `edges`."""
    first, last = scipy.special.ndtr(edges * [1, -1])
    low, high = (
        scipy.special.ndtr(np.minimum(z, edges[0])),
        scipy.special.ndtr(-np.maximum(z, edges[1])),
    )
    # Next to the step a difference is lost to rounding, and must not become an infinite score.
    least = 1e-16 * min(first + last, 1.0)
    below = np.where(z < edges[0], low, np.maximum(first + (last - high), least))
    above = np.where(z > edges[1], high, np.maximum(last + (first - low), least))
    return from_tails(below / (first + last), above / (first + last))


def masses(edges: Array) -> Array:
    """The standard normal probability between each edge and the next, along the last axis."""
    low, high, ndtr = edges[..., :-1], edges[..., 1:], scipy.special.ndtr
    return np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))


def occurring(parent: Marginal, probability: float) -> Marginal:
    """`parent` with this probability, and otherwise zero."""
    if probability == 1:
        return parent
    if isinstance(parent, Discrete):
        chances = np.r_[1 - probability, probability * parent.probabilities]
        return Discrete(np.r_[0.0, parent.values], chances, f"on/off {parent.name}")
    return Occurs(parent, probability)


def extreme_of(parent: Marginal, draws: float, side: int) -> Marginal:
    """The largest (`side` 1) or the smallest (−1) of so many independent draws."""
    if isinstance(parent, Stepped):
        return parent.extreme(draws, side)
    return Extreme(parent, draws, side)

"""The distributions of a model's outputs, from its own values or from a surrogate's."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.special import betaincinv, ndtr

from uq.arrays import Array
from uq.inputs.designs import latin_hypercube
from uq.problem import Problem
from uq.result import Cdf, Output

Predict = Callable[[Array], Mapping[str, tuple[Array, Array]]]
"""From standard normal points to the mean and standard deviation of each output."""

QUANTILES = (0.001, 0.01, 0.05, 0.5, 0.95, 0.99, 0.999)
KEPT_VALUES = 2**18
_SURROGATE_DRAWS = 2**17
_TRUSTED_ERROR = 0.1
"""A surrogate's error, as a share of the output's scatter, beyond which it reports nothing."""


def summarise(values: Array, unit: str | None, error: Array | None = None) -> Output:
    """The distribution of independent values. `error` widens the CDF's band by so much each way."""
    ordered, n = np.sort(values), len(values)
    # Levels evenly spaced in normal scores keep the tails readable on a log scale.
    ranks = np.unique(np.clip(np.rint(n * ndtr(np.linspace(-4.75, 4.75, 381))), 1, n)).astype(int)
    grid = np.unique(ordered[ranks - 1])

    def count(sample: Array) -> Array:
        return np.searchsorted(sample, grid, side="right").astype(float)

    below = count(ordered)
    fewest = below if error is None else count(np.sort(values + error))
    most = below if error is None else count(np.sort(values - error))
    low = np.where(fewest > 0, betaincinv(np.maximum(fewest, 1), n - fewest + 1, 0.025), 0.0)
    high = np.where(most < n, betaincinv(most + 1, np.maximum(n - most, 1), 0.975), 1.0)
    # A quantile needs some values beyond it.
    levels = [p for p in QUANTILES if n * min(p, 1 - p) >= 1 or p == 0.5]
    return Output(
        unit=unit,
        mean=float(values.mean()),
        std=float(values.std(ddof=1)) if n > 1 else math.nan,
        quantiles={str(p): float(np.quantile(ordered, p)) for p in levels},
        cdf=Cdf(grid, below / n, low, high),
    )


class OutputTally:
    """An output's distribution in constant memory: moments from all values, CDF from the first."""

    def __init__(self) -> None:
        self._kept: list[Array] = []
        self._count, self._mean, self._squares = 0, 0.0, 0.0

    def add(self, values: Array) -> None:
        values = values[np.isfinite(values)]
        if not len(values):
            return
        if self._count < KEPT_VALUES:
            self._kept.append(values)
        n, gap = len(values), float(values.mean()) - self._mean
        self._squares += n * float(values.var()) + gap**2 * n * self._count / (self._count + n)
        self._count += n
        self._mean += gap * n / self._count

    def summary(self, unit: str | None) -> Output | None:
        if self._count < 2:
            return None
        std = math.sqrt(self._squares / (self._count - 1))
        return replace(summarise(np.concatenate(self._kept), unit), mean=self._mean, std=std)


def surrogate_outputs(problem: Problem, predict: Predict, rng: Generator) -> dict[str, Output]:
    """The distribution of each model output that its surrogate predicts well enough."""
    if not problem.units:
        return {}
    draws = max(2**14, min(_SURROGATE_DRAWS, 2**22 // problem.dimension))
    draws = max(2**12, min(draws, 2**22 // len(problem.units)))
    u = latin_hypercube(draws, problem.dimension, rng)

    def trusted(u: Array, error: float) -> dict[str, tuple[Array, Array]]:
        return {
            name: (mean, std)
            for name, (mean, std) in predict(u).items()
            for scatter in [max(float(mean.std()), 1e-9 * abs(float(mean.mean())))]
            if name in problem.units and math.sqrt(np.mean(std**2)) <= error * scatter
        }

    # A few draws show when all of them would be wasted.
    found = trusted(u, _TRUSTED_ERROR) if trusted(u[:1000], 1.2 * _TRUSTED_ERROR) else {}
    return {n: summarise(y, problem.units[n], error=2 * std) for n, (y, std) in found.items()}

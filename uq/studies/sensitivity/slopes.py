"""How pf changes with each input's mean and standard deviation.

Each is a difference of ln pf on one set of weighted draws, so the noise of sampling mostly cancels,
and an input that changes nothing gets exactly zero. The copula stays as it is.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from uq.arrays import Array
from uq.execution.calls import Rows
from uq.inputs.compound import Stepped
from uq.inputs.families import by_moments
from uq.inputs.joint import Joint
from uq.inputs.marginals import Marginal
from uq.methods.intervals import Z95
from uq.methods.sampling.integration import integrate
from uq.methods.sampling.margin import MarginFunction

_EVALUATIONS = 1_500_000
_FEWEST_DRAWS, _MOST_DRAWS = 10_000, 60_000
_MEAN_STEP, _STD_STEP = 0.1, 0.04
"""In standard deviations."""
_LARGEST_CHANGE = 1.2
"""Of ln pf across a difference, beyond which the step is cut."""
_SPARSE = 8
_END = 5.0
"""The normal score that stands for the end of a bounded range."""


@dataclass(frozen=True, eq=False)
class Slopes:
    pf: float
    values: Array
    """Shape (2, inputs): d ln pf by the mean and then by the std, both in units of the std."""
    error: Array


def slopes(
    margin: MarginFunction, inputs: Joint, columns: Sequence[int], rng: Generator
) -> Slopes | None:
    """None where no failure is found, or sampling cannot be trusted. `columns` may matter."""
    found = integrate(margin, inputs.dimension, rng, relative_error=0.02, most_calls=200_000)
    if not (found.sound and 0 < found.pf < 1):
        return None
    count = int(np.clip(_EVALUATIONS / (4 * len(columns)), _FEWEST_DRAWS, _MOST_DRAWS))
    u = found.draws.proposal.draw(count, rng)
    draws = _Draws(margin, inputs, u, found.draws.proposal.weights(u))
    values, error = np.zeros((2, 2, inputs.dimension))
    for j in columns:
        failing, marginal = partial(draws.failing, j), inputs.variables[j].marginal
        for k, step in enumerate(((_MEAN_STEP, 0.0), (0.0, _STD_STEP))):
            values[k, j], error[k, j] = _difference(failing, marginal, *step)
    return Slopes(found.pf, values, np.hypot(error, values * (found.ci95[1] / found.pf - 1)))


class _Draws:
    """Weighted draws, with those nearest to the edge of failure first."""

    def __init__(self, margin: MarginFunction, inputs: Joint, u: Array, weights: Array) -> None:
        margins = margin(u)
        order = np.argsort(np.abs(margins), kind="stable")
        self._margin, self._inputs = margin, inputs
        self._u, self._weights, self._fails = u[order], weights[order], margins[order] <= 0
        self._z = inputs.to_correlated(self._u)

    def failing(self, j: int, mean: float, std: float) -> Array:
        """Each draw's weight if it fails once variable j has moved, or else zero.

        The draws far from the edge are judged only if any in a sample of them changes sides.
        """
        marginal, fails = self._inputs.variables[j].marginal, self._fails.copy()
        own = self._inputs.from_correlated(np.eye(self._inputs.dimension)[[j]])
        move = _mover(marginal, mean, std)

        def any_changes(rows: Rows) -> bool:
            shift = marginal.to_standard(move(self._z[rows, j])) - self._z[rows, j]
            # The few points that would leave a bounded range stop at its end.
            end = np.sign(shift) * np.maximum(np.abs(self._z[rows, j]), _END)
            shift = np.where(np.isfinite(shift), shift, end - self._z[rows, j])
            fails[rows] = self._margin(self._u[rows] + shift[:, None] * own) <= 0
            return not np.array_equal(fails[rows], self._fails[rows])

        near, far = np.split(np.arange(len(fails)), [len(fails) // 4])
        any_changes(near)
        if any_changes(far[::_SPARSE]):
            any_changes(np.delete(far, np.s_[::_SPARSE]))
        return self._weights * fails


def _difference(
    failing: Callable[[float, float], Array], marginal: Marginal, mean: float, std: float
) -> tuple[float, float]:
    if not math.isfinite(marginal.std) or isinstance(marginal, Stepped):
        return math.nan, math.nan
    far = marginal.mean + marginal.std * np.array([-9.0, 9.0])
    if _has_own_shape(marginal):
        mean = min(mean, 0.1 * marginal.mean / marginal.std)
    elif not np.isfinite(marginal.to_standard(far)).all():  # bounded
        mean, std = mean / 4, std / 4
    for _ in range(6):
        up, down = failing(mean, std), failing(-mean, -std)
        if up.any() and down.any():
            change = math.log(up.sum() / down.sum())
            if abs(change) < _LARGEST_CHANGE:
                noise = float(np.linalg.norm(up / up.sum() - down / down.sum()))
                return change / (2 * (mean + std)), Z95 * noise / (2 * (mean + std))
        mean, std = mean / 4, std / 4
    return math.nan, math.nan


def _mover(marginal: Marginal, mean: float, std: float) -> Callable[[Array], Array]:
    """From scores to values, once the mean and the std have grown by so many stds.

    A positive family stays in that family. Any other law is shifted and stretched.
    """
    centre, spread = marginal.mean + mean * marginal.std, marginal.std * (1 + std)
    if _has_own_shape(marginal):
        return by_moments(marginal.name, centre, spread).from_standard
    return lambda z: centre + (marginal.from_standard(z) - marginal.mean) * (1 + std)


def _has_own_shape(marginal: Marginal) -> bool:
    """Whether its mean and std alone fix it, which a `loc` would spoil."""
    if marginal.name not in ("lognormal", "weibull", "gamma") or marginal.mean <= 0:
        return False
    z, twin = np.array([-2.0, 2.0]), by_moments(marginal.name, marginal.mean, marginal.std)
    return bool(np.allclose(twin.from_standard(z), marginal.from_standard(z), rtol=1e-6, atol=0))

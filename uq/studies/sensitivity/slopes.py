"""How pf changes with each input's mean and standard deviation.

Each is a difference of ln pf on one set of weighted draws, so the noise of sampling mostly cancels,
and an input that changes nothing gets exactly zero. The copula stays as it is.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from uq.inputs.fitting import by_moments
from uq.inputs.joint import Joint
from uq.inputs.marginals import Array, Marginal
from uq.methods.intervals import Z95
from uq.methods.sampling.integration import integrate
from uq.methods.sampling.margin import MarginFunction

_EVALUATIONS = 1_500_000
_FEWEST_DRAWS, _MOST_DRAWS = 4000, 100_000
_MEAN_STEP, _STD_STEP = 0.1, 0.04
"""In standard deviations."""
_LARGEST_CHANGE = 1.2
"""Of ln pf across a difference, beyond which the step is cut."""
_OWN_SHAPE = ("lognormal", "weibull", "gamma")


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
    weights, z = found.draws.proposal.weights(u), inputs.to_correlated(u)
    values, error = np.zeros((2, 2, inputs.dimension))
    for j in columns:
        marginal = inputs.variables[j].marginal
        own = inputs.from_correlated(np.eye(inputs.dimension)[[j]])

        def failing(
            mean: float, std: float, j: int = j, m: Marginal = marginal, own: Array = own
        ) -> Array:
            moved = m.to_standard(_moved(m, z[:, j], mean, std))
            # The few points that leave a bounded range stay put, which errs to second order only.
            shift = np.where(np.isfinite(moved), moved - z[:, j], 0.0)
            return weights * (margin(u + shift[:, None] * own) <= 0)

        for k, step in enumerate(((_MEAN_STEP, 0.0), (0.0, _STD_STEP))):
            finite = math.isfinite(marginal.std)
            values[k, j], error[k, j] = (
                _difference(failing, marginal, *step) if finite else (np.nan,) * 2
            )
    return Slopes(found.pf, values, error)


def _difference(
    failing: Callable[[float, float], Array], marginal: Marginal, mean: float, std: float
) -> tuple[float, float]:
    if marginal.name in _OWN_SHAPE:
        mean = min(mean, 0.1 * marginal.mean / marginal.std)
    elif (
        np.isfinite(
            marginal.to_standard(marginal.mean + marginal.std * np.array([-9.0, 9.0]))
        ).sum()
        < 2
    ):
        mean, std = mean / 4, std / 4  # bounded
    for _ in range(6):
        up, down = failing(mean, std), failing(-mean, -std)
        if up.any() and down.any():
            change = math.log(up.sum() / down.sum())
            if abs(change) < _LARGEST_CHANGE:
                noise = float(np.linalg.norm(up / up.sum() - down / down.sum()))
                return change / (2 * (mean + std)), Z95 * noise / (2 * (mean + std))
        mean, std = mean / 4, std / 4
    return math.nan, math.nan


def _moved(marginal: Marginal, z: Array, mean: float, std: float) -> Array:
    """The values at these scores once the mean and std have grown by so many stds."""
    centre, spread = marginal.mean, marginal.std
    if marginal.name in _OWN_SHAPE and marginal.from_standard(np.array([-37.0]))[0] >= 0:
        same = by_moments(marginal.name, centre, spread).from_standard(np.array([-1.0, 1.0]))
        if np.allclose(same, marginal.from_standard(np.array([-1.0, 1.0])), rtol=1e-6, atol=0):
            return by_moments(
                marginal.name, centre + mean * spread, spread * (1 + std)
            ).from_standard(z)
    return centre + mean * spread + (marginal.from_standard(z) - centre) * (1 + std)

"""Morris's screening: a few steps along each input, for models with too many to fit a surrogate."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import stdtrit

from uq.arrays import Array
from uq.inputs.joint import Joint
from uq.methods.intervals import Z95

TRAJECTORIES = 10
_LEVELS = 4


@dataclass(frozen=True, eq=False)
class Effects:
    """For each input, in the response's unit over the input's middle 95 %. NaN where unknown."""

    mu_star: Array
    """The mean size of its effects."""
    error: Array
    """The half-width of that mean's 95 % interval."""
    sigma: Array
    """Their scatter, which curvature and interactions cause."""


def screen(
    function: Callable[[Array], Array], inputs: Joint, trajectories: int, rng: Generator
) -> list[Effects]:
    """The effects on each column of the function. A failed call costs its two steps alone."""
    from SALib.sample.morris import sample

    d = inputs.dimension
    problem = {"num_vars": d, "names": list(inputs.names), "bounds": [[0.0, 1.0]] * d}
    # SALib takes a seed of 0 for none.
    cube = sample(problem, trajectories, num_levels=_LEVELS, seed=int(rng.integers(1, 2**31)))
    low, high = inputs.to_physical(np.outer([-Z95, Z95], np.ones(d)))
    y = function(inputs.to_standard(low + cube * (high - low))).reshape(trajectories, d + 1, -1)
    steps = np.diff(cube.reshape(trajectories, d + 1, d), axis=1)
    rows, when = np.arange(trajectories)[:, None], np.abs(steps).argmax(axis=1)
    with np.errstate(invalid="ignore"):
        changes = np.diff(y, axis=1)[rows, when] / steps.sum(axis=1)[:, :, None]
    found = []
    for effects in np.ma.masked_invalid(np.moveaxis(changes, 2, 0)):
        count = effects.count(axis=0)
        error = np.ma.abs(effects).std(axis=0, ddof=1) * stdtrit(np.maximum(count - 1, 1), 0.975)
        parts = np.ma.abs(effects).mean(axis=0), error / np.ma.sqrt(count), effects.std(0, ddof=1)
        found.append(Effects(*(np.ma.filled(part, np.nan) for part in parts)))
    return found

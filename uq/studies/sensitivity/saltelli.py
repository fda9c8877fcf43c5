"""Sobol indices of any function of standard normal points, estimated by SALib.

With correlated inputs the first-order index is Var(E[Y | Xᵢ]) / Var(Y) and the total one is
E[Var(Y | the others)] / Var(Y), as ever (Kucherenko, Tarantola and Annoni's generalisation).
Each needs its own mix of two samples, along some directions of standard normal space.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri, stdtrit
from scipy.stats import qmc

from uq.arrays import Array
from uq.inputs.joint import Joint

REPLICATES = 8
"""Independent scramblings of the Sobol sequence. Their spread gives an honest interval, where a
bootstrap would treat the points as random and be several times too wide."""
_FEWEST_ROWS = 16


@dataclass(frozen=True, eq=False)
class Indices:
    """Shape (2, inputs and then groups): first-order, then total."""

    values: Array
    error: Array
    """The half-width of the 95 % interval."""


def normal_points(sequence: qmc.Sobol, count: int) -> Array:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        return ndtri(sequence.random(count) + 2.0**-31)


class Sampler:
    """Saltelli's scheme, which can be extended until its intervals are narrow enough."""

    def __init__(
        self,
        function: Callable[[Array], Array],
        inputs: Joint,
        rng: Generator,
        groups: Sequence[Sequence[int]] = (),
    ) -> None:
        self.factors = [*([j] for j in range(inputs.dimension)), *map(list, groups)]
        """The columns of each input, and then of each group."""
        self._function = function
        self._sequences = [qmc.Sobol(2 * inputs.dimension, rng=r) for r in rng.spawn(REPLICATES)]
        axes = np.eye(inputs.dimension)
        kinds = [axes]
        if inputs.correlation is not None:
            kinds = [inputs.to_correlated(axes).T, inputs.from_correlated(axes)]
        self._directions = [np.linalg.qr(k[own].T)[0] for k in kinds for own in self.factors]
        self._values: list[Array] = []
        self.rows = 0

    @property
    def calls_per_row(self) -> int:
        return len(self._directions) + 2

    def extend(self, rows: int) -> None:
        """Add so many rows, a multiple of `REPLICATES`."""
        pairs = np.stack([normal_points(s, rows // REPLICATES) for s in self._sequences], axis=1)
        a, b = np.hsplit(pairs.reshape(rows, -1), 2)
        values = [self._function(a)]
        for direction in self._directions:
            kept = a - a @ direction @ direction.T
            values.append(self._function(kept + b @ direction @ direction.T))
        self._values.append(np.stack([*values, self._function(b)], axis=1))
        self.rows += rows

    def indices(self, response: int) -> Indices | str:
        """The indices of one column of the function, or the reason why it has none.

        SALib would turn one NaN into indices of zero, so rows with a NaN never reach it.
        """
        y = np.concatenate([values[:, :, response] for values in self._values])
        usable = np.isfinite(y).all(axis=1)
        if usable.sum() < max(_FEWEST_ROWS, len(y) / 10):
            return "too many of its calls gave no value"
        if _is_constant(y[usable]):
            return "it does not vary in these calls"
        parts = [y[k::REPLICATES][usable[k::REPLICATES]] for k in range(REPLICATES)]
        each = [self._analyse(part) for part in parts if len(part) > 1 and not _is_constant(part)]
        values = self._analyse(y[usable])
        if len(each) < REPLICATES:
            return Indices(values, np.ones_like(values))
        spread = np.std(each, axis=0, ddof=1) / np.sqrt(REPLICATES)
        return Indices(values, stdtrit(REPLICATES - 1, 0.975) * spread)

    def _analyse(self, y: Array) -> Array:
        from SALib.analyze.sobol import analyze

        count = len(self._directions)
        problem = {"num_vars": count, "names": list(map(str, range(count)))}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # The bootstrap is not used. Its seed keeps SALib off NumPy's global generator.
            found = analyze(problem, y.ravel(), calc_second_order=False, num_resamples=2, seed=1)
        return np.array([found["S1"][: len(self.factors)], found["ST"][-len(self.factors) :]])


def _is_constant(y: Array) -> bool:
    return bool(np.ptp(y[:, [0, -1]]) <= 1e-11 * np.abs(y).max())

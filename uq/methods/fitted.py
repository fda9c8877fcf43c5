"""The fits of a `LimitStateSurrogate`, cut loose from the problem so that a user can keep them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from uq.arrays import Array
from uq.inputs.marginals import Marginal
from uq.methods.metamodel.estimators import BLOCK
from uq.methods.metamodel.surrogate import Fit, LimitStateSurrogate
from uq.surrogate import Constant, Predictor, Surrogate

_EDGE = 8.3
"""The normal score that stands for a value at or beyond the end of a bounded variable."""


@dataclass(frozen=True, eq=False)
class _OfPhysicalValues:
    fit: Fit
    output: str
    marginals: Mapping[int, Marginal]
    """Of the variables that the output reads, by their columns in the case."""
    dimension: int

    def mean(self, X: Array) -> Array:
        return np.hstack([self.fit.mean(*points)[self.output] for points in self._blocks(X)])

    def predict(self, X: Array) -> tuple[Array, Array]:
        parts = []
        for z, x in self._blocks(X):
            part = self.fit.predict(z, x)
            steps = np.broadcast_to([[-1.0], [0.0], [1.0]], (part.fields, 3, len(z)))
            parts.append(part.values(steps)[self.output])
        low, mean, high = np.hstack(parts)
        return mean, np.abs(high - low) / 2

    def _blocks(self, X: Array) -> list[tuple[Array, Array]]:
        z, x = np.zeros((2, len(X), self.dimension))
        for values, (j, marginal) in zip(X.T, self.marginals.items(), strict=True):
            with np.errstate(all="ignore"):
                scores = marginal.to_standard(values)
            edge = np.copysign(_EDGE, values - marginal.centre)
            z[:, j], x[:, j] = np.where(np.isfinite(scores), scores, edge), values
        return [(z[i : i + BLOCK], x[i : i + BLOCK]) for i in range(0, max(len(X), 1), BLOCK)]


def fitted_surrogates(surrogate: LimitStateSurrogate) -> dict[str, Surrogate]:
    """One for each response that was fitted, or seen to be constant."""
    problem, inputs = surrogate.problem, surrogate.problem.inputs
    predictors: dict[str, Predictor] = {n: Constant(c) for n, c in surrogate.constants.items()}
    for fit in surrogate.fits:
        for name in fit.leave_one_out():
            marginals = {j: inputs.variables[j].marginal for j in problem.responses[name]}
            predictors[name] = _OfPhysicalValues(fit, name, marginals, inputs.dimension)
    return {
        name: Surrogate(
            name, problem.units.get(name), tuple(inputs.names[j] for j in read), predictors[name]
        )
        for name, read in problem.responses.items()
        if name in predictors
    }

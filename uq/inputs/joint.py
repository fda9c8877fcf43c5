"""All the random variables together: independent standard normals to physical values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uq.arrays import Array
from uq.inputs.compound import Stepped
from uq.inputs.fitting import Fit
from uq.inputs.marginals import Marginal
from uq.inputs.measured import Measurements


@dataclass(frozen=True)
class Variable:
    name: str
    marginal: Marginal
    unit: str | None = None
    measured: Measurements | None = None
    """The table's column that it was fitted to."""
    fit: Fit | None = None
    """The fit to that column that it takes its law from."""
    source: str = ""
    assumed: bool = False
    prior: str = ""
    """For a model's own variable that stands for lack of knowledge, what is known of it."""


class Joint:
    """The Nataf model. Three spaces, each with arrays of shape (points, variables):

    u is independent standard normal; z = L u is standard normal with the copula's correlation;
    x is physical, in each variable's declared unit. Column j of x depends on column j of z alone.
    """

    def __init__(self, variables: Sequence[Variable], correlation: Array | None = None) -> None:
        self.variables = tuple(variables)
        self.names = tuple(variable.name for variable in variables)
        self.dimension = len(self.variables)
        self.correlation = correlation
        """The correlation matrix of z, or None for independent variables."""
        self._factor = None if correlation is None else np.linalg.cholesky(correlation)

    @property
    def means(self) -> Array:
        return np.array([variable.marginal.centre for variable in self.variables])

    def to_correlated(self, u: Array) -> Array:
        """z from u."""
        return u if self._factor is None else u @ self._factor.T

    def to_physical(self, u: Array) -> Array:
        """x from u. Columns are contiguous, since formulas read one variable at a time."""
        z = self.to_correlated(u)
        x = np.empty(z.shape, order="F")
        for j, variable in enumerate(self.variables):
            x[:, j] = variable.marginal.from_standard(z[:, j])
        return x

    def to_standard(self, x: Array) -> Array:
        """u from x."""
        z = np.column_stack([v.marginal.to_standard(x[:, j]) for j, v in enumerate(self.variables)])
        return self.from_correlated(z)

    def covering(self, u: Array) -> Array:
        """A design's points, moved so that they meet the rare states of stepped variables too."""
        z = self.to_correlated(u).copy()
        laws = {
            j: v.marginal for j, v in enumerate(self.variables) if isinstance(v.marginal, Stepped)
        }
        for j, law in laws.items():
            z[:, j] = law.to_standard(law.evened().from_standard(z[:, j]))
        return self.from_correlated(z) if laws else u

    def from_correlated(self, z: Array) -> Array:
        """u from z."""
        return z if self._factor is None else np.linalg.solve(self._factor, z.T).T

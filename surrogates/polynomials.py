"""Products of polynomials that are orthonormal over each input's own sample.

Building them from the data serves any marginal distribution, in any unit: a normal sample gives
Hermite's polynomials, and a uniform one Legendre's.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from surrogates.arrays import Array
from surrogates.training import Scaling

Powers = NDArray[np.intp]


@dataclass(frozen=True)
class Polynomials:
    """The terms `prod_i p[powers[j, i]](x_i)`, with each `p` given by its three-term recurrence."""

    scaling: Scaling
    shifts: Array
    norms: Array
    """Like `shifts`, by degree and input. Infinite once an input has too few distinct values."""
    powers: Powers

    @classmethod
    def of(cls, X: Array, degree: int) -> "Polynomials":
        """Run Stieltjes's procedure up to `degree`. The result has no terms yet."""
        scaling = Scaling.of(X)
        z = scaling(X)
        shifts, norms = np.zeros((degree, z.shape[1])), np.zeros((degree, z.shape[1]))
        carried, current = np.zeros_like(z), np.ones_like(z)
        for k in range(degree):
            shifts[k] = (z * current**2).mean(axis=0)
            following = (z - shifts[k]) * current - carried
            norm = np.sqrt((following**2).mean(axis=0))
            norms[k] = np.where(norm > 1e-6, norm, np.inf)
            carried, current = norm * current, following / norms[k]
        return cls(scaling, shifts, norms, np.zeros((0, z.shape[1]), dtype=np.intp))

    def with_terms(self, powers: Powers) -> "Polynomials":
        return replace(self, powers=powers)

    def __call__(self, X: Array) -> Array:
        """The value of each term at each point, with shape `(n_points, n_terms)`."""
        z = self.scaling(X).T
        values = np.ones((len(self.powers), len(X)))
        for i in np.flatnonzero(self.powers.any(axis=0)):
            terms = np.flatnonzero(self.powers[:, i])
            degrees = self.powers[terms, i]
            table = np.zeros((degrees.max() + 1, len(X)))
            table[0] = 1.0
            for k in range(len(table) - 1):
                if np.isinf(self.norms[k, i]):
                    break
                carried = self.norms[k - 1, i] * table[k - 1] if k else 0.0
                table[k + 1] = ((z[i] - self.shifts[k, i]) * table[k] - carried) / self.norms[k, i]
            values[terms] *= table[degrees]
        return values.T


def candidate_terms(inputs: int, degree: int, limit: int) -> Powers | None:
    """Every term but the constant up to `degree`, or None if they cannot be held to `limit`.

    While there are too many, the truncation turns hyperbolic, which drops interactions first.
    """
    for q in (1.0, 0.75, 0.5, 0.1):
        terms = []
        for term in _terms(0, inputs, degree**q + 1e-9, q):
            terms.append(term)
            if len(terms) > max(limit, inputs):
                break
        else:
            powers = np.zeros((len(terms), inputs), dtype=np.intp)
            for row, term in zip(powers, terms, strict=True):
                for i, power in term:
                    row[i] = power
            return powers[np.argsort(powers.sum(axis=1), kind="stable")]
    return None


def _terms(first: int, inputs: int, room: float, q: float) -> Iterator[list[tuple[int, int]]]:
    for i in range(first, inputs if room >= 1 else first):
        power = 1
        while power**q <= room:
            yield [(i, power)]
            for rest in _terms(i + 1, inputs, room - power**q, q):
                yield [(i, power), *rest]
            power += 1

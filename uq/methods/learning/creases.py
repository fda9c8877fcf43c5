"""The least, or the greatest, of a few planes: the trend of a response with competing modes.

A stationary kernel cannot follow a crease in more than two or three inputs. With the crease in the
trend, what is left is smooth. The planes come from Magnani and Boyd's alternation: give each run
to its lowest plane, and refit each plane to its runs.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from uq.inputs.marginals import Array

_MOST_PLANES = 12
_STARTS = 16
_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Creases:
    centre: Array
    spread: Array
    planes: Array
    """A row for each plane: its value at the centre, then its slopes. The lowest is in force."""
    sign: float
    """−1 where the response is the greatest of planes, which are then those of its negative."""

    def __call__(self, points: Array) -> Array:
        """The trend's functions: for each plane, 1 and the inputs, wherever it is in force."""
        terms = self._terms(points)
        functions = np.zeros((len(points), *self.planes.shape))
        functions[np.arange(len(points)), (terms @ self.planes.T).argmin(axis=1)] = terms
        return functions.reshape(len(points), -1)[:, 1:]

    def labels(self, points: Array) -> NDArray[np.intp]:
        return np.asarray((self._terms(points) @ self.planes.T).argmin(axis=1))

    def gaps(self, points: Array) -> Array:
        """How far above the lowest plane the next one lies: zero on a crease."""
        heights = np.sort(self._terms(points) @ self.planes.T, axis=1)
        return np.asarray(heights[:, 1] - heights[:, 0])

    def supported(self, points: Array) -> bool:
        """Whether each plane has more runs than it needs to be fixed."""
        counts = np.bincount(self.labels(points), minlength=len(self.planes))
        return bool(counts.min() > self.planes.shape[1])

    def moved(self, coefficients: Array) -> "Creases":
        """With the planes that a fit found: the constant's coefficient, then the functions'."""
        planes = np.append(0.0, coefficients[1:]).reshape(self.planes.shape)
        return replace(self, planes=self.sign * planes)

    def _terms(self, points: Array) -> Array:
        return np.column_stack([np.ones(len(points)), (points - self.centre) / self.spread])


def find_creases(points: Array, y: Array) -> Creases | None:
    """The planes that explain `y` best for their number, if several do better than one."""
    blank = Creases(points.mean(axis=0), np.maximum(points.std(axis=0), 1e-300), np.empty(0), 1.0)
    terms = blank._terms(points)
    (n, size), values = terms.shape, (y - y.mean()) / y.std()
    neighbours = np.argsort(cdist(terms, terms, "sqeuclidean"), axis=1)[:, :size]
    members = np.zeros((n, n))
    np.put_along_axis(members, neighbours, 1.0, axis=1)
    single = _fitted(terms, values, np.ones((1, n)))

    def cost(planes: Array, errors: Array) -> float:
        return n * float(np.log(np.mean(errors**2) + 1e-16)) + 4 * planes.size

    best, lowest = None, cost(single, values - terms @ single[0])
    rng = np.random.default_rng(0)
    for sign in (1.0, -1.0):
        target, planes, idle = sign * values, sign * single, 0
        errors = target - terms @ planes[0]
        while len(planes) < min(_MOST_PLANES, n // (size + 1)) and idle < 3:
            # A new plane starts as the tangent at a run: one that lies far below, or any.
            seeds = np.append(
                np.argsort(errors)[: _STARTS // 2], rng.integers(n, size=_STARTS // 2)
            )
            tangents = _fitted(terms, target, members[seeds])
            starts = np.concatenate(
                [np.tile(planes, (len(seeds), 1, 1)), tangents[:, None]], axis=1
            )
            if len(planes) == 1:
                starts[::2, 0] = tangents[::-2]
            planes, errors = _alternate(terms, target, starts)
            found, idle = replace(blank, planes=planes, sign=sign), idle + 1
            if cost(planes, errors) < lowest and found.supported(points):
                best, lowest, idle = found, cost(planes, errors), 0
            if errors.std() < 1e-7:
                break
    return best


def _alternate(terms: Array, y: Array, planes: Array) -> tuple[Array, Array]:
    """The best planes reached from any start, with their errors. Shape (starts, planes, terms)."""
    best, errors = planes[0], np.full(len(y), np.inf)
    for _ in range(_ROUNDS):
        members = (planes @ terms.T).argmin(axis=1)[:, None] == np.arange(planes.shape[1])[:, None]
        planes = _fitted(terms, y, members.astype(float), planes)
        misfits = y - (planes @ terms.T).min(axis=1)
        leader = int(np.sum(misfits**2, axis=1).argmin())
        if misfits[leader] @ misfits[leader] < errors @ errors:
            best, errors = planes[leader], misfits[leader]
    return best, errors


def _fitted(terms: Array, y: Array, members: Array, before: Array | float = 0.0) -> Array:
    """A least-squares plane for each row of `members`; as `before` where they leave it free."""
    weighted = members[..., None, :] * terms.T
    normal = weighted @ terms + 1e-9 * np.eye(terms.shape[1])
    return np.asarray(np.linalg.solve(normal, (weighted @ y + 1e-9 * before)[..., None])[..., 0])

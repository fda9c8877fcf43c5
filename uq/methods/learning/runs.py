"""The true runs that learning rests on."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from uq.inputs.designs import space_filling
from uq.inputs.marginals import Array, Mask
from uq.problem import Evaluation, Problem

_MOST_STORED = 250
_NUDGE = 0.02
"""How far from a failed call its retry is made, in standard deviations."""


@dataclass(frozen=True, eq=False)
class Subspace:
    """The directions of standard normal space that the fitted responses depend on."""

    columns: tuple[int, ...]
    basis: Array
    """Orthonormal rows. With independent variables they are the axes of `columns`."""

    @classmethod
    def of(cls, problem: Problem) -> "Subspace":
        columns = sorted({column for read in problem.responses.values() for column in read})
        scores = problem.inputs.to_correlated(np.eye(problem.dimension))[:, columns]
        axes, triangle = np.linalg.qr(scores)
        return cls(tuple(columns), (axes * np.sign(triangle.diagonal())).T)

    @property
    def dimension(self) -> int:
        return len(self.columns)


class Runs:
    """Points with their responses and margins. Failed calls that tell nothing are left out."""

    def __init__(self, problem: Problem, rng: Generator) -> None:
        self.problem, self.subspace, self._rng = problem, Subspace.of(problem), rng
        self.u = self.x = self.z = np.empty((0, problem.dimension))
        self.margins = np.empty((0, len(problem.limit_states)))
        self.responses = {name: np.empty(0) for name in problem.responses}
        self.failed = self.collapsed = np.empty(0, bool)
        self.aside = np.empty(0, bool)
        """Far probes that were plainly safe, and only blurred the fit near failure."""
        self.bridged = 0
        """Failed calls with an answer right beside them, which the surrogate passes over."""
        self._confirmed = 0

    def __len__(self) -> int:
        return len(self.u)

    def recall(self) -> int:
        """Take in stored calls: all, or those nearest to a limit and a spread of the rest."""
        stored = self.problem.stored()
        if stored is None:
            return 0
        usable = np.flatnonzero(np.isfinite(stored.u).all(axis=1) & ~stored.failed)
        if len(usable) > _MOST_STORED:
            gaps = np.nan_to_num(np.abs(stored.margins[usable]), nan=np.inf)
            ranks = gaps.argsort(axis=0).argsort(axis=0).min(axis=1)
            nearest = np.argsort(ranks, kind="stable")[: _MOST_STORED // 5]
            v = stored.u[usable] @ self.subspace.basis.T
            usable = usable[np.union1d(nearest, remote(v, v[nearest], _MOST_STORED // 5))]
        self._add(stored, np.isin(np.arange(len(stored.u)), usable))
        return len(usable)

    def begin(self, batch: int) -> None:
        """Run a Latin hypercube, wider the fewer the inputs, with one point moved to the centre."""
        inputs = self.subspace.dimension
        wanted = max(inputs + 3, 6) if inputs else 1
        if len(self) >= wanted:
            return
        design = np.zeros((1, 0))
        if inputs:
            design = space_filling(-(-wanted // batch) * batch, inputs, self._rng)
            design = design[np.argsort(np.sum(design**2, axis=1))] * max(1.0, 2.6 / inputs**0.3)
            design[0] = 0.0
        self.run(design @ self.subspace.basis)

    def run(self, u: Array, *, dispensable: Mask | None = None) -> bool:
        """Run as many of the points as the budget allows, and say whether all of them answered.

        A failed call is tried again close by, to tell a chance failure from a region where the
        model does not run. `dispensable` points are dropped if they fail.
        """
        u = u[: int(min(len(u), self.problem.remaining))]
        if not len(u):
            return True
        evaluation = self.problem.evaluate(u)
        lost = self._unanswered(evaluation)
        self._add(evaluation, ~lost)
        answered = not lost.any()
        if dispensable is not None:
            lost &= ~dispensable[: len(u)]
        pending = np.flatnonzero(lost)
        # Once failures have proved to be regions, and never chance, retries are a waste.
        retries = 4 if self.bridged else 2 if self._confirmed < 2 else 0
        for _ in range(retries):
            if not 0 < len(pending) <= self.problem.remaining:
                break
            nudges = _NUDGE * self._rng.standard_normal(u[pending].shape)
            again = self.problem.evaluate(u[pending] + nudges)
            still = self._unanswered(again)
            self._add(again, ~still)
            self.bridged += int(np.count_nonzero(~still))
            pending = pending[still]
        self._confirmed += len(pending)
        self._add(evaluation, np.isin(np.arange(len(u)), pending))
        return answered

    def _unanswered(self, evaluation: Evaluation) -> Mask:
        missing = np.zeros(len(evaluation.u), bool)
        for name in self.problem.needed:
            missing |= np.isnan(evaluation.responses[name])
        return missing & evaluation.failed

    def _add(self, new: Evaluation, rows: Mask) -> None:
        self.u, self.x = np.vstack([self.u, new.u[rows]]), np.vstack([self.x, new.x[rows]])
        self.z = self.problem.inputs.to_correlated(self.u)
        self.margins = np.vstack([self.margins, new.margins[rows]])
        self.failed = np.append(self.failed, new.failed[rows])
        self.aside = np.append(self.aside, np.zeros(np.count_nonzero(rows), bool))
        self.collapsed = np.append(self.collapsed, new.collapsed[rows])
        for name, values in self.responses.items():
            self.responses[name] = np.append(values, new.responses[name][rows])


def remote(candidates: Array, taken: Array, count: int) -> list[int]:
    """Rows of `candidates`, each the farthest from `taken` and from those chosen before it."""
    gaps = cdist(candidates, taken, "sqeuclidean").min(axis=1)
    chosen = []
    for _ in range(min(count, len(candidates))):
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.sum((candidates - candidates[chosen[-1]]) ** 2, axis=1))
    return chosen

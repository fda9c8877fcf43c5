"""The experimental design: every call that bears on the result, failed and stored ones too."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from uq.arrays import Array, Mask
from uq.execution.calls import Rows
from uq.inputs.designs import space_filling
from uq.inputs.joint import Joint
from uq.methods.metamodel import settings
from uq.problem import Evaluation, Problem

_SAME_POINT = 1e-7


def columns_read(problem: Problem) -> list[int]:
    """The variables that any approximated model reads."""
    return sorted({column for read in set(problem.responses.values()) for column in read})


def basis_of(inputs: Joint, columns: list[int]) -> Array:
    """Orthonormal rows that span the directions of standard normal space in which these move."""
    axes, triangle = np.linalg.qr(inputs.to_correlated(np.eye(inputs.dimension))[:, columns])
    return np.asarray((axes * np.sign(triangle.diagonal())).T)


def joined(first: Evaluation | None, second: Evaluation) -> Evaluation:
    if first is None:
        return second
    arrays = {
        name: np.concatenate([getattr(first, name), getattr(second, name)])
        for name in ("u", "x", "margins", "failed", "collapsed")
    }
    responses = {n: np.concatenate([y, second.responses[n]]) for n, y in first.responses.items()}
    return replace(first, responses=responses, **arrays)


class ExperimentalDesign:
    """The calls so far, in `calls`.

    Stored calls are data, whatever path led to them. After each request the design takes in every
    stored call that is older than both this request's calls and the last one's. A run that repeats
    an earlier one therefore takes in the same calls at the same steps, even past a call that the
    store has lost, and one that strays from it spends two requests before it has them all.
    """

    def __init__(self, problem: Problem, rng: Generator) -> None:
        self.problem, self._rng = problem, rng
        self.columns = columns_read(problem)
        self.basis = basis_of(problem.inputs, self.columns)
        u, none = np.empty((0, problem.dimension)), np.empty(0, bool)
        margins = np.empty((0, len(problem.limit_states)))
        responses = dict.fromkeys(problem.responses, np.empty(0))
        self.calls = Evaluation(u, u, responses, margins, none, none)
        self.adopted = 0
        """Stored calls that no request of this run asked for."""
        self.bridged = 0
        """Failed calls with an answer right beside them, which the surrogate passes over."""
        self._regions = 0
        self._place = math.inf
        self._stored = problem.stored(failed=True)
        self._unused: Mask = none
        if self._stored is not None:
            self._unused = np.asarray(np.isfinite(self._stored.u).all(axis=1))
            self._stored_at = np.nan_to_num(self._stored.u) @ self.basis.T

    def __len__(self) -> int:
        return len(self.calls.u)

    def first_points(self, batch: int) -> Array:
        """A Latin hypercube, wider the fewer the inputs, with one point moved to the centre."""
        inputs = len(self.columns)
        if not inputs:
            return np.zeros((1, self.problem.dimension))
        count = math.ceil((inputs + settings.SPARE_POINTS) / batch) * batch
        scores = space_filling(count, inputs, self._rng)
        scores = scores[np.argsort(np.sum(scores**2, axis=1))] * max(1.0, 2.6 / inputs**0.3)
        scores[0] = 0.0
        return scores @ self.basis

    def run(self, u: Array, *, retry: bool = True) -> Rows:
        """Run as many of the points as the budget allows, and give their rows.

        A failed call is tried again close by, to tell a chance failure from a region where the
        model does not run.
        """
        u = u[: int(min(len(u), self.problem.remaining))]
        if not len(u):
            return np.empty(0, np.intp)
        found, rows = self.problem.evaluate(u), np.arange(len(u))
        pending, asked = np.flatnonzero(self.unanswered(found)), u
        # Once failures have proved to be regions, and never chance, retries are a waste.
        for _ in range(4 if self.bridged else 2 * (retry and self._regions < 2)):
            if not 0 < len(pending) <= self.problem.remaining:
                break
            near = u[pending] + settings.NUDGE * self._rng.standard_normal(u[pending].shape)
            again, asked = self.problem.evaluate(near), np.vstack([asked, near])
            answered = ~self.unanswered(again)
            rows[pending[answered]] = len(found.u) + np.flatnonzero(answered)
            found, pending = joined(found, again), pending[~answered]
            self.bridged += int(answered.sum())
        self._regions += len(pending)
        self.calls = joined(self.calls, found.take(rows))
        rows = np.arange(len(self) - len(u), len(self))
        self._adopt_older_than(asked)
        return rows

    def unanswered(self, calls: Evaluation) -> Mask:
        missing = np.zeros(len(calls.u), bool)
        for name in self.problem.needed if calls.failed.any() else ():
            missing |= np.isnan(calls.responses[name])
        return missing & calls.failed

    def unused(self) -> Evaluation | None:
        """The stored calls that the design has not taken in."""
        if self._stored is None or not self._unused.any():
            return None
        return self._stored.take(np.flatnonzero(self._unused))

    def adopt(self, wanted: Mask | None = None) -> None:
        """Take in these of the `unused` calls, or all.

        Of many it keeps the nearest to a limit, a spread of those that failed, and one of the rest.
        """
        rows = np.flatnonzero(self._unused)[slice(None) if wanted is None else wanted]
        if self._stored is None or not len(rows):
            return
        self._unused[rows] = False
        lost = self.unanswered(self._stored)
        if lost[rows].any() and not lost.all():
            # A failed call with an answer right beside it was bridged by the run that made it.
            gaps = KDTree(self._stored_at[~lost]).query(self._stored_at[rows])[0]
            rows = rows[~lost[rows] | (gaps > settings.NUDGE * (3 + len(self.columns) ** 0.5))]
        if len(rows) > settings.MOST_ADOPTED:
            gaps = np.nan_to_num(np.abs(self._stored.margins[rows]), nan=np.inf)
            ranks = gaps.argsort(axis=0).argsort(axis=0).min(axis=1)
            failing = np.flatnonzero(~(self._stored.margins[rows] > 0).all(axis=1))
            v, third = self._stored_at[rows], settings.MOST_ADOPTED // 3
            kept = np.argsort(ranks, kind="stable")[:third]
            kept = np.union1d(kept, failing[farthest(v[failing], v[kept], third)])
            rows = rows[np.union1d(kept, farthest(v, v[kept], third))]
        self.calls = joined(self.calls, self._stored.take(rows))
        self.adopted += len(rows)
        self.problem.evaluator.reused += len(rows)

    def _adopt_older_than(self, u: Array) -> None:
        if not self._unused.any():
            return
        same = cdist(u @ self.basis.T, self._stored_at) < _SAME_POINT
        self._unused &= ~same.any(axis=0)
        place = np.where(same.any(axis=1), same.argmax(axis=1), len(self._unused)).min()
        self.adopt(np.flatnonzero(self._unused) < min(place, self._place))
        self._place = place


def farthest(candidates: Array, taken: Array, count: int) -> Rows:
    """Rows of `candidates`, each the farthest from `taken` and from those chosen before it."""
    gaps = cdist(candidates, taken, "sqeuclidean").min(axis=1, initial=np.inf)
    chosen = []
    for _ in range(min(count, len(candidates))):
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.sum((candidates - candidates[chosen[-1]]) ** 2, axis=1))
    return np.array(chosen, np.intp)

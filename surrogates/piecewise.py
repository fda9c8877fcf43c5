"""A response as the least, or the greatest, of a few smooth pieces.

A kink spoils a stationary kernel everywhere, and a peak stress or a least margin has one wherever
the governing mode changes. Here each value belongs to one piece, and bounds all the others. Values
move between pieces as in Magnani and Boyd's (2009) fit of planes, and pieces are added and dropped
by the evidence of the whole. A response with a step is two pieces, and a classifier between them.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import log_ndtr, stdtr

from surrogates.active_subspace import Kernel, Points, Process, log_prior, tuned
from surrogates.arrays import Array
from surrogates.classifier import Classifier, fit_classifier

Labels = NDArray[np.intp]

MOST_PIECES = 8
_PRICE = 4.0
"""The log evidence that one more piece must gain."""
_TAILS = 4.0
"""The degrees of freedom of the errors by which values are assigned, so that none is ruled out."""
_MOST_SITES = 60
_LENIENCY = 2.0
"""Bounds lie where a piece extrapolates, so its σ counts so many times in their evidence."""


class Piece:
    """One smooth piece. It takes the values `y[own]`, and unless `free` lies above the rest."""

    def __init__(
        self, kernel: Kernel, points: Points, y: Array, own: NDArray[np.bool_], free: bool = False
    ) -> None:
        self.free = free
        self.kernel, self.own, self.warp = kernel, own, kernel.warp(y[own])
        self._points, self._w, self._slopes = points, self.warp(y), self.warp.slope(y)
        self._alone = Process(kernel, points[own], self._w[own])
        self.scale = float(self._alone.scale)

    @cached_property
    def log_evidence(self) -> float:
        bounds = self._sites(_LENIENCY * self.scale)[1]
        return self._alone.log_evidence + bounds + log_prior(self.kernel)[0] - _PRICE

    def posterior(self, widening: float) -> Process:
        """Given its values and its bounds, if its σ is so many times what it claims."""
        if not (sites := self._sites(self.scale * widening)[0]):
            return self._alone
        at, values, variances = map(np.array, zip(*sites, strict=True))
        points = self._points[np.r_[np.flatnonzero(self.own), at]]
        return Process(self.kernel, points, np.r_[self._w[self.own], values], variances)

    def tuned(self, y: Array, steps: int) -> "Piece":
        start = replace(self.kernel, normal=self._alone.normal())
        kernel = tuned(start, self._points[self.own], y[self.own], steps)
        return Piece(kernel, self._points, y, self.own, self.free)

    @cached_property
    def left_out(self) -> tuple[Array, Array]:
        """Each warped value less its prediction from the piece's other values, and the std."""
        miss, std = np.empty((2, len(self._w)))
        miss[self.own], std[self.own] = self._alone.leave_one_out()
        if not self.own.all():
            mean, std[~self.own] = self._alone.predict(self._points[~self.own])
            miss[~self.own] = self._w[~self.own] - mean
        return miss, std * self.scale

    def claims(self) -> Array:
        """For each value, the log odds that this piece takes it rather than lies above it."""
        miss, std = self.left_out
        density = np.log(self._slopes / std) - (_TAILS + 1) / 2 * np.log1p(
            (miss / std) ** 2 / _TAILS
        )
        return density if self.free else density - np.log(stdtr(_TAILS, -miss / std) + 1e-300)

    def _sites(self, scale: float) -> tuple[list[tuple[int, float, float]], float]:
        """The bounds as Gaussian sites, the most violated first (assumed density filtering).

        Returns each site's row, value and variance, and the log evidence of the bounds.
        """
        miss, std = self.left_out
        rows = np.flatnonzero(~self.own & (miss > -2.5 * std * scale / self.scale))
        if self.free or not len(rows):
            return [], 0.0
        rows = rows[np.argsort(-miss[rows] / std[rows])[: 2 * _MOST_SITES]]
        gap = -miss[rows] / scale
        covariance = self._alone.covariance(self._points[rows])
        sites, evidence, waiting = [], 0.0, np.ones(len(rows), bool)
        for _ in range(min(len(rows), _MOST_SITES)):
            variance = np.maximum(covariance.diagonal(), 1e-20)
            scores = np.where(waiting, gap / np.sqrt(variance), np.inf)
            i = int(scores.argmin())
            if scores[i] > 2.0:
                break
            z, spread = max(float(scores[i]), -30.0), math.sqrt(variance[i])
            evidence += math.log(stdtr(2 * _TAILS, scores[i]) + 1e-300)
            hazard = math.exp(-0.5 * z * z - 0.5 * math.log(2 * math.pi) - log_ndtr(z))
            shrink, shift = hazard * (z + hazard), spread / (z + hazard)
            value = self._w[rows[i]] + scale * (gap[i] + shift)
            sites.append((rows[i], value, variance[i] * (1 / shrink - 1)))
            gain = covariance[i] * (shrink / variance[i])
            gap, waiting[i] = gap + gain * shift, False
            covariance = covariance - np.outer(gain, covariance[i])
        return sites, evidence


@dataclass(frozen=True, eq=False)
class Piecewise:
    """The response is `unit` times the least piece, so a negative `unit` makes it the greatest."""

    pieces: Sequence[Piece]
    unit: float
    points: Points
    values: Array
    stepped: bool = False
    """Whether a `gate` chooses between two pieces instead."""
    earlier_gate: Classifier | None = None

    @cached_property
    def gate(self) -> Classifier | None:
        """Negative where the first piece holds."""
        if not self.stepped or len(self.pieces) < 2:
            return None
        return fit_classifier(self.points.scores, self.pieces[0].own, self.earlier_gate)

    @classmethod
    def of(cls, points: Points, values: Array) -> "Piecewise":
        """One piece, tuned from the usual hyperparameters."""
        unit, usual = _scatter(values), Kernel.usual(points.scores.shape[1])
        whole = Piece(usual, points, values / unit, np.ones(len(values), bool))
        return cls([whole.tuned(values / unit, 40)], unit, points, values)

    @property
    def y(self) -> Array:
        return self.values / self.unit

    @property
    def labels(self) -> Labels:
        return np.argmax([piece.own for piece in self.pieces], axis=0)

    @property
    def log_evidence(self) -> float:
        return self._own_evidence + (self.gate.log_score if self.gate else 0.0)

    @property
    def _own_evidence(self) -> float:
        """Without the gate's fit. A kink's place follows from its pieces, and a step's does not."""
        price = _PRICE + 3 * self.points.scores.shape[1] if self.stepped else 0.0
        return sum(piece.log_evidence for piece in self.pieces) - price

    def extended(self, points: Points, values: Array, steps: int) -> "Piecewise":
        """With more values after those that it has. The pieces that change are tuned again."""
        unit, known = math.copysign(_scatter(values), self.unit), len(self.values)
        grown, labels = replace(self, points=points, values=values, unit=unit), self.labels
        grown = replace(grown, earlier_gate=self.gate)
        kernels = [piece.kernel for piece in self.pieces]
        labels = np.r_[labels, np.full(len(values) - known, -1 if len(kernels) > 1 else 0)]
        grown = grown._assigned(kernels, labels, 3 if len(kernels) > 1 else 0)
        before = {id(piece.kernel): piece.own.sum() for piece in self.pieces}
        pieces = [
            piece if piece.own.sum() == before[id(piece.kernel)] else piece.tuned(grown.y, steps)
            for piece in grown.pieces
        ]
        return replace(grown, pieces=pieces)

    def reconsidered(self, rng: Generator, suspects: Labels | None = None) -> "Piecewise":
        """The likeliest of this fit and a few with other pieces. `suspects` may start a new one."""
        best = self._refined(30)
        kinked = replace(self, stepped=False, earlier_gate=None)
        rivals = sorted(kinked._rivals(rng, suspects), key=lambda fit: -fit._own_evidence)
        more = [fit for fit in rivals if len(fit.pieces) > len(self.pieces)]
        others = [fit for fit in rivals if len(fit.pieces) <= len(self.pieces)]
        # A gate would fence in a side that is known from afar, wherever that side may lead.
        near = self.points.remoteness == 0
        steps = replace(kinked, stepped=True)._steps(rng, suspects)
        seen = [fit for fit in steps if all(np.sum(piece.own & near) > 2 for piece in fit.pieces)]
        seen.sort(key=lambda fit: -fit._own_evidence)
        for rival in [*more[:2], *others[:1], *seen[:1]]:
            rival = rival._refined(25)
            if rival._own_evidence > best.log_evidence - 10 - 0.1 * len(self.values):
                rival = rival._refined(40)
            if rival._own_evidence > best.log_evidence < rival.log_evidence:
                best = rival
        # So many suspects come from a descent. A kernel can pass them off as remote noise, so they
        # get a piece on trial, which draws the calls that will bear it out or drop it.
        count, inputs = len(self.pieces), self.points.scores.shape[1]
        if (
            suspects is not None
            and inputs >= 4
            and 0.75 * inputs < len(suspects) < len(self.values) - inputs
            and len(best.pieces) == count == 1
        ):
            apart = np.isin(np.arange(len(self.values)), suspects).astype(np.intp)
            trial = replace(kinked, unit=self.unit * (-1 if self._lie_above(suspects) else 1))
            trial = trial._assigned([Kernel.usual(inputs)] * 2, apart, 0)
            return replace(trial, pieces=[piece.tuned(trial.y, 40) for piece in trial.pieces])
        return best

    def _lie_above(self, rows: Labels) -> bool:
        """Whether these values exceed what the others predict for them."""
        others = ~np.isin(np.arange(len(self.values)), rows)
        piece = Piece(Kernel.usual(self.points.scores.shape[1]), self.points, self.y, others)
        return bool(np.median(piece.left_out[0][rows]) > 0)

    def _refined(self, steps: int) -> "Piecewise":
        fit = replace(self, pieces=[piece.tuned(self.y, steps) for piece in self.pieces])
        if len(fit.pieces) == 1:
            return fit
        moved = fit._assigned([piece.kernel for piece in fit.pieces], fit.labels, 3)
        return max(fit, moved, key=lambda fit: fit._own_evidence)

    def _assigned(self, kernels: Sequence[Kernel], labels: Labels, sweeps: int) -> "Piecewise":
        """Pieces from these labels, after each value has moved to the piece that claims it most."""
        for left in range(sweeps, -1, -1):
            used = [k for k in range(len(kernels)) if (labels == k).any()]
            pieces = [
                Piece(kernels[k], self.points, self.y, labels == k, self.stepped) for k in used
            ]
            if not left:
                break
            claimed = np.array(used)[np.argmax([piece.claims() for piece in pieces], axis=0)]
            if (claimed == labels).all():
                break
            labels = claimed
        return replace(self, pieces=pieces)

    def _steps(self, rng: Generator, suspects: Labels | None) -> Iterator["Piecewise"]:
        largest = max(self.pieces, key=lambda piece: piece.own.sum())
        t, weights = largest.kernel.coordinates(self.points), 1 / (1 + self.points.remoteness) ** 2
        usual = [Kernel.usual(t.shape[1])] * 2
        yield self._assigned(usual, _planes(t, self.y, weights, 2, rng, stepped=True), 2)
        if len(self.pieces) > 1:
            second = sorted(self.pieces, key=lambda piece: piece.own.sum())[-2]
            labels = np.where(largest.own, 0, np.where(second.own, 1, -1))
            yield self._assigned([largest.kernel, second.kernel], labels, 3)
        if suspects is not None and len(suspects):
            yield self._assigned(usual, np.isin(np.arange(len(t)), suspects).astype(np.intp), 2)

    def _rivals(self, rng: Generator, suspects: Labels | None) -> Iterator["Piecewise"]:
        count, labels = len(self.pieces), self.labels
        usual = Kernel.usual(self.points.scores.shape[1])
        kernels = [piece.kernel for piece in self.pieces]
        largest = max(self.pieces, key=lambda piece: piece.own.sum())
        t = largest.kernel.coordinates(self.points)
        weights = 1 / (1 + self.points.remoteness) ** 2
        yield self._assigned([usual] * count, labels, 0)
        for k in range(count if count > 1 else 0):
            yield self._assigned(kernels, np.where(labels == k, -1, labels), 3)
        if count >= MOST_PIECES:
            return
        for fit in (self, replace(self, unit=-self.unit)):
            for planes in (count + 1, count + 2) if fit is self or count == 1 else (2,):
                split = _planes(t, fit.y, weights, planes, rng)
                yield fit._assigned([usual] * planes, split, 2)
            if suspects is not None and len(suspects) and (fit is self or count == 1):
                apart = np.where(np.isin(np.arange(len(t)), suspects), count, labels)
                yield fit._assigned([usual] * (count + 1), apart, 2)
        for k, piece in enumerate(self.pieces if count > 1 else ()):
            if piece.own.sum() > 5:
                own, split = piece.own, labels.copy()
                split[own] = np.where(_planes(t[own], self.y[own], weights[own], 2, rng), count, k)
                yield self._assigned([*kernels[:k], usual, *kernels[k + 1 :], usual], split, 2)


def _planes(
    t: Array, y: Array, weights: Array, count: int, rng: Generator, *, stepped: bool = False
) -> Labels:
    """Which of `count` planes is least, or else nearest, at each point: the best of many fits."""
    starts, basis = 12, np.column_stack([t, np.ones(len(t))])
    ridge = np.diag(np.r_[np.full(t.shape[1], 0.05), 1e-4])
    unit = t / np.maximum(np.linalg.norm(t, axis=1, keepdims=True), 1e-9)
    seeds = unit[rng.integers(len(t), size=(starts, count))]
    labels = np.argmax(seeds @ unit.T, axis=1)
    for _ in range(8):
        members = (labels[:, None, :] == np.arange(count)[:, None]) * weights
        weighted = members[:, :, None, :] * basis.T
        slopes = np.linalg.solve(weighted @ basis + ridge, (weighted @ y)[..., None])[..., 0]
        planes = np.where(members.any(axis=2)[..., None], slopes @ basis.T, np.inf)
        gaps = np.abs(planes - y) if stepped else planes - y
        labels = gaps.argmin(axis=1)
    return np.asarray(labels[np.argmin(np.abs(gaps.min(axis=1)) @ weights)])


def _scatter(values: Array) -> float:
    """A spread that neither a few huge values nor a plateau decides."""
    gaps = np.abs(values - np.median(values))
    return float(np.median(gaps[gaps > 0])) if gaps.any() else 1.0

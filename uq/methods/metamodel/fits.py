"""The surrogates that learn: piecewise Kriging of one output, and one fit for an array's elements.

Each keeps a record of how it predicted calls before it saw them, and scales its σ by that record.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from surrogates.active_subspace import Kernel, Points, Process, tuned
from surrogates.piecewise import Labels, Piecewise
from uq.arrays import Array
from uq.inputs.joint import Joint
from uq.inputs.marginals import Lognormal
from uq.methods.metamodel import settings
from uq.methods.metamodel.surrogate import LimitStateSurrogate, Prediction, group_of
from uq.result import LeaveOneOut

_GATE_FREEDOM = 10


class Coordinates:
    """From a case's points to those that a process reads."""

    def __init__(self, inputs: Joint, columns: Sequence[int]) -> None:
        self._columns = list(columns)
        marginals = [inputs.variables[j].marginal for j in columns]
        ends = np.array([m.from_standard(np.array([-1.0, 0.0, 1.0])) for m in marginals])
        self._median, self._spread = ends[:, 1], np.maximum((ends[:, 2] - ends[:, 0]) / 2, 1e-300)
        self._logarithmic = np.array([isinstance(m, Lognormal) for m in marginals], np.intp)

    def __call__(self, z: Array, x: Array, remoteness: Array | None = None) -> Points:
        scores = z[:, self._columns]
        bends = ((x[:, self._columns] - self._median) / self._spread - scores).clip(-50, 50)
        remoteness = np.zeros(len(z)) if remoteness is None else remoteness
        return Points(scores, bends, remoteness, self._logarithmic)


@dataclass(frozen=True)
class Record:
    """Out-of-sample errors, each in the σ that was claimed for it, the latest last."""

    misses: tuple[float, ...] = ()
    calls: int = 0
    """The calls that the fit rests on."""

    @property
    def recent(self) -> tuple[float, ...]:
        return self.misses[-max(settings.RECORD, self.calls // 5) :]

    @property
    def widening(self) -> float:
        """What σ is multiplied by."""
        recent = (
            self.recent
            if len(self.misses) >= settings.RECORD
            else (settings.UNTESTED, *self.misses)
        )
        squares = np.minimum(np.abs(recent), settings.WORST_MISS) ** 2
        return max(math.sqrt(squares.mean()), settings.LEAST_WIDENING)

    @property
    def common(self) -> float:
        """The share of the variance that is added to all points alike."""
        return settings.COMMON_ERROR / (len(self.misses) + 2)

    @property
    def freedom(self) -> float:
        return len(self.recent) + 3


@dataclass(frozen=True, eq=False)
class PiecewiseKriging:
    name: str
    coordinates: Coordinates
    model: Piecewise
    misses: tuple[tuple[int, float], ...]
    """Each with one of the values of the piece that made it, by which it follows that piece."""

    @cached_property
    def records(self) -> list[Record]:
        return [
            Record(tuple(miss for row, miss in self.misses if piece.own[row]), int(piece.own.sum()))
            for piece in self.model.pieces
        ]

    @cached_property
    def processes(self) -> list[Process]:
        return [
            p.posterior(r.widening) for p, r in zip(self.model.pieces, self.records, strict=True)
        ]

    @property
    def group(self) -> str:
        return group_of(self.name)

    def surprise(self, points: Points, values: Array) -> tuple[Array, Labels]:
        """By how many σ the pieces must move to give each new value, and which then gives it."""
        model, scores = self.model, []
        for piece, process in zip(model.pieces, self.processes, strict=True):
            mean, std = process.predict(points)
            scores.append((piece.warp(values / model.unit) - mean) / (std * piece.scale))
        pieces = np.argmin(np.abs(scores), axis=0) if model.gate else np.argmax(scores, axis=0)
        return np.choose(pieces, scores), pieces

    def mean(self, z: Array, x: Array) -> Mapping[str, Array]:
        points = self.coordinates(z, x)
        gate = self.model.gate.predict(points.scores)[0] if self.model.gate else None
        return self._joined([process.mean(points) for process in self.processes], gate)

    def predict(self, z: Array, x: Array) -> Prediction:
        points, pieces = self.coordinates(z, x), self.model.pieces
        means, stds = zip(*(process.predict(points) for process in self.processes), strict=True)
        records = self.records
        steps = [s * (p.scale * r.widening) for p, s, r in zip(pieces, stds, records, strict=True)]
        freedoms = [record.freedom for record in records]

        gate = self.model.gate
        side, doubt = gate.predict(points.scores) if gate else (0.0, 1.0)

        def values(fields: Array) -> Mapping[str, Array]:
            warped = [m + s * f for m, s, f in zip(means, steps, fields, strict=False)]
            return self._joined(warped, side + doubt * fields[-1] if gate else None)

        def correlations() -> list[Array]:
            return [
                process.covariance(points) / np.outer(std, std) + record.common
                for process, std, record in zip(self.processes, stds, records, strict=True)
            ] + ([gate.covariance(points.scores) / np.outer(doubt, doubt)] if gate else [])

        def covered(k: int) -> Array:
            others = [
                p.warp.inverse(m) for p, m in zip(pieces, means, strict=True) if p is not pieces[k]
            ]
            return (
                means[k] + settings.IN_VIEW * steps[k] - pieces[k].warp(np.minimum.reduce(others))
            )

        if gate or len(pieces) == 1:
            return Prediction(values, correlations, freedoms + [_GATE_FREEDOM] * bool(gate))
        return Prediction(values, correlations, freedoms, covered)

    def leave_one_out(self) -> Mapping[str, LeaveOneOut]:
        model, (low, mean, high) = self.model, np.empty((3, len(self.model.y)))
        for piece in model.pieces:
            miss, std = (values[piece.own] for values in piece.left_out)
            centre = piece.warp(model.y[piece.own]) - miss
            ends = piece.warp.inverse(centre + np.array([[-1], [0], [1]]) * std) * model.unit
            low[piece.own], mean[piece.own], high[piece.own] = ends
        return {self.name: LeaveOneOut(model.values, mean, np.abs(high - low) / 2)}

    def _joined(self, warped: Sequence[Array], gate: Array | None) -> Mapping[str, Array]:
        values = [p.warp.inverse(w) for p, w in zip(self.model.pieces, warped, strict=True)]
        y = np.minimum.reduce(values) if gate is None else np.where(gate < 0, *values)
        return {self.name: self.model.unit * y}


def each_piece(surrogate: LimitStateSurrogate) -> Iterator[tuple[int, int, LimitStateSurrogate]]:
    """Each kinked fit's place, each of its pieces', and the surrogate with that piece alone."""
    for part, fit in enumerate(surrogate.fits):
        if isinstance(fit, PiecewiseKriging) and len(fit.model.pieces) > 1 and not fit.model.gate:
            for k, piece in enumerate(fit.model.pieces):
                fits = list(surrogate.fits)
                fits[part] = replace(fit, model=replace(fit.model, pieces=[piece]))
                yield part, k, replace(surrogate, fits=fits)


@dataclass(frozen=True, eq=False)
class SharedKriging:
    """Elements of an array, each with its own weights and variance, on one factorised kernel."""

    names: Sequence[str]
    coordinates: Coordinates
    process: Process
    values: Array
    units: Array
    record: Record

    @classmethod
    def of(
        cls,
        names: Sequence[str],
        coordinates: Coordinates,
        points: Points,
        values: Array,
        record: Record,
        start: Kernel | None = None,
    ) -> "SharedKriging":
        """The kernel is tuned on a dozen of the elements, from `start` if there is one."""
        units, steps = np.maximum(values.std(axis=0), 1e-300), settings.TUNING_STEPS
        some = (values / units)[:, :: len(names) // 12 + 1]
        kernel = start or Kernel.usual(points.scores.shape[1])
        kernel = tuned(kernel, points, some, 2 * steps if start else 10 * steps)
        return cls(
            names, coordinates, Process(kernel, points, values / units), values, units, record
        )

    @property
    def group(self) -> str:
        return group_of(self.names[0])

    def mean(self, z: Array, x: Array) -> Mapping[str, Array]:
        means = self.process.mean(self.coordinates(z, x)) * self.units
        return dict(zip(self.names, means.T, strict=True))

    def predict(self, z: Array, x: Array) -> Prediction:
        points = self.coordinates(z, x)
        mean, std = self.process.predict(points)
        mean = np.ascontiguousarray((mean * self.units).T)
        scales = self.process.scale * self.units * self.record.widening

        def values(fields: Array) -> Mapping[str, Array]:
            step = std * fields[0]
            return {n: m + s * step for n, m, s in zip(self.names, mean, scales, strict=True)}

        def correlations() -> list[Array]:
            return [self.process.covariance(points) / np.outer(std, std) + self.record.common]

        return Prediction(values, correlations, [self.record.freedom])

    def leave_one_out(self) -> Mapping[str, LeaveOneOut]:
        misses, std = self.process.leave_one_out()
        parts = self.names, self.values.T, misses.T, self.process.scale, self.units
        return {
            name: LeaveOneOut(y, y - unit * miss, unit * scale * std)
            for name, y, miss, scale, unit in zip(*parts, strict=True)
        }

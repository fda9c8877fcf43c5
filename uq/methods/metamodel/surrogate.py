"""Outputs fitted, limit states on top: one interface for every kind of surrogate."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Protocol

import numpy as np
from numpy.random import Generator
from scipy.linalg import lapack

from surrogates.classifier import Classifier
from uq.arrays import Array
from uq.events import Event
from uq.methods.metamodel.settings import REACH
from uq.problem import Problem
from uq.result import LeaveOneOut

_CERTAIN = 1e6
_BLOCK = 750
"""Points predicted at once, so that their covariances with the calls stay in cache."""
_MOST_VALUES = 4_000_000

Meaning = Literal["fails", "safe", "unknown", "decides"]


def group_of(output: str) -> str:
    """An array's name, for each of its elements."""
    return output.partition("[")[0]


@dataclass(frozen=True, eq=False)
class Prediction:
    """A fit at some points, as a function of Gaussian fields of unit variance."""

    values: Callable[[Array], Mapping[str, Array]]
    """From the fields' values, (fields, ..., points), to each output's, (..., points)."""
    correlations: Callable[[], Sequence[Array]]
    """Of each field, between the points."""
    freedoms: Sequence[float] = (1e6,)
    """For each field, the number of errors from which its σ is known."""
    covered: Callable[[int], Array] | None = None
    """For a field that is one piece of several, how far it may lie behind the others."""

    @property
    def fields(self) -> int:
        return len(self.freedoms)


class Fit(Protocol):
    """A surrogate of one output, or of several elements of an array."""

    @property
    def group(self) -> str:
        """Fits of one group, as the elements of an array are, are taken to err together."""

    def mean(self, z: Array, x: Array) -> Mapping[str, Array]: ...

    def predict(self, z: Array, x: Array) -> Prediction: ...

    def leave_one_out(self) -> Mapping[str, LeaveOneOut]: ...


@dataclass(frozen=True, eq=False)
class Zone:
    """A region known only by which calls fell in it, and what it means for some limit states.

    One that `decides` is the failure region itself, of a limit state that says only pass or fail.
    """

    columns: list[int]
    classifier: Classifier
    meaning: Meaning
    limit_states: tuple[int, ...]

    @property
    def group(self) -> str:
        return f"{self.meaning} {self.limit_states}"

    def mean(self, z: Array, x: Array) -> Mapping[str, Array]:
        return self.predict(z, x).values(np.zeros((1, len(z))))

    def predict(self, z: Array, x: Array) -> Prediction:
        mean, std = self.classifier.predict(z[:, self.columns])
        return Prediction(
            # The hidden function changes by about a tenth for each standard deviation of input.
            lambda fields: {self.group: 10 * (mean + std * fields[0])},
            lambda: [self.classifier.covariance(z[:, self.columns]) / np.outer(std, std)],
        )


@dataclass(frozen=True, eq=False)
class LimitStateSurrogate:
    """The limit states' formulas, applied to surrogates of the outputs that they read."""

    problem: Problem
    fits: Sequence[Fit]
    constants: Mapping[str, float] = field(default_factory=dict)
    """The outputs that no call has seen vary."""
    zones: Sequence[Zone] = ()
    block: int = _BLOCK
    """The points predicted at once."""

    @property
    def sources(self) -> list[Fit | Zone]:
        return [*self.fits, *self.zones]

    @property
    def has_array(self) -> bool:
        """Whether the model returns the parts of an output, so that each is always in view."""
        return sum("[" in name for name in self.problem.needed) > 3

    def of_limit_states(self) -> "LimitStateSurrogate":
        """Without the fits that no limit state reads."""
        needed = set(self.problem.needed)
        return replace(self, fits=[fit for fit in self.fits if needed & set(fit.leave_one_out())])

    @cached_property
    def validation(self) -> dict[str, LeaveOneOut]:
        return {name: check for fit in self.fits for name, check in fit.leave_one_out().items()}

    @cached_property
    def scales(self) -> Array:
        """Each margin's scatter, by which a system can compare limit states in different units."""
        typical = np.random.default_rng(0).standard_normal((100, self.problem.dimension))
        finite = [own[np.isfinite(own)].tolist() or [1.0] for own in self.expected(typical).T]
        low, high = np.transpose([np.quantile(own, (0.16, 0.84)) for own in finite])
        scales = np.maximum((high - low) / 2, 1e-3 * np.abs(high))
        return np.where((scales > 0) & (scales < 1e290), scales, 1.0)

    def outputs(self, u: Array) -> dict[str, tuple[Array, Array]]:
        """The mean and standard deviation of each fitted output at standard normal points."""
        if len(u) > (size := 4 * self.block):
            blocks = [self.outputs(u[i : i + size]) for i in range(0, len(u), size)]
            whole = {name: np.hstack([block[name] for block in blocks]) for name in blocks[0]}
            return {name: (mean, std) for name, (mean, std) in whole.items()}
        found = {n: (np.full(len(u), c), np.zeros(len(u))) for n, c in self.constants.items()}
        z, x = self.problem.inputs.to_correlated(u), self.problem.inputs.to_physical(u)
        for part in (fit.predict(z, x) for fit in self.fits):
            steps = np.broadcast_to(np.array([[-1.0], [0.0], [1.0]]), (part.fields, 3, len(u)))
            for name, (low, mean, high) in part.values(steps).items():
                found[name] = mean, np.abs(high - low) / 2
        return found

    def expected(self, u: Array) -> Array:
        """Each limit state's margin at the fits' means; NaN where the model would not run."""
        z, x = self.problem.inputs.to_correlated(u), self.problem.inputs.to_physical(u)
        values = {n: y for source in self.sources for n, y in source.mean(z, x).items()}
        least, most = self.margins(x, values, 1.0)
        return np.where(least == most, most, np.nan)

    def margin(self, event: Event, u: Array) -> Array:
        """The event's expected margin, with failed calls read as it happening."""
        z, x = self.problem.inputs.to_correlated(u), self.problem.inputs.to_physical(u)
        values = {n: y for source in self.sources for n, y in source.mean(z, x).items()}
        return event.bounds(*self.margins(x, values, self.scales))[0].clip(-_CERTAIN, _CERTAIN)

    def band(self, u: Array, reach: float) -> tuple[Array, Array, Array]:
        """Each limit state's expected margin, and the least and greatest within `reach` σ."""
        band = self.at(u).band(reach)
        band = np.where(np.abs(band) < _CERTAIN, band, np.nan) * self.scales
        return band[1, 1], band[0, 0], band[1, 2]

    def at(self, u: Array) -> "MarginPrediction":
        z, x = self.problem.inputs.to_correlated(u), self.problem.inputs.to_physical(u)
        return MarginPrediction(self, x, [source.predict(z, x) for source in self.sources])

    def scores(self, event: Event, u: Array) -> Array:
        """`MarginPrediction.scores`, for any number of points."""
        blocks = [
            self.at(u[i : i + self.block]).scores(event) for i in range(0, len(u), self.block)
        ]
        return np.hstack([np.empty((2, 0)), *blocks])

    def margins(
        self, x: Array, values: Mapping[str, Array], scales: Array | float
    ) -> tuple[Array, Array]:
        """The least and greatest margins, which differ only where the model does not run."""
        fixed = {name: np.broadcast_to(value, len(x)) for name, value in self.constants.items()}
        with np.errstate(all="ignore"):
            least = most = self.problem.margins_from(x, fixed | dict(values)) / scales
        if (unknown := np.isnan(least)).any():
            least, most = np.where(unknown, -_CERTAIN, least), np.where(unknown, _CERTAIN, least)
        for zone in self.zones:
            inside, states = values[zone.group][:, None], list(zone.limit_states)
            least, most = least.copy(), most.copy()
            for margins, reading in ((least, "fails"), (most, "safe")):
                match reading if zone.meaning == "unknown" else zone.meaning:
                    case "decides":
                        margins[:, states] = inside
                    case "fails":
                        margins[:, states] = np.minimum(margins[:, states], inside)
                    case _:
                        margins[:, states] = np.maximum(margins[:, states], -inside)
        return least, most


@dataclass(frozen=True, eq=False)
class MarginPrediction:
    """What a `LimitStateSurrogate` says of some points."""

    surrogate: LimitStateSurrogate
    x: Array
    parts: Sequence[Prediction]

    def band(self, reach: float) -> Array:
        """Margins over their scales: (least or most; low, expected or high; points; limit states).

        Each group of fits moves by `reach` σ in turn, and the changes add in quadrature.
        """
        groups = [source.group for source in self.surrogate.sources]
        centre = self._margins([np.zeros((p.fields, 1, len(self.x))) for p in self.parts])[:, 0]
        fall, rise = np.zeros((2, *centre.shape))
        steps = np.array([[-reach], [reach]])
        for group in dict.fromkeys(groups):
            fields = [
                np.broadcast_to(steps * (own == group), (part.fields, 2, len(self.x)))
                for part, own in zip(self.parts, groups, strict=True)
            ]
            change = self._margins(fields) - centre[:, None]
            fall += np.minimum(change.min(axis=1), 0) ** 2
            rise += np.maximum(change.max(axis=1), 0) ** 2
        return np.stack([centre - np.sqrt(fall), centre, centre + np.sqrt(rise)], axis=1)

    def scores(self, event: Event) -> Array:
        """Echard, Gayton and Lemaire's U with its sign: the event's margin in σ of its error.

        Shape (2, points): with failed calls read as the event happening, then as it not.
        """
        low, centre, high = self.band(REACH).swapaxes(0, 1)
        room = np.where(centre > 0, centre - low, high - centre)
        scores = np.where(room > 0, REACH * centre / np.maximum(room, 1e-200), 0.0)
        scores = np.where(room > 0, scores, np.where(centre > 0, _CERTAIN, -_CERTAIN))
        return np.array(event.bounds(*scores.clip(-_CERTAIN, _CERTAIN)))

    @cached_property
    def correlations(self) -> list[Array]:
        """Of every field of every part."""
        return [matrix for part in self.parts for matrix in part.correlations()]

    def sample_paths(self, event: Event, count: int, rng: Generator) -> tuple[Array, Array]:
        """Whether the event happens on joint draws from the posterior.

        Returns
        -------
        happens : (2, count, points)
            By the two readings of failed calls.
        fields : (fields, count, points)
            The draws. They have Student's tails, since σ is itself estimated.
        """
        factors, normals, fields = iter(map(_factor, self.correlations)), {}, []
        for source, part in zip(self.surrogate.sources, self.parts, strict=True):
            own = []
            for k, freedom in enumerate(part.freedoms):
                if (source.group, k) not in normals:
                    half = rng.standard_normal((count // 2, len(self.x)))
                    half *= np.sqrt(freedom / rng.chisquare(freedom, (count // 2, 1)))
                    normals[source.group, k] = half
                half = normals[source.group, k] @ next(factors).T
                own.append(np.vstack([half, -half]))
            fields.append(np.array(own))
        size = max(1, _MOST_VALUES // (len(self.x) * len(self.surrogate.problem.needed)))
        happens = []
        for start in range(0, count, size):
            margins = self._margins([own[:, start : start + size] for own in fields])
            flat = margins.reshape(2, -1, margins.shape[-1])
            happens.append((np.array(event.bounds(*flat)) <= 0).reshape(margins.shape[:-1]))
        return np.concatenate(happens, axis=1), np.concatenate(fields)

    @property
    def owners(self) -> list[tuple[int, int]]:
        """For each field, its part and its place in that part."""
        return [(i, k) for i, part in enumerate(self.parts) for k in range(part.fields)]

    def _margins(self, fields: Sequence[Array]) -> Array:
        """Shape (least or most, draws, points, limit states), from each part's fields."""
        draws = fields[0].shape[1] if fields else 1
        with np.errstate(all="ignore"):
            values = {
                name: y.ravel()
                for part, own in zip(self.parts, fields, strict=True)
                for name, y in part.values(own).items()
            }
        x = np.tile(self.x.T, draws).T
        margins = np.array(self.surrogate.margins(x, values, self.surrogate.scales))
        return margins.clip(-_CERTAIN, _CERTAIN).reshape(2, draws, len(self.x), -1)


def _factor(correlation: Array) -> Array:
    """Cholesky's factor, with as much more on the diagonal as rounding needs."""
    for jitter in (1e-6, 1e-4, 1e-2, 1.0):
        lower, failed = lapack.dpotrf(correlation + jitter * np.eye(len(correlation)), lower=1)
        if not failed:
            return np.asarray(lower)
    return np.eye(len(correlation))

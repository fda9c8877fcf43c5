"""A surrogate of each of a problem's responses, over only the inputs that the response reads."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from uq.errors import RunError
from uq.inputs.marginals import Array, Normal
from uq.methods.intervals import Z95
from uq.problem import Evaluation, Problem
from uq.result import LeaveOneOut

FEWEST_POINTS = 3


class Regressor(Protocol):
    def predict(self, X: Array, /) -> tuple[Array, Array]: ...

    def mean(self, X: Array, /) -> Array: ...

    def leave_one_out(self) -> tuple[Array, Array]: ...


Fit = Callable[[Array, Array], Regressor]


@dataclass(frozen=True, eq=False)
class _Response:
    regressor: Regressor
    columns: list[int]
    physical: bool
    """Fitted over physical values, and not over their normal scores."""
    check: LeaveOneOut

    @property
    def widening(self) -> float:
        """Leave-one-out errors larger than promised widen every later promise."""
        misses = (self.check.observed - self.check.predicted) / np.maximum(self.check.std, 1e-300)
        return max(1.0, math.sqrt(np.mean(np.minimum(np.abs(misses), 1e100) ** 2)))


@dataclass(frozen=True, eq=False)
class Surrogate:
    problem: Problem
    _responses: Mapping[str, _Response]

    @property
    def validation(self) -> dict[str, LeaveOneOut]:
        return {name: response.check for name, response in self._responses.items()}

    def predict(self, u: Array) -> dict[str, tuple[Array, Array]]:
        """The mean and standard deviation of every response at standard normal points."""
        return self._predict(u, self.problem.inputs.to_physical(u), self._responses)

    def expected(self, u: Array) -> Array:
        """The first of `margins`, at a fraction of the cost."""
        z, x = self.problem.inputs.to_correlated(u), self.problem.inputs.to_physical(u)
        needed = {name: self._responses[name] for name in self.problem.needed}
        means = {
            name: r.regressor.mean((x if r.physical else z)[:, r.columns])
            for name, r in needed.items()
        }
        return self.problem.margins_from(x, means)

    def margins(self, u: Array) -> tuple[Array, Array, Array]:
        """The limit states' margins, and the least and greatest that they may be at 95 %."""
        x = self.problem.inputs.to_physical(u)
        predicted = self._predict(u, x, self.problem.needed)
        means = {name: mean for name, (mean, _) in predicted.items()}
        centre = self.problem.margins_from(x, means)
        down, up = np.zeros_like(centre), np.zeros_like(centre)
        for name, (mean, std) in predicted.items():
            ends = [
                self.problem.margins_from(x, means | {name: mean + k * std}) for k in (-Z95, Z95)
            ]
            with np.errstate(invalid="ignore"):
                down += np.fmax(centre - np.fmin(*ends), 0)
                up += np.fmax(np.fmax(*ends) - centre, 0)
        return centre, centre - down, centre + up

    def _predict(self, u: Array, x: Array, names: Iterable[str]) -> dict[str, tuple[Array, Array]]:
        z, predicted = self.problem.inputs.to_correlated(u), {}
        for name in names:
            response = self._responses[name]
            points = (x if response.physical else z)[:, response.columns]
            mean, std = response.regressor.predict(points)
            predicted[name] = mean, std * response.widening
        return predicted


def fit_surrogate(
    problem: Problem, calls: Evaluation, fit: Fit, only: Iterable[str] | None = None
) -> Surrogate:
    """Fit each response to the calls that answered, in whichever coordinates predict it better."""
    z, responses = problem.inputs.to_correlated(calls.u), {}
    for name in problem.responses if only is None else only:
        known, columns = np.isfinite(calls.responses[name]), list(problem.responses[name]) or [0]
        y = calls.responses[name][known]
        if len(y) < FEWEST_POINTS:
            if name not in problem.needed:
                continue
            raise RunError(
                f"{problem.case.file}: only {len(y)} of {len(known)} calls gave a value of {name}, "
                "too few for a surrogate. Raise --budget, or try --method auto."
            )
        all_normal = all(isinstance(problem.inputs.variables[j].marginal, Normal) for j in columns)
        candidates = []
        for physical in (False,) if all_normal else (False, True):
            regressor = fit((calls.x if physical else z)[known][:, columns], y)
            misses, std = regressor.leave_one_out()
            candidates.append(
                _Response(regressor, columns, physical, LeaveOneOut(y, y - misses, std))
            )
        responses[name] = min(candidates, key=lambda response: response.check.relative_error)
    return Surrogate(problem, responses)

"""Any regressor, fitted once to a given set of calls, as a surrogate of the limit states."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from uq.arrays import Array
from uq.errors import RunError
from uq.inputs.marginals import Normal
from uq.methods.metamodel import settings
from uq.methods.metamodel.estimators import BLOCK, Estimator
from uq.methods.metamodel.fits import Coordinates, Record, SharedKriging
from uq.methods.metamodel.surrogate import Fit, LimitStateSurrogate, Prediction, group_of
from uq.problem import Evaluation, Problem
from uq.result import LeaveOneOut

FEWEST_POINTS = 3


class Regressor(Protocol):
    def predict(self, X: Array, /) -> tuple[Array, Array]: ...

    def mean(self, X: Array, /) -> Array: ...

    def leave_one_out(self) -> tuple[Array, Array]: ...


Train = Callable[[Array, Array], Regressor]


@dataclass(frozen=True, eq=False)
class RegressorFit:
    """Nothing says how its errors are correlated, so they are taken to have one sign everywhere."""

    name: str
    regressor: Regressor
    observed: Array
    points: Callable[[Array, Array], Array]
    """From normal scores and physical values to what the regressor reads."""

    @property
    def group(self) -> str:
        return group_of(self.name)

    @cached_property
    def check(self) -> LeaveOneOut:
        misses, std = self.regressor.leave_one_out()
        return LeaveOneOut(self.observed, self.observed - misses, std)

    @cached_property
    def _widening(self) -> float:
        """Leave-one-out errors larger than promised widen every later promise."""
        misses = (self.check.observed - self.check.predicted) / np.maximum(self.check.std, 1e-300)
        return max(1.0, math.sqrt(np.mean(np.minimum(np.abs(misses), 1e100) ** 2)))

    def mean(self, z: Array, x: Array) -> Mapping[str, Array]:
        return {self.name: self.regressor.mean(self.points(z, x))}

    def predict(self, z: Array, x: Array) -> Prediction:
        mean, std = self.regressor.predict(self.points(z, x))
        return Prediction(
            lambda fields: {self.name: mean + self._widening * std * fields[0]},
            lambda: [np.ones((len(z), len(z)))],
        )

    def leave_one_out(self) -> Mapping[str, LeaveOneOut]:
        return {self.name: self.check}


def fit_surrogate(problem: Problem, calls: Evaluation, train: Train) -> LimitStateSurrogate:
    """Fit each response to the calls that answered."""
    surrogate = LimitStateSurrogate(
        problem, *fit_responses(problem, calls, problem.responses, train)
    )
    return replace(surrogate, block=BLOCK) if isinstance(train, Estimator) else surrogate


def fit_responses(
    problem: Problem, calls: Evaluation, responses: Iterable[str], train: Train
) -> tuple[list[Fit], dict[str, float]]:
    """The fits of those that vary, and the values of those that do not.

    A long array's elements share one Kriging, unless the regressor is the user's.
    """
    z, constants, groups = problem.inputs.to_correlated(calls.u), {}, defaultdict(list)
    for name in responses:
        y = calls.responses[name][np.isfinite(calls.responses[name])]
        if len(y) and not problem.responses[name]:
            constants[name] = float(y[0])
        elif len(y) < FEWEST_POINTS and name in problem.needed:
            raise RunError(
                f"{problem.case.file}: only {len(y)} of {len(z)} calls gave a value of {name}, "
                "too few for a surrogate. Raise --budget, or try --method auto."
            )
        elif len(y) >= FEWEST_POINTS and np.ptp(y) == 0:
            constants[name] = float(y[0])
        elif len(y) >= FEWEST_POINTS:
            groups[group_of(name)].append(name)
    fits: list[Fit] = []
    for names in groups.values():
        columns = list(problem.responses[names[0]])
        if len(names) <= settings.MOST_OWN_FITS or isinstance(train, Estimator):
            fits += [_best_coordinates(problem, calls, name, train) for name in names]
            continue
        values = np.column_stack([calls.responses[name] for name in names])
        known = np.flatnonzero(np.isfinite(values).all(axis=1))
        coordinates = Coordinates(problem.inputs, columns)
        points = coordinates(z, calls.x)[known]
        fits.append(SharedKriging.of(names, coordinates, points, values[known], Record()))
    return fits, constants


@dataclass(frozen=True)
class _Columns:
    columns: Sequence[int]
    physical: bool

    def __call__(self, z: Array, x: Array) -> Array:
        return (x if self.physical else z)[:, list(self.columns)]


def _best_coordinates(problem: Problem, calls: Evaluation, name: str, train: Train) -> RegressorFit:
    """Over normal scores or physical values, whichever predicts the left-out calls better.

    A user's regressor gets physical values, as it would from the user.
    """
    known, columns = np.isfinite(calls.responses[name]), problem.responses[name]
    z, x = problem.inputs.to_correlated(calls.u)[known], calls.x[known]
    y, choices = calls.responses[name][known], [_Columns(columns, False), _Columns(columns, True)]
    if isinstance(train, Estimator):
        del choices[0]
    elif all(isinstance(problem.inputs.variables[j].marginal, Normal) for j in columns):
        del choices[1]
    fits = [RegressorFit(name, train(pick(z, x), y), y, pick) for pick in choices]
    return min(fits, key=lambda fit: fit.check.relative_error)

"""A case as a method sees it: margins at standard normal points, with every call counted."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from uq.arrays import Array, Mask
from uq.case.case import Case
from uq.case.model import Model
from uq.errors import RunError
from uq.execution.evaluator import Evaluator
from uq.options import Options
from uq.providers.protocol import Outcome
from uq.result import FailedCall, Points

Progress = Callable[[int, int | None], None]
"""Called with the calls done so far, and the total when it is known."""

Calls = tuple[Array, Sequence[Outcome]]
"""Physical points, and each expensive model's answers at them."""

KEPT_POINTS = 2000
"""So many are plotted and reviewed."""
_KEPT_VALUES, _KEPT_FREE_CALLS = 2**21, 10_000
"""How much a result's `calls` may hold: of a costly model in numbers, and of formulas in rows."""
KEPT_FAILURES = 100
_HOPELESS = 20
"""So many calls without one answer stop the run."""


class BudgetExhausted(Exception):
    """A method asked for more calls than the budget has left. None of them was made."""


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Responses are NaN where a call failed or collapsed.

    A margin is −inf where its model collapsed. Where its call failed it is NaN, or else +inf or
    −inf when the case reads failed runs as safe or as failures.
    """

    u: Array
    x: Array
    responses: Mapping[str, Array]
    margins: Array
    failed: Mask
    collapsed: Mask

    def take(self, rows: NDArray[np.intp]) -> "Evaluation":
        u, x, margins = self.u[rows], self.x[rows], self.margins[rows]
        responses = {name: values[rows] for name, values in self.responses.items()}
        return Evaluation(u, x, responses, margins, self.failed[rows], self.collapsed[rows])


class Problem:
    def __init__(
        self, case: Case, options: Options, evaluator: Evaluator, progress: Progress | None = None
    ) -> None:
        self.case, self.evaluator = case, evaluator
        self.inputs, self.dimension = case.inputs, case.inputs.dimension
        self.limit_states, self.events = tuple(case.limit_states), case.events
        self._costly = [model for model in case.models if not model.provider.cheap]
        self._cheap = [model for model in case.models if model.provider.cheap]
        self.expensive = bool(self._costly)

        self.units = {name: unit for m in self._costly for name, unit in m.outputs.items()}
        """The unit of each output of the expensive models."""
        self.responses = {name: m.columns for m in self._costly for name in m.outputs}
        """What a surrogate fits, and the columns of x that each depends on."""
        read = case.names_read
        self.needed = tuple(name for name in self.responses if name in read)
        """The responses that the limit states read."""
        if not case.models:
            self.responses = dict.fromkeys(self.limit_states, tuple(range(self.dimension)))
            self.needed = self.limit_states

        self.spent = 0
        """Points evaluated, reused ones included, so that a resumed run repeats exactly."""
        self.failed_calls = self.collapsed_calls = self._batches = 0
        self.failures: list[FailedCall] = []
        self.negligible: Mapping[str, float] = {}
        """For an event that is one term of a sum, the pf below which it no longer matters."""
        self.made: list[Calls] | None = None
        """Set to a list, it gathers the calls of the expensive models."""
        self._budget = options.budget or math.inf
        self._unknown = {"both": np.nan, "safe": np.inf, "failed": -np.inf}[options.failed_runs]
        self._progress = progress or (lambda done, total: None)
        self._expected: int | None = None
        self._kept: list[Points] = []
        rows = _KEPT_VALUES // (2 * self.dimension + len(self.responses) + len(self.limit_states))
        self._most_kept = max(rows if self.expensive else min(rows, _KEPT_FREE_CALLS), KEPT_POINTS)

    @property
    def remaining(self) -> float:
        return self._budget - self.spent

    @property
    def rounds(self) -> int:
        """The times that the run has had to wait for its models."""
        return self.evaluator.rounds if self.expensive else self._batches

    @property
    def setup_calls(self) -> int:
        return sum(model.setup.calls for model in self.case.models if model.setup)

    def expect(self, calls: int) -> None:
        """Tell the progress bar how many more calls are coming."""
        self._expected = self.spent + calls

    def margins(self, u: Array) -> Array:
        return self.evaluate(u).margins

    def evaluate(self, u: Array) -> Evaluation:
        """Run the model at each point."""
        return self.evaluate_at(u, self.inputs.to_physical(u))

    def evaluate_at(self, u: Array, x: Array) -> Evaluation:
        """`evaluate`, where the physical points are known."""
        self._afford(len(u))
        done = self.spent

        def advance(calls: int) -> None:
            nonlocal done
            done += calls
            self._progress(done, self._expected)

        outcomes = self.evaluator.run(x, advance) if self.expensive else []
        if self.made is not None:
            self.made.append((x, outcomes))
        evaluation, causes = self._assemble(u, x, outcomes)
        self._record(evaluation, causes)
        return evaluation

    def evaluate_free(self, u: Array) -> Callable[[], Evaluation]:
        """`evaluate` in two steps, for a case with no expensive model.

        This step may run in any thread. Calling what it returns, in order, counts the calls.
        """
        evaluation, causes = self._assemble(u, self.inputs.to_physical(u), [])

        def count() -> Evaluation:
            self._record(evaluation, causes)
            return evaluation

        return count

    def stored(self, *, failed: bool = False) -> Evaluation | None:
        """Every stored call of these models. Variables that they do not read are at their means."""
        found = self._earlier(failed) if self.expensive else None
        if found is None:
            return None
        columns = sorted({column for model in self._costly for column in model.columns})
        x = np.tile(self.inputs.means, (len(found[0]), 1))
        x[:, columns] = found[0][:, columns]
        return self._assemble(self.inputs.to_standard(x), x, found[1])[0]

    def adopt(self, u: Array, x: Array, outcomes: Sequence[Outcome]) -> Evaluation:
        """Count runs that were made elsewhere as reused calls."""
        evaluation, causes = self._assemble(u, x, outcomes)
        self._record(evaluation, causes)
        self.evaluator.reused += len(u)
        return evaluation

    def margins_from(self, x: Array, responses: Mapping[str, Array]) -> Array:
        """The margins, given values for the `needed` responses. Costs no call."""
        if not self.case.models:
            return np.column_stack([responses[name] for name in self.limit_states])
        margins = self._margins(x, responses, self._cheap, self._run_cheap(x))
        return self._read_unknown(margins)

    @property
    def points(self) -> Points | None:
        """The first points that were evaluated."""
        return self._first(KEPT_POINTS) if self._kept else None

    @property
    def calls(self) -> dict[str, Array]:
        """Each input and response of the calls. With no costly model, each limit state's margin."""
        if not self._kept:
            return {}
        kept, names = self._first(self._most_kept), self.inputs.names
        if not self.responses:
            return dict(
                zip([*names, *self.limit_states], [*kept.x.T, *kept.margins.T], strict=True)
            )
        read = sorted({j for columns in set(self.responses.values()) for j in columns})
        return {names[j]: kept.x[:, j] for j in read} | dict(kept.responses)

    def _first(self, count: int) -> Points:
        u, x, margins = (
            np.concatenate([getattr(points, name)[:count] for points in self._kept])[:count]
            for name in ("u", "x", "margins")
        )
        responses = {
            name: np.concatenate([points.responses[name][:count] for points in self._kept])[:count]
            for name in self.responses
        }
        return Points(u, x, responses, margins)

    def _afford(self, calls: int) -> None:
        if calls > self.remaining:
            raise BudgetExhausted

    def _earlier(self, failed: bool) -> Calls | None:
        return self.evaluator.stored(failed=failed)

    def _run_cheap(self, x: Array) -> list[Outcome]:
        return [model.provider.evaluate(model.inputs_at(x)) for model in self._cheap]

    def _margins(
        self,
        x: Array,
        responses: Mapping[str, Array],
        models: Sequence[Model],
        outcomes: Sequence[Outcome],
    ) -> Array:
        values = dict(zip(self.inputs.names, x.T, strict=True)) | dict(responses)
        for model, outcome in zip(models, outcomes, strict=True):
            values |= {model.full_name(name): y for name, y in outcome.outputs.items()}
        margins = np.empty((len(x), len(self.limit_states)), order="F")
        for j, formula in enumerate(self.case.limit_states.values()):
            margins[:, j] = formula(values)
            for model, outcome in zip(models, outcomes, strict=True):
                if not formula.names.isdisjoint(model.outputs):
                    margins[list(outcome.errors), j] = np.nan
            for model, outcome in zip(models, outcomes, strict=True):
                if not formula.names.isdisjoint(model.outputs):
                    margins[list(outcome.collapsed), j] = -np.inf
        return margins

    def _read_unknown(self, margins: Array) -> Array:
        if not math.isnan(self._unknown):
            margins[np.isnan(margins)] = self._unknown
        return margins

    def _assemble(
        self, u: Array, x: Array, costly: Sequence[Outcome]
    ) -> tuple[Evaluation, dict[int, str]]:
        outcomes = [*costly, *self._run_cheap(x)]
        margins = self._margins(x, {}, [*self._costly, *self._cheap], outcomes)
        failed = np.asarray(np.isnan(margins).any(axis=1))
        collapsed = np.zeros(len(x), dtype=bool)
        causes: dict[int, str] = {}
        for outcome in outcomes:
            failed[list(outcome.errors)] = collapsed[list(outcome.collapsed)] = True
            causes = dict(outcome.errors) | causes
        for row in np.flatnonzero(failed)[:KEPT_FAILURES].tolist():
            name = self.limit_states[np.isnan(margins[row]).argmax()]
            causes.setdefault(row, f"the limit state {name} is not a number here")
        responses = {
            model.full_name(name): values
            for model, outcome in zip(self._costly, costly, strict=True)
            for name, values in outcome.outputs.items()
        }
        if not self.case.models:
            raw = margins if math.isnan(self._unknown) else margins.copy()
            responses = dict(zip(self.limit_states, raw.T, strict=True))
        return Evaluation(u, x, responses, self._read_unknown(margins), failed, collapsed), causes

    def _keep(self, evaluation: Evaluation) -> None:
        if (room := self._most_kept - self.spent) > 0:
            u, x, margins = (
                a[:room].copy() for a in (evaluation.u, evaluation.x, evaluation.margins)
            )
            responses = {name: y[:room].copy() for name, y in evaluation.responses.items()}
            self._kept.append(Points(u, x, responses, margins))
        self.spent += len(evaluation.x)

    def _record(self, evaluation: Evaluation, causes: Mapping[int, str]) -> None:
        self._keep(evaluation)
        rows = np.flatnonzero(evaluation.failed)
        for row in rows[: KEPT_FAILURES - len(self.failures)].tolist():
            inputs = dict(zip(self.inputs.names, evaluation.x[row].tolist(), strict=True))
            self.failures.append(FailedCall(inputs, causes[row]))
        self._batches += 1
        self.failed_calls += len(rows)
        self.collapsed_calls += int(np.count_nonzero(evaluation.collapsed))
        self._progress(self.spent, self._expected)
        if self.failed_calls == self.spent >= _HOPELESS:
            raise self.nothing_answered()

    def nothing_answered(self) -> RunError:
        first = self.failures[0]
        at = ", ".join(f"{name} = {value:.6g}" for name, value in list(first.inputs.items())[:12])
        return RunError(
            f"{self.case.file}: all of the first {self.spent:,} calls failed. "
            f"The first, at {at}: {first.cause}"
        )

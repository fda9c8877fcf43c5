"""What is known of the margins over the whole range: exactly, from a table, or from calls."""

import numpy as np
from scipy.spatial import KDTree

from surrogates.process import fit_process
from uq import runner
from uq.inputs.marginals import Array
from uq.methods.fitted.surrogate import Surrogate, fit_surrogate
from uq.methods.tabulated import TableSurrogate
from uq.options import Options
from uq.problem import Evaluation, Problem
from uq.studies.calls import joined

_NEARER = 1.5
"""How much nearer an answered call must be than an unanswered one, to vouch for a point."""


class Knowledge:
    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem = problem
        self.surrogate: Surrogate | None = None
        self.calls: Evaluation | None = None
        tabulated = runner.is_tabulated(problem.case)
        costly = problem.expensive or options.budget is not None
        self.learns = bool(problem.needed) and costly and not tabulated
        self.columns = sorted({j for name in problem.needed for j in problem.responses[name]})
        """The variables that the surrogate reads."""
        if tabulated:
            self.surrogate = table = TableSurrogate.of(problem)
            self.calls = table.runs()
        self._unanswered: KDTree | None = None
        self._failed_reads = {"both": np.nan, "safe": np.inf, "failed": -np.inf}[
            options.failed_runs
        ]
        self._note_unanswered()

    def run(self, u: Array) -> None:
        """Run as many of the points as the budget allows, and fit again."""
        u = u[: int(min(len(u), self.problem.remaining))]
        if len(u):
            self.add(self.problem.evaluate(u))

    def add(self, calls: Evaluation) -> None:
        self.calls = joined(self.calls, calls)
        if self.calls.failed.all():
            raise self.problem.nothing_answered()
        self.surrogate = fit_surrogate(self.problem, self.calls, fit_process, self.problem.needed)
        self._note_unanswered()

    def band(self, u: Array) -> tuple[Array, Array, Array]:
        """Each limit state's expected, least and greatest margin. NaN stands for any value."""
        if self.surrogate is None:
            if self.problem.expensive:  # the limit states read none of its outputs
                margins = self.problem.margins_from(self.problem.inputs.to_physical(u), {})
            else:
                margins = self.problem.margins(u)
            return margins, margins, margins
        centre, low, high = self.surrogate.margins(u)
        if self._unanswered is None:
            return centre, low, high
        # Near a call that failed or collapsed, the model is taken to do the same.
        gap, nearest = self._unanswered.query(u[:, self.columns])
        ratio = (gap / np.maximum(self._answered.query(u[:, self.columns])[0], 1e-300))[:, None]
        there = np.where(self._affected, self._readings[nearest][:, None], centre)
        may, sure = ratio < _NEARER, ratio < 1 / _NEARER
        low = np.where(sure & self._affected, there, np.where(may, np.minimum(low, there), low))
        high = np.where(sure & self._affected, there, np.where(may, np.maximum(high, there), high))
        return np.where(ratio < 1, there, centre), low, high

    def _note_unanswered(self) -> None:
        calls, case = self.calls, self.problem.case
        if calls is None or not self.columns or not (rows := calls.failed | calls.collapsed).any():
            return
        self._unanswered = KDTree(calls.u[rows][:, self.columns])
        self._answered = KDTree(calls.u[~rows][:, self.columns])
        self._readings = np.where(calls.collapsed[rows], -np.inf, self._failed_reads)
        reads = [not f.names.isdisjoint(self.problem.needed) for f in case.limit_states.values()]
        self._affected = np.array(reads) | (not case.models)

"""What is known of the margins over the whole range: exactly, from a table, or from calls."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from surrogates.classifier import fit_classifier
from uq import runner
from uq.arrays import Array
from uq.methods.metamodel.design import columns_read
from uq.methods.metamodel.fitting import READINGS
from uq.methods.metamodel.loop import Learner
from uq.methods.metamodel.surrogate import LimitStateSurrogate, Zone
from uq.methods.tabulated import TableSurrogate
from uq.options import Options
from uq.problem import Evaluation, Problem

_MOST_CLASSIFIED = 300


class Knowledge:
    def __init__(self, problem: Problem, options: Options, rng: Generator) -> None:
        self.problem, self.columns = problem, columns_read(problem)
        self.learner: Learner | None = None
        self._table: tuple[TableSurrogate, Evaluation] | None = None
        if runner.is_tabulated(problem.case):
            table = TableSurrogate.of(problem)
            runs = table.runs()
            self._table = replace(table, zones=self._gaps(runs, options.failed_runs)), runs
        elif problem.needed and (problem.expensive or options.budget is not None):
            self.learner = Learner(problem, options, rng)

    @property
    def fitted(self) -> tuple[LimitStateSurrogate, Evaluation] | None:
        """The surrogate and its calls. None where the margins are known exactly."""
        return (self.learner.surrogate, self.learner.design.calls) if self.learner else self._table

    def exact(self, u: Array) -> Array:
        if self.problem.expensive:  # the limit states read none of its outputs
            return self.problem.margins_from(self.problem.inputs.to_physical(u), {})
        return self.problem.margins(u)

    def _gaps(self, runs: Evaluation, reading: str) -> list[Zone]:
        """The region in which a table's runs gave no result."""
        if not runs.failed.any():
            return []
        rows = np.argsort(~runs.failed, kind="stable")[:_MOST_CLASSIFIED]
        classifier = fit_classifier(runs.u[rows][:, self.columns], runs.failed[rows])
        formulas = self.problem.case.limit_states.values()
        states = (j for j, f in enumerate(formulas) if not f.names.isdisjoint(self.problem.needed))
        return [Zone(self.columns, classifier, READINGS[reading], tuple(states))]

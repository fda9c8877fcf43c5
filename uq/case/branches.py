"""A case split by its discrete and on/off variables, into branches in which all that is left
is continuous. By the law of total probability, pf is the sum of weight × pf over the branches."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from uq.arrays import Array
from uq.case.case import Case
from uq.case.model import Binding
from uq.events import Event
from uq.inputs.compound import State, Stepped
from uq.inputs.joint import Joint
from uq.inputs.marginals import Marginal

LIKELY = 1e-5
"""A rarer branch is not counted against a limit, since it seldom needs to be run."""
_NEVER, _MOST_LISTED = 1e-18, 20_000


@dataclass(frozen=True, eq=False)
class Branch:
    whole: Joint
    weight: float
    states: Mapping[int, State]
    """How each variable that is conditioned on has turned out, by its column."""

    @cached_property
    def fixed(self) -> dict[int, float]:
        return {j: s.outcome for j, s in self.states.items() if isinstance(s.outcome, float)}

    @cached_property
    def columns(self) -> list[int]:
        """The variables that stay random."""
        return [j for j in range(self.whole.dimension) if j not in self.fixed]

    @cached_property
    def inputs(self) -> Joint:
        variables = list(self.whole.variables)
        for j, state in self.states.items():
            if isinstance(state.outcome, Marginal):
                variables[j] = replace(variables[j], marginal=state.outcome)
        matrix = self.whole.correlation
        kept = None if matrix is None else matrix[np.ix_(self.columns, self.columns)]
        return Joint([variables[j] for j in self.columns], kept)

    def label(self, columns: Collection[int]) -> str:
        """Such as `impact present, bolts = 4`, for those of `columns` that are conditioned on."""
        told = sorted(self.states.keys() & set(columns))
        return ", ".join(f"{self.whole.names[j]} {self.states[j].label}" for j in told)

    def lift(self, u: Array, rng: np.random.Generator | None = None) -> tuple[Array, Array]:
        """The whole case's u and x at the branch's points. `rng` spreads u along each step."""
        shape = (len(u), self.whole.dimension)
        whole_u, x = np.empty(shape, order="F"), np.empty(shape, order="F")
        whole_u[:, self.columns], x[:, self.columns] = u, self.inputs.to_physical(u)
        for j in self.states:
            law = self.whole.variables[j].marginal
            assert isinstance(law, Stepped)
            x[:, j] = self.fixed.get(j, x[:, j])
            values = x[:1, j] if j in self.fixed else x[:, j]
            whole_u[:, j] = law.scattered(x[:, j], rng) if rng else law.to_standard(values)
        return whole_u, x

    def case(self, case: Case, events: Collection[str]) -> Case:
        """The case in this branch, with only these events and the limit states that they need."""
        needed = sorted({j for name in events for j in case.events[name].columns})
        values = {self.whole.names[j]: value for j, value in self.fixed.items()}
        formulas = list(case.limit_states.items())

        def renumbered(event: Event) -> Event:
            column = -1 if event.parts else needed.index(event.column)
            return replace(event, column=column, parts=tuple(map(renumbered, event.parts)))

        def rebound(b: Binding) -> Binding:
            if b.formula:
                reads = {n: self.columns.index(j) for n, j in b.reads.items() if n not in values}
                return replace(b, formula=b.formula.given(values), reads=reads)
            if b.column in self.fixed:
                return Binding(None, 0.0, self.fixed[b.column] * b.factor + b.shift)
            return b if b.column is None else replace(b, column=self.columns.index(b.column))

        limit_states = {formulas[j][0]: formulas[j][1].given(values) for j in needed}
        return replace(
            case,
            inputs=self.inputs,
            models=[
                replace(model, bindings={key: rebound(b) for key, b in model.bindings.items()})
                for model in case.models
            ],
            limit_states=limit_states,
            events={
                n: renumbered(e) for n, e in case.events.items() if n in (*limit_states, *events)
            },
        )


def stepped_columns(case: Case) -> list[int]:
    """The discrete and on/off variables that some event depends on."""
    read = {j for event in case.events.values() for j in case.columns_read(event)}
    return [j for j in sorted(read) if isinstance(case.inputs.variables[j].marginal, Stepped)]


def is_correlated(inputs: Joint, column: int) -> bool:
    return inputs.correlation is not None and int(np.count_nonzero(inputs.correlation[column])) > 1


def split(case: Case, most: int) -> tuple[list[Branch], float]:
    """The branches, likeliest first, and the probability of those too rare to list.

    Variables are taken as long as no more than `most` branches are likely: first those with the
    fewest states, and of those the rarest, which sampling is likeliest to miss. One that is
    correlated is left, since the others' law given its state is not a Nataf model.
    """
    states = {
        j: law.states()
        for j in stepped_columns(case)
        if isinstance(law := case.inputs.variables[j].marginal, Stepped)
        and not is_correlated(case.inputs, j)
    }
    found: list[tuple[float, dict[int, State]]] = [(1.0, {})]
    unlisted = 0.0
    for j in sorted(states, key=lambda j: (len(states[j]), min(s.probability for s in states[j]))):
        weights = np.outer([weight for weight, _ in found], [s.probability for s in states[j]])
        if np.sum(weights >= LIKELY) > most or np.sum(weights >= _NEVER) > _MOST_LISTED:
            continue
        unlisted += float(weights[weights < _NEVER].sum())
        found = [
            (float(weights[i, k]), found[i][1] | {j: states[j][k]})
            for i, k in np.argwhere(weights >= _NEVER)
        ]
    found.sort(key=lambda pair: -pair[0])
    return [Branch(case.inputs, weight, chosen) for weight, chosen in found], unlisted

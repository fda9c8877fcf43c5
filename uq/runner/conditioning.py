"""Running a method once for each state of the discrete and on/off variables, and adding up.

A load that is present twice in a thousand is a thin slab of standard normal space, with a jump at
its face. No surrogate or design-point search finds that reliably, and none needs to: its
probability is known.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from uq.arrays import Array
from uq.case.branches import LIKELY, Branch, is_correlated, split, stepped_columns
from uq.errors import InputError
from uq.inputs.compound import Discrete
from uq.options import Options
from uq.problem import Calls, Evaluation, Problem
from uq.providers.protocol import Outcome
from uq.result import Estimate, Findings, Output
from uq.runner.total_probability import Part, mixed_outputs, pooled_validation, total

Method = Callable[[Problem, Options, Generator], Findings]

_BY_SLOPES = ("form", "sorm")
_MOST_BRANCHES, _MOST_CHEAP_BRANCHES = 16, 500
_RUN_AT_MOST = 4
"""Times that limit on the likely branches. Where nothing fails, ever rarer ones would follow."""
_SPARE = 0.1
"""The share of the tolerance that is kept for branches too rare to be worth running."""


class _Within(Problem):
    """One branch as a problem of its own. The whole problem makes and counts its calls."""

    def __init__(self, whole: Problem, branch: Branch, events: Sequence[str], options: Options):
        super().__init__(branch.case(whole.case, events), options, whole.evaluator)
        self._whole, self._branch, self.failures = whole, branch, whole.failures
        self._margin_columns = [whole.limit_states.index(name) for name in self.limit_states]

    def expect(self, calls: int) -> None:
        self._whole.expect(calls)

    def evaluate(self, u: Array) -> Evaluation:
        self._afford(len(u))
        return self._own(u, self._whole.evaluate_at(*self._branch.lift(u)))

    def evaluate_free(self, u: Array) -> Callable[[], Evaluation]:
        return lambda: self.evaluate(u)

    def _own(self, u: Array, found: Evaluation) -> Evaluation:
        x, margins = found.x[:, self._branch.columns], found.margins[:, self._margin_columns]
        responses = {name: found.responses[name] for name in self.responses}
        evaluation = replace(found, u=u, x=x, responses=responses, margins=margins)
        self._keep(evaluation)
        return evaluation

    def _earlier(self, failed: bool) -> Calls | None:
        """The calls of this run's other branches, then the stored ones, that fit this branch.

        Without the first, a resumed run would find in the store calls that the first run did not
        see at this point, and would not repeat it.
        """
        batches = [*(self._whole.made or ()), *filter(None, [self._whole._earlier(failed)])]
        read = sorted({j for model in self._whole._costly for j in model.columns})
        if not batches:
            return None
        x = np.tile(self._whole.inputs.means, (sum(len(own) for own, _ in batches), 1))
        x[:, read] = np.vstack([own[:, read] for own, _ in batches])
        outcomes = [_joined(column) for column in zip(*(each for _, each in batches), strict=True)]
        fits = np.ones(len(x), bool)
        for j in self._branch.states.keys() & set(read):
            at_value = np.isclose(x[:, j], self._branch.fixed.get(j, 0.0), rtol=1e-12, atol=0)
            fits &= at_value == (j in self._branch.fixed)
        for outcome in () if failed else outcomes:
            fits[list(outcome.errors)] = False
        # A stored x may differ in its last bit from the same call of this run.
        first = np.unique(x[:, read].astype(np.float32), axis=0, return_index=True)[1]
        rows = np.sort(first[fits[first]])
        own = x[rows][:, self._branch.columns]
        return (own, [_rows_of(outcome, rows) for outcome in outcomes]) if len(rows) else None


def _joined(outcomes: Sequence[Outcome]) -> Outcome:
    sizes = [len(next(iter(outcome.outputs.values()))) for outcome in outcomes]
    placed = list(zip(itertools.accumulate([0, *sizes]), outcomes, strict=False))
    return Outcome(
        {name: np.concatenate([o.outputs[name] for o in outcomes]) for name in outcomes[0].outputs},
        {start + row: cause for start, o in placed for row, cause in o.errors.items()},
        [start + row for start, o in placed for row in o.collapsed],
    )


def _rows_of(outcome: Outcome, rows: np.ndarray) -> Outcome:
    return Outcome(
        {name: values[rows] for name, values in outcome.outputs.items()},
        {i: outcome.errors[row] for i, row in enumerate(rows.tolist()) if row in outcome.errors},
        np.flatnonzero(np.isin(rows, outcome.collapsed)).tolist(),
    )


def conditioned(method: Method, problem: Problem, options: Options, rng: Generator) -> Findings:
    """The method's findings, conditioned on whichever stepped variables can be.

    Branches are run from the likeliest, until all that are left could not matter even if they
    always failed. Their probability then goes into the upper bound.
    """
    if options.method in ("mc", "lhs") or (options.method == "auto" and options.samples):
        return method(problem, options, rng)
    case, most = problem.case, _most_branches(problem, options)
    branches, unlisted = split(case, most)
    if options.method in _BY_SLOPES:
        for j in set(stepped_columns(case)) - branches[0].states.keys():
            why = "it is correlated" if is_correlated(case.inputs, j) else "the cases are too many"
            raise InputError(
                f"{case.file}: variables.{case.inputs.names[j]}: {options.method} follows slopes, "
                f"and this variable moves in steps. Its values cannot be taken one by one, since "
                f"{why}. Use --method auto."
            )
    if not branches[0].states:
        return method(problem, options, rng)

    if branches[1:] and branches[1].weight > LIKELY:
        # The usual state often adds nothing. Once some pf is known, it need only be bounded.
        branches[:2] = branches[1], branches[0]
    problem.made = [] if problem.expensive else None
    reads = {name: case.columns_read(event) for name, event in problem.events.items()}
    # Branches that differ only in variables which an event does not read are one to it.
    parts: dict[str, dict[str, Part]] = {name: {} for name in reads}
    for name, branch in itertools.product(reads, branches):
        label = branch.label(reads[name])
        parts[name].setdefault(label, Part(label, branch, reads[name])).weight += branch.weight
    runs: list[tuple[Branch, Findings]] = []
    spare = _SPARE * options.tolerance * (1 if problem.expensive or options.budget else 0.01)
    for turn, branch in enumerate(branches[: _RUN_AT_MOST * most]):
        floors = {name: spare * sum(p.contribution for p in parts[name].values()) for name in reads}
        unsettled = [name for name in reads if _unknown(parts[name]) + unlisted > floors[name]]
        if not unsettled or problem.remaining < 1:
            break
        own = {name: parts[name][branch.label(reads[name])] for name in unsettled}
        if not (wanted := [name for name, part in own.items() if part.estimate is None]):
            continue
        least = min(floors[name] or LIKELY for name in wanted)
        turns = max(1, sum(later.weight > least for later in branches[turn:]))
        budget = max(int(problem.remaining // turns), 1) if options.budget else None
        share = replace(options, budget=budget, tolerance=(1 - _SPARE) * options.tolerance)
        negligible = {name: floors[name] / own[name].weight for name in wanted}
        before = problem.spent
        try:
            found = _run(method, problem, branch, negligible, share, rng.spawn(1)[0])
        except InputError as error:
            if not str(error).startswith("--budget"):
                raise
            raise InputError(f"{error} The budget is shared by {turns} cases.") from None
        runs.append((branch, found))
        for name in wanted:
            own[name].branch, own[name].calls_before = branch, before
            own[name].estimate = found.estimates[name]
    problem.made = None
    estimates = {n: total(list(parts[n].values()), unlisted, options.tolerance, rng) for n in reads}
    return _together(estimates, runs, problem, len(branches))


def _most_branches(problem: Problem, options: Options) -> int:
    """More are allowed where FORM has no other way, and where each takes one call."""
    case = problem.case
    read = {j for event in case.events.values() for j in case.columns_read(event)}
    laws = [case.inputs.variables[j].marginal for j in read]
    cases = math.prod(len(law.values) if isinstance(law, Discrete) else math.inf for law in laws)
    countable = cases <= min(problem.remaining, _MOST_CHEAP_BRANCHES)
    exact = countable and not any(is_correlated(case.inputs, j) for j in read)
    return _MOST_CHEAP_BRANCHES if exact or options.method in _BY_SLOPES else _MOST_BRANCHES


def _unknown(parts: Mapping[str, Part]) -> float:
    return sum(part.weight for part in parts.values() if part.estimate is None)


def _run(
    method: Method,
    whole: Problem,
    branch: Branch,
    negligible: Mapping[str, float],
    options: Options,
    rng: Generator,
) -> Findings:
    """One branch's events. One call decides those in which nothing random is left."""
    case, exact, outputs = whole.case, {}, {}
    settled = [n for n in negligible if set(case.columns_read(case.events[n])) <= {*branch.fixed}]
    if settled:
        call = whole.evaluate_at(*branch.lift(np.zeros((1, len(branch.columns)))))
        for name in settled:
            low, high = (float(fails[0]) for fails in case.events[name].happens(call.margins))
            exact[name] = Estimate(low, (low, high), converged=low == high)
        outputs = {
            name: Output(unit, float(y), 0.0, {})
            for name, unit in whole.units.items()
            if set(whole.responses[name]) <= {*branch.fixed}
            and math.isfinite(y := call.responses[name][0])
        }
    if not (others := [name for name in negligible if name not in exact]):
        return Findings(exact, outputs)
    if whole.remaining < 1:
        return Findings(dict.fromkeys(others, Estimate(0.0, (0.0, 1.0), False)) | exact)
    options = replace(options, budget=options.budget and int(min(options.budget, whole.remaining)))
    problem = _Within(whole, branch, others, options)
    problem.negligible = {name: negligible[name] for name in others}
    found = method(problem, options, rng)
    for name in others:
        estimate = found.estimates[name]
        # FORM cannot settle a branch that never fails, as many do not without their load.
        if estimate.ci95 is None and not estimate.pf and problem.remaining > 2 * problem.dimension:
            exact[name] = replace(estimate, converged=True)
            kept = [text for text in found.warnings if not text.startswith(f"{name}: not conv")]
            said = f"{name}: no failure surface was found, so this case counts as safe."
            found = replace(found, warnings=[*kept, said])
    return replace(
        found, estimates={**found.estimates, **exact}, outputs={**found.outputs, **outputs}
    )


def _together(
    estimates: Mapping[str, Estimate],
    runs: Sequence[tuple[Branch, Findings]],
    problem: Problem,
    count: int,
) -> Findings:
    def told(kind: str) -> list[str]:
        """What the runs said. Each saying is told once, with its branch unless all agree."""
        said: dict[str, list[str]] = {}
        for branch, found in runs:
            for text in getattr(found, kind):
                said.setdefault(text, []).append(branch.label(branch.states))
        speakers = sum(bool(getattr(found, kind)) for _, found in runs) if kind == "warnings" else 2
        return [
            text
            if len(labels) >= speakers > 1
            else f"With {'; '.join(labels[:3])}{'; ...' * (len(labels) > 3)}: {text}"
            for text, labels in said.items()
        ]

    names = ", ".join(problem.inputs.names[j] for j in sorted(runs[0][0].states))
    skipped = "; the rest go into the upper bound" if len(runs) < count else ""
    solved = f"{len(runs):,} were" if skipped else "Each was"
    reason = f"The states of {names} make {count:,} cases. {solved} solved apart{skipped}."
    methods = [found.method for _, found in runs if found.method]
    return Findings(
        estimates,
        mixed_outputs([(branch.weight, found.outputs) for branch, found in runs]),
        told("warnings"),
        pooled_validation([found.validation for _, found in runs]),
        fixed_size=any(found.fixed_size for _, found in runs),
        method=max(methods, key=methods.count, default=None),
        reasons=[reason, *told("reasons")[:6]],
    )

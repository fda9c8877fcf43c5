"""From the experimental design to a surrogate: test on each call, then learn."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from surrogates.active_subspace import Points
from surrogates.classifier import Classifier, fit_classifier
from surrogates.piecewise import Piecewise
from uq.arrays import Array, Mask
from uq.events import Event
from uq.execution.calls import Rows
from uq.methods.metamodel import settings
from uq.methods.metamodel.design import ExperimentalDesign
from uq.methods.metamodel.estimators import Estimator
from uq.methods.metamodel.fits import Coordinates, PiecewiseKriging, Record, SharedKriging
from uq.methods.metamodel.regressors import fit_responses
from uq.methods.metamodel.surrogate import Fit, LimitStateSurrogate, Meaning, Zone, group_of
from uq.options import Options

READINGS: dict[str, Meaning] = {"both": "unknown", "safe": "safe", "failed": "fails"}
_LARGEST = 1e100
"""Responses are cut off here, so that their squares stay finite."""
_GOOD_ENOUGH = 0.01
"""A leave-one-out error, over the scatter, that more pieces need not improve on."""
_NO_ROWS = np.empty(0, np.intp)


class Fitter:
    """Keeps the fits up with the design, searching afresh only as often as that pays."""

    def __init__(self, design: ExperimentalDesign, options: Options, rng: Generator) -> None:
        self._design, self._problem, self._rng = design, design.problem, rng
        self._unanswered = READINGS[options.failed_runs]
        given = options.surrogate
        self._regressor = None if given is None else Estimator(given, options.seed)
        self._own: dict[str, PiecewiseKriging] = {}
        self._shared: dict[str, SharedKriging] = {}
        self._governing: set[str] = set()
        self._classifiers: dict[str, Classifier] = {}
        self._reconsidered: dict[str, int] = defaultdict(int)
        self._rows, self._calls, self._remoteness = _NO_ROWS, design.calls, np.empty(0)

    @property
    def ready(self) -> bool:
        """Whether every response has the two values that a fit needs, or a constant its one."""
        responses, read = self._design.calls.responses, self._problem.responses
        return all(np.isfinite(responses[n]).sum() > bool(read[n]) for n in self._problem.needed)

    def fit(
        self,
        remoteness: Array,
        tests: Rows = _NO_ROWS,
        suspects: Rows = _NO_ROWS,
        withheld: Rows = _NO_ROWS,
    ) -> LimitStateSurrogate:
        """Take in the design's new calls, but for those `withheld`.

        `remoteness` is how far each call lies beyond where failure is likely. How the `tests` were
        predicted goes on the record, and the `suspects` may belong to a mode of their own.
        """
        new = np.setdiff1d(np.arange(len(self._design)), np.r_[self._rows, withheld])
        self._rows = np.r_[self._rows, new]
        self._calls, self._remoteness = self._design.calls.take(self._rows), remoteness[self._rows]
        tests, suspects = (np.flatnonzero(np.isin(self._rows, rows)) for rows in (tests, suspects))
        fits, constants = self.fit_outputs(self._problem.needed, tests, suspects)
        surrogate = LimitStateSurrogate(self._problem, fits, constants)
        zones = tuple(self._zones(surrogate))
        return replace(surrogate, zones=zones) if zones else surrogate

    def fit_outputs(
        self, names: Sequence[str], tests: Rows = _NO_ROWS, suspects: Rows = _NO_ROWS
    ) -> tuple[list[Fit], dict[str, float]]:
        """The fits of the outputs that vary, and the values of those that do not."""
        if self._regressor:
            return fit_responses(self._problem, self._design.calls, names, self._regressor)
        fits: list[Fit] = []
        constants, groups = {}, defaultdict(list)
        for name in names:
            y = self._calls.responses[name]
            low, high = np.nanmin(y), np.nanmax(y)
            if low == high or high - low <= 1e-14 * abs(low) < np.inf:
                constants[name] = float(low)
            else:
                groups[group_of(name)].append(name)
        for group, members in groups.items():
            self._promote(group, members, tests)
            own = [name for name in members if len(members) < 4 or name in self._governing]
            fits += [self._fit_own(name, tests, suspects) for name in own]
            if rest := [name for name in members if name not in own]:
                fits.append(self._fit_shared(group, rest, tests))
        return fits, constants

    def reads(self, event: Event) -> set[str]:
        """The outputs with random inputs that the event depends on."""
        problem, states = self._problem, [self._problem.limit_states[j] for j in event.columns]
        if not problem.case.models:
            return set(states)
        names = {name for state in states for name in problem.case.limit_states[state].names}
        return {name for name in names if problem.responses.get(name)}

    def _observed(self, names: Sequence[str]) -> tuple[Coordinates, Points, Array, Rows]:
        """The calls that gave these outputs: their points, values and rows."""
        calls, inputs = self._calls, self._problem.inputs
        y = np.column_stack([calls.responses[name] for name in names])
        rows = np.flatnonzero(~np.isnan(y).any(axis=1))
        largest = min(np.abs(y[np.isfinite(y)]).max(initial=0.0) or 1.0, _LARGEST)
        coordinates = Coordinates(inputs, self._problem.responses[names[0]])
        points = coordinates(inputs.to_correlated(calls.u), calls.x, self._remoteness)[rows]
        return coordinates, points, y[rows].clip(-largest, largest), rows

    def _fit_own(self, name: str, tests: Rows, suspects: Rows) -> PiecewiseKriging:
        coordinates, points, values, rows = self._observed([name])
        y, old, odd = values[:, 0], self._own.get(name), np.isin(rows, suspects)
        model = (
            old.model.extended(points, y, settings.TUNING_STEPS) if old else Piecewise.of(points, y)
        )
        misses, tested = old.misses if old else (), np.isin(rows, tests)
        if old and tested.any():
            sizes, pieces = old.surprise(points[tested], y[tested])
            marks = [int(np.flatnonzero(old.model.pieces[k].own)[-1]) for k in pieces]
            misses += tuple(zip(marks, sizes.tolist(), strict=True))
            odd[tested] |= np.abs(sizes) > [
                settings.REACH * old.records[k].widening for k in pieces
            ]
        growth = len(y) / max(self._reconsidered[name], 1)
        improvable = len(model.pieces) > 1 or np.std(model.pieces[0].left_out[0]) > _GOOD_ENOUGH
        if name in self._problem.needed:
            surprised = len(suspects) or (odd.any() and growth > 1.05)
            due = surprised or (improvable and growth > settings.RECONSIDER)
        else:  # only its distribution is wanted
            due = improvable
        if due and len(y) > points.scores.shape[1] + settings.SPARE_POINTS:
            model, self._reconsidered[name] = (
                model.reconsidered(self._rng, odd.nonzero()[0]),
                len(y),
            )
        self._own[name] = PiecewiseKriging(name, coordinates, model, misses)
        return self._own[name]

    def _fit_shared(self, group: str, names: list[str], tests: Rows) -> SharedKriging:
        coordinates, points, values, rows = self._observed(names)
        old, record = self._shared.get(group), Record()
        if old:
            misses = np.sqrt(np.mean(self._misses(old, rows[np.isin(rows, tests)]) ** 2, axis=1))
            record = Record((*old.record.misses, *misses.tolist()), len(rows))
        start = old.process.kernel if old else None
        self._shared[group] = SharedKriging.of(names, coordinates, points, values, record, start)
        return self._shared[group]

    def _misses(self, fit: SharedKriging, rows: Rows) -> Array:
        """Shape (rows, elements), in σ."""
        calls = self._calls.take(rows)
        points = fit.coordinates(self._problem.inputs.to_correlated(calls.u), calls.x)
        if not len(rows):
            return np.empty((0, len(fit.names)))
        mean, std = fit.process.predict(points)
        found = np.column_stack([calls.responses[name] for name in fit.names]) / fit.units
        return np.nan_to_num((found - mean) / np.outer(std, fit.process.scale))

    def _promote(self, group: str, names: list[str], tests: Rows) -> None:
        """An element that governs a call, and that the shared fit missed, gets a fit of its own."""
        calls, shared = self._calls, self._shared.get(group)
        for row in tests[~(calls.failed | calls.collapsed)[tests]] if shared else ():
            if shared is None or len(self._governing.intersection(names)) >= settings.MOST_OWN_FITS:
                return
            name, x = self._governor(names, row), calls.x[[row]]
            expected = shared.mean(self._problem.inputs.to_correlated(calls.u[[row]]), x).get(name)
            y = calls.responses[name]
            if expected is not None and abs(expected[0] - y[row]) > 0.01 * np.nanstd(y):
                self._governing.add(name)

    def _governor(self, names: list[str], row: int) -> str:
        """The element that moves the margins most at this call, by halving the array."""
        calls = self._calls
        at = {name: np.full(3, calls.responses[name][row]) for name in self._problem.needed}
        while len(names) > 1:
            halves = names[: len(names) // 2], names[len(names) // 2 :]
            moved = at | {n: at[n] * (1 + 1e-6 * np.eye(3)[k]) for k in (0, 1) for n in halves[k]}
            margins = self._problem.margins_from(calls.x[[row] * 3], moved)
            names = halves[int(np.nansum(np.abs(margins[:2] - margins[2]), axis=1).argmax())]
        return names[0]

    def _zones(self, surrogate: LimitStateSurrogate) -> Iterator[Zone]:
        """Limit states with the same labels share a classifier."""
        groups: dict[tuple[Meaning, bytes], tuple[Mask, Mask, list[int]]] = {}
        for j in range(len(self._problem.limit_states)):
            for meaning, rows, inside in self._labels(j, surrogate):
                key = meaning, rows.tobytes() + inside.tobytes()
                groups.setdefault(key, (rows, inside, []))[2].append(j)
        columns, order = self._design.columns, ("decides", "fails", "safe", "unknown")
        for key in sorted(groups, key=lambda key: order.index(key[0])):
            rows, inside, states = groups[key]
            z = self._problem.inputs.to_correlated(self._calls.u[rows])[:, columns]
            place = f"{key[0]} {states}"
            self._classifiers[place] = fit_classifier(z, inside[rows], self._classifiers.get(place))
            yield Zone(columns, self._classifiers[place], key[0], tuple(states))

    def _labels(self, j: int, fitted: LimitStateSurrogate) -> Iterator[tuple[Meaning, Mask, Mask]]:
        """Each zone of a limit state: its meaning, the calls that bear on it, and those inside."""
        calls, reads = self._calls, self.reads(Event(j))
        margins, missing = calls.margins[:, j], np.zeros(len(calls.u), bool)
        for name in reads if (calls.failed | calls.collapsed).any() else ():
            missing |= np.isnan(calls.responses[name])
        collapsed = missing & calls.collapsed & (margins == -np.inf)
        lost, near = missing & ~collapsed, self._remoteness == 0
        if self._is_pass_or_fail(j, reads, margins[~lost]):
            yield "decides", ~lost, margins <= 0
        # Collapse matters only if it can come before the limit state has failed anyway.
        elif (fitted.scores(Event(j), calls.u[collapsed & near]) > -2).any():
            yield "fails", ~lost, collapsed
        # Validation follows a remote call that failed inwards, so it gets here if it matters.
        if (lost & near).any():
            yield self._unanswered, np.ones(len(lost), bool), lost

    def _is_pass_or_fail(self, j: int, reads: set[str], margins: Array) -> bool:
        """Whether the margin takes so few values that only its sign is worth learning."""
        case = self._problem.case
        formula = case.limit_states[self._problem.limit_states[j]]
        if case.models and not reads >= set(formula.names) - set(case.constants):
            return False
        sides = margins[margins <= 0], margins[margins > 0]
        return len(margins) > 3 and all(0 < len(set(s)) <= max(1, len(s) // 3) for s in sides)

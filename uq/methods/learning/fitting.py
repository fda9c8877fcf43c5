"""From the runs to a belief: which surrogates are needed, and how far each has earned trust."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from uq.events import Event
from uq.inputs.marginals import Array, Mask
from uq.methods.learning.belief import Belief, Meaning, Zone
from uq.methods.learning.classifier import Classifier, fit_classifier
from uq.methods.learning.response import Observed, Response, choose_response, update_response
from uq.methods.learning.runs import Runs

_READINGS: dict[str, Meaning] = {"both": "unknown", "safe": "safe", "failed": "fails"}
_RECORD = 6
"""The latest predictions by which a response's standard deviation is judged."""
_WORST_MISS = 5.0
_SURPRISE = 4.0
_LARGEST = 1e140
"""Responses are cut off here, so that their squares stay finite."""


class Fitter:
    """Keeps the surrogates up with the runs, searching afresh only as often as that pays."""

    def __init__(self, runs: Runs, failed_runs: str, rng: Generator) -> None:
        self._runs, self._problem = runs, runs.problem
        self._unanswered = _READINGS[failed_runs]
        self._typical = rng.standard_normal((200, self._problem.dimension))
        self._fitted = [name for name in runs.problem.needed if runs.problem.responses[name]]
        self._responses: dict[str, Response] = {}
        self._classifiers: dict[tuple[Meaning, tuple[int, ...]], Classifier] = {}
        self._misses: dict[str, list[float]] = {name: [] for name in self._fitted}
        self._chosen_at = dict.fromkeys(self._fitted, 0)
        self._seen = 0
        self._scales: Array | None = None

    @property
    def ready(self) -> bool:
        """Whether every response has the two values that a fit needs, or a constant its one."""
        counts = {n: np.isfinite(self._runs.responses[n]).sum() for n in self._problem.needed}
        return all(count > (name in self._fitted) for name, count in counts.items())

    def _constants(self) -> dict[str, float]:
        """The outputs of models that have no random input."""
        fixed = (name for name in self._problem.needed if name not in self._fitted)
        return {name: float(np.nanmax(self._runs.responses[name])) for name in fixed}

    def belief(self, *, scored: bool = True) -> Belief:
        """Take in the new runs. Where `scored`, how they were predicted goes on the record."""
        rescale = self._scales is None
        for name in self._fitted:
            data, old = self.observed(name), self._responses.get(name)
            misses = self._new_misses(name, old) if old else []
            self._misses[name] += misses if scored else []
            growth = len(data.y) / max(self._chosen_at[name], 1)
            surprised = max(misses, default=0.0) > _SURPRISE and growth > 1.05
            if old is None or growth > 1.25 or surprised:
                self._responses[name] = choose_response(data, old)
                self._chosen_at[name], rescale = len(data.y), True
            elif misses:
                self._responses[name] = update_response(data, old)
        self._seen = len(self._runs)
        widening = {name: self._widening(name) for name in self._responses}
        belief = Belief(self._problem, dict(self._responses), widening, self._constants())
        if rescale or self._scales is None:
            self._scales = self._scatter(belief)
        belief = replace(belief, scales=self._scales)
        return replace(belief, zones=tuple(self._zones(belief)))

    def reconsider(self) -> None:
        """Choose every form afresh at the next fit."""
        self._chosen_at = dict.fromkeys(self._chosen_at, 0)

    def observed(self, name: str) -> Observed:
        runs, y = self._runs, self._runs.responses[name]
        known, largest = (
            ~np.isnan(y) & ~runs.aside,
            np.abs(y[np.isfinite(y)]).max(initial=0.0) or 1.0,
        )
        values = np.where(np.isinf(y), np.sign(y) * largest, y)[known].clip(-_LARGEST, _LARGEST)
        critical = 0.0
        if self._problem.case.models:
            readers = [j for j in range(runs.margins.shape[1]) if name in self._reads(j)]
            gaps = np.nan_to_num(np.abs(runs.margins[known][:, readers]), nan=np.inf)
            critical = float(values[gaps[:, 0].argmin()] if readers else np.median(values))
        columns = self._problem.responses[name]
        return Observed(columns, runs.z[known], runs.x[known], values, critical)

    def left_out(self, belief: Belief) -> Array:
        """The margins at each run as the other runs predict them; NaN where there is no fit."""
        runs, values = self._runs, {}
        for name, fit in self._responses.items():
            y, values[name] = self.observed(name).y, np.full(len(runs), np.nan)
            known = ~np.isnan(runs.responses[name]) & ~runs.aside
            values[name][known] = fit.warp.undo(fit.warp(y) - fit.process.leave_one_out()[0])
        with np.errstate(all="ignore"):
            return belief.margins_from(runs.x, values)

    def is_flat(self, event: Event) -> bool:
        """Whether the event reads a response that has been the same in every run."""
        names = {name for j in event.columns for name in self._reads(j)}
        return any(np.ptp(self.observed(name).y) == 0 for name in names)

    def is_smooth(self, event: Event) -> bool:
        """Whether its fits are of the kind whose error falls quickly once it starts to."""
        fits = [self._responses[name] for j in event.columns for name in self._reads(j)]
        return all(fit.process.kernel == "gaussian" and not fit.form.noisy for fit in fits)

    def creased(self, event: Event) -> list[Response]:
        fits = [self._responses[name] for j in event.columns for name in self._reads(j)]
        return [fit for fit in fits if fit.creases]

    def is_exact(self, event: Event) -> bool:
        """Whether the event reads no surrogate."""
        return not any(self._reads(j) for j in event.columns)

    def _reads(self, column: int) -> list[str]:
        name = self._problem.limit_states[column]
        if not self._problem.case.models:
            return [name]
        return [n for n in self._fitted if n in self._problem.case.limit_states[name].names]

    def _new_misses(self, name: str, old: Response) -> list[float]:
        """The new runs' distances from what was predicted for them, in standard deviations."""
        runs = self._runs
        known = ~np.isnan(runs.responses[name]) & ~runs.aside
        rows = self._seen + np.flatnonzero(known[self._seen :])
        if not len(rows):
            return []
        mean, std = old.predict(runs.z[rows], runs.x[rows])
        with np.errstate(all="ignore"):
            misses = np.abs(old.warp(runs.responses[name][rows]) - mean) / std
        return list(np.fmin(misses, _WORST_MISS))

    def _widening(self, name: str) -> float:
        misses = self._misses[name]
        recent = misses[-max(_RECORD, len(misses) // 5) :]
        return max(1.0, float(np.sqrt(np.mean(np.square(recent))))) if recent else 2.0

    def _scatter(self, belief: Belief) -> Array:
        x = self._problem.inputs.to_physical(self._typical)
        z = self._problem.inputs.to_correlated(self._typical)
        values = {n: r.warp.undo(r.predict(z, x)[0]) for n, r in belief.responses.items()}
        scales = []
        for margins in belief.margins_from(x, values).T:
            finite = margins[np.isfinite(margins)] if np.isfinite(margins).any() else np.ones(1)
            low, high = np.quantile(finite, (0.16, 0.84))
            scales.append(max((high - low) / 2, 1e-3 * abs(high)) or 1.0)
        return np.array(scales)

    def _zones(self, belief: Belief) -> Iterator[Zone]:
        """Limit states with the same labels share a classifier."""
        groups: dict[tuple[Meaning, bytes], tuple[Mask, Mask, list[int]]] = {}
        for j in range(len(self._problem.limit_states)):
            for meaning, rows, inside in self._labels(j, belief):
                key = meaning, rows.tobytes() + inside.tobytes()
                groups.setdefault(key, (rows, inside, []))[2].append(j)
        columns = self._runs.subspace.columns
        order = ("decides", "fails", "safe", "unknown")
        for key in sorted(groups, key=lambda key: order.index(key[0])):
            rows, inside, states = groups[key]
            place = key[0], tuple(states)
            z = self._runs.z[rows][:, columns]
            self._classifiers[place] = fit_classifier(z, inside[rows], self._classifiers.get(place))
            yield Zone(columns, self._classifiers[place], *place)

    def _labels(self, j: int, belief: Belief) -> Iterator[tuple[Meaning, Mask, Mask]]:
        """Each zone of a limit state: its meaning, the runs that bear on it, and those inside."""
        runs, margins = self._runs, self._runs.margins[:, j]
        missing = np.zeros(len(runs), bool)
        for name in self._reads(j):
            missing |= np.isnan(runs.responses[name])
        collapsed = missing & runs.collapsed & (margins == -np.inf)
        lost = missing & ~collapsed
        if self._is_stepped(j, margins[~lost]):
            yield "decides", ~lost, margins <= 0
        elif collapsed.any() and belief.outlook(runs.u[collapsed]).scores(Event(j)).max() > -2:
            # Collapse matters only if it can come before the limit state has failed anyway.
            yield "fails", ~lost, collapsed
        if lost.any():
            yield self._unanswered, np.ones(len(runs), bool), lost

    def _is_stepped(self, j: int, margins: Array) -> bool:
        """Whether the margin takes so few values that only its sign is worth learning."""
        case = self._problem.case
        formula = case.limit_states[self._problem.limit_states[j]]
        if case.models and not set(self._reads(j)) >= set(formula.names):
            return False
        sides = margins[margins <= 0], margins[margins > 0]
        return len(margins) > 3 and all(0 < len(set(s)) <= max(1, len(s) // 3) for s in sides)

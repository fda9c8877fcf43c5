"""How far a run lies from Monte Carlo's, and how far Monte Carlo itself may lie from the truth."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from uq.case.case import Case
from uq.inputs.designs import latin_hypercube
from uq.methods.outputs import KEPT_VALUES, summarise
from uq.result import Cdf, Estimate, Output, Result

_DRAWS, _TESTED = 2**16, 2000
_MOST_RESPONSES = 24
_MEDIAN_KS = 0.8276
"""Kolmogorov's median: of √n times the KS distance of n draws from their law."""
_MEDIAN_ERROR = 0.6745
"""The median size of a standard normal variable."""
SPREAD = (0.1, 0.9)
MEASURES = ("ks_distance", "prediction_error", "pf_error")


@dataclass(frozen=True)
class Trial:
    """One run, scored."""

    calls: int
    ks_distance: Mapping[str, float]
    prediction_error: Mapping[str, float]
    """The root-mean-square error at Monte Carlo's points, over the response's std."""
    pf_error: Mapping[str, float]
    """pf over the reference, less one. NaN where the reference is zero."""
    covered: Mapping[str, bool | None]
    converged: Mapping[str, bool]


@dataclass(frozen=True, eq=False)
class Reference:
    """Monte Carlo's run, and the probabilities that are known exactly."""

    case: Case
    run: Result
    exact: Mapping[str, float]

    @cached_property
    def truths(self) -> dict[str, Estimate]:
        known = {name: Estimate(pf, (pf, pf), True) for name, pf in self.exact.items()}
        return self.run.estimates | known

    @cached_property
    def cdfs(self) -> dict[str, Cdf]:
        """Of each output that varies or, with no model, of each margin."""
        outputs = self.run.outputs or _margins(self.case, self.run)
        return {name: o.cdf for name, o in outputs.items() if o.cdf and o.std > 0}

    @cached_property
    def _draws(self) -> dict[str, Any]:
        inputs = self.case.inputs
        count = max(2**12, min(_DRAWS, 2**22 // inputs.dimension))
        u = latin_hypercube(count, inputs.dimension, np.random.default_rng(0))
        return dict(zip(inputs.names, inputs.to_physical(u).T, strict=True))

    def beside(self, result: Result) -> Result:
        """With every output and its KS distance. Monte Carlo judges a poor surrogate here, so one
        that a run would not stand behind is kept."""
        outputs = dict(result.outputs)
        lacking = [n for n in self.run.outputs if n in result.surrogates and n not in outputs]
        outputs |= {name: self._predicted(result, name) for name in lacking[:_MOST_RESPONSES]}
        for name, output in outputs.items():
            if output.cdf and name in self.run.outputs and (other := self.run.outputs[name].cdf):
                outputs[name] = replace(output, ks_distance=_ks_distance(output.cdf, other))
        return replace(result, outputs=outputs)

    def trial(self, result: Result, *, responses: bool) -> Trial:
        """`responses` also scores the outputs, which takes longer."""
        distances, errors = {}, {}
        if responses:
            outputs = self.beside(result).outputs or _margins(self.case, result)
            for name in list(self.cdfs)[:_MOST_RESPONSES]:
                fitted = name in result.surrogates
                own = self._predicted(result, name) if fitted and name not in outputs else None
                if (own := own or outputs.get(name)) and own.cdf:
                    distances[name] = _ks_distance(own.cdf, self.cdfs[name])
                if fitted:
                    errors[name] = self._prediction_error(result, name)
        pairs = {name: (result.estimates[name], truth) for name, truth in self.truths.items()}
        return Trial(
            result.model_calls + result.reused_calls,
            distances,
            errors,
            {name: e.pf / t.pf - 1 if t.pf else math.nan for name, (e, t) in pairs.items()},
            {name: agrees(*pair) for name, pair in pairs.items()},
            {name: estimate.converged for name, (estimate, _) in pairs.items()},
        )

    def noise_floor(self) -> dict[str, dict[str, float]]:
        """The median errors that Monte Carlo's own noise would give a perfect method."""
        count = self.run.model_calls + self.run.reused_calls
        kept = (
            min(count, KEPT_VALUES) if self.run.outputs else max(map(len, self.run.calls.values()))
        )
        noisy = {n: e.pf for n, e in self.run.estimates.items() if e.pf and n not in self.exact}
        return {
            "ks_distance": dict.fromkeys(self.cdfs, _MEDIAN_KS / math.sqrt(kept)),
            "pf_error": {
                n: _MEDIAN_ERROR * math.sqrt((1 - p) / (count * p)) for n, p in noisy.items()
            },
        }

    def _predicted(self, result: Result, name: str) -> Output:
        surrogate = result.surrogates[name]
        output = summarise(surrogate.predict(self._draws), surrogate.unit)
        assert output.cdf  # Its band would be that of the draws alone, so it has none.
        level = output.cdf.probability
        return replace(output, cdf=replace(output.cdf, low=level, high=level))

    def _prediction_error(self, result: Result, name: str) -> float:
        """On the odd rows, since a table's even ones may have trained the surrogate."""
        rows = 1 + 2 * np.flatnonzero(np.isfinite(self.run.calls[name][1::2]))[:_TESTED]
        tests = {key: values[rows] for key, values in self.run.calls.items()}
        misses = result.surrogates[name].predict(tests) - tests[name]
        return float(np.sqrt(np.mean(misses**2)) / tests[name].std())


def agrees(estimate: Estimate, truth: Estimate) -> bool | None:
    """Whether the gap between the two is within their 95 % errors, taken together."""
    if estimate.ci95 is None or truth.ci95 is None:
        return None
    side = int(estimate.pf < truth.pf)
    reach = math.hypot(estimate.ci95[side] - estimate.pf, truth.ci95[1 - side] - truth.pf)
    return abs(estimate.pf - truth.pf) <= reach


def coverage(trials: Sequence[Trial], name: str) -> float | None:
    """The share of intervals that hold the reference; None for a method without intervals."""
    held = [covered for trial in trials if (covered := trial.covered[name]) is not None]
    return float(np.mean(held)) if held else None


def over_seeds(method: str, name: str, truth: float, trials: Sequence[Trial]) -> dict[str, Any]:
    """An entry of the JSON's `repeats`."""
    calls, errors = [t.calls for t in trials], [t.pf_error[name] for t in trials]
    return {
        "method": method,
        "limit_state": name,
        "reference": truth,
        "calls": calls,
        "errors": errors,
        "coverage": coverage(trials, name),
        "converged": np.mean([trial.converged[name] for trial in trials]),
        "median_error": np.median(np.abs(errors)),
        "worst_error": np.abs(errors).max(),
        "median_calls": np.median(calls),
    }


def curve_point(method: str, budget: int, trials: Sequence[Trial]) -> dict[str, Any]:
    """An entry of the JSON's `curves`: medians over the seeds, and the spread about them."""
    point: dict[str, Any] = {"method": method, "budget": budget}
    point["calls"] = np.median([trial.calls for trial in trials])
    for measure in MEASURES:
        found = [getattr(trial, measure) for trial in trials]
        names = dict.fromkeys(name for one in found for name in one)
        sizes = {name: [abs(one[name]) for one in found if name in one] for name in names}
        point[measure] = {name: np.median(own) for name, own in sizes.items()}
        point[f"{measure}_spread"] = {name: np.quantile(own, SPREAD) for name, own in sizes.items()}
    return point | {"coverage": {name: coverage(trials, name) for name in trials[0].covered}}


def _margins(case: Case, result: Result) -> dict[str, Output]:
    """With no model the margins are the responses, and a run that counts has them in its calls."""
    if case.models or result.method not in ("mc", "lhs"):
        return {}
    finite = {name: y[np.isfinite(y)] for name in case.limit_states for y in [result.calls[name]]}
    return {name: summarise(y, None) for name, y in finite.items() if len(y) > 1}


def _ks_distance(a: Cdf, b: Cdf) -> float:
    values = np.concatenate([a.values, b.values])
    first, second = (np.interp(values, c.values, c.probability, 0.0, 1.0) for c in (a, b))
    return float(np.abs(first - second).max())

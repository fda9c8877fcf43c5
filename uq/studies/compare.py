"""Methods beside Monte Carlo on one case: once, or over many seeds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from uq import runner
from uq.case.case import Case
from uq.errors import InputError
from uq.options import Options
from uq.problem import Progress
from uq.result import Cdf, Estimate, Result

MODEL_SAMPLES = 20_000
FREE_SAMPLES = 1_000_000
_COUNTING = ("mc", "lhs")


@dataclass(frozen=True)
class Score:
    """How one method did on one limit state over the seeds."""

    method: str
    limit_state: str
    reference: float
    calls: Sequence[int]
    errors: Sequence[float]
    """pf over the reference, less one. NaN where the reference is zero."""
    coverage: float | None
    """The share of intervals that hold the reference; None for a method without intervals."""
    converged: float

    def to_dict(self) -> dict[str, Any]:
        sizes = np.abs(self.errors)
        summary = {"median_error": np.median(sizes), "worst_error": sizes.max()}
        return vars(self) | summary | {"median_calls": np.median(self.calls)}


@dataclass(frozen=True)
class Comparison:
    runs: Sequence[Result]
    """Monte Carlo first."""
    scores: Sequence[Score]
    warnings: Sequence[str]

    def to_dict(self) -> dict[str, Any]:
        data = {"runs": [run.to_dict() for run in self.runs], "warnings": self.warnings}
        return data | ({"repeats": [s.to_dict() for s in self.scores]} if self.scores else {})


def compare(
    case: Case,
    options: Options,
    methods: Sequence[str],
    *,
    repeats: int = 1,
    exact: Mapping[str, float] | None = None,
    folder: Path | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Each method keeps its calls in a subfolder of its own, so that none profits from another."""
    if runner.is_tabulated(case):
        raise InputError(f"{case.file}: a table allows no new calls to compare with. Use `uq run`.")
    case = runner.prepared(case)
    expensive = any(not model.provider.cheap for model in case.models)
    samples = options.samples or (MODEL_SAMPLES if expensive else FREE_SAMPLES)

    def run(method: str, seed: int) -> Result:
        sizes = {"samples": samples, "budget": None} if method in _COUNTING else {"samples": None}
        chosen = replace(options, method=method, seed=seed, **sizes)
        return runner.run(case, chosen, folder=folder and folder / method, progress=progress)

    # The short runs go first, so that a mistake in their options shows at once.
    first = {method: run(method, options.seed) for method in methods if method != "mc"}
    reference = run("mc", options.seed)
    runs = [reference, *(_beside(result, reference) for result in first.values())]
    scores = []
    for method in methods if repeats > 1 else ():
        results = [first[method]] if method in first else []
        results += [run(method, options.seed + k + 1) for k in range(repeats - len(results))]
        for name, estimate in reference.estimates.items():
            known = (exact or {}).get(name)
            truth = estimate if known is None else Estimate(known, (known, known), True)
            scores.append(_score(method, name, results, truth))
    return Comparison(runs, scores, _warnings(runs))


def agrees(estimate: Estimate, truth: Estimate) -> bool | None:
    """Whether the gap between the two is within their 95 % errors, taken together."""
    if estimate.ci95 is None or truth.ci95 is None:
        return None
    side = int(estimate.pf < truth.pf)
    reach = math.hypot(estimate.ci95[side] - estimate.pf, truth.ci95[1 - side] - truth.pf)
    return abs(estimate.pf - truth.pf) <= reach


def _score(method: str, name: str, results: Sequence[Result], truth: Estimate) -> Score:
    estimates = [result.estimates[name] for result in results]
    held = [verdict for e in estimates if (verdict := agrees(e, truth)) is not None]
    return Score(
        method=method,
        limit_state=name,
        reference=truth.pf,
        calls=[result.model_calls + result.reused_calls for result in results],
        errors=[e.pf / truth.pf - 1 if truth.pf else math.nan for e in estimates],
        coverage=float(np.mean(held)) if held else None,
        converged=float(np.mean([e.converged for e in estimates])),
    )


def _beside(result: Result, reference: Result) -> Result:
    outputs = dict(result.outputs)
    for name, output in result.outputs.items():
        if output.cdf and name in reference.outputs and (other := reference.outputs[name].cdf):
            outputs[name] = replace(output, ks_distance=_ks_distance(output.cdf, other))
    return replace(result, outputs=outputs)


def _ks_distance(a: Cdf, b: Cdf) -> float:
    values = np.concatenate([a.values, b.values])
    first, second = (np.interp(values, c.values, c.probability, 0.0, 1.0) for c in (a, b))
    return float(np.abs(first - second).max())


def _warnings(runs: Sequence[Result]) -> list[str]:
    """Each run's own, named by method where they differ. Monte Carlo's width is no fault here."""
    reference, warnings = runs[0], []
    for run in runs:
        for text in run.warnings:
            if all(text in other.warnings for other in runs) and len(runs) > 1:
                warnings.append(text)
            elif run is not reference or ": not converged." not in text:
                warnings.append(f"{run.method}: {text}")
        warnings += [
            f"{run.method} and Monte Carlo differ on {name} by more than their intervals allow. "
            "Chance does that once in twenty; try another --seed, or more --samples."
            for name, estimate in run.estimates.items()
            if agrees(estimate, reference.estimates[name]) is False
        ]
    return list(dict.fromkeys(warnings))

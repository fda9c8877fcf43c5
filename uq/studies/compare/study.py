"""Running the methods of a comparison."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from uq import runner
from uq.case.case import Case
from uq.errors import InputError
from uq.options import Options
from uq.problem import Progress
from uq.result import Result
from uq.studies.compare.scores import Reference, Trial, agrees, curve_point, over_seeds
from uq.studies.compare.tables import count_rows, with_some_rows

MODEL_SAMPLES = 20_000
FREE_SAMPLES = 1_000_000
_COUNTING = ("mc", "lhs")
_ONE_DESIGN = ("kriging", "pce", "pck")
_LEARNING = ("auto", "active")


@dataclass(frozen=True)
class Contender:
    name: str
    method: str
    regressor: Any = None


@dataclass(frozen=True)
class Comparison:
    case: Case
    runs: Sequence[Result]
    """Monte Carlo first, and then each method at the first seed and the largest budget."""
    scores: Mapping[str, Any]
    """The JSON's `repeats`, `curves` and `noise_floor`, where they were asked for."""
    warnings: Sequence[str]


def compare(
    case: Case,
    options: Options,
    contenders: Sequence[Contender],
    *,
    budgets: Sequence[int] = (),
    repeats: int = 1,
    exact: Mapping[str, float] | None = None,
    folder: Path | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Each method keeps its calls in a subfolder of its own, so that none profits from another."""
    _refuse_unfit(case, contenders)
    case, tabulated = runner.prepared(case), runner.is_tabulated(case)
    expensive = any(not model.provider.cheap for model in case.models)
    samples = options.samples or (MODEL_SAMPLES if expensive else FREE_SAMPLES)
    sizes: Sequence[int | None] = sorted(set(budgets)) or [options.budget]

    def run(one: Contender, budget: int | None, seed: int) -> Result:
        chosen = replace(options, method=one.method, surrogate=one.regressor, seed=seed)
        chosen = replace(chosen, samples=None, budget=budget)
        if one.method in _COUNTING:
            chosen = replace(chosen, samples=budget if budgets else samples, budget=None)
        place = re.sub(r"[^\w-]", "_", one.name)[:80]
        if one.method in _LEARNING and (budgets or seed != options.seed):
            place += f"/{budget}-{seed}"  # or it would learn from the calls of its other runs
        own = with_some_rows(case, budget, seed) if tabulated else case
        result = runner.run(own, chosen, folder=folder and folder / place, progress=progress)
        return (
            replace(result, method=one.name) if one.regressor is not None or tabulated else result
        )

    # The short runs go first, so that a mistake in their options shows at once.
    others = [one for one in contenders if one.method != "mc"]
    early = {one.name: run(one, sizes[0], options.seed) for one in others}
    counting = replace(options, method="mc", samples=None if tabulated else samples, budget=None)
    place, method = folder and folder / "mc", count_rows if tabulated else None
    counted = runner.run(case, counting, folder=place, progress=progress, method=method)
    reference, runs = Reference(case, counted, exact or {}), [counted]
    curves, scores = [], []
    for one in contenders:
        trials: list[Trial] = []
        for budget in sizes if budgets or repeats > 1 or one in others else ():
            trials = []
            for k in range(repeats):
                seed = options.seed + k + (one not in others)
                result = early.pop(one.name, None) or run(one, budget, seed)
                if k == 0 and budget == sizes[-1] and one in others:
                    runs.append(result := reference.beside(result))
                trials.append(reference.trial(result, responses=bool(budgets)))
            curves += [curve_point(one.name, budget, trials)] if budgets and budget else []
        for name, truth in reference.truths.items() if repeats > 1 else ():
            scores.append(over_seeds(one.name, name, truth.pf, trials))
    found: dict[str, Any] = {"repeats": scores} if scores else {}
    found |= {"curves": curves, "noise_floor": reference.noise_floor()} if curves else {}
    return Comparison(case, runs, found, _warnings(runs))


def _refuse_unfit(case: Case, contenders: Sequence[Contender]) -> None:
    mend = f"Choose from: {', '.join(_ONE_DESIGN)}"
    for one in contenders:
        if runner.is_tabulated(case) and one.method not in _ONE_DESIGN:
            why = f"{one.name} makes new calls, and a table allows none"
            raise InputError(f"--methods: {why}. {mend}.")
        if not case.limit_states and one.method not in (*_ONE_DESIGN, *_COUNTING):
            why = f"{one.name} needs a limit state, and {case.file} has none"
            raise InputError(f"--methods: {why}. {mend}, {', '.join(_COUNTING)}.")


def _warnings(runs: Sequence[Result]) -> list[str]:
    """Each run's own, named by method where they differ. Monte Carlo's width is no fault here."""
    reference, warnings = runs[0], []
    for run in runs:
        for text in run.warnings:
            if all(text in other.warnings for other in runs) and len(runs) > 1:
                warnings.append(text)
            elif run is not reference or ": not converged." not in text:
                warnings.append(text if text.startswith(run.method) else f"{run.method}: {text}")
        warnings += [
            f"{run.method} and Monte Carlo differ on {name} by more than their intervals allow. "
            "Chance does that once in twenty; try another --seed, or more --samples."
            for name, estimate in run.estimates.items()
            if agrees(estimate, reference.estimates[name]) is False
        ]
    return list(dict.fromkeys(warnings))

"""Each limit state at nominal values, for a report. No call of a user's model is made for it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from uq.case.case import Case
from uq.case.model import Model
from uq.report.blocks import number
from uq.report.model_files import ModelView
from uq.result import Result
from uq.surrogate import Surrogate, refitted

_MOST_REFITS, _MOST_INPUTS = 6, 30
_GOOD_TO = 0.01
"""The relative standard deviation beyond which an estimated output is not used."""


@dataclass(frozen=True)
class Margin:
    value: float
    unit: str | None
    ratio: float | None
    """Capacity over demand, where the formula is the one less the other."""
    estimated: bool = False


def margin_of_safety(margin: Margin | None) -> str:
    """Or else the margin itself, for a limit state of another form."""
    if margin is None:
        return ""
    if margin.ratio is None:
        return f"g = {number(margin.value, 3)} {margin.unit or ''}".strip()
    return f"{margin.ratio - 1:+,.{3 if abs(margin.ratio - 1) < 0.1 else 2}f}"


def nominal_margins(case: Case, result: Result, views: Sequence[ModelView]) -> dict[str, Margin]:
    means = dict(zip(case.inputs.names, case.inputs.means[:, None], strict=True))
    values, estimated = dict(means), set[str]()
    solved = {view.model.name: view.outputs for view in views}
    for model in case.models:
        outputs: Mapping[str, object] = {}
        if model.name in solved:
            outputs = solved[model.name]
        elif not model.provider.cheap:
            values |= (found := _estimated(case, model, result, means))
            estimated |= found.keys()
        elif not model.provider.variables:  # a draw of a model's own has no nominal value
            outputs = model.provider.evaluate(model.inputs_at(case.inputs.means[None])).outputs
        values |= {model.full_name(name): np.reshape(y, 1) for name, y in outputs.items()}  # type: ignore[call-overload]
    margins = {}
    for name, formula in case.limit_states.items():
        if formula.is_comparison or not formula.names <= {*values, *case.constants}:
            continue
        if math.isfinite(value := float(np.ravel(formula(values))[0])):
            reads_estimate = not estimated.isdisjoint(formula.names)
            margins[name] = Margin(value, formula.unit, formula.ratio(values), reads_estimate)
    return margins


def _estimated(
    case: Case, model: Model, result: Result, means: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """From the run's surrogates, or else from Kriging of the calls nearest to the means."""
    wanted = [name for name in model.outputs if name in case.names_read]
    inputs = [case.inputs.names[j] for j in model.columns]
    surrogates: dict[str, Surrogate | None] = dict(result.surrogates)
    if not surrogates and len(wanted) <= _MOST_REFITS and 0 < len(inputs) <= _MOST_INPUTS:
        gaps = sum((result.calls[n] - means[n]) ** 2 / (result.calls[n].var() or 1) for n in inputs)
        rows = np.argsort(gaps)[: 20 + 4 * len(inputs)]
        near = {name: result.calls[name][rows] for name in (*inputs, *wanted)}
        if len(rows) > len(inputs) + 2:
            surrogates = {name: refitted(near, name, None, inputs) for name in wanted}
    found: dict[str, np.ndarray] = {}
    for name in wanted:
        if surrogate := surrogates.get(name):
            mean, std = surrogate.predict(means, return_std=True)
            scale = max(abs(mean[0]), np.nanstd(result.calls.get(name, mean)))
            found |= {name: mean} if std[0] <= _GOOD_TO * scale else {}
    return found

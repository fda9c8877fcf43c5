"""A case at its means: one call of each model, and the margin of each limit state there."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from uq.case.case import Case
from uq.errors import RunError
from uq.execution.evaluator import Evaluator
from uq.runner import prepared
from uq.runner.cautions import reviews
from uq.runner.ranges import ranges_at


@dataclass(frozen=True)
class Nominal:
    case: Case
    """With its models prepared."""
    outputs: Mapping[str, float]
    """NaN for a model that collapsed. With no model, they are the limit states."""
    units: Mapping[str, str | None]
    mesh_errors: Mapping[str, float]
    margins: Mapping[str, float]
    ratios: Mapping[str, float | None]
    """Capacity over demand, for each limit state of that form."""
    collapsed: bool
    warnings: Sequence[str]
    derived: Mapping[str, float | list[float]]
    unsettled: Sequence[str]
    """The outputs that have no converged value."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "title": self.case.title,
            "outputs": self.outputs,
            "units": self.units,
            "mesh_errors": self.mesh_errors,
            "margins": self.margins,
            "margins_of_safety": {name: r and r - 1 for name, r in self.ratios.items()},
            "collapsed": self.collapsed,
            "derived": self.derived,
            "unsettled": self.unsettled,
            "warnings": self.warnings,
        }


def nominal(case: Case) -> Nominal:
    """Run every model once, with each variable at its mean."""
    case, x = prepared(case), case.inputs.means[None]
    costly = [model for model in case.models if not model.provider.cheap]
    with Evaluator(costly, case.options) as evaluator:
        outcomes = dict(zip(costly, evaluator.run(x) if costly else [], strict=True))
    outputs: dict[str, float] = {}
    units: dict[str, str | None] = {}
    errors: dict[str, float] = {}
    lost: set[str] = set()
    unsettled: list[str] = []
    warnings = [*case.warnings, *evaluator.warnings]
    for model in case.models:
        outcome = outcomes.get(model) or model.provider.evaluate(model.inputs_at(x))
        if outcome.errors:
            raise RunError(f"{model.where}: the call at the means failed: {outcome.errors[0]}")
        outputs |= {model.full_name(name): float(y[0]) for name, y in outcome.outputs.items()}
        units |= model.outputs
        if model.setup:
            errors |= {model.full_name(name): e for name, e in model.setup.relative_errors.items()}
            warnings += model.setup.warnings
            unsettled += map(model.full_name, model.setup.unsettled)
        if len(outcome.collapsed):
            lost |= model.outputs.keys()
            warnings.append(f"{model.where}: the structure collapses at the means.")
    values = dict(zip(case.inputs.names, x.T, strict=True))
    values |= {name: np.array([value]) for name, value in outputs.items()}
    margins = {
        name: -np.inf if formula.names & lost else float(np.ravel(formula(values))[0])
        for name, formula in case.limit_states.items()
    }
    ratios = {name: formula.ratio(values) for name, formula in case.limit_states.items()}
    warnings += [*ranges_at(case, values), *reviews(case, x, values)]
    if not case.models:
        outputs, units = margins, dict.fromkeys(margins)
    derived = {name: np.squeeze(formula(values)).tolist() for name, formula in case.derived.items()}
    warnings = list(dict.fromkeys(warnings))
    return Nominal(
        case, outputs, units, errors, margins, ratios, bool(lost), warnings, derived, unsettled
    )

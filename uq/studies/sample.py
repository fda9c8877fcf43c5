"""Points to run elsewhere: a Latin hypercube or, once a table holds results, the next points."""

import itertools
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from uq import runner
from uq.arrays import Array
from uq.case.case import Case
from uq.case.model import Model
from uq.errors import InputError
from uq.execution.evaluator import Evaluator
from uq.files.tables import write_csv
from uq.methods.metamodel.fixed_estimates import findings_of
from uq.methods.metamodel.one_design import MOST_POINTS, one_design
from uq.methods.tabulated import TableSurrogate, next_points, table_of
from uq.options import Options
from uq.problem import Problem

_NEXT = 5
_MOST_NEXT = 100


@dataclass(frozen=True, eq=False)
class Plan:
    path: Path
    inputs: Mapping[str, Array]
    """Every input of the model, constants included, so that the table can be checked later."""
    varying: list[str]
    outputs: list[str]
    units: Mapping[str, str | None]
    earlier: Mapping[str, Array] | None
    """The runs that a table already holds."""
    paste: str
    """The model that reads the results, where the case does not have it yet."""

    @property
    def size(self) -> int:
        return len(self.inputs[self.varying[0]])

    def write(self) -> None:
        names = [*self.inputs, *self.outputs]
        header = [f"{name} ({self.units[name]})" if self.units[name] else name for name in names]
        table = np.column_stack(list(self.inputs.values())).tolist()
        write_csv(self.path, header, ([*row, *[None] * len(self.outputs)] for row in table))


def plan_runs(case: Case, options: Options, count: int | None, path: Path | None) -> Plan:
    model = _model(case)
    found = table_of(case)
    table = found[1] if found else None
    files = list(table.paths) if table else []
    path = path or _free_name(case, files)
    if os.path.lexists(path):
        raise InputError(f"{path}: exists, and may hold results. Name another file with --csv.")
    if count is not None and not 1 <= count <= MOST_POINTS:
        raise InputError(f"--samples: must be from 1 to {MOST_POINTS:,}, got {count:,}.")
    rng = np.random.default_rng(options.seed)
    if table and table.rows:
        problem = Problem(runner.prepared(case), options, Evaluator([], options))
        u = _next(problem, options, count or _NEXT, rng)
    else:
        problem, files = Problem(case, options, Evaluator([], options)), []
        u = one_design(problem, count or max(15, 5 * (len(model.columns) + 1)), rng)
        u = problem.inputs.covering(u)
    # A model's outputs that no limit state reads need not be filled in.
    read = [name for name in model.provider.outputs if model.full_name(name) in problem.needed]
    outputs = list(model.provider.outputs) if table or not read else read
    in_place = table is not None and [path.absolute()] == [p.absolute() for p in table.paths]
    return Plan(
        path=path,
        inputs=model.inputs_at(case.inputs.to_physical(u)),
        varying=[name for name, b in model.bindings.items() if b.columns],
        outputs=outputs,
        units=_units(case, model) | dict(model.provider.outputs),
        earlier=table.columns if table and table.rows else None,
        paste="" if in_place else _paste(case, model, [*files, path], outputs),
    )


def _model(case: Case) -> Model:
    costly = [model for model in case.models if not model.provider.cheap]
    if len(costly) != 1:
        raise InputError(
            f"{case.file}: model: `uq sample` needs one model to run elsewhere, and the case has "
            f'{len(costly)}. Give it [model] with provider = "table", file = "runs.csv" and '
            "outputs; the file need not exist yet."
        )
    if not costly[0].columns:
        raise InputError(f"{costly[0].where}: none of its inputs is random. Add to [variables].")
    return costly[0]


def _free_name(case: Case, files: list[Path]) -> Path:
    first = files[0] if files else Path(f"{Path(case.file).stem}_runs.csv")
    later = (first.with_name(f"{first.stem}_{k}.csv") for k in itertools.count(2))
    names = itertools.chain([first] if first.suffix.lower() == ".csv" else [], later)
    return next(name for name in names if not os.path.lexists(name))


def _next(problem: Problem, options: Options, count: int, rng: np.random.Generator) -> Array:
    runner.need_limit_states(problem.case)
    if count > _MOST_NEXT:
        raise InputError(f"--samples: at most {_MOST_NEXT} next points are proposed at a time.")
    surrogate = TableSurrogate.of(problem)
    runs = surrogate.runs()
    estimates = findings_of(surrogate, runs, options.tolerance, rng).estimates
    unsettled = [name for name, estimate in estimates.items() if not estimate.converged]
    return next_points(surrogate, runs, unsettled or list(estimates), count, rng)


def _units(case: Case, model: Model) -> dict[str, str | None]:
    """An input without a unit of its own comes in the unit of the name that feeds it."""
    declared = {variable.name: variable.unit for variable in case.inputs.variables}
    declared |= {name: constant.unit for name, constant in case.constants.items()}
    declared |= {name: formula.unit for name, formula in case.derived.items()}
    return {
        item.name: item.unit or declared.get(str(model.settings.get(item.name, item.name)).strip())
        for item in model.provider.inputs
    }


def _paste(case: Case, model: Model, files: list[Path], outputs: list[str]) -> str:
    names = [Path(os.path.relpath(file, case.folder)).as_posix() for file in files]
    keys = {"provider": "table", "file": names if names[1:] else names[0], "outputs": outputs}
    kept = [
        *model.bindings,
        *(("inputs", "sheet", "output_units") if model.kind == "table" else ()),
    ]
    keys |= {name: model.settings[name] for name in kept if name in model.settings}
    lines = [f"{key} = {_toml(value)}" for key, value in keys.items()]
    return "\n".join([f"[models.{model.name}]" if model.name else "[model]", *lines])


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(v)}" for key, v in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)

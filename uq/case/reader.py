"""From a file or a document to a `Case`. The whole case is checked before any model runs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from uq.case.analysis import read_options
from uq.case.binding import Scope, check_name, read_constant, read_models
from uq.case.case import Case
from uq.case.correlations import matrix_of, stated_correlations, unstated_correlations
from uq.case.derived import Derived
from uq.case.edit import edited
from uq.case.model import Model
from uq.case.signoff import read_assumptions, read_requirements, read_title_block
from uq.case.system import read_events
from uq.case.variables import read_variable
from uq.errors import nearest
from uq.files.fields import Fields
from uq.files.formula import Formula, compile_formula
from uq.files.text import read_toml
from uq.files.trail import Trail, trail
from uq.inputs.joint import Joint
from uq.options import Options
from uq.result import FORMAT

MOST_ENTRIES = 1000
_TABLES = (
    "variables",
    "constants",
    "derived",
    "model",
    "models",
    "limit_states",
    "system",
    "analysis",
    "requirements",
    "report",
)


def load(path: str | PathLike[str]) -> Case:
    """Read and check a case file.

    Parameters
    ----------
    path : str or Path
        A TOML file.

    Returns
    -------
    Case

    Raises
    ------
    InputError
        Naming the file, the key and the mend.

    Examples
    --------
    After ``uq example motor_case``:

    >>> uq.load("motor_case.toml").title
    'Al 7175 motor case at proof pressure'
    """
    with trail() as files:
        document = read_toml(Path(path))
    return build_case(document, Path(path), files)


def build_case(
    document: Mapping[str, Any], path: Path | None = None, files: Trail | None = None
) -> Case:
    """`files` are those that the document came from."""
    with trail() as more:
        case = _build(document, path)
    return replace(case, files=(files or {}) | more)


def _build(document: Mapping[str, Any], path: Path | None) -> Case:
    top = Fields(document, str(path or "case"), folder=path.parent if path else Path())
    if top.integer("format", FORMAT) > FORMAT:
        raise top.error("format", "this case is from a later failprob. Upgrade to open it.")
    for key in {"gates", "blocks"} & set(document):
        raise top.error(key, "this file is a fault tree or a block diagram. Run it with `uq tree`.")
    top.finish(also=["title", "assumed", "assumptions", "correlations", *_TABLES])
    for key in _TABLES:
        if len(top.table(key).values) > MOST_ENTRIES:
            raise top.error(key, f"has more than the limit of {MOST_ENTRIES:,} entries.")
    scope = _read_names(top)
    models = read_models(top, scope)
    variables = list(scope.variables.values())
    limit_states = _read_limit_states(top, scope, models)
    correlations = stated_correlations(top, variables)
    warnings = _doubts(top, scope, models, limit_states)
    warnings += unstated_correlations([v for v in variables if v.name in scope.used], correlations)
    return Case(
        title=top.text("title", path.stem if path else "Case"),
        path=path,
        inputs=Joint(variables, matrix_of(top, variables, correlations)),
        constants=scope.constants,
        models=models,
        limit_states=limit_states,
        events=read_events(top, list(limit_states)),
        options=read_options(top.table("analysis"), Options()),
        warnings=warnings,
        document=document,
        derived=scope.formulas,
        correlations=correlations,
        requirements=read_requirements(top, list(limit_states)),
        assumptions=read_assumptions(top),
        title_block=read_title_block(top.table("report")),
    )


def with_value(case: Case, name: str, value: float | str) -> Case:
    """The case with a constant, or a variable's mean, set to `value`."""
    return build_case(edited(case, name, value), case.path, case.files)


def _read_names(top: Fields) -> Scope:
    variables, constants, derived = map(top.table, ("variables", "constants", "derived"))
    seen: dict[str, str] = {}
    for table in (variables, constants, derived):
        for name in table.values:
            check_name(table, name)
            if seen.setdefault(name, table.place) != table.place:
                raise table.error(name, f"is also in [{seen[name]}]. Keep one of the two.")
    by_default = top.flag("assumed", False)

    def marked(entry: Any) -> Any:
        known = entry.source or getattr(entry, "measured", None)
        return replace(entry, assumed=True) if by_default and not known else entry

    return Scope(
        {name: marked(read_variable(name, variables)) for name in variables.values},
        {name: marked(read_constant(constants, name)) for name in constants.values},
        Derived(derived, [*variables.values, *constants.values]),
    )


def _read_limit_states(top: Fields, scope: Scope, models: Sequence[Model]) -> dict[str, Formula]:
    table = top.table("limit_states")
    if not table.values and not models:
        raise table.error("", 'none is given. Add [limit_states] with one such as g = "R - S".')
    outputs = {name: unit for model in models for name, unit in model.outputs.items()}
    units, constants, formulas = scope.units | outputs, scope.values, {}
    for name in table.values:
        text = table.text(name)
        try:
            formulas[name] = compile_formula(text, units, constants, outputs, scope.formulas)
        except ValueError as error:
            raise table.error(name, str(error)) from None
        if size := formulas[name].term.size:
            mend = "Put min( ) around it to fail when any of them does, or pick one with [0]."
            raise table.error(name, f"gives {size} margins, one for each element. {mend}")
        scope.used |= formulas[name].names | formulas[name].derived.keys()
    return formulas


def _doubts(
    top: Fields, scope: Scope, models: Sequence[Model], limit_states: Mapping[str, Formula]
) -> list[str]:
    """Warnings about a case that can run but may not say what was meant."""
    # A derived name may be there only to be shown by `uq solve`, but not in an input's place.
    read = scope.used.union(*(formula.names for formula in scope.formulas.values()))
    unused = [name for name in scope.names if name not in read]
    for name in [*unused, *(name for name in scope.formulas if name not in scope.used)]:
        if meant := nearest(name, scope.defaulted, cutoff=0.85):
            raise top.error(scope.place(name), f"nothing uses it. Did you mean '{meant}'?")
    warnings = [*scope.warnings, *(warning for model in models for warning in model.check())]
    for name, spec in top.table("variables").values.items():
        cov = spec.get("cov") if isinstance(spec, Mapping) else None
        if isinstance(cov, int | float) and cov >= 2:
            warnings.append(
                f"{name}: cov = {cov:g} is {100 * cov:g} %. For {cov:g} % write {cov / 100:g}."
            )
    formulas = [*scope.formulas.items(), *limit_states.items()]
    warnings += [f"{name}: {text}" for name, formula in formulas for text in formula.warnings]
    if unused and models:
        warnings.append(f"No model or limit state uses {', '.join(unused)}.")
    warnings += [
        f"{name} is a comparison, so it fails where the comparison is false. A margin such as "
        "'strength - stress' is clearer, and needs far fewer calls."
        for name, formula in limit_states.items()
        if formula.is_comparison
    ]
    return warnings

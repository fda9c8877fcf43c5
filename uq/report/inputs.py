"""What a case says, as a section of a report."""

from collections.abc import Iterable, Mapping
from typing import Any

from uq.case.case import Case
from uq.case.quantiles import with_plain_keys
from uq.inputs.joint import Variable
from uq.report.blocks import Block, Section, Table, Text, number

_SHOWN_ELSEWHERE = (
    *("dist", "unit", "source", "assumed", "largest_of", "smallest_of"),
    *("table", "column", "sheet", "censored", "count"),
)


def inputs_section(case: Case, *, settings: bool = True) -> Section:
    given, variables = case.document.get("variables", {}), case.inputs.variables
    laws = [
        [
            variable_name(v.name),
            v.marginal.name + _parameters(given.get(v.name)),
            number(v.marginal.mean, 6),
            number(v.marginal.std),
            v.unit or "",
            _source(v),
        ]
        for v in variables
    ]
    constants = [
        [name, number(c.value, 6), c.unit or "", _sourced(c.assumed, c.source)]
        for name, c in case.constants.items()
    ]
    derived = [[name, formula.text, formula.unit or ""] for name, formula in case.derived.items()]
    correlations = [[" and ".join(c.between), f"{c.value:.4g}", c.kind] for c in case.correlations]
    events = [[name, formula.text] for name, formula in case.limit_states.items()]
    events += [[f"system {key}", text] for key, text in case.document.get("system", {}).items()]
    blocks: list[Block] = [
        Table(header, rows)
        for header, rows in (
            (["variable", "distribution", "mean", "std", "unit", "source"], laws),
            (["constant", "value", "unit", "source"], constants),
            (["derived", "formula", "unit"], derived),
            (["between", "correlation", "kind"], correlations),
            (["limit state", "fails at zero or less"], events),
        )
        if rows
    ]
    return Section(
        "Inputs",
        [*blocks[:1], *map(Text, case.tables_read), *blocks[1:], *_models(case) * settings],
    )


def settings_section(case: Case) -> Section:
    return Section("The model as it is given", _models(case))


def _models(case: Case) -> list[Block]:
    rows = [
        [model.name or "model", model.kind, line] if row == 0 else ["", "", line]
        for model in case.models
        for row, line in enumerate(_settings(model.settings))
    ]
    return [Table(["model", "provider", "settings"], rows)] if rows else []


def variable_name(name: str) -> str:
    """A name for a reader. The JSON and formulas keep the `luck` of format 1."""
    return f"{name.removesuffix('luck')}outcome_draw" if name.endswith(".luck") else name


def _source(variable: Variable) -> str:
    if variable.name.endswith(".luck"):
        return "the chance that decides one outcome, once its probability is known"
    if "." in variable.name:
        return variable.prior or "the model's own"
    data = variable.measured
    fitted = f"fitted to {len(data.values):,} values in {data.source}" if data else ""
    return _sourced(variable.assumed, variable.source, fitted)


def _sourced(assumed: bool, *sources: str) -> str:
    return "; ".join(filter(None, ["assumed" * assumed, *sources])) or "not stated"


def _parameters(spec: object) -> str:
    """The parameters as given, where the mean and std do not tell them."""
    if not isinstance(spec, Mapping):
        return ""
    given = {key: value for key, value in spec.items() if key not in _SHOWN_ELSEWHERE}
    is_extreme = "largest_of" in spec or "smallest_of" in spec
    if not given or (given.keys() <= {"mean", "std", "cov"} and not is_extreme):
        return ""
    shown = ", ".join(f"{key} {_shown(value)}" for key, value in given.items())
    return f" ({'each draw: ' * is_extreme}{shown})"


def _shown(value: Any) -> str:
    if isinstance(value, Mapping):
        return " and ".join(f"{_shown(x)} at {p}" for p, x in with_plain_keys(value).items())
    if isinstance(value, str) or not isinstance(value, Iterable):
        return value if isinstance(value, str) else number(value, 6)
    items = list(value)
    return f"[{', '.join(map(_shown, items[:12]))}{', ...' * (len(items) > 12)}]"


def _settings(settings: Mapping[str, Any], place: str = "") -> list[str]:
    """A line for a table's own values, and then lines for each table within it."""
    own, lines = [], []
    for key, value in settings.items():
        inner = f"{place}.{key}".lstrip(".")
        if isinstance(value, Mapping):
            lines += _settings(value, inner)
        elif isinstance(value, list) and value and all(isinstance(v, Mapping) for v in value):
            lines += [line for k, v in enumerate(value, 1) for line in _settings(v, f"{inner} {k}")]
        elif inner != "provider":
            own.append(f"{key} = {getattr(value, '__name__', value)}")
    if not place:
        return [", ".join(own)] * bool(own or not lines) + lines
    return [f"{place}: {', '.join(own)}"] * bool(own) + lines


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else variable_name(name)

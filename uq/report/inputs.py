"""What a case says, as a section of a report."""

from collections.abc import Mapping

from uq.case.case import Case
from uq.report.blocks import Block, Section, Table, number


def inputs_section(case: Case) -> Section:
    given = case.document.get("variables", {})
    variables = [
        [
            v.name,
            v.marginal.name + _parameters(given.get(v.name)),
            number(v.marginal.mean, 6),
            number(v.marginal.std),
            v.unit or "",
        ]
        for v in case.inputs.variables
    ]
    constants = [[name, number(c.value, 6), c.unit or ""] for name, c in case.constants.items()]
    correlations = [
        [" and ".join(entry["between"]), str(entry["pearson"])]
        for entry in case.document.get("correlations", ())
    ]
    models = [
        [model.name or "model", model.kind, _settings(dict(model.settings))]
        for model in case.models
    ]
    events = [[name, formula.text] for name, formula in case.limit_states.items()]
    events += [[f"system {key}", text] for key, text in case.document.get("system", {}).items()]
    tables: list[Block] = [
        Table(header, rows)
        for header, rows in (
            (["variable", "distribution", "mean", "std", "unit"], variables),
            (["constant", "value", "unit"], constants),
            (["correlation between", "Pearson"], correlations),
            (["model", "provider", "settings"], models),
            (["limit state", "fails at zero or less"], events),
        )
        if rows
    ]
    return Section("Inputs", tables)


def _parameters(spec: object) -> str:
    """The parameters as given, where the mean and std do not tell them."""
    if not isinstance(spec, Mapping) or "table" in spec:
        return ""
    given = {key: value for key, value in spec.items() if key not in ("dist", "unit")}
    if given.keys() <= {"mean", "std", "cov"}:
        return ""
    shown = (f"{k} {v if isinstance(v, str) else number(v, 6)}" for k, v in given.items())
    return f" ({', '.join(shown)})"


def _settings(settings: dict) -> str:
    del settings["provider"]
    shown = {key: getattr(value, "__name__", value) for key, value in settings.items()}
    return ", ".join(f"{key} = {value}" for key, value in shown.items())


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name

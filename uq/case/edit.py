"""A case's document with one value changed, for sweeps and design studies."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from uq.case.case import Case
from uq.case.distributions import read_distribution
from uq.case.variables import ON_ANY, in_one_unit
from uq.errors import InputError, quoted, suggest
from uq.files.fields import Fields
from uq.files.units import convert, parse_quantity
from uq.inputs.compound import Discrete
from uq.inputs.families import ANY_SIGN, POSITIVE
from uq.inputs.joint import Variable

SWEPT_OPTIONS = ("seed", "method", "samples", "budget", "tolerance", "batch", "failed_runs")
_SCATTER = {"std", "cov"}
_NOT_A_TABLE = "a scipy.stats object cannot be moved. Give the variable as a table."


def edited(case: Case, name: str, value: float | str) -> dict[str, Any]:
    """Set a constant or a variable's mean. A bare number is in the unit that the name has."""
    document = dict(case.document)
    variables = {v.name: v for v in case.inputs.variables if "." not in v.name}
    if name not in variables and name not in case.constants:
        hint = suggest(name, [*variables, *case.constants])
        raise InputError(f"{case.file}: {quoted(name)} is no variable or constant. {hint}")
    unit = (variables.get(name) or case.constants[name]).unit
    try:
        number, own = parse_quantity(value) if isinstance(value, str) else (float(value), None)
        if own is not None:
            number = convert(number, own, unit or "")
        if name in variables:
            spec = _moved(document["variables"][name], variables[name], number)
            document["variables"] = {**document["variables"], name: spec}
        else:
            given = document["constants"][name]
            entry = given if isinstance(given, dict) else {"value": given}
            has_unit = unit and isinstance(entry["value"], str) and "unit" not in entry
            constant = entry | {"value": f"{number!r} {unit}" if has_unit else number}
            document["constants"] = {**document["constants"], name: constant}
    except ValueError as error:
        raise InputError(f"{case.file}: {name} = {quoted(value)}: {error}") from None
    return document


def with_setting(case: Case, name: str, text: str) -> dict[str, Any]:
    """Set whatever a sweep names: also `t.std`, a key of [analysis], or a model's setting."""
    document, own = case.document, case.document.get("variables", {})
    if name in own or name in case.constants:
        return edited(case, name, text)
    path, value = setting_path(case, name), _typed(text)
    if path[0] != "variables":
        return _with(document, path, value)
    _, variable, key = path
    if key == "mean":
        return edited(case, variable, text)
    try:
        spec = _with_scatter(own[variable]) if key in _SCATTER else own[variable]
        kept = {k: v for k, v in spec.items() if not (key in _SCATTER and k in _SCATTER)}
    except (ValueError, AttributeError) as error:
        reason = error if isinstance(error, ValueError) else _NOT_A_TABLE
        raise InputError(f"{case.file}: {name}: {reason}") from None
    return _with(document, path[:2], kept | {key: value})


def setting_path(case: Case, name: str) -> list[str]:
    """The keys that lead to it. A bare name is a key of [analysis], or of the only model."""
    path, document = name.removeprefix("variables.").split("."), case.document
    if len(path) == 2 and path[0] in document.get("variables", {}):
        return ["variables", *path]
    if (key := name.removeprefix("analysis.").replace("-", "_")) in SWEPT_OPTIONS:
        return ["analysis", key]
    if path[0] in document.get("model", {}):
        path = ["model", *path]
    elif path[0] in document.get("models", {}):
        path = ["models", *path]
    table: Any = document
    for step in path[:-1]:
        table = table.get(step) if isinstance(table, Mapping) else None
    if path[0] in ("model", "models") and path[1:] and isinstance(table, Mapping):
        return path
    known = [*document.get("variables", {}), *case.constants, *SWEPT_OPTIONS]
    hint = suggest(name, [*known, *(f"model.{key}" for key in document.get("model", {}))])
    raise InputError(f"{case.file}: {quoted(name)} is no variable, constant or setting. {hint}")


def _with(table: Mapping[str, Any], path: Sequence[str], value: object) -> dict[str, Any]:
    key, *rest = path
    return {**table, key: _with(table.get(key, {}), rest, value) if rest else value}


def _typed(text: str) -> object:
    """As TOML would take it, but a word needs no quotes."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def _with_scatter(spec: Any) -> Mapping[str, Any]:
    """The variable by its mean and scatter, however it was given."""
    if spec.keys() & _SCATTER:
        return spec
    if "table" in spec or "column" in spec:
        raise ValueError("its scatter is fitted to a table. Give it a mean and a std instead.")
    fields, unit = in_one_unit(Fields(spec, ""))
    law = read_distribution(fields)
    if law.name not in (*POSITIVE, *ANY_SIGN) or spec.keys() & {"lower", "upper"}:
        keys = ", ".join(key for key in spec if key not in ("dist", *ON_ANY))
        raise ValueError(f"this {law.name} variable has no std of its own. Sweep one of {keys}.")
    kept = {key: spec[key] for key in ("dist", *ON_ANY) if key in spec}
    return kept | {"mean": law.mean} | ({"unit": unit} if unit else {})


def _moved(spec: Any, variable: Variable, mean: float) -> dict[str, Any]:
    """The distribution at a new mean, with whichever of `std` and `cov` it gives kept.

    With `occurs` or `largest_of` it is the mean of one value that is present, as in the case file.
    """
    if not isinstance(spec, dict):
        raise ValueError(_NOT_A_TABLE)
    unit = {"unit": variable.unit} if variable.unit else {}
    if variable.measured or ("mean" in spec and "quantiles" not in spec):
        return spec | unit | {"mean": mean}
    fields = in_one_unit(Fields(spec | unit, ""))[0]
    with np.errstate(all="ignore"):
        law, given = read_distribution(fields), dict(fields.values)
    kind, step = law.name.removeprefix("shifted "), mean - law.centre
    if "values" in given:
        return given | {"values": [value + step for value in given["values"]]}
    if isinstance(law, Discrete):
        raise ValueError(f"a {kind} variable cannot be moved. List its values and probabilities.")
    least, stretch = given.get("shift", 0.0), None
    if "cov" in given or (kind in (*POSITIVE, "exponential") and not given.keys() & {"loc", "std"}):
        stretch = (mean - least) / (law.centre - least)
        if stretch <= 0:
            raise ValueError(f"the mean of this {kind} variable must stay beyond {least:g}.")
    if "quantiles" in given:
        if given.keys() & {"std", "cov"} and kind in (*POSITIVE, *ANY_SIGN):
            return {key: x for key, x in given.items() if key != "quantiles"} | {"mean": mean}
        moved = {
            p: least + (x - least) * stretch if stretch else x + step
            for p, x in given["quantiles"].items()
        }
        return given | {"quantiles": moved} | ({"mean": mean} if "mean" in given else {})
    if stretch:
        key, power = ("rate", -1) if "rate" in given else ("scale", 1)
        return given | {key: given[key] * stretch**power}
    places: list[str] = [key for key in ("lower", "upper", "mode") if key in given]
    if kind not in ("uniform", "triangular", "beta"):
        places.append("loc")
    return given | {key: given.get(key, 0.0) + step for key in places}

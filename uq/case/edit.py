"""A case's document with one value changed, for sweeps and design studies."""

from typing import Any

from uq.case.case import Case
from uq.errors import InputError, quoted, suggest
from uq.files.units import convert, parse_quantity
from uq.inputs.joint import Variable


def edited(case: Case, name: str, value: float | str) -> dict[str, Any]:
    """Set a constant or a variable's mean. A bare number is in the unit that the name has."""
    document = dict(case.document)
    variables = {v.name: v for v in case.inputs.variables if "." not in v.name}
    if name not in variables and name not in case.constants:
        hint = suggest(name, [*variables, *case.constants])
        raise InputError(f"{case.file}: {quoted(name)} is no variable or constant. {hint}")
    unit = (variables.get(name) or case.constants[name]).unit
    try:
        number, given = parse_quantity(value) if isinstance(value, str) else (float(value), None)
        if given is not None:
            number = convert(number, given, unit or "")
        if name in variables:
            spec = _moved(document["variables"][name], variables[name], number)
            document["variables"] = {**document["variables"], name: spec}
        else:
            has_unit = unit and isinstance(document["constants"][name], str)
            constant = f"{number!r} {unit}" if has_unit else number
            document["constants"] = {**document["constants"], name: constant}
    except ValueError as error:
        raise InputError(f"{case.file}: {name} = {quoted(value)}: {error}") from None
    return document


def _moved(spec: Any, variable: Variable, mean: float) -> dict[str, Any]:
    """The distribution at a new mean, with whichever of `std` and `cov` it gives kept."""
    if not isinstance(spec, dict):
        raise ValueError("a scipy.stats object cannot be moved. Give the variable as a table.")

    def given(key: str) -> float:
        if not isinstance(spec.get(key), str):
            return spec.get(key, 0.0)
        number, unit = parse_quantity(spec[key])
        return convert(number, unit, variable.unit) if unit and variable.unit else number

    moved = dict(spec) | ({"unit": variable.unit} if variable.unit else {})
    old, kind = variable.marginal.centre, variable.marginal.name
    if "mean" in spec or variable.measured:
        return moved | {"mean": mean}
    if kind in ("weibull", "exponential", "gamma") and "loc" not in spec:
        if mean <= 0:
            raise ValueError(f"the mean of a {kind} variable must be positive.")
        stretch = mean / old
        if "rate" in spec:
            return moved | {"rate": given("rate") / stretch}
        return moved | {"scale": given("scale") * stretch}
    places = [key for key in ("lower", "upper", "mode") if key in spec]
    if kind not in ("uniform", "triangular", "beta"):
        places.append("loc")
    return moved | {key: given(key) + mean - old for key in places}

"""Reading `[variables]`: a law, given or fitted, and what is then done to it."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from uq.case.distributions import from_frozen, read_distribution
from uq.case.quantiles import with_plain_keys
from uq.errors import InputError
from uq.files.fields import Fields
from uq.files.units import conversion, parse_quantity, parse_unit
from uq.inputs.compound import MOST_VALUES, Shifted, Stepped, extreme_of, occurring
from uq.inputs.families import ANY_SIGN, POSITIVE, by_moments
from uq.inputs.fitting import USUAL, family_name
from uq.inputs.joint import Variable
from uq.inputs.marginals import Marginal

_WITH_UNIT = (
    "mean",
    "lower",
    "upper",
    "mode",
    "loc",
    "shift",
    "quantiles",
    "values",
    "std",
    "scale",
)
_DIFFERENCES = ("std", "scale")
ON_ANY = ("unit", "occurs", "largest_of", "smallest_of", "source", "assumed")
_UNUSABLE = "these parameters give no usable distribution. Check their sizes."


def read_variable(name: str, variables: Fields) -> Variable:
    spec = variables.get(name)
    if hasattr(spec, "ppf") or hasattr(spec, "icdf"):
        return Variable(name, from_frozen(spec, variables, name))
    if not isinstance(spec, Mapping):
        raise variables.error(
            name,
            'must be a table such as { dist = "normal", mean = 1, std = 0.1 }. '
            "For a fixed value use [constants].",
        )
    fields, unit = in_one_unit(variables.table(name))
    fields.known.update(ON_ANY)
    try:
        with np.errstate(all="ignore"):
            if "table" in spec or "column" in spec:
                variable = _from_table(name, fields, unit)
            else:
                variable = Variable(name, read_distribution(fields), unit)
            marginal = _repeated(fields, _switched(fields, variable.marginal))
            spread = float(np.ptp(marginal.from_standard(np.array([-1.0, 1.0]))))
    except InputError:
        raise
    except (ArithmeticError, ValueError):
        raise fields.error("", _UNUSABLE) from None
    fields.finish()
    if isinstance(marginal, Stepped) and marginal.std == 0:
        raise fields.error("", "has only one possible value. For a fixed value use [constants].")
    if not (0 < spread < math.inf or (isinstance(marginal, Stepped) and spread == 0)):
        raise fields.error("", _UNUSABLE)
    source, assumed = fields.text("source", ""), fields.flag("assumed", False)
    return replace(variable, marginal=marginal, source=source, assumed=assumed)


def _switched(fields: Fields, law: Marginal) -> Marginal:
    chance = fields.number("occurs", 1.0)
    if not 0 < chance <= 1:
        message = f"must be a probability above 0, got {chance:g}. For 2 % write 0.02."
        raise fields.error("occurs", message)
    return occurring(law, chance)


def _repeated(fields: Fields, law: Marginal) -> Marginal:
    if "largest_of" in fields and "smallest_of" in fields:
        raise fields.error("", "has both largest_of and smallest_of. Keep one.")
    key, side = ("smallest_of", -1) if "smallest_of" in fields else ("largest_of", 1)
    draws = fields.number(key, 1.0)
    if not 1 <= draws <= 1e15:
        raise fields.error(key, f"must be a number of draws from 1 to 1e15, got {draws:g}.")
    return extreme_of(law, draws, side) if draws > 1 else law


def _from_table(name: str, fields: Fields, unit: str | None) -> Variable:
    """Fitted to a column. With `mean`, the measured scatter lies about that value instead."""
    from uq.files.measurements import read_measurements

    try:
        dist = family_name(fields.text("dist")) if "dist" in fields else None
    except InputError:
        raise
    except ValueError as error:
        raise fields.error("dist", str(error)) from None
    path, column = fields.path("table"), fields.text("column", name)
    keys = {key: fields.text(key, None) for key in ("sheet", "censored", "count")}
    fields.finish(also=["dist", "mean"])
    families = [*USUAL, dist] if dist and dist not in USUAL else USUAL
    try:
        data = read_measurements(path, column, families, unit=unit, **keys)
    except InputError as error:
        raise fields.error("table", str(error)) from None
    fit = next((fit for fit in data.fits if dist in (None, fit.dist)), None)
    if fit is None:
        reason = next(note for note in data.notes if f" {dist} cannot be fitted" in note)
        raise fields.error("dist", f"{reason} Try {data.fits[0].dist}.")
    marginal = fit.marginal
    if "mean" in fields and fit.dist not in (*POSITIVE, *ANY_SIGN):
        marginal = Shifted(marginal, fields.number("mean") - marginal.centre)
    elif "mean" in fields:
        mean = fields.positive("mean") if fit.dist in POSITIVE else fields.number("mean")
        try:
            marginal = by_moments(fit.dist, mean, marginal.std)
        except (ValueError, ArithmeticError):
            raise fields.error("mean", f"is too far from the data's, {marginal.mean:g}.") from None
    return Variable(name, marginal, data.unit, data, fit)


def in_one_unit(fields: Fields) -> tuple[Fields, str | None]:
    """The table in plain numbers, and their unit. Any may have had its own, as `std = "16 um"`."""
    unit, values, key = fields.text("unit", None), dict(fields.values), "unit"

    def converted(value: Any) -> Any:
        nonlocal unit
        if not isinstance(value, str):
            return value
        number, own = parse_quantity(value)
        if own is None:
            return number
        unit = own if unit is None else unit
        factor, shift = conversion(own, unit)
        return number * factor + (0 if key in _DIFFERENCES else shift)

    try:
        if unit is not None:
            unit = parse_unit(unit).text
        for key in filter(values.__contains__, _WITH_UNIT):
            if key == "quantiles" and isinstance(values[key], Mapping):
                values[key] = {p: converted(x) for p, x in with_plain_keys(values[key]).items()}
            elif key == "values" and isinstance(values[key], list | tuple | range | np.ndarray):
                values[key] = [converted(x) for x in values[key][: MOST_VALUES + 1]]
            else:
                values[key] = converted(values[key])
        for key in (key for key in ("cov", "occurs", "rate") if isinstance(values.get(key), str)):
            values[key], own = parse_quantity(values[key])
            if own is not None and key == "rate" and unit is None:
                if not (per := re.fullmatch(r"1?\s*/\s*(\w+)", own)):
                    raise ValueError('needs the variable\'s own unit, as in unit = "hour".')
                unit = per[1]
            if own is not None:
                values[key] *= conversion(own, f"1/({unit})" if key == "rate" else "")[0]
    except ValueError as error:
        raise fields.error(key, str(error)) from None
    return Fields(values, fields.file, fields.place, fields.folder), unit

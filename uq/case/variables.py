"""Reading `[variables]`: a distribution's name and parameters."""

import math
import re
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from uq.errors import InputError, quoted, suggest
from uq.files.fields import Fields
from uq.files.units import conversion, parse_quantity, parse_unit
from uq.inputs import marginals
from uq.inputs.fitting import USUAL, by_moments
from uq.inputs.joint import Variable
from uq.inputs.marginals import Marginal, Scipy, Truncated

_WITH_UNIT = ("mean", "lower", "upper", "mode", "loc", "std", "scale")
_DIFFERENCES = ("std", "scale")
_TAKES = {
    "normal": ("mean", "std"),
    "lognormal": ("mean", "std"),
    "gumbel": ("mean", "std"),
    "uniform": ("lower", "upper"),
    "weibull": ("shape", "scale"),
    "exponential": ("rate",),
    "triangular": ("lower", "mode", "upper"),
}
_OTHER_NAMES = {"gaussian": "normal", "log_normal": "lognormal", "triangle": "triangular"}


def read_variable(name: str, variables: Fields) -> Variable:
    spec = variables.get(name)
    if hasattr(spec, "ppf") or hasattr(spec, "icdf"):
        return Variable(name, _from_frozen(spec, variables, name))
    if not isinstance(spec, Mapping):
        raise variables.error(
            name,
            'must be a table such as { dist = "normal", mean = 1, std = 0.1 }. '
            "For a fixed value use [constants].",
        )
    if "table" in spec or "column" in spec:
        return _from_table(name, variables.table(name))
    fields, unit = _in_one_unit(variables.table(name))
    try:
        with np.errstate(all="ignore"):
            marginal = _marginal(fields)
            spread = float(np.ptp(marginal.from_standard(np.array([-1.0, 1.0]))))
    except ArithmeticError:
        spread = math.nan
    fields.finish(also=["unit"])
    if not 0 < spread < math.inf:
        raise fields.error("", "these parameters give no usable distribution. Check their sizes.")
    return Variable(name, marginal, unit)


def _from_table(name: str, given: Fields) -> Variable:
    """Fitted to a column. With `mean`, the measured scatter lies about that value instead."""
    from uq.files.measurements import read_measurements

    dist, path = given.choice("dist", USUAL, None), given.path("table")
    column, sheet = given.text("column", name), given.text("sheet", None)
    given.finish(also=["unit", "mean"])
    fields, unit = _in_one_unit(given)
    try:
        data = read_measurements(path, column, USUAL, sheet=sheet, unit=unit)
    except InputError as error:
        raise given.error("table", str(error)) from None
    fit = next((fit for fit in data.fits if dist in (None, fit.dist)), None)
    if fit is None:
        raise given.error("dist", f"{dist} cannot be fitted to {quoted(data.column)}. Try normal.")
    marginal = fit.marginal
    if "mean" in fields:
        mean = (
            fields.number("mean") if fit.dist in ("normal", "gumbel") else fields.positive("mean")
        )
        try:
            marginal = by_moments(fit.dist, mean, marginal.std)
        except (ValueError, ArithmeticError):
            raise given.error("mean", f"is too far from the data's, {marginal.mean:g}.") from None
    return Variable(name, marginal, data.unit, data)


def _in_one_unit(fields: Fields) -> tuple[Fields, str | None]:
    """Parameters may carry units of their own, as in `std = "16 um"`."""
    unit, values, key = fields.text("unit", None), dict(fields.values), "unit"
    try:
        if unit is not None:
            unit = parse_unit(unit).text
        for key in (key for key in _WITH_UNIT if isinstance(values.get(key), str)):
            values[key], own = parse_quantity(values[key])
            if own is not None:
                unit = own if unit is None else unit
                factor, shift = conversion(own, unit)
                values[key] = values[key] * factor + (0 if key in _DIFFERENCES else shift)
        for key in (key for key in ("cov", "rate") if isinstance(values.get(key), str)):
            values[key], own = parse_quantity(values[key])
            if own is not None and key == "rate" and unit is None:
                if not (per := re.fullmatch(r"1?\s*/\s*(\w+)", own)):
                    raise ValueError('needs the variable\'s own unit, as in unit = "hour".')
                unit = per[1]
            if own is not None:
                values[key] *= conversion(own, "" if key == "cov" else f"1/({unit})")[0]
    except ValueError as error:
        raise fields.error(key, str(error)) from None
    return Fields(values, fields.file, fields.place, fields.folder), unit


def _marginal(fields: Fields) -> Marginal:
    given = fields.text("dist").strip()
    name = given.lower().replace("-", "_").replace(" ", "_")
    if name.startswith("truncated_") and not ("lower" in fields or "upper" in fields):
        raise fields.error("", "a truncated distribution needs 'lower', 'upper' or both.")
    name = name.removeprefix("truncated_")
    name = _OTHER_NAMES.get(name, name)
    if name in _TAKES and _TAKES[name][0] not in fields:
        _refuse_other_parameters(fields, name)
    if name in _BOUNDED:
        return _BOUNDED[name](fields)
    parent = _UNBOUNDED[name](fields) if name in _UNBOUNDED else _by_scipy_name(fields, name)
    lower, upper = _bounds(fields, -math.inf, math.inf)
    if math.isinf(lower) and math.isinf(upper):
        return parent
    truncated = Truncated(parent, lower, upper)
    if not truncated.mass > 1e-12:
        raise fields.error("", "lower and upper leave almost no probability. Widen them.")
    return truncated


def _refuse_other_parameters(fields: Fields, name: str) -> None:
    """A distribution given as another book gives it, such as a Weibull by its mean."""
    for key in ("mean", "mu", "loc", "median", "min", "low", "a", "alpha", "k", "lambda", "scale"):
        if key in fields and key not in _TAKES[name]:
            own = "the variable's own " * ("mean" in _TAKES[name])
            takes = " and ".join(_TAKES[name]).replace(" and ", ", ", len(_TAKES[name]) - 2)
            raise fields.error(key, f"{name} takes {own}{takes}. Give those instead.")


def _moments(fields: Fields, *, positive: bool = False) -> tuple[float, float]:
    mean = fields.positive("mean") if positive else fields.number("mean")
    if "std" in fields and "cov" in fields:
        raise fields.error("", "has both std and cov. Keep one.")
    key = "cov" if "cov" in fields else "std"
    if key not in fields:
        fields.finish(also=["std", "cov", "unit", "lower", "upper"])
        raise fields.error("", "needs 'std' or 'cov'. For a fixed value use [constants].")
    value = fields.number(key)
    if value <= 0:
        mend = "For a fixed value use [constants]."
        raise fields.error("", f"{key} must be positive, got {value:g}. {mend}")
    if key == "cov" and mean == 0:
        raise fields.error("", "cov has no meaning at a mean of zero. Give std.")
    return mean, value * abs(mean) if key == "cov" else value


def _bounds(fields: Fields, *defaults: float) -> tuple[float, float]:
    lower, upper = fields.number("lower", *defaults[:1]), fields.number("upper", *defaults[1:])
    if not lower < upper:
        raise fields.error("", f"lower must be below upper, got {lower:g} and {upper:g}.")
    return lower, upper


def _gamma(fields: Fields) -> Marginal:
    from scipy import stats

    if "mean" in fields:
        mean, std = _moments(fields, positive=True)
        return Scipy(stats.gamma((mean / std) ** 2, scale=std**2 / mean))
    shape = fields.positive("a" if "a" in fields else "shape")
    return Scipy(stats.gamma(shape, fields.number("loc", 0.0), fields.positive("scale")))


def _beta(fields: Fields) -> Marginal:
    from scipy import stats

    lower, upper = _bounds(fields, 0.0, 1.0)
    if "mean" in fields:
        mean, std = _moments(fields)
        room = (mean - lower) * (upper - mean)
        if not std**2 < room:
            raise fields.error(
                "", "needs lower < mean < upper and std² < (mean − lower)(upper − mean)."
            )
        share, total = (mean - lower) / (upper - lower), room / std**2 - 1
        a, b = share * total, (1 - share) * total
    else:
        a, b = map(fields.positive, ("alpha", "beta") if "alpha" in fields else ("a", "b"))
    return Scipy(stats.beta(a, b, lower, upper - lower))


def _triangular(fields: Fields) -> Marginal:
    from scipy import stats

    (lower, upper), mode = _bounds(fields), fields.number("mode")
    if not lower <= mode <= upper:
        raise fields.error("mode", f"must lie from {lower:g} to {upper:g}, got {mode:g}.")
    return Scipy(stats.triang((mode - lower) / (upper - lower), lower, upper - lower), "triangular")


def _by_scipy_name(fields: Fields, name: str) -> Marginal:
    from scipy import stats

    name = name.removeprefix("scipy.").removeprefix("stats.")
    family = vars(stats).get(name)
    if not isinstance(family, stats.rv_continuous):
        hint = suggest(name, [*_UNBOUNDED, *_BOUNDED])
        given = quoted(fields.text("dist"))
        more = "Any continuous scipy.stats name works too."
        raise fields.error("dist", f"unknown distribution {given}. {hint} {more}")
    shapes = (family.shapes or "").replace(",", " ").split()
    fields.finish(also=[*shapes, "loc", "scale", "unit", "lower", "upper"])
    parameters = {shape: fields.number(shape) for shape in shapes}
    frozen = family(**parameters, loc=fields.number("loc", 0.0), scale=fields.positive("scale", 1))
    if np.isnan(frozen.support()).any():
        mend = f"See scipy.stats.{name} for their ranges."
        raise fields.error("", f"{name} does not accept these parameters. {mend}")
    return Scipy(frozen)


def _from_frozen(frozen: Any, variables: Fields, name: str) -> Marginal:
    """A `scipy.stats` distribution of a case that was built in code."""
    from scipy import stats

    problem: InputError = variables.error(
        name, "must be one continuous distribution with valid parameters, like stats.norm(4, 1)."
    )
    if isinstance(frozen, stats.rv_continuous) and frozen.name not in vars(stats):
        # One made from data or by subclassing, such as a histogram, needs no parameters.
        frozen = frozen if frozen.shapes else frozen()
    elif any(kind.__name__ == "ContinuousDistribution" for kind in type(frozen).__mro__):
        frozen = _with_classic_names(frozen)
        if np.ndim(frozen.ppf(0.5)) or not np.isfinite(frozen.ppf(0.5)):
            raise problem
        return Scipy(frozen, frozen.name)
    if not isinstance(getattr(frozen, "dist", None), stats.rv_continuous):
        raise problem
    if np.ndim(frozen.median()) or not np.isfinite(frozen.median()):
        raise problem
    if frozen.dist.name == "norm":
        return marginals.Normal(float(frozen.mean()), float(frozen.std()))
    return Scipy(frozen)


def _with_classic_names(new: Any) -> Any:
    """One of SciPy's newer random variables, such as `stats.Normal(mu=4, sigma=1)`."""
    tails = {"ppf": new.icdf, "isf": new.iccdf, "cdf": new.cdf, "sf": new.ccdf}
    name = type(new).__name__.lower()
    return SimpleNamespace(name=name, mean=new.mean, std=new.standard_deviation, **tails)


_UNBOUNDED: dict[str, Callable[[Fields], Marginal]] = {
    "normal": lambda f: marginals.Normal(*_moments(f)),
    "lognormal": lambda f: marginals.Lognormal(*_moments(f, positive=True)),
    "gumbel": lambda f: marginals.Gumbel(*_moments(f)),
    "weibull": lambda f: marginals.Weibull(f.positive("shape"), f.positive("scale")),
    "exponential": lambda f: marginals.Exponential(f.positive("rate")),
    "gamma": _gamma,
}
_BOUNDED: dict[str, Callable[[Fields], Marginal]] = {
    "uniform": lambda f: marginals.Uniform(*_bounds(f)),
    "beta": _beta,
    "triangular": _triangular,
}

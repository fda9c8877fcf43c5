"""What a single unit symbol means in SI base units.

The commonest symbols are tabulated, since pint takes a second to start. It answers for the rest.
"""

import math
from functools import cache
from typing import Any

Dimensions = tuple[tuple[str, float], ...]
Definition = tuple[float, Dimensions, float]
"""A scale, dimensions and an offset."""

_LENGTH: Dimensions = (("[length]", 1.0),)
_MASS: Dimensions = (("[mass]", 1.0),)
_TIME: Dimensions = (("[time]", 1.0),)
_FORCE = (*_LENGTH, *_MASS, ("[time]", -2.0))
_PRESSURE = (("[length]", -1.0), *_MASS, ("[time]", -2.0))
_GRAVITY, _POUND, _INCH = 9.80665, 0.45359237, 0.0254
_PSI = _POUND * _GRAVITY / _INCH**2
_SCALES: dict[Dimensions, dict[str, float]] = {
    _LENGTH: {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "inch": _INCH, "in": _INCH},
    _MASS: {"kg": 1.0},
    _TIME: {"s": 1.0, "min": 60.0, "hour": 3600.0},
    (("[time]", -1.0),): {"rpm": math.pi / 30},
    _FORCE: {"N": 1.0, "kN": 1e3, "MN": 1e6, "kgf": _GRAVITY, "lbf": _POUND * _GRAVITY},
    _PRESSURE: {
        "Pa": 1.0,
        "kPa": 1e3,
        "MPa": 1e6,
        "GPa": 1e9,
        "bar": 1e5,
        "psi": _PSI,
        "ksi": 1e3 * _PSI,
    },
    (("[temperature]", 1.0),): {"K": 1.0},
    (): {"rad": 1.0, "deg": math.pi / 180, "percent": 0.01},
}
TABULATED: dict[str, Definition] = {
    symbol: (scale, dimensions, 0.0)
    for dimensions, scales in _SCALES.items()
    for symbol, scale in scales.items()
}


def define(symbol: str) -> Definition | None:
    """None for an unknown symbol. Raises ValueError for a unit such as the decibel."""
    return TABULATED.get(symbol) or from_pint(symbol)


def from_pint(symbol: str) -> Definition | None:
    import pint

    registry = _registry()
    if not registry.parse_unit_name(symbol):
        return None
    try:
        name = registry.get_name(symbol)
        zero, one, two = (registry.Quantity(v, name).to_base_units().magnitude for v in (0, 1, 2))
    except pint.PintError:  # a prefix on a temperature scale
        return None
    if not (one > zero and math.isclose(two - one, one - zero, rel_tol=1e-9)):
        raise ValueError(f"'{symbol}' is not a linear unit. Leave the unit out.")
    dimensions = registry.get_dimensionality(name).items()
    return float(one - zero), tuple(sorted((k, float(e)) for k, e in dimensions)), float(zero)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(system="SI")

"""The unit of each part of a formula, and the factors that make its terms agree."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from uq.files.units import PURE, Unit, mend_dimensions, parse_unit


@dataclass(frozen=True)
class Measure:
    """A product of powers of the case's declared units. A bare number has None for a measure."""

    powers: tuple[tuple[Unit, float], ...] = ()
    rival: str = ""
    """Another unit in which a bare number beside this value could have been meant."""

    @property
    def unit(self) -> Unit:
        if len(self.powers) == 1 and self.powers[0][1] == 1:
            return self.powers[0][0]
        unit = PURE
        for part, power in self.powers:
            unit = unit.times(part, power)
        return unit


def measure_of(text: str | None) -> Measure | None:
    if text is None:
        return None
    unit = parse_unit(text)
    if unit.equals(PURE):
        return Measure()
    # Beside 5 %, a bare 1 may be 1 % or a whole. Angles have no such second reading.
    is_fraction = not unit.dimensions and not unit.equals(parse_unit("deg"))
    return Measure(((unit, 1.0),), "a pure number" if is_fraction else "")


def multiply(a: Measure | None, b: Measure | None, power: float) -> tuple[Measure | None, float]:
    """The measure of a × b**power, and the factor that the value needs."""
    if a is None or b is None:
        known = a or b
        if known is None or not known.powers:
            return None, 1.0
        return a or replace(known, powers=tuple((u, p * power) for u, p in known.powers)), 1.0
    powers: dict[Unit, float] = {}
    rivals: dict[Unit, str] = {}
    factor = 1.0
    for measure, outer in ((a, 1.0), (b, power)):
        for unit, inner in measure.powers:
            twin = next((u for u in powers if u.dimensions == unit.dimensions), unit)
            twin = twin if unit.dimensions else PURE
            factor *= (unit.scale / twin.scale) ** (inner * outer)
            powers[twin] = powers.get(twin, 0.0) + inner * outer
            if rival := measure.rival or ("" if twin.equals(unit) else unit.text):
                rivals[twin] = rival
    kept = {unit: p for unit, p in powers.items() if abs(p) > 1e-9 and unit.dimensions}
    product = Measure(tuple(kept.items()), next((rivals[u] for u in kept if u in rivals), ""))
    if not product.unit.dimensions:
        return Measure(), factor * product.unit.scale
    return product, factor


def pure_factor(measure: Measure | None, use: str) -> float:
    """The factor that makes a value a pure number, with angles in radians."""
    if measure is None:
        return 1.0
    if measure.unit.dimensions:
        raise ValueError(
            f"{use} needs a pure number, but gets {measure.unit.describe()}. "
            "Divide by a constant of that unit first."
        )
    return measure.unit.scale


def unify(
    measures: Sequence[Measure | None], has_bare: bool, declared: Sequence[Unit]
) -> tuple[Measure | None, list[float]]:
    """The one measure of values that are added or compared, and each value's factor."""
    first = next((measure for measure in measures if measure), None)
    if first is None:
        return None, [1.0] * len(measures)
    unit, rival, factors = first.unit, "", []
    for measure in measures:
        other = measure.unit if measure else unit
        if other.dimensions != unit.dimensions:
            raise ValueError(
                f"{unit.describe()} cannot be added to or compared with {other.describe()}. "
                f"{mend_dimensions(unit, other)} A quantity in a product needs its unit too."
            )
        same = other.equals(unit)
        if not same and (other.offset or unit.offset):
            raise ValueError(
                f"{unit.text} meets {other.text}, and either may be a temperature or a "
                "difference. Give both in one unit."
            )
        factors.append(1.0 if same else other.scale / unit.scale)
        rival = rival or (measure.rival if measure else "") or ("" if same else other.text)
    if has_bare and (rival := rival or _declared_rival(unit, declared)):
        raise ValueError(
            f"a number without a unit could be in {unit.text or 'a pure number'} or in {rival}. "
            "Give it a name and a unit in [constants] or [variables]."
        )
    return replace(first, rival=rival), factors


def _declared_rival(unit: Unit, declared: Sequence[Unit]) -> str:
    """A unit that arose in a product, such as kN/mm^2, is no safer a guess than a declared MPa."""
    alike = [other for other in declared if other.dimensions == unit.dimensions]
    if not unit.dimensions or not alike or any(other.equals(unit) for other in alike):
        return ""
    return alike[0].text

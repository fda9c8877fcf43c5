"""The tables of a `section`, read into a plan that gives a `fem` section at any inputs."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, TypeAlias

from fem.material import Material
from fem.section import Corner, Loads, Output, Region, Section, SectionError, Winding, read_mesh
from fem.section.imported import MeshFile
from fem.section.model import ANALYSES, KINDS, MOST_CORNERS, MOST_OUTPUTS, QUANTITIES
from uq.arrays import Array
from uq.errors import InputError, quoted, suggest
from uq.files.fields import Fields
from uq.files.syntax import NAME
from uq.files.units import conversion
from uq.providers import _vessel_metal
from uq.providers._section_numbers import Number, Numbers
from uq.providers._vessel_metal import Metal, read_metal
from uq.providers.protocol import Settings

_PLY = dict.fromkeys(("fibre_modulus", "transverse_modulus", "shear_modulus"), "MPa") | {
    "poissons_ratio": "",
    "transverse_poissons_ratio": "",
    "winding_angle": "deg",
}
_WHERE = {"max": "on", "min": "on", "value": "at", "membrane": "across", "bending": "across"}
_LEAST_RADIUS = 6.0
"""In mm. Few vessels are narrower than this, and few are wider than so many metres."""
_DENSITY, _ACCELERATION = 1e-12, 1e3
"""From kg/m³ and m/s² to the system of N, mm and s."""


@dataclass(frozen=True)
class Plan:
    """A call to make once the numbers among its keywords have values."""

    make: Callable[..., Any]
    keywords: Mapping[str, Any]


Maker: TypeAlias = Callable[[int], Any]


def realiser(plan: Any, maker_of: Callable[[Number], Maker]) -> Maker:
    """A function that gives a plan, or any list or table of plans, with its numbers at one row."""
    if isinstance(plan, Number):
        return maker_of(plan)
    if isinstance(plan, Plan):
        keywords = realiser(plan.keywords, maker_of)
        made: Maker = lambda row: plan.make(**keywords(row))  # noqa: E731
    elif isinstance(plan, dict):
        varying = [(key, realiser(item, maker_of)) for key, item in plan.items() if _is_plan(item)]
        made = lambda row: plan | {key: make(row) for key, make in varying}  # noqa: E731
    elif isinstance(plan, list):
        makers = [realiser(item, maker_of) for item in plan]
        made = lambda row: tuple([make(row) for make in makers])  # noqa: E731
    else:
        return lambda row: plan
    if _varies(plan):
        return made
    once = cache(made)
    return lambda row: once(0)


def _is_plan(item: Any) -> bool:
    return isinstance(item, Number | Plan | dict | list)


def _varies(plan: Any) -> bool:
    items = plan.keywords if isinstance(plan, Plan) else plan
    if isinstance(items, dict | list):
        return any(map(_varies, items.values() if isinstance(items, dict) else items))
    return isinstance(plan, Number)


def in_space(number: Number, inputs: Mapping[str, float], r: Array, z: Array) -> Array:
    """A number that varies over the section."""
    return number({**inputs, "r": r, "z": z})


def read_section(settings: Settings, numbers: Numbers) -> Plan:
    """The plan of a `fem.section.Section`."""
    analysis = settings.choice("analysis", ANALYSES, "elastic")
    table = settings.table("materials")
    materials = {name: _material(table.table(name), analysis, numbers) for name in table.values}
    mesh_file = _mesh_file(settings) if "mesh" in settings else None
    table, regions = settings.table("regions"), {}
    if sum(len(table.table(name).array("outline", [])) for name in table.values) > MOST_CORNERS:
        raise table.error("", f"the outlines have more than the limit of {MOST_CORNERS} corners.")
    for name in table.values:
        region = table.table(name)
        if (material := region.text("material")) not in materials:
            hint = suggest(material, materials)
            raise region.error("material", f"unknown material {quoted(material)}. {hint}")
        corners = region.array("outline", []) if mesh_file else region.array("outline")
        outline = [_corner(region, k, corner, numbers) for k, corner in enumerate(corners, 1)]
        regions[name] = Plan(Region, {"material": materials[material], "outline": outline})
        region.finish()
    supports, table = settings.table("supports"), settings.table("outputs")
    if len(table.values) > MOST_OUTPUTS:
        raise table.error("", f"there are more than the limit of {MOST_OUTPUTS} outputs.")
    keywords = {
        "regions": regions,
        "loads": _loads(settings.table("loads"), numbers),
        "outputs": {name: _output(table, name, numbers) for name in table.values},
        "axial_supports": _names(supports, "axial"),
        "radial_supports": _names(supports, "radial"),
        "analysis": analysis,
        "mesh_file": mesh_file,
    }
    supports.finish()
    return Plan(Section, keywords)


def _names(fields: Fields, key: str) -> tuple[str, ...]:
    given = fields.get(key, [])
    return (given,) if isinstance(given, str) else tuple(fields.texts(key, []))


def _place(fields: Fields, key: str, given: object, numbers: Numbers) -> list[Any]:
    try:
        if not (isinstance(given, list | tuple) and len(given) == 2):
            raise ValueError(f'a point is [r, z], as in ["R", 0], got {quoted(given)}.')
        return [numbers.parse(item, "mm") for item in given]
    except ValueError as error:
        raise fields.error(key, str(error)) from None


def _corner(region: Fields, number: int, given: object, numbers: Numbers) -> Plan:
    fields = Fields(given, region.file, f"{region.place}: corner {number}")
    keywords = {"edge": _names(fields, "edge"), "corner": fields.text("corner", "")}
    fields.finish(also=["at", "centre", "ratio", "fillet"])
    for key in ("at", *["centre"] * ("centre" in fields)):
        keywords[key] = _place(fields, key, fields.get(key), numbers)
    return Plan(Corner, keywords | _given(fields, {"ratio": "", "fillet": "mm"}, numbers))


def _given(fields: Fields, units: Mapping[str, str], numbers: Numbers) -> dict[str, Any]:
    fields.known |= units.keys()
    return {key: numbers.read(fields, key, unit) for key, unit in units.items() if key in fields}


def _material(fields: Fields, analysis: str, numbers: Numbers) -> Plan:
    keywords = _given(fields, {"density": "kg/m^3"}, numbers)
    if "fibre_modulus" in fields or "winding_angle" in fields:
        expansions = dict.fromkeys(("fibre_expansion", "transverse_expansion"), "1/K")
        keywords |= _given(fields, expansions, numbers)
        fields.finish(also=_PLY)
        keywords |= {key: numbers.read(fields, key, unit) for key, unit in _PLY.items()}
        return Plan(_winding, keywords)
    keywords |= _given(fields, {"expansion": "1/K"}, numbers)
    fields.finish(also=[*_vessel_metal.UNITS, _vessel_metal.CURVE])
    yields = "yield_strength" in fields or _vessel_metal.CURVE in fields
    own = Settings(fields.values, fields.file, fields.place, fields.folder)
    metal = read_metal(own, analysis if yields else "elastic")
    keywords |= {key: numbers.read(fields, key, _vessel_metal.UNITS[key]) for key in metal.inputs}
    # What this analysis has no use for is still checked.
    _given(fields, _vessel_metal.UNITS, Numbers(numbers.settings))
    return Plan(
        _isotropic, {"metal": metal, "place": fields.place.rpartition("materials.")[2]} | keywords
    )


def _isotropic(
    metal: Metal,
    place: str,
    expansion: float | None = None,
    density: float | None = None,
    **values: float,
) -> Material:
    for holds, message in metal.rules(values):
        if not holds:
            raise SectionError(f"materials.{place}: {message.format(**values)}.")
    return replace(metal.at(values), expansion=expansion, density=density and density * _DENSITY)


def _winding(density: float | None = None, **values: float) -> Winding:
    return Winding(**values, density=density and density * _DENSITY)


def _loads(fields: Fields, numbers: Numbers) -> Plan:
    keywords = _given(fields, {"spin": "rad/s", "axial_acceleration": "m/s^2"}, numbers)
    fields.finish(also=["pressure", "axial_force", "temperature_change"])
    for key, unit in (("pressure", "MPa"), ("axial_force", "N")):
        if not isinstance(fields.get(key, {}), Mapping):
            raise fields.error(
                key, f'must say which edges carry it, as in {key} = {{ bore = "p" }}.'
            )
        table = fields.table(key)
        keywords[key] = _given(table, dict.fromkeys(table.values, unit), numbers)
    if "temperature_change" in fields:
        keywords["temperature_change"] = numbers.read(
            fields, "temperature_change", "K", in_space=True
        )
    return Plan(_in_own_units, keywords)


def _in_own_units(axial_acceleration: float = 0.0, **loads: Any) -> Loads:
    return Loads(**loads, axial_acceleration=axial_acceleration * _ACCELERATION)


def _output(table: Fields, name: str, numbers: Numbers) -> Plan:
    fields = table.table(name)
    if not re.fullmatch(NAME, name):
        raise table.error(
            name, "a name takes letters, digits and _, and no digit first. Rename it."
        )
    kinds = [kind for kind in KINDS if kind in fields]
    if len(kinds) != 1:
        example = '{ max = "von_mises", on = "bore" }'
        raise fields.error("", f"needs just one of {', '.join(KINDS)}, as in {example}.")
    kind, key = kinds[0], _WHERE[kinds[0]]
    keywords: dict[str, Any] = {"kind": kind, "quantity": fields.choice(kind, QUANTITIES)}
    if key == "on":
        keywords["where"] = fields.text(key)
    elif key == "at":
        keywords["where"] = _place(fields, key, fields.get(key), numbers)
    elif len(ends := fields.array(key)) == 2:
        keywords["where"] = [_place(fields, key, end, numbers) for end in ends]
    else:
        raise fields.error(key, 'must be two points, as in [["R", 0], ["R + t", 0]].')
    if key != "on":
        keywords["region"] = fields.text("in", "")
    fields.finish()
    return Plan(Output, keywords)


def _mesh_file(settings: Settings) -> MeshFile:
    unit = settings.text("mesh_unit", "mm")
    try:
        scale = conversion(unit, "mm")[0]
    except ValueError as error:
        raise settings.error("mesh_unit", str(error)) from None
    try:
        found = read_mesh(settings.path("mesh"), scale)
    except SectionError as error:
        raise InputError(f"{settings.where()}.{error}") from None
    radius = max(point.real for point in found.contents.nodes.values())
    if "mesh_unit" not in settings and 0 < radius < _LEAST_RADIUS:
        raise settings.error(
            "mesh",
            f"its greatest radius is {radius:g}, which looks like metres, but a mesh is read in "
            'mm. Add mesh_unit = "m", or mesh_unit = "mm" if it is so small.',
        )
    return found

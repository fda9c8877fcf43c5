"""What can be refused before any mesh is made."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from difflib import get_close_matches

import numpy as np

from fem.material import Material
from fem.section.drawing import VOID, Drawing, draw
from fem.section.mistakes import check_drawing
from fem.section.model import (
    ANALYSES,
    KINDS,
    MOST_CORNERS,
    MOST_OUTPUTS,
    MOST_REGIONS,
    QUANTITIES,
    STRESSES,
    Output,
    Section,
    SectionError,
)
from fem.winding import Winding

_TILT = 0.2
"""The sine of the angle by which a winding's wall may lean from the axis."""


def drawing_of(section: Section) -> Drawing:
    """The section's drawing. Raises `SectionError` for the first mistake in the section."""
    if section.analysis not in ANALYSES:
        raise SectionError(f"analysis: unknown. {_choose(section.analysis, ANALYSES)}")
    corners = sum(len(region.outline) for region in section.regions.values())
    for place, what, count, most in (
        ("regions", "regions", len(section.regions), MOST_REGIONS),
        ("regions", "corners", corners, MOST_CORNERS),
        ("outputs", "outputs", len(section.outputs), MOST_OUTPUTS),
    ):
        if count > most:
            raise SectionError(f"{place}: {count:,} {what} are more than the limit of {most}.")
    if not section.regions:
        raise SectionError("regions: none is given. Add one, with a material and an outline.")
    for name, region in section.regions.items():
        if bool(region.outline) == bool(section.mesh_file):
            raise SectionError(f"regions.{name}: give either an outline or a mesh file.")
        for k, corner in enumerate(region.outline, 1):
            numbers = *corner.at, *(corner.centre or ()), corner.ratio, corner.fillet
            if not sum(map(abs, numbers)) < 1e12:
                raise SectionError(f"regions.{name}: corner {k}: a number is undefined or huge.")
    if section.mesh_file:
        drawing = section.mesh_file.triangulation(section).drawing
    else:
        check_drawing(drawing := draw(section))
    check_rest(section, drawing)
    return drawing


def check_rest(section: Section, drawing: Drawing) -> None:
    """Check the materials, loads, supports and outputs against a drawing."""
    loads = section.loads
    for name, region in section.regions.items():
        for fault in _material_faults(region.material, section):
            raise SectionError(f"regions.{name}: its material {fault}.")
    if section.factor and not any(getattr(m, "hardening", ()) for m in section.materials):
        raise SectionError(f"materials: a {section.analysis} analysis needs a yield_strength.")
    for key, by_edge in (("pressure", loads.pressure), ("axial_force", loads.axial_force)):
        for name, value in by_edge.items():
            _known(f"loads.{key}", "edge", name, drawing.edges)
            if not drawing.exposed(name).any():
                raise SectionError(
                    f"loads.{key}: the edge '{name}' is all bonded, or on the axis, so no load "
                    "can reach it. Name an open edge."
                )
            if not math.isfinite(value):
                raise SectionError(f"loads.{key}.{name}: it is not a number.")
    for key, names in (("axial", section.axial_supports), ("radial", section.radial_supports)):
        for name in names:
            if name in drawing.points:
                raise SectionError(
                    f"supports.{key}: '{name}' is a point, which would sink into the body under "
                    "any load. Support a short edge, or nothing if the loads balance."
                )
            _known(f"supports.{key}", "edge", name, drawing.edges)
    for name, output in section.outputs.items():
        _check_output(f"outputs.{name}", output, drawing)
    if not (section.outputs or section.factor):
        raise SectionError("outputs: none is given. Add one, such as the max von_mises on an edge.")


def _material_faults(material: Material | Winding, section: Section) -> Iterator[str]:
    wound = isinstance(material, Winding)
    moduli = (
        ("fibre_modulus", "transverse_modulus", "shear_modulus") if wound else ("youngs_modulus",)
    )
    for name in moduli:
        if not 0 < getattr(material, name) < np.inf:
            yield f"needs a positive {name}, got {getattr(material, name):g}"
    if isinstance(material, Winding) and not material.is_stable:
        yield "has Poisson's ratios that no ply can have. poissons_ratio is the major one, near 0.3"
    if not wound and not -1 < material.poissons_ratio < 0.5:
        yield (
            f"needs a poissons_ratio above -1 and below 0.5, got {material.poissons_ratio:g}. "
            "For rubber or propellant use 0.499"
        )
    loads = section.loads
    for name in ("fibre_expansion", "transverse_expansion") if wound else ("expansion",):
        if loads.temperature_change and getattr(material, name) is None:
            yield f"needs {name}, since the temperature changes. Give 0 if it has none"
    if (loads.spin or loads.axial_acceleration) and not (
        material.density is not None and material.density >= 0
    ):
        yield "needs a density of 0 or more, since the body spins or accelerates"


def _check_output(place: str, output: Output, drawing: Drawing) -> None:
    _known(place, "kind", output.kind, KINDS)
    _known(place, "quantity", output.quantity, QUANTITIES)
    if output.kind in ("max", "min"):
        name = str(output.where)
        _known(
            place,
            "edge, corner or region",
            name,
            [*drawing.edges, *drawing.points, *drawing.regions],
        )
        if name in drawing.regions and name in drawing.edges.keys() | drawing.points.keys():
            raise SectionError(f"{place}: '{name}' names both a region and an edge. Rename one.")
    elif not np.isfinite(np.array(output.where, dtype=float)).all():
        raise SectionError(f"{place}: a coordinate is not a number.")
    elif output.kind != "value" and output.quantity not in STRESSES:
        raise SectionError(f"{place}: only a stress can be linearised. {_choose('', STRESSES)}")
    if output.region:
        _known(place, "region", output.region, drawing.regions)


def _known(place: str, what: str, name: str, known: Iterable[str]) -> None:
    if name not in known:
        raise SectionError(f"{place}: unknown {what} {name[:60]!r}. {_choose(name, known)}")


def _choose(name: str, known: Iterable[str]) -> str:
    names = list(known)
    if near := get_close_matches(name[:100], names, n=1):
        return f"Did you mean '{near[0]}'?"
    return f"Choose from: {', '.join(names[:20])}." if names else 'Name one, as in edge = "bore".'


def doubts(section: Section, drawing: Drawing) -> Iterator[str]:
    """What may not be as it was meant."""
    loads, curves = section.loads, drawing.curves
    for name in {**loads.pressure, **loads.axial_force}:
        if (drawing.edges[name].any(axis=1) & (drawing.beside[:, 1] != VOID)).any():
            yield f"The edge '{name}' is partly bonded. Its load acts only on the open part."
    bonded = {region for pair in drawing.bonds for region in pair}
    for k, (name, region) in enumerate(section.regions.items()):
        if len(section.regions) > 1 and k not in bonded:
            yield f"Region '{name}' is bonded to no other, and contact is not modelled."
        if isinstance(region.material, Winding):
            own, direction = (drawing.beside == k).any(axis=1), curves.velocity(0.5)
            tilt, lengths = abs(direction.real / abs(direction))[own], curves.length[own]
            oblique = lengths[(tilt > _TILT) & (tilt < 0.999)].sum()
            if oblique > 0.25 * lengths.sum() or lengths @ tilt > 0.6 * lengths.sum():
                yield (
                    f"Region '{name}' is a winding, whose fibres are taken to lie in a wall "
                    "parallel to the axis. Much of it is not, and its stiffness there is wrong."
                )
        if section.factor and not getattr(region.material, "hardening", ()):
            yield f"Region '{name}' stays elastic, so {section.factor} leaves out its failure."

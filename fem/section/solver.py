"""Solve a section: on a mesh that was chosen for one like it, or else on a mesh of its own."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field

from fem.path import Point
from fem.section.checks import check_rest, drawing_of
from fem.section.elastic import Placed, solve_elastic
from fem.section.field import Field
from fem.section.model import Section, SectionError
from fem.section.outputs import Reading, read_outputs
from fem.section.refine import ROUGHNESS, TOLERANCE, SectionMesh, choose_mesh, purpose
from fem.section.singular import has_new_corner
from fem.section.solid import collapse
from fem.section.triangulation import Tangled

_ROUGHER = 4.0
"""A stress that is read where the mesh is so many times rougher than was allowed is in doubt."""
_SMOOTH = 0.01
"""A roughness at which stresses are good to about 0.1 %."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A solved section.

    Attributes
    ----------
    outputs
        Each output by name, and any ``limit_factor`` or ``burst_factor``.
    mesh
        The mesh that was used, with its ``errors``. Pass it on to solve sections like this one.
    """

    outputs: Mapping[str, float]
    mesh: SectionMesh
    readings: Mapping[str, Reading] = field(repr=False)
    elastic: Field = field(repr=False)
    top: Point | None = field(repr=False)
    """The state at collapse."""


def solve_section(
    section: Section, mesh: SectionMesh | None = None, *, tolerance: float = TOLERANCE
) -> Solution:
    """Mesh and solve a body of revolution.

    Parameters
    ----------
    section
        The body, its loads and its outputs.
    mesh
        That of an earlier solution. Its nodes are moved to this section, which is quick and keeps
        the outputs smooth. Where it cannot serve, the section gets a mesh of its own.
    tolerance
        The relative discretisation error allowed in each output, when no mesh is given.

    Returns
    -------
    Solution
        The ``outputs``, and the ``mesh``.

    Raises
    ------
    SectionError
        For a mistake in the section, with its place and its mend.

    Warns
    -----
    UserWarning
        For an output that does not converge, as at a sharp inner corner, or misses the tolerance.

    Examples
    --------
    >>> from fem import Material
    >>> from fem.section import Corner, Loads, Output, Region, Section, solve_section
    >>> ring = [Corner((10, 0), "base"), Corner((20, 0)), Corner((20, 5)), Corner((10, 5), "bore")]
    >>> section = Section(
    ...     {"ring": Region(Material(2e5, 0.3), ring)},
    ...     Loads(pressure={"bore": 30}),
    ...     {"hoop": Output("max", "hoop_stress", "bore")},
    ...     axial_supports=["base"],
    ... )
    >>> round(solve_section(section).outputs["hoop"], 1)
    50.0
    """
    solution = solve_on(section, mesh or choose_mesh(section, tolerance))
    for text in (*solution.mesh.unsettled.values(), *solution.mesh.warnings):
        warnings.warn(text, stacklevel=2)
    return solution


def solve_on(section: Section, mesh: SectionMesh, *, elastic_only: bool = False) -> Solution:
    """:func:`solve_section`, with no warnings."""
    try:
        solved = Field(solve_elastic(section, placed := _placed(section, mesh)))
        readings = read_outputs(solved)
        for name in readings.keys() - mesh.unsettled.keys():
            allowed = max(ROUGHNESS * mesh.tolerance, mesh.roughness[name], _SMOOTH)
            if readings[name].roughness > _ROUGHER * allowed:
                raise Tangled
        if has_new_corner(solved, readings):
            raise Tangled
    except Tangled:
        mesh = choose_mesh(section, mesh.tolerance)
        placed = Placed.as_made(mesh.space)
        readings = read_outputs(solved := Field(solve_elastic(section, placed)))
    outputs = {name: reading.value for name, reading in readings.items()}
    top = collapse(section, placed, mesh.load_step) if section.factor and not elastic_only else None
    outputs |= {section.factor: top.state.pressure} if top else {}
    return Solution(outputs, mesh, readings, solved, top)


def _placed(section: Section, mesh: SectionMesh) -> Placed:
    if purpose(section) != mesh.purpose:
        raise Tangled
    outlines = [
        [(*c.at, *(c.centre or ()), c.ratio, c.fillet, c.names, c.corner) for c in region.outline]
        for region in section.regions.values()
    ]
    if mesh.last is not None and mesh.last[0] == outlines:
        check_rest(section, mesh.last[1].drawing)
        return mesh.last[1]
    own = mesh.triangulation.drawing
    drawing = own if section.mesh_file else drawing_of(section)
    if section.mesh_file:
        check_rest(section, drawing)
    elif drawing.topology != own.topology:
        for one, other in sorted(own.bonds - drawing.bonds)[:1]:
            raise SectionError(
                f"regions.{own.regions[one]}: it has come away from region "
                f"'{own.regions[other]}'. Write their boundary with the same formulas in both."
            )
        raise Tangled
    placed = Placed(mesh.space, drawing, mesh.space.morph.nodes(drawing, mesh.space.triangle))
    mesh.last = outlines, placed
    return placed

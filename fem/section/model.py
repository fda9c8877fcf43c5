"""What a section is: its regions, loads, supports and outputs, as plain data."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, TypeAlias

from fem.arrays import Array
from fem.material import Material
from fem.winding import Winding

if TYPE_CHECKING:
    from fem.section.imported import MeshFile

MOST_REGIONS = 50
MOST_CORNERS = 500
"""In all the outlines together."""
MOST_OUTPUTS = 200
MOST_ELEMENTS = 60_000
"""Triangles, in any mesh that is solved."""

Place: TypeAlias = Sequence[float]
"""``(r, z)``."""
Kind: TypeAlias = Literal["max", "min", "value", "membrane", "bending"]
Analysis: TypeAlias = Literal["elastic", "limit", "burst"]

KINDS: tuple[Kind, ...] = ("max", "min", "value", "membrane", "bending")
ANALYSES: tuple[Analysis, ...] = ("elastic", "limit", "burst")
COMPONENTS = ("radial_stress", "axial_stress", "hoop_stress", "shear_stress")
STRESSES = (*COMPONENTS, "von_mises", "max_principal", "fibre_stress")
DISPLACEMENTS = ("radial_displacement", "axial_displacement")
QUANTITIES = (*STRESSES, *DISPLACEMENTS, "hoop_strain")


class SectionError(ValueError):
    """A section that cannot be solved as it is drawn. The message gives the place and the mend.

    Examples
    --------
    >>> from fem.section import Section, SectionError, solve_section
    >>> try:
    ...     solve_section(Section(regions={}))
    ... except SectionError as error:
    ...     "region" in str(error)
    True
    """


def shown(point: complex) -> str:
    """A point of the section, held as r + iz, for a message."""
    r, z = (round(x, 9) + 0.0 for x in (point.real, point.imag))
    return f"r = {r:.6g}, z = {z:.6g}"


@dataclass(frozen=True)
class Corner:
    """A corner of an outline, and the edge that leaves it.

    Parameters
    ----------
    at
        ``(r, z)``.
    edge
        The edge's name, or names.
    centre
        Makes the edge the shorter circular arc about this point.
    ratio
        Makes that arc an ellipse, whose radial semi-axis is so many times its axial one.
    fillet
        Rounds the corner with a tangent arc of this radius. The arc carries every name that both
        of its neighbours carry.
    corner
        Names that arc, or else the point.

    Examples
    --------
    >>> from fem.section import Corner
    >>> sorted(Corner((50, 60), edge=["bore", "head"], fillet=8, corner="knuckle").names)
    ['bore', 'head']
    """

    at: Place
    edge: str | Sequence[str] = ()
    centre: Place | None = None
    ratio: float = 1.0
    fillet: float = 0.0
    corner: str = ""

    @property
    def names(self) -> frozenset[str]:
        """The names of the edge."""
        return frozenset([self.edge] if isinstance(self.edge, str) else self.edge)


@dataclass(frozen=True)
class Region:
    """A part of one material. Regions are bonded wherever they share a boundary.

    Parameters
    ----------
    material
        Isotropic, or a winding.
    outline
        Its corners in order, either way round. A region of a mesh file has none.

    Examples
    --------
    >>> from fem import Material
    >>> from fem.section import Corner, Region
    >>> len(Region(Material(2e5, 0.3), [Corner(at) for at in [(1, 0), (2, 0), (1, 1)]]).outline)
    3
    """

    material: Material | Winding
    outline: Sequence[Corner] = ()


@dataclass(frozen=True)
class Loads:
    """What acts on a section.

    Parameters
    ----------
    pressure
        By edge name: normal to the edge, pushing on the body.
    axial_force
        By edge name: a total toward +z, spread evenly over the area of the edges of that name.
    temperature_change
        From the stress-free state: a number, or a function of arrays ``r`` and ``z``.
    spin
        About the axis, in radians per unit time.
    axial_acceleration
        Of the body, toward +z.

    Examples
    --------
    >>> from fem.section import Loads
    >>> Loads(pressure={"bore": 30}, temperature_change=lambda r, z: 80 - r).spin
    0.0
    """

    pressure: Mapping[str, float] = field(default_factory=dict)
    axial_force: Mapping[str, float] = field(default_factory=dict)
    temperature_change: float | Callable[[Array, Array], Array] = 0.0
    spin: float = 0.0
    axial_acceleration: float = 0.0


@dataclass(frozen=True)
class Output:
    """One number to read from a solved section.

    Parameters
    ----------
    kind
        ``max`` or ``min`` on an edge, corner or region; the ``value`` at a point; or the
        ``membrane`` or ``bending`` part of a stress across a line.
    quantity
        Such as ``von_mises``, ``hoop_stress`` or ``radial_displacement``.
    where
        The name, the point ``(r, z)``, or the line's two ends.
    region
        For a point or a line on a bond, the region to read.

    Examples
    --------
    >>> from fem.section import Output
    >>> Output("membrane", "hoop_stress", where=[(10, 0), (20, 0)]).kind
    'membrane'
    """

    kind: Kind
    quantity: str
    where: str | Place | Sequence[Place]
    region: str = ""


@dataclass(frozen=True)
class Section:
    """A body of revolution about z, with its loads and what to read from it.

    Parameters
    ----------
    regions, loads, outputs
        Regions and outputs by name. Any consistent units will do.
    axial_supports, radial_supports
        The edges that cannot move in that direction. The axis is held radially unasked.
    analysis
        ``limit`` and ``burst`` add ``limit_factor`` and ``burst_factor``: the multiple of the
        pressures and forces that the body carries. The other outputs stay elastic.
    mesh_file
        From :func:`read_mesh`, in place of the outlines.

    Examples
    --------
    `solve_section` has a whole one.

    >>> from fem import Material
    >>> from fem.section import Corner, Loads, Region, Section
    >>> ring = Region(Material(2e5, 0.3), [Corner((1, 0), "base"), Corner((2, 0)), Corner((1, 1))])
    >>> Section({"ring": ring}, Loads(spin=100), axial_supports=["base"]).analysis
    'elastic'
    """

    regions: Mapping[str, Region]
    loads: Loads = field(default_factory=Loads)
    outputs: Mapping[str, Output] = field(default_factory=dict)
    axial_supports: Sequence[str] = ()
    radial_supports: Sequence[str] = ()
    analysis: Analysis = "elastic"
    mesh_file: MeshFile | None = None

    @property
    def materials(self) -> list[Material | Winding]:
        """The material of each region, in order."""
        return [region.material for region in self.regions.values()]

    @property
    def factor(self) -> str:
        """The name of the output that the analysis adds, if any."""
        return "" if self.analysis == "elastic" else f"{self.analysis}_factor"

"""A chain of high-order elements along the meridian, each spanning the whole wall.

A mesh holds only fractions of the vessel's parts, so one mesh serves a batch of geometries and
the results vary smoothly with them. The geometry is exact, and the unknowns are the displacements
along the meridian (``u``) and along its normal (``w``), so membrane states cost no resolution.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from fem.arrays import Array
from fem.vessel.basis import gauss
from fem.vessel.shapes import Meridian, Vessel, alike, curved_parts, has_cylinder, trace

_FAR = 1.9
"""Proportions that differ by this factor can make the mesh error ten times as large."""


class Density(NamedTuple):
    """How fine a mesh is."""

    order: int
    """Polynomial degree along the meridian."""
    u_order: int
    """Degree of the meridional displacement through the wall."""
    w_order: int
    """Degree of the normal displacement through the wall."""
    size: float
    """Element length at a junction, in units of the bending length, sqrt(radius x thickness)."""
    reach: float
    """The distance from a junction, in the same unit, over which elements grow by a factor e."""
    layers: int = 0
    """Extra elements, each a fraction of the last, on both sides of every junction."""
    load_step: float = 0.5
    """Past yield: the step in the logarithm of the swept volume."""


@dataclass(frozen=True)
class Mesh:
    """The element edges in each part of the meridian, the polynomial degrees and the load step.

    `choose_mesh` and `choose_plastic_mesh` make one.

    Examples
    --------
    >>> import fem
    >>> vessel = fem.Vessel("hemispherical", inner_diameter=100, thickness=10, length=600)
    >>> coarse, fine = (fem.choose_mesh(vessel, 0.3, tolerance).mesh for tolerance in (1e-2, 1e-4))
    >>> coarse.n_dofs < fine.n_dofs
    True
    """

    parts: tuple[str, ...]
    edges: tuple[tuple[float, ...], ...]
    order: int
    u_order: int
    w_order: int
    load_step: float
    made_for: Vessel | None = field(default=None, compare=False, repr=False)

    @cached_property
    def elements(self) -> int:
        """The number of elements."""
        return sum(len(edges) - 1 for edges in self.edges)

    @property
    def section(self) -> int:
        """The unknowns through the wall for each function along it: ``u`` first, then ``w``."""
        return self.u_order + self.w_order + 2

    @property
    def n_dofs(self) -> int:
        """The number of degrees of freedom, fixed ones included."""
        return (self.elements * self.order + 1) * self.section

    unknowns = n_dofs

    def check(self, vessel: Vessel) -> None:
        """Refuse a vessel, or a batch, of another shape, and warn of very other proportions."""
        mend = "Choose a mesh for this vessel."
        straight = has_cylinder(vessel)
        fits = np.all(straight == ("cylinder" in self.parts))
        if not fits or curved_parts(vessel) != self.parts["cylinder" in self.parts :]:
            raise ValueError(
                f"The mesh was made for another shape, with {', '.join(self.parts)}. {mend}"
            )
        if self.made_for is not None and not alike(self.made_for, vessel, _FAR).all():
            if vessel.head != self.made_for.head:
                raise ValueError(f"The mesh was made for {self.made_for.head} heads. {mend}")
            message = f"The mesh was made for other proportions, so its error is not known. {mend}"
            warnings.warn(message, stacklevel=3)

    @property
    def rule(self) -> tuple[Array, Array]:
        """The Gauss points and weights along an element."""
        return gauss(self.order + 1)

    @property
    def element_parts(self) -> list[str]:
        """The part that each element lies in."""
        return [part for part, edges in zip(self.parts, self.edges, strict=True) for _ in edges[1:]]

    def meridian(self, vessel: Vessel, x: Array) -> Meridian:
        """The geometry at ``x`` in every element, as ``(*batch, elements, len(x))`` arrays."""
        batch = np.broadcast(*vessel.dimensions().values()).shape
        if batch:
            vessel = vessel.map(lambda value: np.asarray(value, dtype=float)[..., None])
        table = np.empty((len(Meridian._fields), *batch, self.elements * len(x)))
        for part, (span, where, widths) in zip(self.parts, _places(self, *x.tolist()), strict=True):
            piece = trace(vessel, part, where)
            for row, values in zip(table, piece._replace(speed=piece.speed * widths), strict=True):
                row[..., span] = values
        return Meridian(*table.reshape(len(table), *batch, self.elements, len(x)))


@lru_cache(maxsize=16)
def _places(mesh: Mesh, *x: float) -> list[tuple[slice, Array, Array]]:
    """For each part: its share of the points, where they lie in it, and their elements' widths."""
    places, start = [], 0
    for edges in mesh.edges:
        widths = np.diff(edges)
        where = (np.array(edges[:-1])[:, None] + widths[:, None] * x).ravel()
        places.append((slice(start, start + len(where)), where, np.repeat(widths, len(x))))
        start += len(where)
    return places


def graded(vessel: Vessel, density: Density) -> Mesh:
    """A mesh for one vessel, graded toward each junction, where the wall bends."""
    names = ("cylinder",) * bool(has_cylinder(vessel)) + curved_parts(vessel)
    edges = tuple(_edges(vessel, part, density) for part in names)
    return Mesh(
        names, edges, density.order, density.u_order, density.w_order, density.load_step, vessel
    )


def _edges(vessel: Vessel, part: str, density: Density) -> tuple[float, ...]:
    x = (1 - np.cos(np.linspace(0, np.pi, 401))) / 2
    line = Meridian(*np.broadcast_arrays(*trace(vessel, part, x), x)[:-1])
    arc = _integral(line.speed, x)
    starts, ends = part != "cylinder", part not in ("head", "crown")
    distance = np.minimum(arc if starts else np.inf, arc[-1] - arc if ends else np.inf)
    hoop_radius = line.r[0] / line.normal_r[0]
    bending = np.sqrt(hoop_radius * line.thickness.min())
    wanted = density.size * bending * np.exp(np.minimum(distance / (density.reach * bending), 50))
    # Bending also arises wherever the curvature changes, and a taper is a feature of its own.
    turning = np.abs(np.gradient(np.log(line.curvature + 1e-300), x))
    features = 1.5 * line.curvature * line.speed + 0.6 * turning + (part == "taper")
    count = _integral(np.hypot(line.speed / wanted, features / density.size), x)
    elements = max(1, int(np.ceil(count[-1] + (0.3 if part == "cylinder" else -0.2))))
    marks = np.linspace(0, count[-1], elements + 1)
    edges = [0.0, *np.interp(marks[1:-1], count, x), 1.0]
    for _ in range(density.layers):
        first, last = 0.3 * edges[1], 1 - 0.3 * (1 - edges[-2])
        edges = [0.0, *[first] * starts, *edges[1:-1], *[last] * ends, 1.0]
    return tuple(float(edge) for edge in edges)


def _integral(values: Array, x: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum((values[1:] + values[:-1]) / 2 * np.diff(x))])

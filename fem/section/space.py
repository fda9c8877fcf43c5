"""The numbering of a triangulation's nodes, its boundary's sides, and its sparse system."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fem.arrays import Array, Indices, Mask, Values
from fem.section.drawing import VOID
from fem.section.element import triangle
from fem.section.morph import Morph
from fem.section.triangulation import Triangulation
from fem.system import Pattern, System


class Sides(NamedTuple):
    """The edges of elements that lie on the drawing. A bond has one for each of its regions."""

    element: Indices
    local: Indices
    """``(sides, order + 1)``: the element's nodes along it, with the element on the left."""
    segment: Indices
    hand: Indices
    """0 on the left of the segment, and 1 on its right."""

    def take(self, index: Values) -> Sides:
        return Sides(*(values[index] for values in self))

    def of(self, values: Values) -> Values:
        """``(elements, nodes, ...)`` as ``(sides, order + 1, ...)``."""
        return values[self.element[:, None], self.local]


class Space:
    """All that the samples of a run share. Node k has the dofs 2k (radial) and 2k + 1 (axial)."""

    def __init__(
        self, triangulation: Triangulation, order: int, axial: Sequence[str], radial: Sequence[str]
    ) -> None:
        self.triangulation, self.triangle = triangulation, triangle(order)
        self.region, self.supports = (
            triangulation.region.astype(np.intp),
            (tuple(axial), tuple(radial)),
        )
        dofs = skfem.assembly.Dofs(triangulation.mesh, self.triangle.element)
        self.of_node: Indices = dofs.element_dofs.T.astype(np.intp, order="C")
        """``(elements, nodes)``."""
        self.n_dofs = 2 * int(dofs.N)
        self.of_element = np.hstack([2 * self.of_node, 2 * self.of_node + 1])
        self.counts = np.bincount(self.region)
        ends = np.cumsum([0, *self.counts])
        self.runs = list(map(slice, ends[:-1], ends[1:]))
        """The elements of each region."""
        self._named: dict[str, Sides] = {}
        self.morph = Morph(triangulation)
        self.nodes = self.morph.nodes(triangulation.drawing, self.triangle)
        """On the triangulation's own drawing."""

    def refined(self, marked: Indices | None = None) -> Space:
        """The space with the marked triangles split, or all."""
        base = self.triangulation
        bulges = self.morph.bulges(base.drawing, base.vertices, base.fractions)
        return Space(base.refined(bulges, marked), self.triangle.order, *self.supports)

    def touching(self, vertices: Values) -> Indices:
        """The elements that have one of these vertices."""
        return np.flatnonzero(np.isin(self.of_node[:, :3], vertices).any(axis=1))

    def assemble(self, local: Array) -> Array:
        """Sum ``(elements, element dofs)`` into one vector."""
        return np.bincount(self.of_element.ravel(), local.ravel(), self.n_dofs)  # type: ignore[return-value]

    @cached_property
    def sides(self) -> Sides:
        base = self.triangulation
        row = np.full(base.mesh.nfacets, -1)
        row[base.facets] = np.arange(len(base.facets))
        edge, element = np.nonzero(row[base.mesh.t2f] >= 0)
        row = row[base.mesh.t2f[edge, element]]
        forward = (base.areas[element] > 0) != (edge == 2)
        local = self.triangle.edge_nodes[edge]
        rising = base.fractions[row, 1] > base.fractions[row, 0]
        local = np.where(forward[:, None], local, local[:, ::-1])
        columns = element, local, base.segment[row], forward != rising
        return Sides(*(np.array(values, np.intp, order="C") for values in columns))

    @cached_property
    def side_dofs(self) -> Indices:
        """The radial and axial dof of each node of each side, in one row."""
        return (2 * self.sides.of(self.of_node)[..., None] + np.arange(2)).ravel()

    def named(self, name: str) -> Sides:
        """The sides of the regions whose outlines give an edge this name."""
        if name not in self._named:
            sides, edges = self.sides, self.triangulation.drawing.edges
            self._named[name] = sides.take(edges[name][sides.segment, sides.hand])
        return self._named[name]

    @cached_property
    def open_sides(self) -> Sides:
        """The sides whose traction is known: neither bonded, supported, nor on the axis."""
        drawing = self.triangulation.drawing
        known = (drawing.beside[:, 1] == VOID) & ~drawing.on_axis
        for name in (*self.supports[0], *self.supports[1]):
            known &= ~drawing.edges[name].any(axis=1)
        return self.sides.take(known[self.sides.segment])

    @cached_property
    def of_region_node(self) -> Indices:
        """``(elements, nodes)``, numbered so that no two regions share a node."""
        keys = self.region[:, None] * self.n_dofs + self.of_node
        return np.unique(keys, return_inverse=True)[1].reshape(keys.shape)

    @cached_property
    def shares(self) -> tuple[Array, Array]:
        """For each region node, the weight of an element's values, and of an open side's stress.

        The first has a column for each value of a field, since the sides replace only stresses.
        """
        elements = np.bincount(self.of_region_node.ravel())
        sides = np.bincount(
            self.open_sides.of(self.of_region_node).ravel(), minlength=len(elements)
        )
        own = np.repeat(1 / elements[:, None], 8, axis=1)
        own[sides > 0, :4] = 0.0
        return own, 1 / np.maximum(sides, 1)

    @cached_property
    def body(self) -> Indices:
        """For each node, the connected body that it belongs to."""
        first = np.repeat(self.of_node[:, 0], self.triangle.count)
        links = sparse.coo_matrix(
            (np.ones(len(first)), (first, self.of_node.ravel())), (self.n_dofs // 2,) * 2
        )
        return connected_components(links, directed=False)[1]

    @cached_property
    def held(self) -> Mask:
        """``(nodes, 2)``: what the supports and the axis hold."""
        base, held = self.triangulation, np.zeros((self.n_dofs // 2, 2), dtype=bool)
        held[np.flatnonzero(base.vertices.real == 0), 0] = True
        held[self.sides.take(base.drawing.on_axis[self.sides.segment]).of(self.of_node), 0] = True
        for direction, names in zip((1, 0), self.supports, strict=True):
            for name in names:
                held[self.named(name).of(self.of_node), direction] = True
        return held

    @cached_property
    def floating(self) -> list[Indices]:
        """The nodes of each body that nothing holds along the axis."""
        loose = np.setdiff1d(self.body, self.body[self.held[:, 1]])
        return [np.flatnonzero(self.body == body) for body in loose]

    @cached_property
    def pattern(self) -> Pattern:
        """A floating body is pinned at its first vertex, where a balanced load leaves no force."""
        held = self.held.copy()
        held[[nodes[0] for nodes in self.floating], 1] = True
        return Pattern(self.of_element, ~held.ravel())

    @cached_property
    def system(self) -> System:
        """For a symmetric matrix."""
        return System(self.pattern)

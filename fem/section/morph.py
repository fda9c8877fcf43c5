"""Curved elements on a triangulation, for its own drawing or for another of the same topology.

The vertices move by harmonic extension of the boundary's motion, with small elements made stiff,
so that they travel with the feature that they resolve (Stein, Tezduyar and Benney, 2003). Those
on the boundary slide along it. So the mesh, and each output, is smooth in the drawing's numbers.
"""

from __future__ import annotations

from typing import cast

import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.linalg import splu
from skfem.helpers import dot, grad

from fem.arrays import Array, Values
from fem.kernels.triangles import place_nodes
from fem.section.drawing import Drawing
from fem.section.element import Triangle
from fem.section.triangulation import Tangled, Triangulation

_MOST_DISTORTION = 2.5
"""An element may grow longer, or more slender, by this factor before its accuracy is in doubt."""
_LEAST_JACOBIAN = 0.05
"""Within an element, beside its greatest."""


@skfem.BilinearForm
def _laplace(u: Values, v: Values, w: Values) -> Values:
    return w.stiffness * dot(grad(u), grad(v))


class Morph:
    """The two harmonic extensions of a triangulation, each factorised once."""

    def __init__(self, triangulation: Triangulation) -> None:
        self.triangulation, mesh = triangulation, triangulation.mesh
        self._inner = np.setdiff1d(np.arange(mesh.nfacets), triangulation.facets)
        # Quadratic functions of the facets alone are the bubbles that make facets bulge.
        bubbles = self._matrix(skfem.ElementTriP2(), 0)[mesh.nvertices :, mesh.nvertices :]
        self._bulge_load = -bubbles[self._inner][:, triangulation.facets]
        self._bulge = (
            splu(bubbles[self._inner][:, self._inner].tocsc()) if len(self._inner) else None
        )

        self._ends = mesh.facets[:, triangulation.facets].T
        corners = len(triangulation.drawing.vertices)
        boundary, first, where = np.unique(self._ends, return_index=True, return_inverse=True)
        sliding = boundary >= corners
        self._sliders, self._segment = boundary[sliding], triangulation.segment[first[sliding] // 2]
        self._fraction = triangulation.fractions.ravel()[first[sliding]]
        self._slider_of = (np.cumsum(sliding) - 1)[where.reshape(-1, 2)]
        self._slides, self._slide = self._ends >= corners, cast(Values, None)
        row = np.full(mesh.nfacets, -1)
        row[triangulation.facets] = np.arange(len(self._ends))
        numbers = mesh.t.T, mesh.t2f.T, row, self._ends, triangulation.segment
        self._numbers = tuple(np.array(values, np.intp, order="C") for values in numbers)

    def _matrix(self, element: skfem.Element, stiffening: int) -> sparse.csr_matrix:
        basis = skfem.Basis(self.triangulation.mesh, element, intorder=2)
        stiffness = abs(self.triangulation.areas[:, None]) ** -stiffening * np.ones_like(basis.dx)
        return _laplace.assemble(basis, stiffness=stiffness).tocsr()

    def _factorise_slide(self) -> None:
        """The freedoms are each slider's tangent, and both directions of each inner vertex."""
        base = self.triangulation
        inner = np.setdiff1d(np.arange(base.mesh.nvertices), self._ends)
        tangent = base.drawing.curves.take(self._segment).velocity(self._fraction)
        directions = np.concatenate([tangent / abs(tangent), np.repeat([1, 1j], len(inner))])
        moved = np.concatenate([self._sliders, inner, inner])
        shape = (base.mesh.nvertices, len(moved))
        self._freedoms = sparse.csr_matrix((directions, (moved, np.arange(len(moved)))), shape)
        self._slide_load = -self._freedoms.conj().T @ self._matrix(skfem.ElementTriP1(), 1)
        self._slide = splu(-(self._slide_load @ self._freedoms).real.tocsc())

    def _moved(self, drawing: Drawing) -> tuple[Values, Array]:
        """The vertices on another drawing, and the fractions of the boundary facets."""
        base, count = self.triangulation, len(self._sliders)
        vertices, s = base.vertices.copy(), self._fraction
        vertices[: len(drawing.vertices)] = drawing.vertices
        if len(vertices) == len(drawing.vertices):
            return vertices, base.fractions
        if self._slide is None:
            self._factorise_slide()
        vertices[self._sliders], velocity = drawing.traced(self._segment, s)
        for _ in range(2):  # the second pass allows for the curves' bend under the first slide
            change = self._slide.solve((self._slide_load @ (vertices - base.vertices)).real)
            vertices += self._freedoms @ change
            s = s + change[:count] / abs(velocity)
            vertices[self._sliders], velocity = drawing.traced(self._segment, s)
        return vertices, np.where(self._slides, np.append(s, 0.0)[self._slider_of], base.fractions)

    def bulges(self, drawing: Drawing, vertices: Values, fractions: Array) -> Values:
        """How far the middle of each facet lies from the middle of its chord."""
        base = self.triangulation
        bulges = np.zeros(base.mesh.nfacets, dtype=complex)
        middles = drawing.traced(self._numbers[-1], (fractions[:, 0] + fractions[:, 1]) / 2)[0]
        first, last = vertices[self._ends.T]
        bulges[base.facets] = known = middles - (first + last) / 2
        if self._bulge is not None:
            solved = self._bulge.solve(self._bulge_load @ known.view(float).reshape(-1, 2))
            bulges[self._inner] = solved[:, 0] + 1j * solved[:, 1]
        return bulges

    def nodes(self, drawing: Drawing, triangle: Triangle) -> Values:
        """``(elements, nodes)`` on a drawing. Raises `Tangled` where the mesh cannot serve it."""
        base = self.triangulation
        vertices, fractions = (
            (base.vertices, base.fractions) if drawing is base.drawing else self._moved(drawing)
        )
        nodes = np.empty((len(base.region), triangle.count), complex)
        distortion, least_jacobian = place_nodes(
            (*self._numbers, base.sizes, base.areas),
            (triangle.from_quadratic, triangle.from_edge, triangle.along_nodes),
            drawing.rows,
            np.ascontiguousarray(fractions),
            vertices,
            self.bulges(drawing, vertices, fractions),
            nodes,
            (np.empty(6, complex), np.empty(triangle.along_nodes.shape[2])),
        )
        if not (distortion < _MOST_DISTORTION and least_jacobian > _LEAST_JACOBIAN):
            raise Tangled
        return nodes

"""scikit-fem's Lagrange triangles, tabulated for the batched inner loops."""

from __future__ import annotations

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import skfem
from skfem.quadrature import get_quadrature_line, get_quadrature_tri

from fem.arrays import Array, Indices, Values, padded
from fem.kinematics import HOOP, NN, NS, SN, SS

EDGES = np.array([[0, 1], [1, 2], [0, 2]])
"""The vertices of a triangle's three edges, as scikit-fem numbers them."""
_ELEMENTS = {2: skfem.ElementTriP2, 3: skfem.ElementTriP3, 4: skfem.ElementTriP4}


def lattice(order: int) -> Array:
    """Evenly spaced points of the reference triangle, as ``(points, 2)``."""
    return np.array([(i, j) for i in range(order + 1) for j in range(order + 1 - i)]) / order


def barycentric(points: Array) -> Array:
    """The share of each vertex, as ``(points, 3)``."""
    return np.column_stack([1 - points.sum(axis=1), points])


def _monomials(points: Array, degree: int) -> Array:
    powers = np.ones((degree + 1, 2, len(points)))
    for k in range(degree):
        np.multiply(powers[k], points.T, out=powers[k + 1])
    i, j = _exponents(degree)
    return (powers[i, 0] * powers[j, 1]).T


@cache
def _exponents(degree: int) -> Indices:
    return np.array([(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]).T


class Triangle:
    """Shape functions of one order. A table of them is ``(3, points, nodes)``: the two slopes in
    the reference triangle, and then the value."""

    def __init__(self, order: int) -> None:
        self.order, self.element = order, _ELEMENTS[order]()
        self.nodes: Array = self.element.doflocs
        self.count = len(self.nodes)
        basis = [self.element.lbasis(self.nodes.T, i) for i in range(self.count)]
        self.at_nodes = np.stack([np.vstack([slope, value]) for value, slope in basis], axis=-1)
        self._series = np.linalg.solve(_monomials(self.nodes, order), self.at_nodes)
        points, self.weights = get_quadrature_tri(2 * order)
        self.at_points = self.table(points.T)
        self.series, self.padded_points = padded(self._series), padded(self.at_points)
        self.along_points, self.along_nodes = (
            padded(table.swapaxes(1, 2)) for table in (self.at_points, self.at_nodes)
        )
        """For the kernels, as ``(3, nodes, points)``."""

        # The volume change is projected on polynomials two orders lower, each held by its values
        # at as many Gauss points. That pair is stable on any mesh (Boffi, Brezzi and Fortin, 2013).
        coarse = get_quadrature_tri(2 * order - 4)[0].T if order > 2 else np.full((1, 2), 1 / 3)
        inverse = np.linalg.inv(_monomials(coarse, order - 2))
        self.volume_to_points = (_monomials(points.T, order - 2) @ inverse).T
        self.volume_to_nodes = (_monomials(self.nodes, order - 2) @ inverse).T

        shares = barycentric(self.nodes)
        self.edge_nodes = np.array(
            [
                sorted(
                    np.flatnonzero(shares[:, a] + shares[:, b] > 0.999), key=lambda k: shares[k, b]
                )
                for a, b in EDGES
            ]
        )
        """``(3, order + 1)``: the nodes along each edge."""
        along = _exponents(order)[1] == 0
        self._edge_series = self._series[::2][:, along][..., self.edge_nodes[0]]
        self.edge_series = self._edge_series[1].copy()
        """The values along an edge, as ``(powers, order + 1)``."""
        (self.edge_points,), self.edge_weights = get_quadrature_line(2 * order + 1)
        self.edge_at_points = self.edge_table(self.edge_points)
        self.edge_at_nodes = self.edge_table(np.linspace(0, 1, order + 1))

        products = np.column_stack([shares[:, a] * shares[:, b] for a, b in EDGES])
        self.from_quadratic = np.hstack([shares, 4 * products])
        """The nodes from the three vertices and the bulge of each edge."""
        inner = np.linspace(0, 1, order + 1)[1:-1]
        fit = np.linalg.inv((inner * (1 - inner))[:, None] * np.vander(2 * inner - 1))
        self.from_edge = np.array(
            [
                products[:, k, None] * np.vander(shares[:, b] - shares[:, a], order - 1) @ fit
                for k, (a, b) in enumerate(EDGES)
            ]
        )
        """The nodes' motion from that of one edge's inner nodes (Szabó and Babuška, 1991)."""

    def table(self, points: Array) -> Array:
        """The shape functions at ``(points, 2)`` of the reference triangle."""
        return _monomials(points, self.order) @ self._series

    @cached_property
    def cells(self) -> Indices:
        """The element as straight, anticlockwise triangles between its nodes, for pictures."""
        number = {
            tuple(place): k for k, place in enumerate((self.nodes * self.order).round().tolist())
        }
        shapes = ((0, 0), (1, 0), (0, 1)), ((1, 0), (1, 1), (0, 1))
        cells = (
            [number.get((i + a, j + b)) for a, b in shape] for i, j in number for shape in shapes
        )
        return np.array([cell for cell in cells if None not in cell])

    def points_to_nodes(self, values: Array) -> Array:
        """A smooth fit of ``(elements, points)`` at the nodes, within each element's own range."""
        fitted = values @ np.linalg.pinv(self.volume_to_points) @ self.volume_to_nodes
        return fitted.clip(values.min(axis=1, keepdims=True), values.max(axis=1, keepdims=True))

    def edge_table(self, s: Array) -> Array:
        """``(2, points, order + 1)``: slope and value along an edge."""
        return s[:, None] ** np.arange(self.order + 1) @ self._edge_series


triangle = cache(Triangle)


class Mapping(NamedTuple):
    """Curved elements at points off the axis. Arrays end in ``(points, elements)``."""

    table: Array
    r: Array
    z: Array
    determinant: Array
    by_r: Array
    """The derivative along r, per unit of a function's two slopes in the reference triangle."""
    by_z: Array

    @classmethod
    def of(cls, nodes: Values, table: Array) -> Mapping:
        """For elements with complex ``(elements, nodes)``."""
        (r_x, r_y, r), (z_x, z_y, z) = _tabulated(table, nodes)
        determinant = r_x * z_y - r_y * z_x
        inverse = np.array([z_y, -z_x, -r_y, r_x])
        inverse /= determinant
        return cls(table, r, z, determinant, inverse[:2], inverse[2:])

    def gradient(self, displacement: Values) -> Array:
        """The five components of `fem.kinematics` for a complex ``(elements, nodes)`` field."""
        u, w = _tabulated(self.table, displacement)
        gradient = np.empty((5, *self.r.shape))
        for component, by, of in (
            (SS, self.by_r, u),
            (NN, self.by_z, w),
            (SN, self.by_z, u),
            (NS, self.by_r, w),
        ):
            gradient[component] = by[0] * of[0] + by[1] * of[1]
        gradient[HOOP] = u[2] / self.r
        return gradient

    def operator(self, parts: Array) -> Array:
        """Combinations of those components per element dof, with the radial dofs first, as
        ``(elements, points, parts, dofs)``."""
        (points, elements), slopes = self.r.shape, self.table[:2, None]
        by_r, by_z = (
            (by.swapaxes(1, 2)[..., None] * slopes).sum(axis=0) for by in (self.by_r, self.by_z)
        )
        gradient = np.zeros((elements, points, 5, 2, self.table.shape[2]))
        gradient[:, :, SS, 0], gradient[:, :, SN, 0] = by_r, by_z
        gradient[:, :, NS, 1], gradient[:, :, NN, 1] = by_r, by_z
        gradient[:, :, HOOP, 0] = self.table[2] / self.r.T[..., None]
        return parts @ gradient.reshape(elements, points, 5, -1)


def _tabulated(table: Array, nodal: Values) -> Array:
    """``(2, 3, points, elements)``: both parts of a complex field, under each row of a table."""
    parts = np.array([nodal.real.T, nodal.imag.T])
    return (table.reshape(-1, table.shape[2]) @ parts).reshape(2, *table.shape[:2], -1)

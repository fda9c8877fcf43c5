"""Elastic stiffness matrices for a batch of vessels, by sum factorisation.

The integrand is a sum of products of two geometric factors, each times a constant matrix. So the
wall is integrated by one matrix product with a table, and the meridian by another. The volume
change takes one Gauss point too few through the wall, so that the elements do not lock.

Every product is taken vessel by vessel, so no result depends on the rest of the batch.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpbsv

from fem.arrays import Array
from fem.kinematics import NS, SN
from fem.vessel import basis
from fem.vessel.band import band, join
from fem.vessel.gradient import TERMS, factors, fields
from fem.vessel.mesh import Mesh
from fem.vessel.shapes import Meridian

_SHEAR = np.diag([2.0, 2.0, 2.0, 0.0, 0.0])
_SHEAR[SN:, SN:] = 1.0
_VOLUME = np.zeros((NS + 1, NS + 1))
_VOLUME[:SN, :SN] = 1.0
_CACHE_DOUBLES = 60_000
"""The element matrices made at a time: they should still be in cache when they are factorised."""

_Product = tuple[int, str, str]
"""A quadrature rule (0 for the shear modulus, 1 for Lame's lambda) and two factors."""


@dataclass(frozen=True)
class _Tables:
    depths: tuple[Array, Array]
    products: list[_Product]
    blocks: list[tuple[slice, Array]]
    """For no, one and two meridional derivatives: which products, and their section matrices."""
    meridional: Array
    gather: NDArray[np.intp]


@lru_cache(maxsize=8)
def tables_of(mesh: Mesh) -> _Tables:
    rules = basis.gauss(max(mesh.u_order, mesh.w_order) + 1), basis.gauss(mesh.w_order)
    terms = [term for term in TERMS if term.factor != "taper" or "taper" in mesh.parts]
    found: list[dict[_Product, Array]] = [defaultdict(lambda: np.zeros(())) for _ in range(3)]
    for rule, ((depth, weights), moduli) in enumerate(zip(rules, (_SHEAR, _VOLUME), strict=True)):
        through = fields(mesh, depth)
        for left in terms:
            for right in terms:
                modulus = left.sign * right.sign * moduli[left.component, right.component]
                slopes = (left.factor == "along") + (right.factor == "along")
                if modulus == 0 or (slopes == 1 and right.factor == "along"):
                    continue
                outer = through[left.field][:, :, None] * through[right.field][:, None, :]
                key = (rule, min(left.factor, right.factor), max(left.factor, right.factor))
                found[slopes][key] = found[slopes][key] + modulus * weights[:, None, None] * outer
    blocks, start = [], 0
    for slopes, block in enumerate(found):
        table = np.concatenate(list(block.values()))
        if slopes == 1:
            table = np.stack([table, table.transpose(0, 2, 1)], axis=1)
        blocks.append((slice(start, start + len(table)), table.reshape(len(table), -1)))
        start += len(table)

    x, weights = mesh.rule
    value, slope = basis.along(mesh.order, x)
    i, j = np.triu_indices(mesh.order + 1)
    kinds = (value, value), (slope, value), (value, slope), (slope, slope)
    meridional = np.stack([weights[:, None] * a[:, i] * b[:, j] for a, b in kinds], axis=1)

    layout, m = band(mesh), mesh.section
    pair = np.zeros((mesh.order + 1, mesh.order + 1), dtype=np.intp)
    pair[i, j] = np.arange(len(i))
    place = layout.element * len(i) + pair[layout.row // m, layout.column // m]
    gather = (place * m + layout.row % m) * m + layout.column % m
    gather[layout.element < 0] = mesh.elements * len(i) * m * m
    return _Tables(
        depths=(rules[0][0], rules[1][0]),
        products=[key for block in found for key in block],
        blocks=blocks,
        meridional=np.ascontiguousarray(meridional.reshape(-1, len(i)).T),
        gather=gather,
    )


def solve_batch(mesh: Mesh, line: Meridian, poissons_ratio: Array, load: Array) -> Array:
    """Displacements ``(vessels, unknowns)`` at unit modulus; NaN where the factorisation fails."""
    tables, free = tables_of(mesh), band(mesh).free
    solution = np.ascontiguousarray(load[:, free])
    storage = np.empty(tables.gather.shape)
    lower = storage.T
    matrices = _element_matrices(mesh, tables, _products(tables, line, poissons_ratio))
    for entries, right in zip(matrices, solution, strict=True):
        entries.take(tables.gather, out=storage, mode="wrap")
        if dpbsv(lower, right, lower=1, overwrite_ab=1, overwrite_b=1)[2]:
            right[:] = np.nan
    displacement = np.zeros_like(load)
    displacement[:, free] = solution
    return displacement


def _products(tables: _Tables, line: Meridian, nu: Array) -> Array:
    """The weighted products of factors, as ``(vessels, Gauss points, products)``."""
    line = Meridian(*(values.reshape(len(nu), -1) for values in line))
    moduli = 0.5 / (1 + nu), nu / ((1 + nu) * (1 - 2 * nu))
    plain, weighted = [], []
    for depth, modulus in zip(tables.depths, moduli, strict=True):
        named, volume = factors(line, depth[:, None, None])
        volume *= modulus[:, None]
        plain.append(named)
        weighted.append({name: volume * factor for name, factor in named.items()})
    products = np.empty((tables.blocks[-1][0].stop, *line.r.shape))
    start = 0
    for rule, left, right in tables.products:
        stop = start + len(tables.depths[rule])
        np.multiply(weighted[rule][left], plain[rule][right], out=products[start:stop])
        start = stop
    return products.transpose(1, 2, 0)


def _element_matrices(mesh: Mesh, tables: _Tables, products: Array) -> Iterator[Array]:
    """Each vessel's element matrices, flat and with a zero at the end, in a reused buffer."""
    m, pairs = mesh.section, len(tables.meridional)
    size = mesh.elements * pairs * m * m
    count = min(len(products), max(1, _CACHE_DOUBLES // size))
    sections = np.empty((count, products.shape[1], 4 * m * m))
    flat = np.zeros((count, size + 1))
    matrices = flat[:, :-1].reshape(count, mesh.elements, pairs, m * m)
    blocks = matrices.reshape(count, mesh.elements, pairs, m, m)
    by_element = sections.reshape(count, mesh.elements, -1, m * m)
    for first in range(0, len(products), count):
        some = products[first : first + count]
        n, start = len(some), 0
        for which, table in tables.blocks:
            stop = start + table.shape[1]
            np.matmul(some[:, :, which], table, out=sections[:n, :, start:stop])
            start = stop
        np.matmul(tables.meridional, by_element[:n], out=matrices[:n])
        join(blocks[:n, :, 0], blocks[:n, :, -1])
        yield from flat[:n]

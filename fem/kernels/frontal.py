"""The numbers of a multifrontal factorisation, whose pattern `fem.system` has analysed.

A front is held as upper triangles: of itself, and if it is unsymmetric of its transpose. So with
one side this is L D Lᵀ, and with two it is L D U. Neither pivots.
"""

from typing import Any

import numpy as np

from failprob_jit import LANES, inline, kernel, load, spread, store, total
from fem.arrays import Array
from fem.kernels.products import add_tile, tile

SIZE, PIVOTS, ROWS, FACTORS, SLOT, ELEMENT, PARENT, ELDEST = range(8)
"""The columns of a table of fronts. ROWS and FACTORS are where its own begin."""
_BEYOND = np.repeat([0.0, 1.0], LANES)
"""Masks the lanes up to the diagonal."""


@inline
def _clear(front: Array, size: int) -> None:
    for side in range(len(front)):
        for i in range((size + 3) & -4):
            for j in range(i & -LANES, size, LANES):
                store(front, (side, i, j), spread(0.0))


@inline
def _add_element(front: Array, matrix: Array, local: Any, size: int) -> None:
    """``local`` is the element's dof at each row of the front."""
    for side in range(len(front)):
        own, mirror = matrix[side], matrix[len(front) - 1 - side]
        for i in range(size):
            a, row, columns = local[i], front[side, i, i:], local[i:size]
            for j in range(len(columns)):
                row[j] = own[a, columns[j]] if a <= columns[j] else mirror[columns[j], a]


@inline
def _diagonal_block(u: Array, v: Array, k: int, count: int) -> Any:
    """Eliminate ``count`` of the four rows from ``k`` on. ``v`` is the transpose of ``u``.

    Returns the negated inverse of each pivot, or 0, and the multipliers of the rows of each side.
    """
    p0 = -1.0 / u[k, k]
    u01, u02, u03, v01, v02, v03 = (
        u[k, k + 1],
        u[k, k + 2],
        u[k, k + 3],
        v[k, k + 1],
        v[k, k + 2],
        v[k, k + 3],
    )
    p1 = -1.0 / (u[k + 1, k + 1] + p0 * v01 * u01) if count > 1 else 0.0
    u12, u13 = u[k + 1, k + 2] + p0 * v01 * u02, u[k + 1, k + 3] + p0 * v01 * u03
    v12, v13 = v[k + 1, k + 2] + p0 * u01 * v02, v[k + 1, k + 3] + p0 * u01 * v03
    p2 = -1.0 / (u[k + 2, k + 2] + p0 * v02 * u02 + p1 * v12 * u12) if count > 2 else 0.0
    u23 = u[k + 2, k + 3] + p0 * v02 * u03 + p1 * v12 * u13
    v23 = v[k + 2, k + 3] + p0 * u02 * v03 + p1 * u12 * v13
    last = u[k + 3, k + 3] + p0 * v03 * u03 + p1 * v13 * u13 + p2 * v23 * u23
    of_u = p0 * v01, p0 * v02, p0 * v03, p1 * v12, p1 * v13, p2 * v23
    of_v = p0 * u01, p0 * u02, p0 * u03, p1 * u12, p1 * u13, p2 * u23
    return (p0, p1, p2, -1.0 / last if count > 3 else 0.0), of_u, of_v


@inline
def _eliminate(
    front: Array, size: int, pivots: int, scaled: Array, factors: Array, at: int
) -> None:
    """Four rows at a time take their update from every pivot above, and then from each other."""
    sides, width = len(front), (size + LANES - 1) & -LANES
    for top in range(0, size, 4):
        first = top & -LANES
        for side in range(sides if top and pivots else 0):
            own, multipliers = front[side], scaled[sides - 1 - side]
            for j in range(first, size, LANES):
                add_tile(own, top, j, tile(multipliers, own, min(top, pivots), top, j))
        if top >= pivots:
            continue
        inverses, of_u, of_v = _diagonal_block(front[0], front[sides - 1], top, pivots - top)
        for side in range(sides):
            m = of_v if side else of_u
            for j in range(first, size, LANES):
                a = load(front, (side, top, j))
                b = load(front, (side, top + 1, j)) + m[0] * a
                c = load(front, (side, top + 2, j)) + m[1] * a + m[3] * b
                d = load(front, (side, top + 3, j)) + m[2] * a + m[4] * b + m[5] * c
                for k in range(4):
                    row = (a, b, c, d)[k]
                    store(front, (side, top + k, j), row)
                    if top + k < pivots:
                        row *= inverses[k] * load(_BEYOND, LANES - max(top + k + 1 - j, 0))
                        store(scaled, (side, top + k, j), row)
                        store(factors, (side, at + (top + k) * width + j), row)
        for k in range(min(4, pivots - top)):
            factors[0, at + pivots * width + top + k] = -inverses[k]


@kernel
def factorise(
    fronts: Any, local: Any, above: Any, matrices: Array, work: Array, factors: Array
) -> None:
    """``above`` is each row's place in its parent. ``work`` has a slot for each live front."""
    for f in range(len(fronts)):
        size, pivots, start = fronts[f, SIZE], fronts[f, PIVOTS], fronts[f, ROWS]
        front, parent = work[fronts[f, SLOT]], fronts[f, PARENT]
        if fronts[f, ELEMENT] >= 0:
            _clear(front, size)
            _add_element(front, matrices[fronts[f, ELEMENT]], local[start:], size)
        _eliminate(front, size, pivots, work[-1], factors, fronts[f, FACTORS])
        if parent < 0:
            continue
        target = work[fronts[parent, SLOT]]
        if fronts[f, ELDEST]:
            _clear(target, fronts[parent, SIZE])
        for side in range(len(front)):
            for i in range(pivots, size):
                places, source = above[start + i : start + size], front[side, i, i:]
                row = target[side, places[0]]
                for j in range(len(places)):
                    row[places[j]] += source[j]


@kernel
def substitute(fronts: Any, dofs: Any, factors: Array, x: Array, part: Array) -> None:
    """Overwrite each row of ``x``, a load, with its solution. The factors are kept negated."""
    for step in range(2 * len(fronts)):
        forward = step < len(fronts)
        f = step if forward else 2 * len(fronts) - 1 - step
        size, pivots, at = fronts[f, SIZE], fronts[f, PIVOTS], fronts[f, FACTORS]
        rows, width = dofs[fronts[f, ROWS] :], (size + LANES - 1) & -LANES
        for k in range(len(x) if pivots else 0):
            store(part, width - LANES, spread(0.0))
            for i in range(size):
                part[i] = x[k, rows[i]]
            for p in range(pivots if forward else 0):
                value = part[p]
                for j in range(p & -LANES, size, LANES):
                    column = load(factors, (len(factors) - 1, at + p * width + j))
                    store(part, j, load(part, j) + value * column)
            for p in range(-1 if forward else pivots - 1, -1, -1):
                lanes = spread(0.0)
                for j in range(width - LANES, (p & -LANES) - 1, -LANES):
                    lanes += load(factors, (0, at + p * width + j)) * load(part, j)
                part[p] = part[p] * factors[0, at + pivots * width + p] + total(lanes)
            for i in range(size if forward else pivots):
                x[k, rows[i]] = part[i]

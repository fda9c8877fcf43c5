"""The numbers of a multifrontal factorisation, whose pattern `fem.system` has analysed.

A front is held as upper triangles: of itself, and if it is unsymmetric of its transpose. So with
one side this is L D Lᵀ, and with two it is L D U. Neither pivots.
"""

from typing import Any

from failprob_jit import LANES, inline, kernel, load, spread, store, total
from fem.arrays import Array
from fem.kernels.products import add_tile, tile

SIZE, PIVOTS, ROWS, FACTORS, SLOT, ELEMENT, PARENT, ELDEST = range(8)
"""The columns of a table of fronts. ROWS and FACTORS are where its own begin."""


@inline
def _clear(front: Array, size: int) -> None:
    for side in range(len(front)):
        for i in range((size + 3) & -4):
            for j in range(i & -LANES, size, LANES):
                store(front, (side, i, j), spread(0.0))


@inline
def _add_element(front: Array, matrix: Array, local: Any, size: int) -> None:
    """``local`` is the element's dof at each row of the front."""
    last = len(front) - 1
    for side in range(len(front)):
        own, mirror = matrix[side], matrix[last - side]
        for i in range(size):
            a, row = local[i], front[side, i]
            for j in range(size - i):
                b = local[i + j]
                row[i + j] = own[a, b] if a <= b else mirror[b, a]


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
        for p in range(top, min(top + 4, pivots)):
            inverse = -1.0 / front[0, p, p]
            for side in range(sides):
                for j in range(first, size, LANES):
                    row = load(front, (side, p, j))
                    store(scaled, (side, p, j), inverse * row)
                    store(factors, (side, at + p * width + j), inverse * row)
                    for i in range(p + 1, top + 4):
                        change = inverse * front[sides - 1 - side, p, i] * row
                        store(front, (side, i, j), load(front, (side, i, j)) + change)
                for j in range(first, p + 1):
                    factors[side, at + p * width + j] = 0.0
            factors[0, at + pivots * width + p] = -inverse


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

"""Elastic vessels, one in each lane. `fem.vessel.stiffness` is the same in NumPy.

Each element's matrix has the load as one more column. It is factorised as soon as it is made, by
Cholesky's method, and hands what is left at its second end to the next element.
"""

import math
from typing import Any

from failprob_jit import LANES, inline, kernel, load, spread, store
from fem.arrays import Array
from fem.kernels.products import tile
from fem.kernels.wall_surface import peak
from fem.vessel import elastic, gradient, surface

_factor_values = inline(gradient.factor_values)
_strain_parts = inline(surface.strain_parts)
_stress_parts = inline(elastic.stress_parts)


@inline
def _line(lines: Array, element: int, x: int) -> Any:
    g = lines[element, x]
    return (
        load(g, 0),
        load(g, 1),
        load(g, 2),
        load(g, 3),
        load(g, 4),
        load(g, 5),
        load(g, 6),
        load(g, 7),
    )


@inline
def _through_the_wall(
    line: Any, nu: Any, tables: Any, factors: Array, products: Array, sections: Array
) -> None:
    depths, shear_depths, pairs, ends, terms, coefficients = tables
    moduli = 0.5 / (1 + nu), nu / ((1 + nu) * (1 - 2 * nu))
    for d in range(len(depths)):
        values, volume = _factor_values(line, depths[d])
        for k in range(len(values)):
            store(factors, (0, d * len(values) + k), values[k])
            store(
                factors,
                (1, d * len(values) + k),
                volume * moduli[int(d >= shear_depths)] * values[k],
            )
    for k in range(len(pairs)):
        store(products, k, load(factors, (0, pairs[k, 0])) * load(factors, (1, pairs[k, 1])))
    for entry in range(len(ends) - 1):
        lanes = spread(0.0)
        for k in range(ends[entry], ends[entry + 1]):
            lanes += coefficients[k] * load(products, terms[k])
        store(sections, (0, entry * LANES), lanes)


@inline
def _along_the_wall(
    meridional: Array, corners: Any, sections: Array, m: int, matrix: Array
) -> None:
    """``corners`` is the first row and column of the block of each pair of functions."""
    for a in range(m):
        for b in range(m):
            for first in range(0, len(corners), 4):
                sums = tile(meridional, sections, len(meridional), first, (a * m + b) * LANES)
                for k in range(4):
                    store(matrix, (corners[first + k, 0] + a, corners[first + k, 1] + b), sums[k])


@inline
def _eliminate(matrix: Array, pivots: int, free: Array) -> None:
    """Row by row. The diagonal is left inverted, and a held row as zeros."""
    size = len(free)
    for i in range(size):
        for j in range(i, size + 1, 4):
            a, b = load(matrix, (i, j)), load(matrix, (i, j + 1))
            c, d = load(matrix, (i, j + 2)), load(matrix, (i, j + 3))
            for p in range(min(i, pivots)):
                u = load(matrix, (p, i))
                a, b = a - u * load(matrix, (p, j)), b - u * load(matrix, (p, j + 1))
                c, d = c - u * load(matrix, (p, j + 2)), d - u * load(matrix, (p, j + 3))
            if j == i:
                scale = spread(1.0) if i >= pivots else 1 / math.sqrt(a) if free[i] else spread(0.0)
            store(matrix, (i, j), scale if j == i and i < pivots else scale * a)
            store(matrix, (i, j + 1), scale * b)
            store(matrix, (i, j + 2), scale * c)
            store(matrix, (i, j + 3), scale * d)


@inline
def _surfaces(
    tables: Any, lines: Array, nu: Any, solution: Array, work: Array, squares: Array
) -> Any:
    """Fill ``squares`` of the von Mises stress. Returns the hoop stress at the mid-plane's bore."""
    (sides, value, slope, to_samples), hoop_stress = tables, spread(0.0)
    functions, m = len(value), sides.shape[1]
    for side in range(2):
        for element in range(len(lines)):
            for k in range(functions):
                u = w = spread(0.0)
                for a in range(m):
                    dof = load(solution, (element * (functions - 1) + k) * m + a)
                    u, w = u + sides[side, a] * dof, w + sides[2 + side, a] * dof
                store(work, (0, k), u)
                store(work, (1, k), w)
            for x in range(functions):
                u = w = du = dw = spread(0.0)
                for k in range(functions):
                    u, du = (
                        u + value[k, x] * load(work, (0, k)),
                        du + slope[k, x] * load(work, (0, k)),
                    )
                    w, dw = (
                        w + value[k, x] * load(work, (1, k)),
                        dw + slope[k, x] * load(work, (1, k)),
                    )
                along, around, lean, turn = _strain_parts(
                    _line(lines, element, x), side, u, w, du, dw
                )
                along = (along + lean * turn) / (1 + lean * lean)
                mean, split, hoop = _stress_parts(along, around, nu, side - 1.0)
                store(work, (2, x), mean)
                store(work, (3, x), split)
                if side == 0 and element == 0:
                    hoop_stress += to_samples[x, 0] * hoop
            for sample in range(to_samples.shape[1]):
                mean = split = spread(0.0)
                for x in range(functions):
                    mean += to_samples[x, sample] * load(work, (2, x))
                    split += to_samples[x, sample] * load(work, (3, x))
                store(squares, (side, element, sample), mean * mean + split * split)
    return hoop_stress


@kernel
def solve(
    tables: Any, line: Array, nu: Array, vectors: Array, stresses: Array, scratch: Any
) -> None:
    """Turn each load in ``vectors`` into its displacement, and fill the three ``stresses``."""
    wall, meridional, corners, free, surfaces = tables
    lines, factors, products, sections, matrices, solution, work, squares = scratch
    (elements, size), m = free.shape, surfaces[0].shape[1]
    stride = size - m
    for first in range(0, len(nu), LANES):
        for lane in range(LANES):
            vessel = min(first + lane, len(nu) - 1)
            work[0, 0, lane] = nu[vessel]
            for k in range(len(solution)):
                solution[k, lane] = vectors[vessel, k]
            for field in range(len(line)):
                for element in range(elements):
                    for x in range(line.shape[3]):
                        lines[element, x, field, lane] = line[field, vessel, element, x]
        ratio = load(work, 0)
        for element in range(elements):
            matrix = matrices[element]
            for x in range(line.shape[3]):
                _through_the_wall(
                    _line(lines, element, x), ratio, wall, factors, products, sections[4 * x :]
                )
            _along_the_wall(meridional, corners, sections, m, matrix)
            for i in range(size):
                store(matrix, (i, size), load(solution, element * stride + i))
                for j in range(size + 1, size + 4):
                    store(matrix, (i, j), spread(0.0))
            for i in range(m if element else 0):
                store(matrix, (i, size), load(matrices, (element - 1, stride + i, size)))
                for j in range(i, m):
                    left = load(matrices, (element - 1, stride + i, stride + j))
                    store(matrix, (i, j), load(matrix, (i, j)) + left)
            _eliminate(matrix, stride if element < elements - 1 else size, free[element])
        for element in range(elements - 1, -1, -1):
            for i in range((stride if element < elements - 1 else size) - 1, -1, -1):
                lanes = load(matrices, (element, i, size))
                for j in range(size - 1, i, -1):
                    lanes -= load(matrices, (element, i, j)) * load(solution, element * stride + j)
                store(solution, element * stride + i, lanes * load(matrices, (element, i, i)))
        store(work, 0, _surfaces(surfaces, lines, ratio, solution, work, squares))
        for lane in range(min(LANES, len(nu) - first)):
            stresses[0, first + lane] = math.sqrt(peak(squares[..., lane]))
            stresses[1, first + lane] = math.sqrt(squares[0, 0, 0, lane])
            stresses[2, first + lane] = work[0, 0, lane]
            for k in range(len(solution)):
                vectors[first + lane, k] = solution[k, lane]

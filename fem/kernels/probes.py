"""Reading a field of curved triangles: its peaks along sides, and the elements at given points."""

import math
from typing import Any

from failprob_jit import LANES, inline, kernel, load, spread, store
from fem.arrays import Array, Indices, Values
from fem.kernels.curves import cross, length

VON_MISES, MAX_PRINCIPAL = -1, -2
"""Any other quantity is a column of the field."""
_STEPS = 16
"""Between the samples along a side."""


@inline
def _quantity(which: int, v: Array) -> float:
    if which == VON_MISES:
        splits = (v[0] - v[1]) ** 2 + (v[1] - v[2]) ** 2 + (v[2] - v[0]) ** 2
        return math.sqrt(splits / 2 + 3 * v[3] ** 2)
    if which == MAX_PRINCIPAL:
        return max((v[0] + v[1]) / 2 + math.sqrt((v[0] - v[1]) ** 2 / 4 + v[3] ** 2), v[2])
    return v[which]


@kernel
def quantities(which: int, values: Array, found: Array) -> None:
    for k in range(len(values)):
        found[k] = _quantity(which, values[k])


@inline
def _along(powers: Array, s: float) -> Any:
    value = spread(0.0)
    for k in range(len(powers) - 1, -1, -1):
        value = value * s + load(powers, k)
    return value


@kernel
def side_peaks(
    which: int,
    sign: float,
    field: Any,
    elements: Indices,
    local: Indices,
    series: Array,
    found: Array,
    work: Array,
) -> None:
    """Fill a row for each side: the field's values at its peak, the peak's r and z, and its height.

    The peak may lie between samples, so it is taken at the top of a parabola through three.
    """
    (values, nodes), count = field, len(series)
    powers, heights = work[:count], work[count:]
    for side in range(len(elements)):
        row, best = found[side], 0
        for power in range(count):
            lanes = spread(0.0)
            for m in range(count):
                lanes += series[power, m] * load(values, (elements[side], local[side, m]))
            store(powers, power, lanes)
        for k in range(_STEPS + 1):
            store(heights, k, _along(powers, k / _STEPS))
        for k in range(_STEPS + 1):
            heights[k, 0] = sign * _quantity(which, heights[k])
            best = k if heights[k, 0] > heights[best, 0] else best
        k = min(max(best, 1), _STEPS - 1)
        before, at, after = heights[k - 1, 0], heights[k, 0], heights[k + 1, 0]
        bend = max(2 * at - before - after, 1e-9 * abs(after - before) + 1e-300)
        top = (k + min(max((after - before) / 2 / bend, -1.0), 1.0)) / _STEPS
        store(row, 0, _along(powers, top))
        row[LANES], row[LANES + 1], row[LANES + 2] = 0.0, 0.0, sign * _quantity(which, row)
        for m in range(count):
            share = 0.0
            for power in range(count - 1, -1, -1):
                share = share * top + series[power, m]
            row[LANES] += share * nodes[elements[side], local[side, m]].real
            row[LANES + 1] += share * nodes[elements[side], local[side, m]].imag


@inline
def _mapped(series: Array, order: int, x: float, y: float, nodes: Values, shapes: Array) -> complex:
    """Fill ``shapes`` from one layer of a triangle's series, and apply them to the nodes."""
    for j in range(0, len(nodes), LANES):
        lanes, term, first = spread(0.0), 0, 1.0
        for i in range(order + 1):
            monomial = first
            for _ in range(order + 1 - i):
                lanes += monomial * load(series, (term, j))
                term, monomial = term + 1, monomial * y
            first *= x
        store(shapes, j, lanes)
    r = z = 0.0
    for k in range(len(nodes)):
        r, z = r + shapes[k] * nodes[k].real, z + shapes[k] * nodes[k].imag
    return complex(r, z)


@inline
def _outside(
    series: Array, order: int, point: complex, own: Values, allowed: float, shapes: Array
) -> float:
    """How far a point is outside an element: Newton's method, from the straight triangle."""
    u, v, offset = own[1] - own[0], own[2] - own[0], point - own[0]
    area = cross(u, v)
    x, y = cross(offset, v) / area, cross(u, offset) / area
    heights = abs(area) / length(v - u), abs(area) / length(v), abs(area) / length(u)
    if min((1.5 - x - y) * heights[0], (x + 0.5) * heights[1], (y + 0.5) * heights[2]) <= -allowed:
        return math.inf
    for _ in range(8):
        x, y = min(max(x, -0.5), 1.5), min(max(y, -0.5), 1.5)
        u, v = (
            _mapped(series[0], order, x, y, own, shapes),
            _mapped(series[1], order, x, y, own, shapes),
        )
        offset, area = point - _mapped(series[2], order, x, y, own, shapes), cross(u, v) + 1e-300
        steps = cross(offset, v) / area, cross(u, offset) / area
        x, y = x + steps[0], y + steps[1]
        if max(abs(steps[0]), abs(steps[1])) <= (1e-6 if min(x, y, 1 - x - y) > -0.05 else 1e-2):
            break
    a, b, c = min(max(1 - x - y, 0.0), 2.0), min(max(x, 0.0), 2.0), min(max(y, 0.0), 2.0)
    outside = length(
        _mapped(series[2], order, b / (a + b + c), c / (a + b + c), own, shapes) - point
    )
    # In a slender element, the way back in is mostly along it. Only the way across counts.
    across = -min((1 - x - y) * heights[0], x * heights[1], y * heights[2])
    return min(outside, across + 0.02 * outside) if across > 0 else outside


@kernel
def holders(
    points: Values,
    field: Any,
    sizes: Array,
    series: Array,
    order: int,
    allowed: float,
    pairs: Indices,
    found: Array,
    shapes: Array,
) -> int:
    """Fill ``pairs`` with each point and an element that holds it, by point and then by nearness.

    A row of ``found`` is the field's values there, and how far outside the point lies. Returns the
    number of pairs, which is of no use if they did not fit.
    """
    (values, nodes), count = field, 0
    for point in range(len(points)):
        for element in range(len(nodes)):
            gap = points[point] - nodes[element, 0]
            if gap.real**2 + gap.imag**2 >= (3 * sizes[element] + allowed) ** 2:
                continue
            outside = _outside(series, order, points[point], nodes[element], allowed, shapes)
            if outside <= allowed and count < len(found):
                k, lanes = count, spread(0.0)
                while k and pairs[0, k - 1] == point and found[k - 1, LANES] > outside:
                    store(found, k, load(found, k - 1))
                    pairs[1, k], found[k, LANES] = pairs[1, k - 1], found[k - 1, LANES]
                    k -= 1
                for node in range(nodes.shape[1]):
                    lanes += shapes[node] * load(values, (element, node))
                store(found, k, lanes)
                pairs[0, count], pairs[1, k], found[k, LANES] = point, element, outside
            count += outside <= allowed
    return count

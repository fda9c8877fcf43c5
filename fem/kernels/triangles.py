"""Curved triangles in linear elasticity: their nodes, their stiffness and their nodal stress.

A ``table`` here has its points along the lanes: ``(3, nodes, padded points)``.
"""

import math
from typing import Any

from failprob_jit import LANES, inline, kernel, load, spread, store, total
from fem.arrays import Array, Indices, Values
from fem.kernels.curves import cross, length, trace
from fem.kernels.products import add_tile, clear, tile


@inline
def _slopes(nodal: Values, table: Array, j: int) -> Any:
    """Of a complex field: both slopes and the value of its real part, and the other's slopes."""
    a_x = a_y = a = b_x = b_y = spread(0.0)
    for k in range(len(nodal)):
        x, y, real, imag = (
            load(table, (0, k, j)),
            load(table, (1, k, j)),
            nodal[k].real,
            nodal[k].imag,
        )
        a_x, a_y, a = a_x + real * x, a_y + real * y, a + real * load(table, (2, k, j))
        b_x, b_y = b_x + imag * x, b_y + imag * y
    return a_x, a_y, a, b_x, b_y


@kernel
def place_nodes(
    mesh: Any,
    triangle: Any,
    curves: Array,
    fractions: Array,
    vertices: Values,
    bulges: Values,
    nodes: Values,
    scratch: Any,
) -> tuple[float, float]:
    """Fill ``nodes``. What a parabola misses of a boundary facet is blended into its elements.

    Returns the worst of two measures: the factor by which a triangle has grown longer or more
    slender, and the least Jacobian within an element, beside its greatest.
    """
    corners, facets, on_drawing, ends, segment, sizes, areas = mesh
    (from_quadratic, from_edge, at_nodes), (shape, jacobian) = triangle, scratch
    inner, distortion, least = from_edge.shape[2], 0.0, 1.0
    for element in range(len(nodes)):
        for k in range(3):
            shape[k], shape[3 + k] = vertices[corners[element, k]], bulges[facets[element, k]]
        longest = max(
            length(shape[1] - shape[0]), length(shape[2] - shape[1]), length(shape[0] - shape[2])
        )
        longer = longest / sizes[element]
        wider = cross(shape[1] - shape[0], shape[2] - shape[0]) / 2 / areas[element] / longer
        distortion = max(
            distortion, max(longer, wider) / min(wider, 1.0) if wider > 0 else math.inf
        )
        for node in range(nodes.shape[1]):
            r = z = 0.0
            for k in range(6):
                r, z = (
                    r + from_quadratic[node, k] * shape[k].real,
                    z + from_quadratic[node, k] * shape[k].imag,
                )
            nodes[element, node] = complex(r, z)
        for edge in range(3):
            row = on_drawing[facets[element, edge]]
            for k in range(inner if row >= 0 else 0):
                s = (k + 1) / (inner + 1)
                missed = trace(
                    curves[segment[row]], (1 - s) * fractions[row, 0] + s * fractions[row, 1]
                )[0]
                missed -= (1 - s) * vertices[ends[row, 0]] + s * vertices[ends[row, 1]]
                missed -= 4 * s * (1 - s) * shape[3 + edge]
                for node in range(nodes.shape[1]):
                    share = from_edge[edge, node, k]
                    nodes[element, node] += complex(share * missed.real, share * missed.imag)
        for j in range(0, len(jacobian), LANES):
            r_x, r_y, _, z_x, z_y = _slopes(nodes[element], at_nodes, j)
            store(jacobian, j, (r_x * z_y - r_y * z_x) * (1 / areas[element]))
        low = high = jacobian[0]
        for node in range(nodes.shape[1]):
            low, high = min(low, jacobian[node]), max(high, jacobian[node])
        least = min(least, low / high if low > 0 else 0.0)
    return distortion, least


@kernel
def stiffness(
    nodes: Values, region: Indices, moduli: Array, triangle: Any, matrices: Array, scratch: Any
) -> None:
    """Fill the ``matrices`` from each region's orthotropic ``moduli``, with the radial dofs first.

    ``strains`` is each shape function's slope along r, that along z, and its value over r, at each
    point. The three blocks of a matrix are products of those with the ``stresses`` they cause.
    """
    (table, shapes, weights), (mapping, strains, stresses) = triangle, scratch
    count, points = nodes.shape[1], len(weights)
    for element in range(len(nodes)):
        for j in range(0, points, LANES):
            r_x, r_y, r, z_x, z_y = _slopes(nodes[element], table, j)
            determinant = r_x * z_y - r_y * z_x
            inverse = 1 / determinant
            parts = (
                z_y * inverse,
                z_x * inverse,
                r_y * inverse,
                r_x * inverse,
                1 / r,
                determinant * r,
            )
            for k in range(6):
                store(mapping, (k, j), parts[k])
        d, matrix = moduli[region[element]], matrices[element, 0]
        for p in range(points):
            volume = abs(mapping[5, p]) * weights[p]
            for j in range(0, count, LANES):
                x, y = load(shapes, (0, p, j)), load(shapes, (1, p, j))
                by_r, by_z = (
                    mapping[0, p] * x - mapping[1, p] * y,
                    mapping[3, p] * y - mapping[2, p] * x,
                )
                hoop = mapping[4, p] * load(shapes, (2, p, j))
                store(strains, (p, j), by_r)
                store(strains, (points + p, j), by_z)
                store(strains, (2 * points + p, j), hoop)
                by_r, by_z, hoop = volume * by_r, volume * by_z, volume * hoop
                store(stresses, (0, p, j), d[0, 0] * by_r + d[0, 2] * hoop)
                store(stresses, (0, points + p, j), d[3, 3] * by_z)
                store(stresses, (0, 2 * points + p, j), d[0, 2] * by_r + d[2, 2] * hoop)
                store(stresses, (1, p, j), d[3, 3] * by_z)
                store(stresses, (1, points + p, j), d[0, 1] * by_r + d[1, 2] * hoop)
                store(stresses, (2, p, j), d[3, 3] * by_r)
                store(stresses, (2, points + p, j), d[1, 1] * by_z)
        for row in range(len(matrix)):
            clear(matrix[row])
        for block in range(3):  # radial, coupling, axial
            top, left, depth = (
                count * (block == 2),
                count * (block > 0),
                points * (2 + (block == 0)),
            )
            for i in range(0, count, 4):
                for j in range(0 if block == 1 else i & -LANES, count, LANES):
                    add_tile(matrix, top + i, left + j, tile(stresses[block], strains, depth, i, j))


@kernel
def element_values(
    nodes: Values,
    moved: Values,
    region: Indices,
    laws: Array,
    table: Array,
    others: Array,
    own: Array,
    strains: Array,
) -> None:
    """Fill ``own`` with what each element gives at its nodes.

    The rows of a region's ``laws`` are what that gains from each of four strains, two
    displacements, and the two ``others``, if there are any: the warming and the locked stress.
    """
    for element in range(len(nodes)):
        for j in range(0, nodes.shape[1], LANES):
            r_x, r_y, r, z_x, z_y = _slopes(nodes[element], table, j)
            u_x, u_y, u, w_x, w_y = _slopes(moved[element], table, j)
            determinant = r_x * z_y - r_y * z_x
            inverse = 1 / determinant
            store(strains, (0, j), (z_y * u_x - z_x * u_y) * inverse)
            store(strains, (1, j), (r_x * w_y - r_y * w_x) * inverse)
            store(strains, (2, j), u / r)
            store(strains, (3, j), (r_x * u_y - r_y * u_x + z_y * w_x - z_x * w_y) * inverse)
            store(strains, (4, j), determinant)
        law = laws[region[element]]
        for k in range(nodes.shape[1]):
            on_axis = nodes[element, k].real ** 2 <= 1e-16 * abs(strains[4, k])
            value = strains[0, k] * load(law, 0) + strains[1, k] * load(law, 1)
            value += strains[0 if on_axis else 2, k] * load(law, 2) + strains[3, k] * load(law, 3)
            value += moved[element, k].real * load(law, 4) + moved[element, k].imag * load(law, 5)
            if len(others):
                value += others[0, element, k] * load(law, 6) + others[1, element, k] * load(law, 7)
            store(own, (element, k), value)


@inline
def _dyad(a: complex, b: complex) -> Any:
    """The symmetric product of two directions, as an engineering strain."""
    return a.real * b.real, a.imag * b.imag, 0.0, a.real * b.imag + a.imag * b.real


@inline
def _stress(moduli: Array, strain: Any) -> Any:
    first = strain[0] * load(moduli, 0) + strain[1] * load(moduli, 1)
    return first + strain[2] * load(moduli, 2) + strain[3] * load(moduli, 3)


@inline
def _work(strain: Any, stress: Array) -> float:
    return strain[0] * stress[0] + strain[1] * stress[1] + strain[3] * stress[3]


@kernel
def average(
    numbers: Any,
    sides: Any,
    nodes: Values,
    moved: Values,
    state: Any,
    shared: Array,
    own: Array,
    roughness: Array,
) -> None:
    """Replace the elements' ``own`` values by their means, and on an open side by the stress that
    its two strains and its traction give. ``roughness`` is how far that moves them."""
    (of_node, shares, region), (elements, local, segment, slope, side_shares) = numbers, sides
    moduli, pressure, axial, warming, work, stress_only = state
    for element in range(len(own)):
        for k in range(own.shape[1]):
            node = of_node[element, k]
            store(shared, node, load(shared, node) + load(shares, node) * load(own, (element, k)))
    for side in range(len(elements)):
        element, d = elements[side], moduli[region[elements[side]]]
        for i in range(local.shape[1]):
            velocity = rate = 0j
            for m in range(local.shape[1]):
                velocity += slope[i, m] * nodes[element, local[side, m]]
                rate += slope[i, m] * moved[element, local[side, m]]
            k, speed = local[side, i], length(velocity)
            tangent, r = velocity * (1 / speed), nodes[element, k].real
            hoop = rate.real / velocity.real if r <= 1e-8 * speed else moved[element, k].real / r
            along = _dyad(tangent, tangent * ((rate * tangent.conjugate()).real / speed))
            stress = _stress(d, (along[0], along[1], hoop, along[3]))
            if len(warming):
                stress -= warming[0, element, k] * load(d, 4)
            # The strains across the surface, normal and shear, are those that give the traction.
            outward = -1j * tangent
            normal, shear = _dyad(outward, outward), _dyad(tangent, outward)
            store(work, 0, _stress(d, normal))
            store(work, 1, _stress(d, shear))
            store(work, 2, stress)
            a, b, c = _work(normal, work[0]), _work(normal, work[1]), _work(shear, work[1])
            f = (
                axial[segment[side]] * outward.imag
                - pressure[segment[side]]
                - _work(normal, work[2])
            )
            g = axial[segment[side]] * tangent.imag - _work(shear, work[2])
            x, y = (c * f - b * g) / (a * c - b * b), (a * g - b * f) / (a * c - b * b)
            stress += x * load(work, 0) + y * load(work, 1)
            node = of_node[element, k]
            store(shared, node, load(shared, node) + side_shares[node] * stress)
    for element in range(len(own)):
        squares = spread(0.0)
        for k in range(own.shape[1]):
            value = load(shared, of_node[element, k])
            change = value - load(own, (element, k))
            squares += change * change
            store(own, (element, k), value)
        roughness[element] = math.sqrt(total(squares * load(stress_only, 0)) / own.shape[1])

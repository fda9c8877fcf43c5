"""The forces and the consistent tangent of a `fem.body.Body`, element by element.

A ``state`` is a displacement, the old history, and three arrays that follow from those: the new
history, the mean stress, and the internal force with the load of unit pressure, which are added to.
The ``matrices`` are filled too, unless there are none. The result is whether any point is yielding.
"""

from typing import Any

from failprob_jit import LANES, inline, kernel, load, spread, store
from fem.arrays import Array
from fem.kernels.logarithmic import add_deviator, add_dilatation, deviator, dilatation
from fem.kernels.plasticity import radial_return
from fem.kernels.products import add_multiple, add_upper, clear, dot

_STRESS, _VARIABLES, _GRADIENT = 5, 6, 7
"""Rows of a point's numbers at finite strain, after its five of moduli. The gradient has four."""


@inline
def _gather(local: Array, force: Array, displacement: Array, dofs: Any) -> None:
    clear(force)
    for k in range(len(dofs)):
        local[k] = displacement[dofs[k]]


@inline
def _scatter(vector: Array, force: Array, dofs: Any) -> None:
    for k in range(len(dofs)):
        vector[dofs[k]] += force[k]


@inline
def _start(
    matrices: Array, element: int, first: Array, linear: Array, local: Array, force: Array
) -> None:
    """An element's matrix begins as one of ``first``, and its force as its linear part's."""
    for k in range(len(local) if len(linear) else 0):
        force[k] = dot(linear[element, k], local)
    for side in range(matrices.shape[1] if len(matrices) else 0):
        for k in range(len(local)):
            for j in range(k & -LANES, len(local), LANES):
                lanes = load(first, (element, k, j)) if len(first) else spread(0.0)
                store(matrices, (element, side, k, j), lanes)


@inline
def _softening(softening: float, damping: float, law: Array, e: Any) -> float:
    """Per square of the elastic strain. Damping is extra hardening, in yield strengths."""
    if softening == 0:
        return 0.0
    return max(softening - damping * law[0, 3], 0.0) / (e[0] * e[0] + e[1] * e[1] + e[2] * e[2])


@kernel
def fill_elastic(body: Any) -> None:
    """Add the matrices of a body at small strain in which nothing yields."""
    _, laws, law_of, shear, shear_weights, volume, volume_weights, _, _, elastic, rows, _ = body
    for element in range(len(law_of)):
        for operator, weights, modulus in (
            (volume[element], volume_weights[element], laws[law_of[element], 1]),
            (shear[element], shear_weights[element], 2 * laws[law_of[element], 0]),
        ):
            parts = len(operator) // len(weights)
            for p in range(len(weights)):
                for k in range(parts * p, parts * p + parts):
                    for j in range(0, rows.shape[1], LANES):
                        store(rows, (k, j), modulus * weights[p] * load(operator, (k, j)))
            add_upper(elastic[element : element + 1], operator, rows, len(operator))


@kernel
def at_small_strain(body: Any, state: Any, matrices: Array, damping: float) -> bool:
    """The tangent is the elastic one, less what the yielding points have lost."""
    dofs, laws, law_of, shear, shear_weights, volume, volume_weights, free, linear = body[:9]
    (elastic, rows, yielded), (displacement, old, new, mean_stress, forces) = body[9:], state
    local, force, yielding = rows[-1], rows[-2], False
    for element in range(len(dofs)):
        law, operator, count = laws[law_of[element] :], volume[element], 0
        _gather(local, force, displacement, dofs[element])
        _start(matrices, element, elastic, linear, local, force)
        for p in range(len(operator)):
            mean_stress[element, p] = law[0, 1] * (dot(operator[p], local) - free[element, p])
            add_multiple(force, mean_stress[element, p] * volume_weights[element, p], operator[p])
        operator = shear[element]
        for p in range(shear_weights.shape[1]):
            a, b, c = operator[3 * p], operator[3 * p + 1], operator[3 * p + 2]
            strain, weight = (
                (dot(a, local), dot(b, local), dot(c, local)),
                shear_weights[element, p],
            )
            e, secant, softening = radial_return(law, strain, old[element, p], new[element, p])
            yielding |= softening != 0
            softened = softening != 0 and len(matrices) > 0
            softening = weight * _softening(softening, damping, law, e) if softened else 0.0
            for j in range(0, len(local), LANES):
                parts = load(a, j), load(b, j), load(c, j)
                along = e[0] * parts[0] + e[1] * parts[1] + e[2] * parts[2]
                store(force, j, load(force, j) + weight * secant * along)
                if softened:
                    for k in range(3):
                        lost = weight * (secant - 2 * law[0, 0]) * parts[k]
                        store(rows, (count + k, j), lost - softening * e[k] * along)
                        store(yielded, (count + k, j), parts[k])
            count += 3 * softened
        if count:
            add_upper(matrices[element], yielded, rows, count)
        _scatter(forces[0], force, dofs[element])
    return yielding


@inline
def _variables(point: Array, operator: Array, p: int, local: Array) -> None:
    for k in range(5):
        point[_VARIABLES, k] = dot(operator[5 * p + k], local)


@inline
def _combine(row: Array, weight: float, shares: Array, operator: Array, p: int) -> None:
    for j in range(0, len(row), LANES):
        lanes = spread(0.0)
        for k in range(5):
            lanes += weight * shares[k] * load(operator, (5 * p + k, j))
        store(row, j, lanes)


@inline
def _moduli(rows: Array, weight: float, point: Array, operator: Array, p: int) -> None:
    for k in range(5):
        _combine(rows[5 * p + k], weight, point[k], operator, p)


@inline
def _shear_point(
    point: Array, tangent: bool, law: Array, damping: float, old: Array, new: Array
) -> bool:
    gradient = point[_GRADIENT:]
    strain, parts = deviator(point[_VARIABLES], gradient)
    e, secant, softening = radial_return(law, strain, old, new)
    a, b, c = load(gradient, 0), load(gradient, 1), load(gradient, 2)
    along = e[0] * a + e[1] * b + e[2] * c
    store(point, _STRESS, secant * along)
    if tangent:
        along *= _softening(softening, damping, law, e) / secant
        for k in range(5):
            square = gradient[0, k] * a + gradient[1, k] * b + gradient[2, k] * c
            store(point, k, secant * square - point[_STRESS, k] * along)
        add_deviator(point, gradient, parts, (secant * e[0], secant * e[1], secant * e[2]))
    return softening != 0


@inline
def _face_point(point: Array, v: Array) -> None:
    """What a face's turning and stretching add to unit pressure. Pressure in a closed vessel has
    a potential, so the symmetric part is the whole tangent."""
    hoop, stretch, turn = v[2], v[3], v[4]
    for k in range(6):
        store(point, k, spread(0.0))
    point[_STRESS, 0], point[_STRESS, 1] = -(1 + hoop) * turn, hoop + stretch + hoop * stretch
    point[0, 2] = point[2, 0] = -turn / 2
    point[0, 4] = point[4, 0] = -(1 + hoop) / 2
    point[1, 2] = point[2, 1] = (1 + stretch) / 2
    point[1, 3] = point[3, 1] = (1 + hoop) / 2


@kernel
def at_finite_strain(
    body: Any, finite: Any, state: Any, matrices: Array, pressure: float, damping: float
) -> bool:
    dofs, laws, law_of, shear, shear_weights, volume, volume_weights, free, linear, _, rows, _ = (
        body
    )
    wetted, faces, areas, to_shear, relief, point, sizes, growths, works = finite
    displacement, old, new, mean_stress, forces = state
    local, force, work, tangent, yielding = rows[-1], rows[-2], rows[-3], len(matrices) > 0, False
    for element in range(len(dofs)):
        law, operator = laws[law_of[element] :], volume[element]
        _gather(local, force, displacement, dofs[element])
        _start(matrices, element, linear, linear, local, force)
        for p in range(len(sizes)):
            _variables(point, operator, p, local)
            area, hoop, gradient = dilatation(point[_VARIABLES])
            sizes[p], bulk, weight = area + hoop, law[0, 1], volume_weights[element, p]
            mean_stress[element, p] = mean = bulk * (sizes[p] - free[element, p])
            for k in range(5):
                point[_STRESS, k] = gradient[k]
            _combine(growths[p], 1.0, point[_STRESS], operator, p)
            add_multiple(force, mean * weight, growths[p])
            if tangent:
                for k in range(5):
                    store(point, k, bulk * gradient[k] * load(point, _STRESS))
                add_dilatation(point, gradient, mean, mean)
                _moduli(rows, weight, point, operator, p)
                clear(works[p])
        if tangent:
            add_upper(matrices[element], operator, rows, len(operator))
        operator = shear[element]
        for p in range(shear_weights.shape[1]):
            _variables(point, operator, p, local)
            yielding |= _shear_point(point, tangent, law, damping, old[element, p], new[element, p])
            _combine(work, shear_weights[element, p], point[_STRESS], operator, p)
            swollen = 1.0  # the metal's stress is true stress, so it acts on the present volume
            for k in range(len(sizes)):
                swollen += sizes[k] * to_shear[k, p]
            add_multiple(force, swollen, work)
            if tangent:
                _moduli(rows, swollen * shear_weights[element, p], point, operator, p)
                for k in range(len(sizes)):
                    add_multiple(works[k], to_shear[k, p], work)
        if tangent:
            add_upper(matrices[element], operator, rows, len(operator))
            add_upper(matrices[element, :1], works, growths, len(sizes))
            add_upper(matrices[element, 1:], growths, works, len(sizes))
        _scatter(forces[0], force, dofs[element])
    for face in range(len(wetted)):
        element, operator = wetted[face], faces[face]
        _gather(local, force, displacement, dofs[element])
        for p in range(areas.shape[1]):
            _variables(point, operator, p, local)
            _face_point(point, point[_VARIABLES])
            _combine(work, 1.0, point[_STRESS], operator, p)
            add_multiple(force, areas[face, p], work)
            if tangent:
                _moduli(rows, -pressure * areas[face, p], point, operator, p)
        if tangent:
            add_upper(matrices[element], operator, rows, len(operator))
        _scatter(forces[1], force, dofs[element])
    for floating in range(len(relief)):
        net = 0.0
        for k in range(len(displacement)):
            net += relief[floating, 0, k] * forces[1, k]
        for k in range(len(displacement)):
            forces[1, k] -= net * relief[floating, 1, k]
    return yielding

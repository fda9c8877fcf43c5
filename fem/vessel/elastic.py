"""Linear-elastic solves of a batch of vessels on one mesh."""

from __future__ import annotations

import numpy as np

from fem.arrays import Array, Values
from fem.vessel.gradient import pressure_load
from fem.vessel.mesh import Mesh
from fem.vessel.shapes import Meridian, Vessel
from fem.vessel.stiffness import solve_batch
from fem.vessel.surface import peak, sampled, surface_strains

STRESSES = ("max_von_mises", "cylinder_von_mises", "cylinder_hoop")
GROWTHS = ("radial_growth", "apex_growth")
_BLOCK_UNKNOWNS = 10_000
MANY = 4000
"""NumPy solves about so many vessels in the time that the compiled kernel takes to load."""


def solve_elastic(
    vessel: Vessel,
    mesh: Mesh,
    pressure: Values,
    youngs_modulus: Values,
    poissons_ratio: Values,
    *,
    compiled: bool | None = None,
) -> dict[str, Array]:
    """The outputs of each vessel of a batch, all of which must be able to exist.

    Parameters
    ----------
    vessel, mesh
        A vessel or a batch, and a mesh that was chosen for one like them.
    pressure, youngs_modulus, poissons_ratio
        Numbers, or one for each vessel. Those that differ only in the first two share one
        factorisation.
    compiled
        Use the kernel and not NumPy: they differ by rounding. By default, for thousands.

    Returns
    -------
    dict of arrays
        By output.

    Examples
    --------
    Lamé's hoop stress at the bore is p (60² + 50²) / (60² − 50²):

    >>> import fem
    >>> vessel = fem.Vessel("hemispherical", inner_diameter=100, thickness=10, length=600)
    >>> mesh = fem.choose_mesh(vessel, 0.3).mesh
    >>> fem.solve_elastic(vessel, mesh, [11, 22], 2e5, 0.3)["cylinder_hoop"].round(1).tolist()
    [61.0, 122.0]
    """
    mesh.check(vessel)
    dimensions = vessel.dimensions()
    given = (pressure, youngs_modulus, poissons_ratio, *dimensions.values())
    pressure, modulus, *columns = np.broadcast_arrays(*(np.atleast_1d(v) for v in given))
    table = np.column_stack(columns).astype(float)
    _, first, inverse = np.unique(
        table.view(f"V{table.shape[1] * 8}").ravel(), return_index=True, return_inverse=True
    )
    distinct = table[first]
    unit = np.empty((len(STRESSES + GROWTHS), len(distinct)))
    compiled = len(distinct) >= MANY if compiled is None else compiled
    block = max(1, _BLOCK_UNKNOWNS // mesh.n_dofs) * (8 if compiled else 1)
    for start in range(0, len(distinct), block):
        nu, *sizes = np.ascontiguousarray(distinct[start : start + block].T)
        some = Vessel(vessel.head, **dict(zip(dimensions, sizes, strict=True)))
        unit[:, start : start + block] = _unit_outputs(some, mesh, nu, compiled)
    scales = (abs(pressure), abs(pressure), pressure, pressure / modulus, pressure / modulus)
    names = STRESSES + GROWTHS
    return {name: row[inverse] * k for name, row, k in zip(names, unit, scales, strict=True)}


def stress_parts(along: Values, around: Values, nu: Values, normal: Values) -> tuple[Values, ...]:
    """Two parts of a vector whose length is the von Mises stress, and then the hoop stress.

    They come from a surface's strains at unit modulus, and are as smooth. The kernels compile this.
    """
    plane, squeeze = 1 / (1 - nu * nu), nu / (1 - nu) * normal
    meridional = plane * (along + nu * around) + squeeze
    hoop = plane * (around + nu * along) + squeeze
    return 0.5 * (meridional + hoop) - normal, 0.75**0.5 * (meridional - hoop), hoop


def _unit_stresses(mesh: Mesh, line: Meridian, displacement: Array, nu: Array) -> tuple[Array, ...]:
    """The ``STRESSES`` of each vessel, from its displacements at unit pressure and modulus."""
    strains, normal = surface_strains(mesh, line, displacement), np.array([-1.0, 0.0])
    *parts, hoop = stress_parts(*strains, nu[:, None, None, None], normal[:, None, None])
    mean, split = (sampled(mesh, part) for part in parts)
    square = np.add(np.square(mean, out=mean), np.square(split, out=split), out=mean)
    return np.sqrt(peak(square)), np.sqrt(square[:, 0, 0, 0]), sampled(mesh, hoop[:, 0, 0])[:, 0]


def growths(mesh: Mesh, displacement: Array) -> tuple[Array, Array]:
    """The growth of the bore on the mid-plane, and that of the pole from the mid-plane."""
    w = mesh.u_order + 1
    return displacement[..., w], displacement[..., w - mesh.section] - displacement[..., 0]


def _unit_outputs(vessel: Vessel, mesh: Mesh, nu: Array, compiled: bool) -> tuple[Array, ...]:
    line = mesh.meridian(vessel, mesh.rule[0])
    load = pressure_load(mesh, line, vessel.radius)
    if compiled:
        from fem.vessel.bulk import solve_in_lanes

        stresses, displacement = solve_in_lanes(mesh, line, nu, load)
        return *stresses, *growths(mesh, displacement)
    displacement = solve_batch(mesh, line, nu, load)
    return *_unit_stresses(mesh, line, displacement, nu), *growths(mesh, displacement)

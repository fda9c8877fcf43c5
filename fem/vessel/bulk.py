"""Many elastic vessels through the compiled kernel: its tables, and its scratch."""

from __future__ import annotations

import threading
from functools import lru_cache
from typing import Any

import numpy as np

from failprob_jit import LANES
from fem.arrays import Array, aligned
from fem.kernels.vessels import solve
from fem.vessel import stiffness, surface
from fem.vessel.band import band
from fem.vessel.gradient import FACTORS
from fem.vessel.mesh import Mesh
from fem.vessel.shapes import Meridian


def solve_in_lanes(mesh: Mesh, line: Meridian, nu: Array, load: Array) -> tuple[Array, Array]:
    """The three stresses of each vessel at unit modulus, and its displacement."""
    stresses, (tables, scratch) = np.empty((3, len(nu))), _prepared(mesh, threading.get_ident())
    solve(tables, np.array(line), nu, displacement := load.copy(), stresses, scratch)
    return stresses, displacement


@lru_cache(maxsize=4)
def _prepared(mesh: Mesh, thread: int) -> tuple[Any, Any]:
    """The tables of `fem.vessel.stiffness`, with the zeros left out of that through the wall."""
    tables, m, functions = stiffness.tables_of(mesh), mesh.section, mesh.order + 1
    shear_depths, depths = len(tables.depths[0]), np.concatenate(tables.depths)
    pairs = [
        [(rule * shear_depths + d) * len(FACTORS) + FACTORS.index(name) for name in names]
        for rule, *names in tables.products
        for d in range(len(tables.depths[rule]))
    ]
    whole, start = np.zeros((4 * m * m, len(pairs))), 0
    for which, table in tables.blocks:
        whole[start : (start := start + table.shape[1]), which] = table.T
    entries, terms = np.nonzero(abs(whole) > 1e-14)
    ends = entries.searchsorted(np.arange(len(whole) + 1))
    indices = (np.array(values, np.uint32) for values in (pairs, ends, terms))
    wall = depths, shear_depths, *indices, whole[entries, terms]

    # Pairs of functions go four at a time, so the last is repeated.
    count = len(tables.meridional)
    some = np.arange(count + -count % 4).clip(max=count - 1)
    corners = m * np.column_stack(np.triu_indices(functions))[some]
    free = np.isin(band(mesh).of_element, band(mesh).free)
    meridional = np.ascontiguousarray(tables.meridional[some].T)
    scratch = (
        aligned(mesh.elements, functions, len(Meridian._fields), LANES),
        aligned(2, len(depths) * len(FACTORS), LANES),
        aligned(len(pairs), LANES),
        aligned(4 * functions, m * m * LANES),
        aligned(mesh.elements, functions * m, (functions * m + 4) | 1, LANES),
        aligned(mesh.n_dofs, LANES),
        aligned(4, functions, LANES),
        aligned(2, mesh.elements, len(surface.SAMPLES), LANES),
    )
    return (wall, meridional, corners, free, tuple(surface.tables_of(mesh))), scratch

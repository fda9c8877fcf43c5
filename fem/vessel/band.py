"""The supports of a mesh, and the banded system of its free unknowns."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fem.arrays import Array
from fem.vessel.mesh import Mesh


@dataclass(frozen=True)
class Band:
    """Where the entries of element matrices go in LAPACK's lower band storage."""

    free: NDArray[np.intp]
    """The unknowns that no support holds."""
    of_element: NDArray[np.intp]
    """``(elements, element unknowns)``: each element's unknowns."""
    element: NDArray[np.intp]
    """``(free, bandwidth)``: the element that holds each band entry, or -1 for a zero."""
    row: NDArray[np.intp]
    column: NDArray[np.intp]
    """The entry's place in that element's matrix, with ``row <= column``."""


@lru_cache(maxsize=8)
def band(mesh: Mesh) -> Band:
    """Number the unknowns of a mesh.

    The mid-plane stays plane, but is free to move along the axis under the end load; the vessel
    is held at the tangent line instead. So the head never has to represent the growth of a long
    cylinder, which is not a polynomial in its own directions. An entry that two elements share
    is read from the later one: see :func:`join`.
    """
    section, stride = mesh.section, mesh.order * mesh.section
    width = stride + section
    straight = sum(part in ("cylinder", "taper") for part in mesh.element_parts)
    u = np.arange(mesh.u_order + 1)
    held = np.concatenate([u[1:], [straight * stride], mesh.elements * stride + u])
    free = np.delete(np.arange(mesh.n_dofs), held)
    partner = np.append(free, np.full(width, 2 * mesh.n_dofs + width))
    partner = partner[np.arange(len(free))[:, None] + np.arange(width)]
    element = np.minimum(free // stride, mesh.elements - 1)[:, None]
    row, column = free[:, None] - element * stride, partner - element * stride
    inside = column < width
    of_element = np.arange(mesh.elements)[:, None] * stride + np.arange(width)
    return Band(free, of_element, np.where(inside, element, -1), row * inside, column * inside)


def join(first_ends: Array, second_ends: Array) -> None:
    """Add each element's second-end block to the next one's first-end block, in place.

    Both are ``(..., elements, section, section)`` views of the element matrices.
    """
    first_ends[..., 1:, :, :] += second_ends[..., :-1, :, :]


def assemble_vector(mesh: Mesh, local: Array) -> Array:
    """Sum ``(..., elements, element unknowns)`` into ``(..., unknowns)``."""
    section, batch = mesh.section, local.shape[:-2]
    total = np.zeros((*batch, mesh.elements * mesh.order + 1, section))
    total[..., :-1, :] = local[..., :-section].reshape(*batch, -1, section)
    total[..., mesh.order :: mesh.order, :] += local[..., -section:]
    return total.reshape(*batch, -1)

"""The displacement gradient in the wall's own directions: meridian, normal and hoop."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fem import basis
from fem.band import assemble_vector
from fem.mesh import Mesh
from fem.shapes import Array, Meridian, Values

SS, NN, HOOP, SN, NS = range(5)
"""Components of the gradient. ``SN`` is du/dn and ``NS`` is dw/ds; their sum is the shear."""


class Term(NamedTuple):
    """``gradient[component] += sign * factors[factor] * (a derivative of u or w)``."""

    component: int
    sign: int
    factor: str
    field: str


TERMS = (
    Term(SS, +1, "along", "u"),
    Term(SS, +1, "bend", "w"),
    Term(SS, +1, "taper", "u'"),
    Term(NN, +1, "across", "w'"),
    Term(HOOP, +1, "hoop_u", "u"),
    Term(HOOP, +1, "hoop_w", "w"),
    Term(SN, +1, "across", "u'"),
    Term(NS, +1, "along", "w"),
    Term(NS, -1, "bend", "u"),
    Term(NS, +1, "taper", "w'"),
)
"""A prime is a derivative through the wall; the factor ``along`` takes one along the meridian."""


def factors(line: Meridian, depth: Values) -> tuple[dict[str, Array], Array]:
    """The factors of :data:`TERMS` at a depth in the wall, and the volume per radian there."""
    y = depth * line.thickness
    stretch, r = 1 + line.curvature * y, line.r + line.normal_r * y
    length = stretch * line.speed
    named = {
        "along": 1 / length,
        "bend": line.curvature / stretch,
        "across": 1 / line.thickness,
        "hoop_u": -line.normal_z / r,
        "hoop_w": line.normal_r / r,
        "taper": -depth * (line.slope / line.thickness) / stretch,
    }
    return named, length * r * line.thickness


def fields(mesh: Mesh, depth: Array) -> dict[str, Array]:
    """``u``, ``w`` and their derivatives at each depth, as ``(depths, section)`` tables."""
    split = mesh.u_order + 1
    table = np.zeros((4, len(depth), mesh.section))
    table[:2, :, :split] = basis.across(mesh.u_order, depth)
    table[2:, :, split:] = basis.across(mesh.w_order, depth)
    return dict(zip(("u", "u'", "w", "w'"), table, strict=True))


def gradient_operator(mesh: Mesh, line: Meridian, x: Array, depth: Array) -> tuple[Array, Array]:
    """For one vessel, the gradient per element unknown and the volume per radian.

    Their shapes are ``(elements, x, depths, 5, element unknowns)`` and ``(elements, x, depths)``.
    """
    named, volume = factors(Meridian(*(values[..., None] for values in line)), depth)
    through = fields(mesh, depth)
    section = np.zeros((*volume.shape, 5, 2, mesh.section))
    for component, sign, factor, field in TERMS:
        kind = int(factor == "along")
        section[..., component, kind, :] += sign * named[factor][..., None] * through[field]
    functions = np.stack(basis.along(mesh.order, x), axis=-1)[:, None, None]
    return (functions @ section).reshape(*volume.shape, 5, -1), volume


def pressure_load(mesh: Mesh, line: Meridian, radius: Values) -> Array:
    """The load of unit pressure per radian, from the geometry at the Gauss points."""
    x, weights = mesh.rule
    local = np.zeros((*line.r.shape[:-1], mesh.order + 1, mesh.section))
    local[..., mesh.u_order + 1] = (line.r * line.speed * weights) @ basis.along(mesh.order, x)[0]
    load = assemble_vector(mesh, local.reshape(*local.shape[:-2], -1))
    load[..., 0] -= radius * radius / 2  # the pull of the other half, through the mid-plane
    return load

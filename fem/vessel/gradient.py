"""The displacement gradient in the wall's own directions: meridian, normal and hoop."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fem.arrays import Array, Values, aligned, padded
from fem.kinematics import HOOP, NN, NS, SN, SS
from fem.vessel import basis
from fem.vessel.band import assemble_vector
from fem.vessel.mesh import Mesh
from fem.vessel.shapes import Meridian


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
FACTORS = ("along", "bend", "taper", "across", "hoop_u", "hoop_w")
_Numbers: TypeAlias = tuple[float, ...]


def factor_values(line: Any, depth: Values) -> tuple[tuple[Values, ...], Values]:
    """The `FACTORS` at a depth in the wall, and the volume per radian there.

    The kernels compile this, so it is plain arithmetic.
    """
    bore, _, normal_r, normal_z, curvature, speed, thickness, slope = line
    stretch, r = 1 + curvature * (depth * thickness), bore + normal_r * (depth * thickness)
    per_stretch, per_r, across = 1 / stretch, 1 / r, 1 / thickness
    bend, taper = curvature * per_stretch, -depth * (slope * across) * per_stretch
    values = per_stretch / speed, bend, taper, across, (0 - normal_z) * per_r, normal_r * per_r
    return values, stretch * speed * r * thickness


def factors(line: Meridian, depth: Values) -> tuple[dict[str, Array], Array]:
    """:func:`factor_values`, by name."""
    values, volume = factor_values(line, depth)
    return dict(zip(FACTORS, values, strict=True)), volume


def fields(mesh: Mesh, depth: Array) -> dict[str, Array]:
    """``u``, ``w`` and their derivatives at each depth, as ``(depths, section)`` tables."""
    split = mesh.u_order + 1
    table = np.zeros((4, len(depth), mesh.section))
    table[:2, :, :split] = basis.across(mesh.u_order, depth)
    table[2:, :, split:] = basis.across(mesh.w_order, depth)
    return dict(zip(("u", "u'", "w", "w'"), table, strict=True))


def gradient_operator(
    mesh: Mesh, line: Meridian, x: Array, depth: Array, parts: Array | None = None
) -> tuple[Array, Array]:
    """The gradient per element unknown, `padded`, and the volume per radian.

    Their shapes are ``(*batch, elements, x, depths, 5, element unknowns)`` and its first axes.
    With ``parts``, a matrix, the five components give way to those combinations of them.
    """
    named, volume = factors(Meridian(*(values[..., None] for values in line)), depth)
    by_point = np.empty((*volume.shape, len(FACTORS)))
    for column, name in enumerate(FACTORS):
        by_point[..., column] = named[name]
    parts = np.eye(5) if parts is None else parts
    key = (tuple(values.ravel().tolist()) for values in (x, depth, parts))
    table = _per_factor(replace(mesh, parts=(), edges=(), made_for=None), *key)
    operator = aligned(*volume.shape, table.shape[-1], make=np.empty)
    np.matmul(np.moveaxis(by_point, -4, -2), table, out=np.moveaxis(operator, -4, -2))
    return operator.reshape(*volume.shape, len(parts), -1), volume


@lru_cache(maxsize=8)
def _per_factor(mesh: Mesh, x: _Numbers, depth: _Numbers, parts: _Numbers) -> Array:
    """What each factor multiplies, as ``(x, depths, factors, parts and element unknowns)``."""
    through, (value, slope) = fields(mesh, np.array(depth)), basis.along(mesh.order, np.array(x))
    table = np.zeros((len(x), len(depth), len(FACTORS), 5, mesh.order + 1, mesh.section))
    for component, sign, factor, field in TERMS:
        along = (slope if factor == "along" else value)[:, None, :, None]
        table[:, :, FACTORS.index(factor), component] += sign * along * through[field][:, None]
    combined = np.reshape(parts, (-1, 5)) @ table.reshape(*table.shape[:4], -1)
    return padded(combined).reshape(*table.shape[:3], -1)


def pressure_load(mesh: Mesh, line: Meridian, radius: Values) -> Array:
    """The load of unit pressure per radian, from the geometry at the Gauss points."""
    x, weights = mesh.rule
    local = np.zeros((*line.r.shape[:-1], mesh.order + 1, mesh.section))
    local[..., mesh.u_order + 1] = (line.r * line.speed * weights) @ basis.along(mesh.order, x)[0]
    load = assemble_vector(mesh, local.reshape(*local.shape[:-2], -1))
    load[..., 0] -= radius * radius / 2  # the pull of the other half, through the mid-plane
    return load

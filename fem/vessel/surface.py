"""Strains in the two surfaces of the wall, and the peak of a quantity along them.

Surface stress follows from these strains and the known traction. That is far more accurate than
the stress of the element there, and takes no harm from a nearly incompressible material.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from fem.arrays import Array, Values
from fem.vessel import basis
from fem.vessel.band import band
from fem.vessel.gradient import fields
from fem.vessel.mesh import Mesh
from fem.vessel.shapes import Meridian

SAMPLES = np.linspace(0.0, 1.0, 41)
"""Where each element's surfaces are sampled."""


class Tables(NamedTuple):
    sides: Array
    value: Array
    slope: Array
    to_samples: Array


@lru_cache(maxsize=8)
def tables_of(mesh: Mesh) -> Tables:
    x, _ = mesh.rule
    through = fields(mesh, np.array([0.0, 1.0]))
    value, slope = basis.along(mesh.order, x)
    return Tables(
        np.concatenate([through["u"], through["w"]]),
        value.T.copy(),
        slope.T.copy(),
        basis.interpolation(x, SAMPLES),
    )


def strain_parts(line: Any, side: Values, u: Values, w: Values, du: Values, dw: Values) -> Any:
    """On a surface: the stretch along the meridian, the hoop strain, the surface's lean where the
    wall tapers, and the rotation. The kernels compile this, so it is plain arithmetic."""
    r, _, normal_r, normal_z, curvature, speed, thickness, slope = line
    per_length = 1 / (1 + curvature * side * thickness)
    return (
        (du / speed + curvature * w) * per_length,
        (normal_r * w - normal_z * u) / (r + normal_r * side * thickness),
        side * slope * per_length,
        (dw / speed - curvature * u) * per_length,
    )


def surface_strains(mesh: Mesh, line: Meridian, displacement: Array) -> tuple[Array, Array]:
    """Meridional and hoop strain, as ``(vessels, 2, elements, Gauss points)``, bore first."""
    tables, n = tables_of(mesh), len(displacement)
    local = displacement.take(band(mesh).of_element, axis=1).reshape(n, -1, mesh.section)
    modes = (tables.sides @ local.transpose(0, 2, 1)).reshape(n, -1, mesh.order + 1)
    shape = (n, 2, 2, mesh.elements, -1)
    u, w = (modes @ tables.value).reshape(shape).swapaxes(0, 1)
    du, dw = (modes @ tables.slope).reshape(shape).swapaxes(0, 1)
    line, side = Meridian(*(v[:, None] for v in line)), np.array([0.0, 1.0])[:, None, None]
    meridional, hoop, lean, rotation = strain_parts(line, side, u, w, du, dw)
    return (meridional + lean * rotation) / (1 + lean * lean), hoop


def sampled(mesh: Mesh, values: Array) -> Array:
    """Take ``(vessels, ..., Gauss points)`` to ``(vessels, ..., SAMPLES)``."""
    rows = values.reshape(len(values), -1, values.shape[-1])
    return (rows @ tables_of(mesh).to_samples).reshape(*values.shape[:-1], -1)


def peak(values: Array) -> Array:
    """The greatest of ``(vessels, ..., SAMPLES)`` for each vessel, found between the samples."""
    flat = values.reshape(len(values), -1)
    best = flat.argmax(axis=1)
    place = best % len(SAMPLES)
    middle = np.clip(place, 1, len(SAMPLES) - 2)
    rows, centre = np.arange(len(flat)), best - place + middle
    top = parabola_top(*(flat[rows, centre + step] for step in (-1, 0, 1)))
    return np.asarray(np.maximum(flat[rows, best], top))


def parabola_top(before: Values, at: Values, after: Values) -> Values:
    """The top of a parabola through three values, between its ends; ``at`` if it is convex."""
    slope, bend = (after - before) / 2, 2 * at - before - after
    shift = (bend > 0) * slope / np.maximum(np.maximum(bend, abs(slope)), 1e-300)
    return at + shift * (slope - bend * shift / 2)

"""Logarithmic strain and its two derivatives, in the five variables of `fem.kinematics`.

``v`` holds them at one point, and ``work`` the second derivative of the work done there.
"""

import math
from typing import Any

import numpy as np

from failprob_jit import inline
from fem.arrays import Array

_ROOT2, _ROOT6 = math.sqrt(2), math.sqrt(6)
_SIGNS = (2.0, 2.0, -2.0, -2.0)
_TERMS = np.array(
    [(1 / (2 * k + 1), (k + 1) / (2 * k + 3), (k + 1) * (k + 2) / (2 * k + 5)) for k in range(24)]
)


@inline
def dilatation(v: Array) -> tuple[float, float, Any]:
    """The logarithms of the section's area ratio and of the hoop stretch, and their gradients:
    four parts of the first, one of the second, and then the ratio's inverse. NaN if inverted."""
    ratio = (1 + v[0]) * (1 + v[0]) + v[1] * v[1] - v[2] * v[2] - v[3] * v[3]
    k = 2 / ratio
    gradients = k * (1 + v[0]), k * v[1], -k * v[2], -k * v[3], 1 / (1 + v[4]), k / 2
    return math.log(ratio), math.log(1 + v[4]), gradients


@inline
def add_dilatation(work: Array, g: Any, of_area: float, of_hoop: float) -> None:
    """Add the second derivative of ``of_area * area + of_hoop * hoop``."""
    for k in range(4):
        for m in range(4):
            work[k, m] -= of_area * g[k] * g[m]
        work[k, k] += of_area * g[5] * _SIGNS[k]
    work[4, 4] -= of_hoop * g[4] * g[4]


@inline
def _series(q: float) -> tuple[float, float, float]:
    """sqrt(2) atanh(sqrt q) / sqrt q and its two derivatives."""
    g = dg = ddg = 0.0
    power = _ROOT2
    for k in range(24):
        g += power * _TERMS[k, 0]
        dg += power * _TERMS[k, 1]
        ddg += power * _TERMS[k, 2]
        power *= q
        if power < 1e-17:
            break
    return g, dg, ddg


@inline
def deviator(v: Array, gradient: Array) -> tuple[Any, Any]:
    """The deviatoric strain, and what `add_deviator` needs. Fills its ``(3, 5)`` ``gradient``."""
    area, hoop, sizes = dilatation(v)
    inverse = complex(1 + v[0], -v[1]) * (1 / ((1 + v[0]) * (1 + v[0]) + v[1] * v[1]))
    mu = complex(v[2], v[3]) * inverse
    dmu = -mu * inverse, -1j * mu * inverse, inverse, 1j * inverse
    g, dg, ddg = _series(mu.real * mu.real + mu.imag * mu.imag)
    for k in range(4):
        dq = 2 * (mu.real * dmu[k].real + mu.imag * dmu[k].imag)
        gradient[0, k] = g * dmu[k].real + dg * dq * mu.real
        gradient[1, k] = g * dmu[k].imag + dg * dq * mu.imag
        gradient[2, k], gradient[3, k] = sizes[k] * (1 / _ROOT6), dq
    gradient[0, 4], gradient[1, 4], gradient[2, 4] = 0.0, 0.0, sizes[4] * (-2 / _ROOT6)
    strain = g * mu.real, g * mu.imag, (area - 2 * hoop) * (1 / _ROOT6)
    return strain, (sizes, inverse, mu, dmu, g, dg, ddg)


@inline
def add_deviator(work: Array, gradient: Array, parts: Any, stress: Any) -> None:
    """Add the second derivative of ``stress . strain`` at fixed stress."""
    (sizes, inverse, mu, dmu, g, dg, ddg), dq = parts, gradient[3]
    s = complex(stress[0], -stress[1])
    power = (s * mu).real
    turning = -(g * s + 2 * dg * power * mu.conjugate()) * inverse
    turnings = turning, 1j * turning, 0j, 0j
    for k in range(4):
        turned = turnings[k] + dg * power * dmu[k].conjugate()
        other = dg * (s * dmu[k]).real + ddg * power / 2 * dq[k]
        for m in range(4):
            half = (turned * dmu[m]).real + other * dq[m]
            work[k, m] += half
            work[m, k] += half
    add_dilatation(work, sizes, stress[2] / _ROOT6, -2 * stress[2] / _ROOT6)

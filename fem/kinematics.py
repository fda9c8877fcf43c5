"""Strain from the displacement gradient of a body of revolution: small, or logarithmic.

The gradient is taken in any two square directions of the section, s and n, and around the hoop.
A vessel uses its meridian and normal, and a section r and z.

The deformation gradient in the section maps a complex ``x`` to ``z x + w conj(x)``. Then
``mu = w / z`` is free of rotation, and the deviatoric part of the section's logarithmic strain is
``mu atanh|mu| / |mu|``. The five variables are the parts of ``z - 1`` and ``w``, and the hoop
stretch less one. Small-strain plasticity applied to this strain gives finite-strain plasticity.
"""

from __future__ import annotations

import math

import numpy as np

from fem.arrays import Array

SS, NN, HOOP, SN, NS = range(5)
"""Components of the gradient. ``SN`` is du/dn and ``NS`` is dw/ds; their sum is the shear."""
SMALL_STRAIN = np.array([[1.0, 0, 0, 0, 0], [0, 1, 0, 0, 0], [0, 0, 1, 0, 0], [0, 0, 0, 1, 1]])
"""The three normal strains and the engineering shear, from those components."""

VARIABLES = (
    np.array(
        [[1, 1, 0, 0, 0], [0, 0, 0, -1, 1], [1, -1, 0, 0, 0], [0, 0, 0, 1, 1], [0, 0, 2, 0, 0]]
    )
    / 2
)
"""The five variables from the components of the displacement gradient."""

_ROOT2, _ROOT6 = math.sqrt(2), math.sqrt(6)
SMALL_DEVIATOR = np.array(
    [[0, 0, _ROOT2, 0, 0], [0, 0, 0, _ROOT2, 0], [2 / _ROOT6, 0, 0, 0, -2 / _ROOT6]]
)
SMALL_VOLUME = np.array([2.0, 0, 0, 0, 1])


def deviator(variables: Array, *, finite: bool) -> Array:
    """The ``(..., 3)`` deviatoric strain. `fem.kernels.logarithmic` has its derivatives too."""
    if not finite:
        return variables @ SMALL_DEVIATOR.T
    z, w = (
        1 + variables[..., 0] + 1j * variables[..., 1],
        variables[..., 2] + 1j * variables[..., 3],
    )
    size = np.maximum(abs(w / z), 1e-100)
    section = _ROOT2 * w / z * np.arctanh(size) / size
    third = np.log(abs(z) ** 2 - abs(w) ** 2) - 2 * np.log1p(variables[..., 4])
    return np.stack([section.real, section.imag, third / _ROOT6], axis=-1)

"""A filament winding: a balanced laminate, smeared into one orthotropic layer."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fem.arrays import Array


@dataclass(frozen=True)
class Winding:
    """Plies at plus and minus one angle, in a wall parallel to the axis. It stays elastic.

    Parameters
    ----------
    fibre_modulus, transverse_modulus, shear_modulus, poissons_ratio, transverse_poissons_ratio
        E1, E2, G12, ν12 and ν23 of a transversely isotropic ply.
    winding_angle
        From the axis, in degrees: 90 is a hoop winding.
    fibre_expansion, transverse_expansion, density
        For a change of temperature, spin or acceleration.

    References
    ----------
    Jones (1999), Mechanics of Composite Materials, chapter 2.

    Examples
    --------
    >>> from fem.section import Winding
    >>> Winding(140e3, 10e3, 5e3, 0.3, 0.45, winding_angle=90).is_stable
    True
    """

    fibre_modulus: float
    transverse_modulus: float
    shear_modulus: float
    poissons_ratio: float
    transverse_poissons_ratio: float
    winding_angle: float
    fibre_expansion: float | None = None
    transverse_expansion: float | None = None
    density: float | None = None

    @property
    def is_stable(self) -> bool:
        """Whether the ply stores energy under every strain."""
        across = self.transverse_poissons_ratio
        coupling = 2 * self.poissons_ratio**2 * self.transverse_modulus / self.fibre_modulus
        return -1 < across < 1 - coupling

    @cached_property
    def _ply(self) -> Array:
        """The ply's stiffness, in the order 11, 22, 33, 12, 13, 23. Direction 3 is radial."""
        a, b = 1 / self.fibre_modulus, 1 / self.transverse_modulus
        ab, bb = -self.poissons_ratio * a, -self.transverse_poissons_ratio * b
        across = self.transverse_modulus / (2 + 2 * self.transverse_poissons_ratio)
        ply = np.diag([0, 0, 0, self.shear_modulus, self.shear_modulus, across]).astype(float)
        ply[:3, :3] = np.linalg.inv([[a, ab, ab], [ab, b, bb], [ab, bb, b]])
        return ply

    @cached_property
    def _to_ply(self) -> Array:
        """The ply's strains from the radial, axial, hoop and shear strain. Nothing twists."""
        angle = math.radians(self.winding_angle)
        c, s = math.cos(angle), math.sin(angle)
        normal = [[0, c * c, s * s, 0], [0, s * s, c * c, 0], [1, 0, 0, 0]]
        return np.array([*normal, [0, -2 * c * s, 2 * c * s, 0], [0, 0, 0, c], [0, 0, 0, -s]])

    @property
    def _ply_thermal_stress(self) -> Array:
        along, across = self.fibre_expansion or 0.0, self.transverse_expansion or 0.0
        return self._ply @ np.array([along, across, across, 0, 0, 0])

    @cached_property
    def stiffness(self) -> Array:
        """Takes radial, axial, hoop and engineering shear strain to their stresses."""
        return self._to_ply.T @ self._ply @ self._to_ply

    @property
    def thermal_stress(self) -> Array:
        """The stress that a degree of cooling causes where nothing can move."""
        return self._to_ply.T @ self._ply_thermal_stress

    def fibre_stress(self, stress: Array, temperature_change: Array) -> Array:
        """The ply's stress along its fibres, from the smeared layer's ``(..., 4)`` stress."""
        per_stress = np.linalg.solve(self.stiffness, self._ply[0] @ self._to_ply)
        per_degree = per_stress @ self.thermal_stress - self._ply_thermal_stress[0]
        return stress @ per_stress + per_degree * temperature_change

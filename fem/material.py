"""Isotropic elasticity, and von Mises plasticity with piecewise-linear isotropic hardening.

A deviatoric tensor is three orthonormal parts: ``(ss - nn) / sqrt 2``, ``sqrt 2 sn`` and
``(ss + nn - 2 hoop) / sqrt 6``, so its norm is the vector's.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fem.arrays import Array, Indices, Values

ROOT_3_2 = math.sqrt(1.5)
NORMAL_PARTS = np.array([[1, 0, 3**-0.5], [-1, 0, 3**-0.5], [0, 0, -2 * 3**-0.5]]) / math.sqrt(2)
"""Row by row: the meridional, normal and hoop components of the three parts."""
UNIT = np.array([1.0, 1.0, 1.0, 0.0])
"""The unit tensor, as three normal components and a shear."""
SWELLING = np.outer(UNIT, UNIT)
_SHEARING = np.diag([2.0, 2.0, 2.0, 1.0])
_ONES = np.ones(3)
"""NumPy is slow to sum along a short last axis, and quick to multiply by a matrix."""
_MISES = np.vstack([ROOT_3_2 * NORMAL_PARTS, [0, 3**0.5, 0]])


def von_mises(stress: Array) -> Array:
    """The equivalent of ``(..., 3)`` normal stresses, or of those and a shear stress."""
    parts = stress @ _MISES[: stress.shape[-1]]
    return np.sqrt((parts * parts) @ _ONES)


class History(NamedTuple):
    """What material points remember."""

    values: Array
    """``(..., 4)``: the three parts of the plastic strain, and then `equivalent`."""

    @property
    def equivalent(self) -> Array:
        """The accumulated equivalent plastic strain."""
        return self.values[..., 3]

    @classmethod
    def virgin(cls, shape: tuple[int, ...]) -> History:
        """Points that have never yielded."""
        return cls(np.zeros((*shape, 4)))


@dataclass(frozen=True)
class Material:
    """An isotropic material.

    Parameters
    ----------
    youngs_modulus, poissons_ratio
        The elastic constants.
    hardening
        (plastic strain, true stress) from (0, yield strength) on, with rising strains and stresses
        that never fall. The stress is flat after the last point. Without it, nothing yields.
    expansion, density
        For a section under a change of temperature, spin or acceleration.

    Examples
    --------
    >>> from fem import Material
    >>> steel = Material(2e5, 0.3, hardening=((0, 300), (0.1, 500)))
    >>> steel.yield_strength, steel.flow_stress(0.05)
    (300, 400.0)
    """

    youngs_modulus: float
    poissons_ratio: float
    hardening: tuple[tuple[float, float], ...] = ()
    expansion: float | None = None
    density: float | None = None

    def __post_init__(self) -> None:
        if self.hardening:
            rising = all(a < b and s <= t for (a, s), (b, t) in pairwise(self.hardening))
            if not (self.hardening[0][0] == 0 and self.hardening[0][1] > 0 and rising):
                raise ValueError("hardening must rise from (0, a positive yield strength)")

    @cached_property
    def shear_modulus(self) -> float:
        """G."""
        return self.youngs_modulus / (2 * (1 + self.poissons_ratio))

    @property
    def bulk_modulus(self) -> float:
        """K."""
        return self.youngs_modulus / (3 * (1 - 2 * self.poissons_ratio))

    @cached_property
    def stiffness(self) -> Array:
        """Takes the three normal strains and the engineering shear to their stresses."""
        g, lame = self.shear_modulus, self.bulk_modulus - 2 * self.shear_modulus / 3
        return g * _SHEARING + lame * SWELLING

    @property
    def thermal_stress(self) -> Array:
        """The stress that a degree of cooling causes where nothing can move."""
        return 3 * self.bulk_modulus * (self.expansion or 0.0) * UNIT

    @property
    def yield_strength(self) -> float:
        """The stress at first yield."""
        return self.hardening[0][1] if self.hardening else math.inf

    @cached_property
    def law(self) -> Array:
        """For the kernels. The first row is G, K, the number of rows and the yield strength.

        Each other is a corner of the curve: ``stress / 3 G + plastic strain``, the plastic strain,
        its rate with that sum, and nothing.
        """
        points, g = self.hardening or ((0.0, 1e100),), self.shear_modulus
        rows = [(g, self.bulk_modulus, len(points) + 1.0, points[0][1])]
        for (strain, stress), (further, higher) in pairwise([*points, (1e110, points[-1][1])]):
            rate = 1 / (1 + (higher - stress) / (further - strain) / (3 * g))
            rows.append((stress / (3 * g) + strain, strain, rate, 0.0))
        return np.array(rows, dtype=float)

    def laws(self, elements: int) -> tuple[Array, Indices]:
        """The `law`, and the row at which each element's begins."""
        return self.law, np.zeros(elements, np.intp)

    @cached_property
    def last_upturn(self) -> float:
        """The last plastic strain at which the curve steepens, or 0."""
        corners = pairwise(self.law[1:].tolist())
        return max((b[1] for a, b in corners if 1 - b[2] > 1.001 * (1 - a[2])), default=0.0)

    def flow_stress(self, plastic_strain: float) -> float:
        """The true stress on the hardening curve."""
        strains, stresses = zip(*self.hardening or ((0.0, math.inf),), strict=True)
        return float(np.interp(plastic_strain, strains, stresses))

    def radial_return(self, strain: Array, old: History) -> tuple[Array, History]:
        """The deviatoric stress at a ``(..., 3)`` deviatoric strain, and the history after it."""
        if not self.hardening:
            return 2 * self.shear_modulus * strain, old
        from fem.kernels.plasticity import radial_returns

        stress, new = np.empty(strain.shape), np.empty(old.values.shape)
        arrays = np.ascontiguousarray(strain), old.values, new, stress
        radial_returns(self.law, *(a.reshape(-1, a.shape[-1]) for a in arrays))
        return stress, History(new)


class Materials:
    """The materials of a body, each on a run of its elements. Constants are ``(elements, 1)``."""

    def __init__(self, materials: Sequence[Material], counts: Sequence[int]) -> None:
        constants = [(m.yield_strength, m.last_upturn) for m in materials]
        self.yield_strength, self.last_upturn = np.repeat(constants, counts, axis=0).T[..., None]
        starts = np.cumsum([0, *(len(m.law) for m in materials[:-1])], dtype=np.intp)
        self._laws = np.concatenate([m.law for m in materials]), np.repeat(starts, counts)

    def laws(self, elements: int) -> tuple[Array, Indices]:
        """Each material's `Material.law` in turn, and the row at which each element's begins."""
        return self._laws


def from_handbook(
    tensile_strength: Values, elongation: Values, youngs_modulus: Values
) -> tuple[Values, Values]:
    """The (plastic strain, true stress) at an engineering tensile strength.

    ``elongation`` is the engineering strain at that strength, as a fraction: the uniform
    elongation. The elongation at fracture includes necking, and overstates the true stress.
    """
    stress = tensile_strength * (1 + elongation)
    return np.log1p(elongation) - stress / youngs_modulus, stress

"""An elastic-plastic body of revolution: its mesh, materials and loads, for the kernels."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fem import kinematics
from fem.arrays import Array, Indices, Values, aligned
from fem.material import Material, Materials

if TYPE_CHECKING:
    from fem.system import System

_SMALL_DEVIATOR = kinematics.SMALL_DEVIATOR @ kinematics.VARIABLES
_SMALL_SWELLING = kinematics.SMALL_VOLUME[None] @ kinematics.VARIABLES
_NOTHING = np.empty((0, 0, 0))


def strain_variables(*, finite: bool) -> tuple[Array, Array]:
    """The combinations of the gradient that the shear points, and the volume points, integrate."""
    return (kinematics.VARIABLES,) * 2 if finite else (_SMALL_DEVIATOR, _SMALL_SWELLING)


class Points(NamedTuple):
    """A quadrature rule on every element."""

    operator: Array
    """``(elements, points and their strain variables, element dofs)``, `padded`."""
    weights: Array
    """``(elements, points)``: volume per radian."""


class Wetted(NamedTuple):
    """A quadrature rule on the faces that the pressure follows."""

    elements: Indices
    operator: Array
    """As that of `Points`. Its five variables are the displacement along the face and into the
    body, the hoop strain, and the slopes of the first two along the face."""
    weights: Array
    """Area per radian, times the face's share of the pressure."""


class Elements(NamedTuple):
    """A mesh on one geometry. The volume change is integrated at fewer points than the shear, so
    that the elements do not lock in plastic flow (Hughes, 1980)."""

    dofs: NDArray[np.uint32]
    """``(elements, element dofs)``."""
    shear: Points
    volume: Points
    load: Array
    """The load of unit pressure on the undeformed body."""
    wetted: Wetted | None = None
    """Only at finite strain, as is `to_shear`."""
    to_shear: Array | None = None
    """Takes a row of values at an element's volume points to its shear points."""


class Body(ABC):
    """Small or finite strain, with the pressure following the wall in the second.

    Parameters
    ----------
    elements, material
    dead
        The loads that do not grow with the pressure.
    free_swelling
        The volume strain of thermal expansion, at the volume points.
    linear
        `padded` element matrices of parts that stay linear.
    relief
        ``(floating bodies, 2, dofs)``: what sums a load's net force, and how that is spread.
    """

    precision: float
    """Of the limit and burst pressures, on this mesh."""
    datum = 0.0
    """The work of unit pressure at the displacement that the dead loads cause."""

    def __init__(
        self,
        elements: Elements,
        material: Material | Materials,
        dead: Values = 0.0,
        free_swelling: Array | None = None,
        linear: Array | None = None,
        relief: Array = _NOTHING,
    ) -> None:
        self.elements, self.material = elements, material
        self.shear, self.load, self.finite = elements.shear, elements.load, bool(elements.wetted)
        self.volume_points, self.dead = elements.volume.weights.shape, dead
        self._free_swelling = (
            np.zeros(self.volume_points) if free_swelling is None else free_swelling
        )
        self._linear, self._relief = _NOTHING if linear is None else linear, relief

    @cached_property
    @abstractmethod
    def system(self) -> System:
        """For the tangent, which is unsymmetric at finite strain."""

    @cached_property
    def arrays(self) -> tuple[Any, Any, Array]:
        """As `fem.kernels.newton` takes them."""
        from fem.kernels.body import fill_elastic

        dofs, shear, volume, load, wetted, to_shear = self.elements
        (_, rows, width), count = shear.operator.shape, self.volume_points[1]
        unloaded = np.empty((2, len(load)))
        unloaded[0], unloaded[1] = -self.dead, load
        elastic = _NOTHING if wetted else aligned(len(dofs), width, width)
        scratch = aligned(2, max(rows, wetted.operator.shape[1] if wetted else 0) + 3, width)
        loading = self._free_swelling, self._linear, elastic, scratch[0], scratch[1]
        body = dofs, *self.material.laws(len(dofs)), *shear, *volume, *loading
        if wetted:
            more = aligned(11, 8), np.empty(count), *aligned(2, count, width)
            return body, (*wetted, to_shear, self._relief, *more), unloaded
        if len(self._linear):
            elastic += self._linear
        fill_elastic(body)
        return body, None, unloaded

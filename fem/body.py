"""An elastic-plastic body of revolution: its forces and consistent tangent at any displacement."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fem import kinematics
from fem.arrays import Array, Indices, Values, aligned
from fem.material import History, Material, Materials
from fem.system import System

_SMALL_DEVIATOR = kinematics.SMALL_DEVIATOR @ kinematics.VARIABLES
_SMALL_SWELLING = kinematics.SMALL_VOLUME[None] @ kinematics.VARIABLES
_NO_MATRICES, _NOTHING_LINEAR = np.empty((0, 0, 0, 0)), np.empty((0, 0, 0))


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


class Forces(NamedTuple):
    """The state of a body at one displacement, a single step from the history ``old``."""

    displacement: Array
    old: History
    internal: Array
    """Less the loads that do not grow with the pressure."""
    load: Array
    """The load of unit pressure, on the wall where it now is."""
    history: History
    mean_stress: Array
    yielding: bool


class Body:
    """Small or finite strain, with the pressure following the wall in the second.

    Parameters
    ----------
    elements, material
    system
        For the tangent, which is unsymmetric at finite strain.
    dead
        The loads that do not grow with the pressure.
    free_swelling
        The volume strain of thermal expansion, at the volume points.
    linear
        `padded` element matrices of parts that stay linear.
    """

    precision: float
    """Of the limit and burst pressures, on this mesh."""
    datum = 0.0
    """The work of unit pressure at the displacement that the dead loads cause."""

    def __init__(
        self,
        elements: Elements,
        material: Material | Materials,
        system: System,
        dead: Values = 0.0,
        free_swelling: Array | None = None,
        linear: Array | None = None,
    ) -> None:
        from fem.kernels import body

        dofs, self.shear, volume, self.load, wetted, to_shear = elements
        self.material, self.finite, self._system = material, wetted is not None, system
        self._kernel = body.at_finite_strain if self.finite else body.at_small_strain
        self._vectors = np.zeros((2, len(self.load)))
        self._vectors[0] -= dead
        self._vectors[1] = self.load
        self._volume_points = volume.weights.shape
        count, (_, rows, width) = volume.weights.shape[1], self.shear.operator.shape
        self._parts: tuple[Any, ...] = (
            dofs,
            *material.laws(len(dofs)),
            *self.shear,
            *volume,
            np.zeros(volume.weights.shape) if free_swelling is None else free_swelling,
            _NOTHING_LINEAR if linear is None else linear,
            aligned(max(rows, wetted.operator.shape[1] if wetted else 0) + 3, width),
        )
        if wetted:
            scratch = aligned(11, 8), np.empty(count), *aligned(2, count, width)
            self._parts += (*wetted, to_shear, *scratch)

    def swept(self, displacement: Array) -> float:
        """The work of unit pressure on the undeformed body: the volume that its wall sweeps."""
        return float(self.load.dot(displacement)) - self.datum

    def forces(self, displacement: Array, history: History) -> Forces:
        """The forces after a single step from ``history`` to this displacement."""
        new, mean = np.empty(history.values.shape), np.empty(self._volume_points)
        vectors = self._vectors.copy()
        yielding = self._kernel(
            self._parts, displacement, history.values, new, mean, vectors, _NO_MATRICES, 0.0, 0.0
        )
        return Forces(displacement, history, vectors[0], vectors[1], History(new), mean, yielding)

    def solve(self, forces: Forces, pressure: float, right: Array, damping: float = 0.0) -> Array:
        """Solve the consistent tangent for each row of ``right``; not finite if it is singular.

        ``damping`` is extra hardening, in yield strengths. It moves no equilibrium.
        """
        state = forces.displacement, forces.old.values, forces.history.values, forces.mean_stress
        unused, matrices = self._vectors.copy(), self._system.matrices
        self._kernel(self._parts, *state, unused, matrices, float(pressure), damping)
        self._system.factorise()
        return self._system.solve(right)

"""One elastic-plastic vessel on a mesh: its forces and consistent tangent at any displacement."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fem import basis, hencky
from fem.band import assemble_vector, band, solve_chain
from fem.kinematics import fields, gradient_operator, pressure_load
from fem.material import History, Material, Response
from fem.mesh import Mesh
from fem.shapes import Array, Vessel

_SMALL_DEVIATOR = hencky.SMALL_DEVIATOR @ hencky.VARIABLES
_SMALL_SWELLING = hencky.SMALL_VOLUME[None] @ hencky.VARIABLES


class Points(NamedTuple):
    """A quadrature rule on every element, and per unknown the strain variables that it integrates.

    At finite strain those are the five of `hencky`; else the deviator's three, or the swelling.
    """

    x: Array
    depth: Array
    operator: Array
    weights: Array


class Finite(NamedTuple):
    """What the tangent at finite strain needs."""

    deviator: hencky.Deviator
    size: hencky.Dilatation
    weights: Array
    """The present volume of each shear point: the metal's stress is true stress."""
    stress: Array
    """The deviatoric stress that works on the five variables."""
    bore: Array
    radius: float
    """Of the bore on the mid-plane."""


class Forces(NamedTuple):
    """The state of a body at one displacement."""

    internal: Array
    load: Array
    """The load of unit pressure, on the wall where it now is."""
    response: Response
    mean_stress: Array
    finite: Finite | None


class Body:
    """Small or finite strain, with the pressure following the wall in the second.

    Shear is integrated fully. The volume change takes one Gauss point fewer in each direction, so
    that the elements do not lock in plastic flow.
    """

    def __init__(self, vessel: Vessel, mesh: Mesh, material: Material, *, finite: bool) -> None:
        self.vessel, self.mesh, self.material, self.finite = vessel, mesh, material, finite
        self.line = mesh.meridian(vessel, mesh.rule[0])
        self.load = pressure_load(mesh, self.line, vessel.radius)
        # Early yield is a thin skin, which takes many points to see. By burst it is all through.
        degree = mesh.u_order
        across = 2 * (degree // 2) + 2 if finite or degree == 2 else 4 * degree - 2
        parts = (hencky.VARIABLES,) * 2 if finite else (_SMALL_DEVIATOR, _SMALL_SWELLING)
        self.shear = self._points(mesh.order + 1, across, parts[0])
        self.volume = self._points(mesh.order, mesh.w_order, parts[1])
        self._band = band(mesh)
        if finite:
            self._bore = self._bore_operator()
            self._bore_area = self.line.r * self.line.speed * mesh.rule[1]
            self._to_shear = self.from_volume_points(self.shear.x, self.shear.depth)
        else:
            self._deviator, self._swelling = _rows(self.shear.operator), _rows(self.volume.operator)
            scaled = material.bulk_modulus * self.volume.weights[..., None] * self._swelling
            self._bulk_matrices = self._swelling.swapaxes(1, 2) @ scaled

    def _points(self, along: int, across: int, parts: Array) -> Points:
        (x, wx), (depth, wd) = basis.gauss(along), basis.gauss(across)
        line = self.line if along == self.mesh.order + 1 else self.mesh.meridian(self.vessel, x)
        operator, volume = gradient_operator(self.mesh, line, x, depth, parts)
        weights = (volume * (wx[:, None] * wd)).reshape(len(volume), -1)
        return Points(x, depth, operator.reshape(*weights.shape, len(parts), -1), weights)

    def from_volume_points(self, x: Array, depth: Array) -> Array:
        """The matrix that takes a row of values at an element's volume points to a grid."""
        along = basis.interpolation(self.volume.x, x)
        return np.kron(along, basis.interpolation(self.volume.depth, depth)).astype(float)

    def _bore_operator(self) -> Array:
        """On the inner surface: u, w, the change of radius, and the two parts of the tangent's."""
        x, line = self.mesh.rule[0], self.line
        gradient = gradient_operator(self.mesh, line, x, np.zeros(1))[0][:, :, 0]
        through, value = fields(self.mesh, np.zeros(1)), basis.along(self.mesh.order, x)[0]
        u, w = (np.broadcast_to(np.kron(value, through[k]), gradient[:, :, 0].shape) for k in "uw")
        return np.stack([u, w, gradient[:, :, 2], gradient[:, :, 0], gradient[:, :, 4]], axis=2)

    def forces(self, displacement: Array, history: History) -> Forces:
        """The forces after a single step from ``history`` to this displacement."""
        local = displacement[self._band.of_element][..., None]
        shear, volume, bulk = self.shear, self.volume, self.material.bulk_modulus
        if not self.finite:
            strain = (self._deviator @ local).reshape(history.plastic.shape)
            response = self.material.radial_return(strain, history)
            mean = bulk * (self._swelling @ local)[..., 0]
            internal = _work(self._deviator, response.stress * shear.weights[..., None])
            internal += _work(self._swelling, mean * volume.weights)
            return Forces(assemble_vector(self.mesh, internal), self.load, response, mean, None)
        deviator = hencky.Deviator(_values(shear.operator, local))
        response = self.material.radial_return(deviator.strain, history)
        stress = np.einsum("...k,...ki->...i", response.stress, deviator.gradient)
        size = hencky.dilatation(_values(volume.operator, local))
        mean = bulk * (size.area + size.hoop)
        swelling = (mean * volume.weights)[..., None] * (size.area_gradient + size.hoop_gradient)
        weights = shear.weights * (1 + (size.area + size.hoop) @ self._to_shear)
        internal = _work(_rows(shear.operator), stress * weights[..., None])
        internal += _work(_rows(volume.operator), swelling)
        bore = _values(self._bore, local)
        area = self._bore_area * (1 + bore[..., 2])
        push = np.stack([-area * bore[..., 4], area * (1 + bore[..., 3])], axis=-1)
        load = assemble_vector(self.mesh, _work(_rows(self._bore[:, :, :2]), push))
        radius = self.vessel.radius + displacement[self.mesh.u_order + 1]
        load[0] -= radius**2 / 2
        finite = Finite(deviator, size, weights, stress, bore, radius)
        return Forces(assemble_vector(self.mesh, internal), load, response, mean, finite)

    def _matrices(self, forces: Forces, pressure: float) -> Array:
        shear, volume, tangent = self.shear, self.volume, forces.response.tangent()
        if forces.finite is None:
            return _congruence(shear.operator, tangent, shear.weights) + self._bulk_matrices
        deviator, size, weights, stress, bore, radius = forces.finite
        moduli = deviator.gradient.swapaxes(-1, -2) @ tangent @ deviator.gradient
        moduli += deviator.hessian(forces.response.stress)
        matrices = _congruence(shear.operator, moduli, weights)
        swelling = size.area_gradient + size.hoop_gradient
        work = ((stress * shear.weights[..., None])[:, :, None] @ shear.operator)[:, :, 0]
        growth = (swelling[:, :, None] @ volume.operator)[:, :, 0]
        matrices += (self._to_shear @ work).swapaxes(1, 2) @ growth
        moduli = self.material.bulk_modulus * swelling[..., :, None] * swelling[..., None, :]
        moduli += size.hessian(forces.mean_stress, forces.mean_stress)
        matrices += _congruence(volume.operator, moduli, volume.weights)
        # Pressure in a closed vessel has a potential, so the symmetric part is the whole tangent.
        follow = np.zeros((*bore.shape, 5))
        follow[..., 0, 2], follow[..., 0, 4] = -bore[..., 4], -1 - bore[..., 2]
        follow[..., 1, 2], follow[..., 1, 3] = 1 + bore[..., 3], 1 + bore[..., 2]
        follow += follow.swapaxes(-1, -2)
        matrices -= _congruence(self._bore, follow, pressure / 2 * self._bore_area)
        w = self.mesh.u_order + 1
        matrices[0, [0, w], [w, 0]] += pressure / 2 * radius
        return matrices

    def solve(self, forces: Forces, pressure: float, right: Array) -> Array:
        """Solve the tangent system for each row of ``right``; NaN if it is singular."""
        matrices = self._matrices(forces, pressure)
        return solve_chain(self.mesh, matrices, right, definite=not self.finite)


def _rows(operator: Array) -> Array:
    return operator.reshape(len(operator), -1, operator.shape[-1])


def _values(operator: Array, local: Array) -> Array:
    return (_rows(operator) @ local).reshape(operator.shape[:-1])


def _work(rows: Array, stress: Array) -> Array:
    return (stress.reshape(len(rows), 1, -1) @ rows)[:, 0]


def _congruence(operator: Array, moduli: Array, weights: Array) -> Array:
    return _rows(operator).swapaxes(1, 2) @ _rows((moduli * weights[..., None, None]) @ operator)

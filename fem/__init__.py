"""Axisymmetric finite elements for closed pressure vessels. Any consistent units will do."""

from fem.elastic import solve_elastic
from fem.material import Material
from fem.mesh import Mesh
from fem.newton import SolverError
from fem.plastic import solve_burst, solve_limit, solve_plastic
from fem.refine import choose_mesh, choose_plastic_mesh
from fem.shapes import Vessel

__all__ = [
    "Material",
    "Mesh",
    "SolverError",
    "Vessel",
    "choose_mesh",
    "choose_plastic_mesh",
    "solve_burst",
    "solve_elastic",
    "solve_limit",
    "solve_plastic",
]

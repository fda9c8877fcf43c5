"""Axisymmetric finite elements for closed pressure vessels. Any consistent units will do."""

from fem.elastic import solve_elastic
from fem.mesh import Mesh
from fem.refine import MeshChoice, choose_mesh
from fem.shapes import Vessel

__all__ = ["Mesh", "MeshChoice", "Vessel", "choose_mesh", "solve_elastic"]

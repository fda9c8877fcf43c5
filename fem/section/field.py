"""Stress and displacement at every node, continuous within each region and never across a bond.

On an open surface the stress follows from the two strains in the surface and the known traction.
That is far more accurate than the element's own stress, above all in a rubbery material.
"""

from __future__ import annotations

import numpy as np

from fem.arrays import Array
from fem.kernels import probes, triangles
from fem.section.elastic import (
    Equilibrium,
    Placed,
    free_stiffness,
    free_thermal_stress,
    solve_elastic,
)
from fem.section.loads import temperature_change
from fem.section.model import COMPONENTS, DISPLACEMENTS, Section
from fem.section.space import Space
from fem.winding import Winding

LINEAR = (*COMPONENTS, "fibre_stress", *DISPLACEMENTS, "hoop_strain")
"""The quantities that a field holds. The others follow from the first four."""
CODES = {"von_mises": probes.VON_MISES, "max_principal": probes.MAX_PRINCIPAL}
CODES |= {name: column for column, name in enumerate(LINEAR)}
"""What the kernels call each quantity."""
_LAWS = np.zeros((8, len(LINEAR)))
_LAWS[2, 7] = _LAWS[4, 5] = _LAWS[5, 6] = _LAWS[7, :3] = 1.0
"""What every material shares of `fem.kernels.triangles.element_values`."""
_STRESSES, _NO_OTHERS = np.repeat([1.0, 0.0], 4), np.empty((0, 0, 0))


def quantity(name: str, values: Array) -> Array:
    """One quantity, from values whose last axis is `LINEAR`."""
    rows, found = np.ascontiguousarray(values), np.empty(values.shape[:-1])
    probes.quantities(CODES[name], rows.reshape(-1, values.shape[-1]), found.reshape(-1))
    return found


class Field:
    """The solution all over a section.

    Attributes
    ----------
    values
        ``(elements, nodes, LINEAR)``, at the complex ``nodes``.
    roughness
        How far each element's own stress is from this field (Zienkiewicz and Zhu, 1987).
    """

    def __init__(self, solved: Equilibrium) -> None:
        self.solved, self.section, self.space = solved, solved.section, solved.placed.space
        self.drawing, self.nodes = solved.placed.drawing, solved.placed.nodes
        section, space, triangle, nodes = self.section, self.space, self.space.triangle, self.nodes
        materials, others = section.materials, _NO_OTHERS
        laws, moduli = np.array([_LAWS] * len(materials)), np.zeros((len(materials), 5, 8))
        for law, whole, material in zip(laws, moduli, materials, strict=True):
            law[:4, :4], whole[:4, :4] = free_stiffness(material), material.stiffness
        if section.loads.temperature_change or solved.locked_stress is not None:
            others = np.zeros((2, *nodes.shape))
            others[0] = temperature_change(section.loads, nodes)
            laws[:, 6, :4] = -free_thermal_stress(section)
            moduli[:, 4, :4] = [material.thermal_stress for material in materials]
            if solved.locked_stress is not None:
                others[1] = solved.locked_stress @ triangle.volume_to_nodes

        moved, table = solved.displacement.view(complex).take(space.of_node), triangle.along_nodes
        self.values, self.roughness = np.empty((*nodes.shape, 8)), np.empty(len(nodes))
        strains, (shares, side_shares) = np.empty((5, table.shape[2])), space.shares
        triangles.element_values(
            nodes, moved, space.region, laws, table, others, self.values, strains
        )
        triangles.average(
            (space.of_region_node, shares, space.region),
            (*space.open_sides[:3], triangle.edge_at_nodes[0], side_shares),
            nodes,
            moved,
            (moduli, *solved.tractions, others, np.empty((3, 8)), _STRESSES),
            np.zeros(shares.shape),
            self.values,
            self.roughness,
        )
        for material, run in zip(materials, space.runs, strict=True):
            if isinstance(material, Winding):
                warming = others[0, run] if len(others) else np.zeros(())
                self.values[run, :, 4] = material.fibre_stress(self.values[run, :, :4], warming)


def solve_field(section: Section, space: Space) -> Field:
    """The field of a section on a space that was made on its own drawing."""
    return Field(solve_elastic(section, Placed.as_made(space)))

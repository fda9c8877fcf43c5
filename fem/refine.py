"""Choose a mesh by refinement at one geometry, and measure its discretisation error."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from fem.elastic import GROWTHS, solve_elastic
from fem.mesh import Density, Mesh, graded
from fem.newton import SolverError
from fem.plastic import Solved
from fem.shapes import Vessel

ELASTIC_TOLERANCE = 1e-4
PLASTIC_TOLERANCE = 1e-3

ELASTIC_LADDER = (
    Density(4, 2, 2, 1.6, 4),
    Density(4, 3, 2, 1.6, 4),
    Density(5, 2, 2, 1.2, 4),
    Density(5, 3, 2, 1.2, 4),
    Density(6, 3, 3, 1.3, 5),
    Density(6, 4, 4, 1.0, 5),
    Density(6, 4, 4, 1.0, 5, layers=1),
    Density(7, 6, 6, 1.0, 6, layers=2),
    Density(8, 8, 8, 0.8, 7, layers=3),
    Density(9, 11, 11, 0.7, 8, layers=4),
)
"""Meshes by rising cost. Each has roughly a third of the error of the one before."""
PLASTIC_LADDER = (
    Density(4, 2, 2, 1.4, 4),
    Density(4, 3, 2, 0.9, 4),
    Density(4, 3, 3, 0.6, 4),
    Density(4, 4, 4, 0.4, 4),
    Density(5, 5, 5, 0.33, 4),
    Density(5, 7, 7, 0.22, 4),
)
"""Plastic hinges and the edge of the yielded zone are not smooth, so these shorten the elements."""

_ELASTIC_SHARES = {"cylinder_von_mises": 0.1, "cylinder_hoop": 0.1}
_PLASTIC_SHARES = {
    **dict.fromkeys((*GROWTHS, "gauge_strain"), 3.0),
    **dict.fromkeys(("max_plastic_strain", "permanent_growth"), 20.0),
}
"""Multiples of the tolerance. Past yield a small change of load is a large one of strain."""
_FLOOR = 1e-7
"""No error is reported below this, which the reference itself cannot vouch for."""


@dataclass(frozen=True)
class MeshChoice:
    """The mesh for a case, with the relative error of each output and the solves it took."""

    mesh: Mesh
    errors: Mapping[str, float]
    solves: int
    converged: bool


def choose_mesh(
    vessel: Vessel, poissons_ratio: float, tolerance: float = ELASTIC_TOLERANCE
) -> MeshChoice:
    """A lean elastic mesh whose outputs are within ``tolerance`` of a much finer one's.

    The cylinder's stresses are held to a tenth of that.
    """

    def outputs(mesh: Mesh) -> dict[str, float]:
        solved = solve_elastic(vessel, mesh, 1.0, 1.0, poissons_ratio)
        return {name: float(values[0]) for name, values in solved.items()}

    return _climb(vessel, ELASTIC_LADDER, 7, outputs, tolerance, _ELASTIC_SHARES)


def choose_plastic_mesh(
    vessel: Vessel, solve: Callable[[Mesh], Solved], tolerance: float = PLASTIC_TOLERANCE
) -> MeshChoice:
    """A lean mesh for a nonlinear analysis, which ``solve`` runs.

    Pressures and stresses are held to ``tolerance``, growths to 3 times it, and plastic strain and
    permanent growth to 20 times.
    """
    faults = []

    def outputs(mesh: Mesh) -> Mapping[str, float]:
        try:
            return solve(mesh).outputs
        except SolverError as fault:
            faults.append(fault)
            return {}

    choice = _climb(vessel, PLASTIC_LADDER, 2, outputs, tolerance, _PLASTIC_SHARES)
    if not choice.errors:
        raise faults[0]
    return choice


def _climb(
    vessel: Vessel,
    ladder: Sequence[Density],
    first_reference: int,
    outputs: Callable[[Mesh], Mapping[str, float]],
    tolerance: float,
    shares: Mapping[str, float],
) -> MeshChoice:
    """Go up a ladder of meshes until one agrees with a reference two or more rungs higher."""
    solved: dict[int, Mapping[str, float]] = {}
    rung, last = 0, len(ladder) - 1
    while True:
        finer = min(max(first_reference, rung + 2), last)
        for level in sorted({rung, finer} - solved.keys()):
            solved[level] = outputs(graded(vessel, ladder[level]))
        errors = _errors(solved[rung], solved[finer])
        excess = max(
            (error / (tolerance * shares.get(name, 1)) for name, error in errors.items()),
            default=10.0,
        )
        if excess <= 1 or rung == last - 1:
            return MeshChoice(graded(vessel, ladder[rung]), errors, len(solved), excess <= 1)
        rung = min(rung + max(1, int(1.7 * math.log10(min(excess, 100)))), last - 1)


def _errors(values: Mapping[str, float], reference: Mapping[str, float]) -> dict[str, float]:
    """Relative errors, widened by a fifth for the reference's own. A failed solve counts as 1."""
    # A growth can pass through zero as the shape changes, so it has a floor under its scale.
    growth = max(abs(reference.get(name, 0.0)) for name in GROWTHS)
    errors = {}
    for name in reference or values:
        exact = reference.get(name, math.nan)
        scale = max(abs(exact), 0.02 * growth if name.endswith("_growth") else 0.0)
        if name == "max_plastic_strain":
            scale = max(scale, 1e-3)
        error = abs(values.get(name, math.nan) - exact) / (scale or 1.0)
        errors[name] = min(1.2 * error + _FLOOR, 1.0) if math.isfinite(error) else 1.0
    return errors

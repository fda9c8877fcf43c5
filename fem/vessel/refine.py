"""Choose a mesh by refinement at one geometry, and measure its discretisation error."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from fem.arrays import Mask
from fem.newton import SolverError
from fem.vessel.elastic import GROWTHS, solve_elastic
from fem.vessel.mesh import Density, Mesh, graded
from fem.vessel.plastic import Solved
from fem.vessel.shapes import Vessel, alike

ELASTIC_TOLERANCE = 1e-4
PLASTIC_TOLERANCE = 1e-3

_WALLS = ((2, 2), (3, 2), (3, 3), (4, 4))
_MERIDIANS = ((4, 1.9, 5), (5, 1.9, 5), (6, 1.9, 5), (6, 1.5, 6), (7, 1.4, 7))
"""Degrees through the wall, and order, size and reach along it. Thick walls need the one refined
and thin walls the other, so they are chosen in turn."""
FINE_LADDER = (
    Density(7, 5, 5, 1.3, 7, layers=1),
    Density(8, 6, 6, 1.1, 7, layers=2),
    Density(9, 8, 8, 0.9, 7, layers=3),
    Density(10, 11, 11, 0.8, 8, layers=4),
)
"""Elastic meshes for references, and for vessels that no lean mesh serves."""
PLASTIC_LADDER = (
    Density(4, 2, 2, 1.8, 5),
    Density(5, 3, 3, 1.1, 5),
    Density(5, 4, 4, 0.8, 5),
    Density(5, 5, 5, 0.55, 5),
    Density(5, 6, 6, 0.4, 5),
    Density(5, 8, 8, 0.28, 5),
)
"""Plastic hinges and the edge of the yielded zone are not smooth, so these shorten the elements."""
_LOAD_STEPS = (0.5, 0.25, 0.12, 0.06, 0.025, 0.01)

_NEAR = 1.35
"""A mesh serves vessels whose proportions are within this factor of those it was chosen for."""
_ELASTIC_SHARES = {"cylinder_von_mises": 0.1, "cylinder_hoop": 0.1}
_PLASTIC_SHARES = {
    **dict.fromkeys((*GROWTHS, "gauge_strain", "set_pressure"), 3.0),
    **dict.fromkeys(("max_plastic_strain", "permanent_growth"), 20.0),
}
"""Multiples of the tolerance. Past yield a small change of load is a large one of strain."""
_FLOOR = 1e-7
"""No error is reported below this, which the reference itself cannot vouch for."""


@dataclass(frozen=True)
class MeshChoice:
    """The mesh for a vessel, with the relative error of each output and the solves it took."""

    vessel: Vessel
    mesh: Mesh
    errors: Mapping[str, float]
    solves: int
    converged: bool
    spare: Density
    """For a vessel that the mesh does not serve, which needs one graded for itself."""
    outputs: Mapping[str, float] = field(default_factory=dict)
    """On that mesh, with the longest load step; if elastic, at unit pressure and modulus."""

    def serves(self, others: Vessel) -> Mask:
        """Which vessels of a batch are near enough in their proportions to share the mesh."""
        return alike(self.vessel, others, _NEAR)


def choose_mesh(
    vessel: Vessel, poissons_ratio: float, tolerance: float = ELASTIC_TOLERANCE
) -> MeshChoice:
    """A lean elastic mesh whose outputs are within ``tolerance`` of a much finer one's.

    Parameters
    ----------
    vessel, poissons_ratio
        One vessel, and its metal's ratio.
    tolerance
        Relative. The cylinder's stresses are held to a tenth of it.

    Returns
    -------
    MeshChoice
        The ``mesh``, each output's relative ``errors``, and whether they ``converged``.

    Examples
    --------
    >>> import fem
    >>> vessel = fem.Vessel("hemispherical", inner_diameter=100, thickness=10, length=600)
    >>> max(fem.choose_mesh(vessel, 0.3, tolerance=1e-3).errors.values()) < 1e-3
    True
    """

    def outputs(mesh: Mesh) -> dict[str, float]:
        solved = solve_elastic(vessel, mesh, 1.0, 1.0, poissons_ratio)
        return {name: float(values[0]) for name, values in solved.items()}

    trials, reference = _Trials(vessel, outputs, tolerance, _ELASTIC_SHARES), FINE_LADDER[1]
    lean = []
    for u, w in _WALLS:
        if (
            trials.excess(trials.errors(reference._replace(u_order=u, w_order=w), reference))
            <= 0.85
        ):
            lean = [Density(order, u, w, size, reach) for order, size, reach in _MERIDIANS]
            break
    ladder = [*lean, *FINE_LADDER]
    rung, errors = trials.climb(ladder, first_reference=len(lean) + 1)
    spare = ladder[max(rung, len(lean) + (vessel.head_thickness is not None))]
    return trials.choice(ladder[rung], errors, spare)


def choose_plastic_mesh(
    vessel: Vessel, solve: Callable[[Mesh], Solved], tolerance: float = PLASTIC_TOLERANCE
) -> MeshChoice:
    """A lean mesh and load step for a nonlinear analysis, which ``solve`` runs.

    Parameters
    ----------
    vessel, solve
        One vessel, and its analysis as a function of the mesh.
    tolerance
        Stresses and the limit and burst pressures are held to it; growths and the pressure of a
        set to 3 times it; and plastic strain and permanent growth to 20 times.

    Returns
    -------
    MeshChoice
        As from `choose_mesh`.

    Examples
    --------
    >>> import fem
    >>> vessel = fem.Vessel("hemispherical", inner_diameter=100, thickness=10, length=600)
    >>> steel = fem.Material(2e5, 0.3, hardening=((0, 300),))
    >>> fem.choose_plastic_mesh(vessel, lambda mesh: fem.solve_limit(vessel, mesh, steel)).converged
    True
    """
    faults = []

    def outputs(mesh: Mesh) -> Mapping[str, float]:
        try:
            return solve(mesh).outputs
        except SolverError as fault:
            faults.append(fault)
            if len(faults) > 2:  # finer meshes would only fail more slowly
                raise
            return {}

    trials = _Trials(vessel, outputs, tolerance, _PLASTIC_SHARES)
    # The two errors hardly depend on each other, so each is found where the other is cheapest.
    steps = [PLASTIC_LADDER[0]._replace(load_step=step) for step in _LOAD_STEPS]
    rung, of_mesh = trials.climb(PLASTIC_LADDER, allowed=0.6)
    if not of_mesh:
        raise faults[0]
    stride, of_step = trials.climb(steps, allowed=0.4)
    errors = {name: min(error + of_step.get(name, 0.0), 1.0) for name, error in of_mesh.items()}
    chosen, spare = (
        PLASTIC_LADDER[k]._replace(load_step=_LOAD_STEPS[stride]) for k in (rung, max(rung, 2))
    )
    return trials.choice(chosen, errors, spare)


@dataclass
class _Trials:
    """One vessel's outputs on each mesh that has been tried."""

    vessel: Vessel
    outputs: Callable[[Mesh], Mapping[str, float]]
    tolerance: float
    shares: Mapping[str, float]
    solved: dict[Mesh, Mapping[str, float]] = field(default_factory=dict)

    def errors(self, density: Density, reference: Density) -> dict[str, float]:
        meshes = [graded(self.vessel, each) for each in (density, reference)]
        self.solved |= {mesh: self.outputs(mesh) for mesh in meshes if mesh not in self.solved}
        return _errors(*(self.solved[mesh] for mesh in meshes))

    def excess(self, errors: Mapping[str, float]) -> float:
        """The worst error, in tolerances."""
        shares = (error / self.shares.get(name, 1) for name, error in errors.items())
        return max(shares, default=1.0) / self.tolerance

    def climb(
        self, ladder: Sequence[Density], first_reference: int = 0, allowed: float = 1.0
    ) -> tuple[int, dict[str, float]]:
        """Go up a ladder until a rung agrees with a reference two or more rungs higher."""
        rung, last = 0, len(ladder) - 1
        while True:
            errors = self.errors(ladder[rung], ladder[min(max(first_reference, rung + 2), last)])
            excess = self.excess(errors) / allowed
            if excess <= 1 or rung == last - 1:
                return rung, errors
            rung = min(rung + (1 if excess < 15 else 2), last - 1)

    def choice(self, density: Density, errors: Mapping[str, float], spare: Density) -> MeshChoice:
        mesh, converged = graded(self.vessel, density), self.excess(errors) <= 1
        outputs = self.solved[graded(self.vessel, density._replace(load_step=_LOAD_STEPS[0]))]
        return MeshChoice(self.vessel, mesh, errors, len(self.solved), converged, spare, outputs)


def _errors(values: Mapping[str, float], reference: Mapping[str, float]) -> dict[str, float]:
    """Relative errors, widened by a third for the reference's own. A failed solve counts as 1."""
    # A growth can pass through zero as the shape changes, so it has a floor under its scale.
    growth = max(abs(reference.get(name, 0.0)) for name in GROWTHS)
    errors = {}
    for name in reference or values:
        exact = reference.get(name, math.nan)
        scale = max(abs(exact), 0.02 * growth if name.endswith("_growth") else 0.0)
        if name == "max_plastic_strain":
            scale = max(scale, 1e-3)
        error = abs(values.get(name, math.nan) - exact) / (scale or 1.0)
        errors[name] = min(error * 4 / 3 + _FLOOR, 1.0) if math.isfinite(error) else 1.0
    return errors

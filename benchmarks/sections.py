"""`motor_with_bosses` against CalculiX and plain scikit-fem, at equal accuracy on one thread.

Each side gets its cheapest mesh on which all ten outputs are within 0.5 % of converged values: the
peers at the means, and we at two samples three standard deviations out too. Our time is all that a
sample costs: formulas, drawing, moving the mesh, solving and reading. The peers only solve.
"""

from dataclasses import replace
from itertools import product

import numpy as np
from _jobs import whole_jobs
from _processes import CASES, compare, python, race, uq_run
from _section_peers import Calculix, gmsh_grid, plain_scikit_fem

import uq
from fem import Material
from fem.section.checks import drawing_of
from fem.section.loads import surface_load
from fem.section.refine import choose_mesh
from fem.section.solver import solve_on

CASE = uq.load(CASES / "motor_with_bosses.toml")
MODEL = CASE.models[0]
ALLOWED, SAMPLES = 0.005, 200
TOLERANCES = (0.02, 0.01, 0.005, 0.003, 0.002, 0.001)
GRIDS = list(product((9, 6, 4), (3, 1, 0.4, 0.3, 0.24, 0.2, 0.17, 0.14), (0.3, 0.45)))
"""Gmsh's element size in the wall and on the fillets, and its growth between."""


def inputs(u):
    return MODEL.inputs_at(CASE.inputs.to_physical(np.asarray(u, float)))


def error(found, exact):
    return max(abs(found[name] / value - 1) for name, value in exact.items())


def cheapest_calculix(section, exact, factor=None):
    drawing = drawing_of(section)
    grids = sorted((gmsh_grid(drawing, *grid) for grid in GRIDS), key=lambda grid: len(grid.points))
    for grid in grids:
        peer = Calculix(section, drawing, grid, factor)
        if error(peer.outputs(), exact) <= ALLOWED:
            return peer
    raise SystemExit("CalculiX did not reach the accuracy.")


def elastic():
    shifts = np.array([[0] * 8, [-3, -3, 3, -3, 3, 0, 0, 0], [3, 3, -3, 3, -3, 0, 0, 0]])
    sections = [make() for make in MODEL.provider.sections(inputs(shifts), 3)]
    exact = [solve_on(section, choose_mesh(section, 1e-4)).outputs for section in sections]
    for tolerance in TOLERANCES:
        ours = replace(MODEL.provider, tolerance=tolerance).prepare(MODEL.means).provider
        if all(
            error(solve_on(s, ours.mesh).outputs, e) <= ALLOWED
            for s, e in zip(sections, exact, strict=True)
        ):
            break
    batch = inputs(np.random.default_rng(1).standard_normal((SAMPLES, 8)))
    ours.evaluate(batch)
    calculix, space = cheapest_calculix(sections[0], exact[0]), ours.mesh.space
    load = surface_load(space, space.nodes, sections[0].loads)[0]
    plain = plain_scikit_fem(space, sections[0].materials[0], load, np.flatnonzero(space.held))
    expected = solve_on(sections[0], ours.mesh).elastic.solved.displacement
    assert abs(plain() - expected).max() < ALLOWED * abs(expected).max()
    default = MODEL.provider.prepare(MODEL.means).provider
    lean, usual, ccx, skfem = race(
        lambda: ours.evaluate(batch), lambda: default.evaluate(batch), calculix.run, plain, rounds=5
    )
    megabytes = uq_run(CASE.path, "--method", "mc", "--samples", SAMPLES)[0].megabytes
    compare("elastic section, both within 0.5 %", lean / SAMPLES, "CalculiX", ccx)
    compare("the same", lean / SAMPLES, "scikit-fem", skfem)
    compare(
        "the same, ours on its default mesh of 0.05 %", usual / SAMPLES, "CalculiX", ccx, megabytes
    )
    whole_jobs("`motor_with_bosses`", CASE.path, ccx, 3000)


def yielding():
    section = MODEL.provider.section(MODEL.means)
    steel = replace(section.regions["case"], material=Material(205000, 0.3, ((0, 1080.0),)))
    return replace(section, regions={"case": steel}, outputs={}, analysis="limit")


def limit():
    """CalculiX is told the answer to within 11 %."""
    section = yielding()
    exact = solve_on(section, choose_mesh(section, 1e-5)).outputs
    meshes = (choose_mesh(section, tolerance) for tolerance in TOLERANCES)
    mesh = next(m for m in meshes if error(solve_on(section, m).outputs, exact) <= ALLOWED)
    calculix = cheapest_calculix(section, exact, 1.11 * exact["limit_factor"])
    ours, theirs = race(lambda: solve_on(section, mesh), calculix.run, rounds=3)
    code = "import sections as s; s.solve_on(c := s.yielding(), s.choose_mesh(c)); print(0)"
    compare("section limit load", ours, "CalculiX", theirs, python(code)[0].megabytes)

"""Plastic, limit and burst solves against CalculiX, at equal accuracy.

Each side gets its cheapest mesh and load steps that are within 0.5 % of a converged solution in
growth and 3 % in plastic strain, or within 0.1 % in pressure. Both load and then unload. Our time
is a sample's share of a batch, as in a run. CalculiX finds a top by raising the pressure until
its smallest increment fails. It is told the answer to within 20 %, and must be right for three such
ramps, so that no increment is just lucky.
"""

import tempfile
from dataclasses import replace

import numpy as np
from _fem_peers import MODULUS, POISSON, VESSELS, Calculix, grids, vessel_case, worst_error
from _processes import compare, race, uq_run

import uq
from fem import Material
from fem.vessel.calculix import deck
from fem.vessel.grid import quadratic_grid
from fem.vessel.mesh import graded
from fem.vessel.path import yield_pressure
from fem.vessel.refine import PLASTIC_LADDER

METAL = Material(MODULUS, POISSON, ((0.0, 451.6), (0.06, 538.5)))
PLASTIC = {"radial_growth": 0.005, "apex_growth": 0.005, "max_plastic_strain": 0.03}
HARDENING = {"yield_strength": 451.6, "hardening_strength": 538.5, "hardening_strain": 0.06}
CONVERGED, BATCH = PLASTIC_LADDER[4]._replace(load_step=0.02), 100


def loading(vessel, solved, pressure):
    """CalculiX at a pressure."""

    def attempt(nodes, ramp):
        peer = Calculix(deck(nodes, METAL, [*ramp, (0.0, 1)]))
        answer = peer.answer()
        loaded = {name: values[answer["time"] == len(ramp)][0] for name, values in answer.items()}
        return peer if worst_error(loaded, solved.outputs, PLASTIC) <= 1 else None

    # One increment is cheapest. Where the path matters, the elastic part still takes only one.
    first_yield = yield_pressure(solved.point.path()[0])
    ramps = [[(pressure, 1)], *([(first_yield, 1), (pressure, count)] for count in (2, 4, 8))]
    ramp = next(ramp for ramp in ramps if attempt(quadratic_grid(vessel, 0.1, 4), ramp))
    return [next(peer for nodes in grids(vessel) if (peer := attempt(nodes, ramp)))]


def collapsing(vessel, solved):
    """CalculiX on its way to a limit or burst pressure."""
    wall, exact = solved.point.body, solved.point.state.pressure
    ramps = [factor * exact for factor in (1.05, 1.11, 1.2)]
    for nodes in grids(vessel):
        for smallest in (1e-3, 3e-4):
            options = {"finite": wall.finite, "smallest_increment": smallest}
            peers = [Calculix(deck(nodes, wall.metal, [(top, 4)], **options)) for top in ramps]
            found = (
                top * peer.answer()["time"][-1] for top, peer in zip(ramps, peers, strict=True)
            )
            if all(abs(pressure / exact - 1) <= 0.001 for pressure in found):
                return peers
    raise SystemExit("CalculiX did not reach the accuracy.")


def measure(analysis, head, pressure=0.0):
    vessel = VESSELS[head]
    with tempfile.TemporaryDirectory() as folder:
        path = vessel_case(folder, vessel, analysis=analysis, pressure=pressure, **HARDENING)
        case = uq.load(path)
        model = case.models[0].prepared()
        megabytes = uq_run(path, "--method", "mc", "--samples", 50)[0].megabytes
    provider, allowed = model.provider, PLASTIC if pressure else {f"{analysis}_pressure": 0.001}
    exact = provider.solve(model.means, graded(vessel, CONVERGED))
    mesh = next(
        mesh
        for density in PLASTIC_LADDER
        for step in (0.5, 0.25, 0.12, 0.06)
        for mesh in [graded(vessel, density._replace(load_step=step))]
        if worst_error(provider.solve(model.means, mesh).outputs, exact.outputs, allowed) <= 1
    )
    lean = replace(provider, choice=replace(provider.choice, mesh=mesh))
    u = np.random.default_rng(1).standard_normal((BATCH, 1))
    batch = model.inputs_at(case.inputs.to_physical(u))
    peers = loading(vessel, exact, pressure) if pressure else collapsing(vessel, exact)
    ours, theirs = race(lambda: lean.evaluate(batch), lambda: [p.run() for p in peers], rounds=5)
    work = f"{analysis} vessel, {head}" + f", at {pressure:g} MPa" * bool(pressure)
    compare(work, ours / BATCH, "CalculiX", theirs / len(peers), megabytes)


def plastic():
    measure("plastic", "hemispherical", 24.0)
    measure("plastic", "hemispherical", 26.0)
    measure("plastic", "ellipsoidal", 18.0)
    for analysis in ("limit", "burst"):
        for head in VESSELS:
            measure(analysis, head)

"""Plastic and burst solves against CalculiX at equal accuracy. The target is 10 times.

Each side gets its cheapest mesh and load steps that are within 0.5 % of a converged solution in
growth and 3 % in plastic strain, or within 0.1 % in burst pressure. Both load and then unload.
CalculiX finds a burst by raising the pressure until its smallest increment fails. It is told the
answer to within 20 %, and must be right for three such ramps, so that no increment is just lucky.
"""

from _fem_peers import MODULUS, POISSON, VESSELS, Calculix, describe, grids, race, worst_error

# isort: split
from fem import Material, solve_burst
from fem.vessel.calculix import deck
from fem.vessel.grid import quadratic_grid
from fem.vessel.mesh import graded
from fem.vessel.path import yield_pressure
from fem.vessel.plastic import load_and_release
from fem.vessel.refine import PLASTIC_LADDER
from fem.vessel.wall import shape_of

METAL = Material(MODULUS, POISSON, ((0.0, 451.6), (0.06, 538.5)))
PLASTIC = {"radial_growth": 0.005, "apex_growth": 0.005, "max_plastic_strain": 0.03}
BURST = {"burst_pressure": 0.001}
CONVERGED = PLASTIC_LADDER[4]._replace(load_step=0.02)


def leanest(vessel, solve, allowed):
    exact = solve(graded(vessel, CONVERGED)).outputs
    meshes = (
        graded(vessel, density._replace(load_step=step))
        for density in PLASTIC_LADDER
        for step in (0.5, 0.25, 0.12, 0.06)
    )
    return exact, next(m for m in meshes if worst_error(solve(m).outputs, exact, allowed) <= 1)


def plastic(vessel, pressure):
    def solve(mesh):
        return load_and_release(shape_of(vessel, mesh), METAL, pressure, None)

    exact, mesh = leanest(vessel, solve, PLASTIC)
    first_yield = yield_pressure(solve(mesh).point.path()[0])

    def attempt(nodes, ramp):
        peer = Calculix(deck(nodes, METAL, [*ramp, (0.0, 1)]))
        answer = peer.answer()
        loaded = {name: values[answer["time"] == len(ramp)][0] for name, values in answer.items()}
        return peer if worst_error(loaded, exact, PLASTIC) <= 1 else None

    # One increment is cheapest. Where the path matters, the elastic part still takes only one.
    ramps = [[(pressure, 1)], *([(first_yield, 1), (pressure, count)] for count in (2, 4, 8))]
    ramp = next(ramp for ramp in ramps if attempt(quadratic_grid(vessel, 0.1, 4), ramp))
    nodes, peer = next((n, peer) for n in grids(vessel) if (peer := attempt(n, ramp)))
    return report(lambda: solve(mesh), mesh, [peer], nodes)


def burst(vessel):
    def solve(mesh):
        return solve_burst(vessel, mesh, METAL)

    exact, mesh = leanest(vessel, solve, BURST)
    ramps = [factor * exact["burst_pressure"] for factor in (1.05, 1.11, 1.2)]
    for nodes in grids(vessel):
        for smallest in (1e-3, 3e-4):
            options = {"finite": True, "smallest_increment": smallest}
            peers = [Calculix(deck(nodes, METAL, [(top, 4)], **options)) for top in ramps]
            found = (
                top * peer.answer()["time"][-1] for top, peer in zip(ramps, peers, strict=True)
            )
            if all(worst_error({"burst_pressure": p}, exact, BURST) <= 1 for p in found):
                return report(lambda: solve(mesh), mesh, peers, nodes)
    raise SystemExit("CalculiX did not reach the accuracy.")


def report(solve, mesh, peers, nodes):
    seconds = race(
        {"fem": lambda: [solve() for _ in range(5)], "ccx": lambda: [p.run() for p in peers]}, 3
    )
    ours, theirs = seconds["fem"] / 5, seconds["ccx"] / len(peers)
    return (
        f"fem {1e3 * ours:5.1f} ms ({mesh.n_dofs} unknowns), "
        f"CalculiX {1e3 * theirs:4.0f} ms ({describe(nodes)}): {theirs / ours:.1f} times ours"
    )


if __name__ == "__main__":
    hemispherical, ellipsoidal, _ = VESSELS.values()
    print("plastic, hemispherical, 24 MPa:", plastic(hemispherical, 24.0))
    print("plastic, hemispherical, 26 MPa:", plastic(hemispherical, 26.0))
    print("plastic, ellipsoidal, 18 MPa:  ", plastic(ellipsoidal, 18.0))
    print("burst, hemispherical:          ", burst(hemispherical))
    print("burst, ellipsoidal:            ", burst(ellipsoidal))

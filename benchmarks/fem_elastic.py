"""An elastic vessel through `uq run --method mc`, against plain scikit-fem and CalculiX.

Our time is the whole command's, start-up included, on the default mesh, and no two samples share a
factorisation. Each peer only solves, on its smallest grid of quadratic elements whose outputs are
all within 0.1 % of a converged solution, which is ten times our own error.
"""

import tempfile

from _fem_peers import MODULUS, POISSON, VESSELS, Calculix, grids, vessel_case, worst_error
from _jobs import whole_jobs
from _processes import CASES, compare, race, uq_run

from fem import Material, solve_elastic
from fem.vessel.calculix import deck
from fem.vessel.mesh import graded
from fem.vessel.reference import solve_reference
from fem.vessel.refine import FINE_LADDER

ACCURACY, LOAD = 1e-3, (1.0, MODULUS, POISSON)
SAMPLES = {"hemispherical": 500_000, "ellipsoidal": 100_000}


def peers(vessel):
    """The seconds that scikit-fem and CalculiX take."""
    exact = {
        k: v[0] for k, v in solve_elastic(vessel, graded(vessel, FINE_LADDER[-1]), *LOAD).items()
    }

    def calculix(nodes):
        return Calculix(deck(nodes, Material(MODULUS, POISSON), [(1.0, 1)]))

    def last(answer):
        return {name: values[-1] for name, values in answer.items() if len(values)}

    def smallest(solve):
        allowed = dict.fromkeys(exact, ACCURACY)
        return next(n for n in grids(vessel) if worst_error(solve(n), exact, allowed) <= 1)

    for_skfem = smallest(lambda nodes: solve_reference(nodes, *LOAD))
    for_ccx = calculix(smallest(lambda nodes: last(calculix(nodes).answer())))
    return race(lambda: solve_reference(for_skfem, *LOAD), for_ccx.run, rounds=11)


def elastic():
    calculix = {}
    for head, vessel in VESSELS.items():
        with tempfile.TemporaryDirectory() as folder:
            flags = vessel_case(folder, vessel), "--method", "mc", "--samples"
            uq_run(*flags, 5000)  # compiles the kernel, if this is its first use
            timing = uq_run(*flags, SAMPLES[head])[0]
        ours, (skfem, calculix[head]) = timing.seconds / SAMPLES[head], peers(vessel)
        work = f"elastic vessel, {head}, through `uq run`"
        compare(work, ours, "scikit-fem", skfem, timing.megabytes)
        compare("the same", ours, "CalculiX", calculix[head])
    whole_jobs("`motor_case`", CASES / "motor_case.toml", calculix["hemispherical"], 10**6)

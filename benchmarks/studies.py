"""The accuracy of the studies against closed forms, over several seeds.

python benchmarks/studies.py [sobol] [kinks] [sizing] [small_sample]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats
from scipy.optimize import brentq

import uq
from uq.case.reader import build_case
from uq.options import Options
from uq.studies.design.span import Span
from uq.studies.design.study import design
from uq.studies.sensitivity import study

CASES = Path(__file__).parents[1] / "cases"
SEEDS = range(5)
A = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])


def indices(label, case, name, exact, seeds):
    runs = [study.sobol(case, Options(seed=seed), 0.02) for seed in seeds]
    misses = np.array([np.abs(run.indices[name].values - exact) for run in runs])
    inside = misses <= np.array([run.indices[name].error for run in runs]) + 1e-6
    calls = [run.cost.model_calls for run in runs]
    print(
        f"{label}: worst error {misses.max():.4f}, {min(calls):,} to {max(calls):,} calls, "
        f"{inside.mean():.0%} of intervals hold, {sum(r.converged for r in runs)} of {len(runs)} "
        "converged",
        flush=True,
    )


def sobol():
    v1, v2, v13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    exact = np.array([[v1, v2, 0], [v1 + v13, v2, v13]]) / (v1 + v2 + v13)
    indices("Ishigami, python model", uq.load(CASES / "ishigami.toml"), "y", exact, SEEDS)


def kinks():
    parts = 1 / (3 * (1 + A) ** 2)
    exact = np.array([parts, parts * np.prod(1 + parts) / (1 + parts)]) / (np.prod(1 + parts) - 1)
    unit = {f"x{i}": {"dist": "uniform", "lower": 0, "upper": 1} for i in range(len(A))}
    formula = " * ".join(f"(abs(4 * x{i} - 2) + {a}) / {1 + a}" for i, a in enumerate(A))
    indices("g-function, formula", uq.define(unit, {"g": formula}), "g", exact, SEEDS)

    def model(**x):
        return np.prod((np.abs(4 * np.array([x[name] for name in unit]) - 2) + A) / (1 + A))

    indices("g-function, python model", uq.define(unit, {}, model=model), "y", exact, [1])


def sizing():
    z, w = np.polynomial.hermite_e.hermegauss(40)

    def pf(mean):
        bore = 105.02 + 0.03 * z[:, None]
        outer = bore + 2 * (mean + 0.016 * z)
        stress = np.sqrt(3) * 16.8 * outer**2 / (outer**2 - bore**2)
        return w @ stats.norm.cdf(stress / 9.80665, 44.13, 3.24) @ w / w.sum() ** 2

    exact = brentq(lambda mean: np.log(pf(mean) / 1e-6), 2.4, 3.2)
    span = Span.of(uq.load(CASES / "motor_case.toml"), "thickness", (2.4, 3.2))
    runs = [design(span, 1e-6, "yielding", Options(seed=seed)) for seed in SEEDS]
    held = sum(run.ci95[0] <= exact <= run.ci95[1] for run in runs)
    print(
        f"Motor case wall, exactly {exact:.5f} mm: worst error "
        f"{max(abs(run.value / exact - 1) for run in runs):.3%}, at most "
        f"{max(run.cost.model_calls for run in runs)} solves and {runs[0].cost.setup_calls} for "
        f"the mesh, {held} of {len(runs)} intervals hold",
        flush=True,
    )


def small_sample(sheets=100):
    """Draw 15 strengths from a known law, fit them, and see if the interval holds the true pf."""
    rng, load = np.random.default_rng(1), {"dist": "normal", "mean": 55, "std": 5}
    laws = {"normal": stats.norm(100, 12), "weibull": stats.weibull_min(12, scale=100)}
    with tempfile.TemporaryDirectory() as folder:
        for name, law in laws.items():
            true, held = stats.norm(55, 5).expect(law.cdf), np.zeros(2, int)
            variables = {"x": {"dist": name, "table": "x.csv"}, "s": load}
            for _ in range(sheets):
                np.savetxt(f"{folder}/x.csv", law.rvs(15, rng), header="x", comments="")
                document = {"variables": variables, "limit_states": {"g": "x - s"}}
                case = build_case(document, Path(folder, "case.toml"))
                found = uq.run(case, "importance").limit_states["g"]
                ends = found.extras.get("small_sample", {}).get("ci95", (1, 0)), found.ci95
                held += [low <= true <= high for low, high in ends]
            print(
                f"15 {name} strengths: the small-sample interval holds the true pf in {held[0]} of "
                f"{sheets} sheets, and the plain one in {held[1]}",
                flush=True,
            )


if __name__ == "__main__":
    for part in (sobol, kinks, sizing, small_sample):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()

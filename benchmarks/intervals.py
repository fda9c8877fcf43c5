"""How often the sampling methods' 95 % intervals hold the truth, over 200 seeds."""

import math

import numpy as np
from scipy import integrate, stats

import uq

SEEDS = 200
NORMAL = {"dist": "normal", "mean": 0, "std": 1}
EXPONENTIALS = {f"x{i}": {"dist": "exponential", "rate": 1} for i in range(20)}
PROBLEMS = {
    "a parabola": (
        uq.define({"a": NORMAL, "b": NORMAL}, {"g": "2.5 - a + 0.2 * b**2"}),
        integrate.quad(lambda b: stats.norm.pdf(b) * stats.norm.sf(2.5 + 0.2 * b**2), -9, 9)[0],
    ),
    "four corners": (
        uq.define({"a": NORMAL, "b": NORMAL}, {"g": "5 - abs(a * b)"}),
        integrate.quad(lambda a: 4 * stats.norm.pdf(a) * stats.norm.sf(5 / a), 1e-9, math.inf)[0],
    ),
    "a sum of 20 exponentials": (
        uq.define(EXPONENTIALS, {"g": " + ".join(EXPONENTIALS) + " - 9"}),
        stats.gamma(20).cdf(9),
    ),
}


def main() -> None:
    print("| problem | pf | method | coverage | median calls |\n|---|---|---|---|---|")
    for name, (case, exact) in PROBLEMS.items():
        for method in ("mc", "importance", "subset"):
            runs = [uq.run(case, method, seed=seed) for seed in range(SEEDS)]
            low, high = np.array([run.limit_states["g"].ci95 for run in runs]).T
            held = np.mean((low <= exact) & (exact <= high))
            calls = np.median([run.model_calls for run in runs])
            print(f"| {name} | {exact:.2e} | {method} | {100 * held:.1f} % | {calls:,.0f} |")


if __name__ == "__main__":
    main()

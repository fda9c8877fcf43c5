"""How time and memory grow with ten times the samples, training points and inputs, and with a
second worker. Prints a Markdown table.

    python benchmarks/scaling.py

Each figure comes from a fresh process on one thread. Times are CPU seconds, but for the second
worker, whose row is wall time and needs a quiet machine. Memory is the main process's peak.
"""

import tempfile
from pathlib import Path

from _runs import MOTOR, measure, run

KRIGING = """
import numpy as np
from surrogates.process import fit_process
rng = np.random.default_rng(1)
X, new = rng.normal(size=({points}, {inputs})), rng.normal(size=(100_000, {inputs}))
y = np.sin(X.sum(axis=1) / {inputs} ** 0.5) + 0.1 * X[:, 0] ** 2
model = fit_process(X, y, optimise=False)
def work():
    {work}
"""


def formula(folder, inputs):
    names = [f"x{i}" for i in range(inputs)]
    lines = [f'variables.{name} = {{ dist = "normal", mean = 0, std = 1 }}' for name in names]
    lines.append(f'limit_states.g = "{3 * inputs**0.5} - ({" + ".join(names)})"')
    (case := folder / f"sum{inputs}.toml").write_text("\n".join(lines))
    return case


def kriging(points, inputs, work):
    return measure(KRIGING.format(points=points, inputs=inputs, work=work))


def main(folder):
    def mc(case, samples, **more):
        return run(case, method="mc", samples=samples, **more)

    def stored(samples):
        return mc(MOTOR, samples, folder=folder / str(samples))

    fit, predict = "fit_process(X, y)", "model.predict(new)"
    rows = [
        ("samples, formula of 5 inputs", 5 * 10**6, lambda n: mc(formula(folder, 5), n)),
        ("samples, stored FE solves", 10_000, stored),
        ("samples, resumed from that store", 10_000, stored),
        ("training points, Kriging fit, 5 inputs", 100, lambda n: kriging(n, 5, fit)),
        ("training points, 100,000 predictions", 100, lambda n: kriging(n, 5, predict)),
        ("inputs, 1,000,000 samples of a formula", 10, lambda d: mc(formula(folder, d), 10**6)),
        ("inputs, Kriging fit, 200 points", 5, lambda d: kriging(200, d, fit)),
    ]
    print("| what grows | from, to | seconds | ratio | peak MB |\n|---|---|---|---|---|")
    for what, size, work in rows:
        show(what, (size, 10 * size), work, "cpu")
    show("workers, 50,000 FE solves", (1, 2), lambda n: mc(MOTOR, 50_000, jobs=n), "seconds")


def show(what, sizes, work, clock):
    a, b = map(work, sizes)
    print(
        f"| {what} | {sizes[0]:,}, {sizes[1]:,} | {a[clock]:.3g}, {b[clock]:.3g} "
        f"| {b[clock] / a[clock]:.2f} | {a['megabytes']:.0f}, {b['megabytes']:.0f} |",
        flush=True,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

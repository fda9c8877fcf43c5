"""How time and memory grow. Each figure comes from a fresh process, and leaves out its imports."""

import tempfile
from pathlib import Path

from _processes import CASES, duration, python, row, times, uq_run

KRIGING = """
import time, numpy as np
from surrogates import Kriging
rng = np.random.default_rng(1)
X, new = rng.normal(size=({points}, {inputs})), rng.normal(size=({count}, {inputs}))
y = np.sin(X.sum(axis=1) / {inputs} ** 0.5) + 0.1 * X[:, 0] ** 2
model = Kriging("gaussian").fit(X, y)
model.predict(new[:10_000], return_std=True)
start = time.process_time()
{work}
print(time.process_time() - start)
"""


def show(what, sizes, measure):
    seconds, megabytes = zip(*map(measure, sizes), strict=True)
    work = f"{what}: {', '.join(f'{size:,}' for size in sizes)}"
    growth = f"{times(seconds[-1] / seconds[0])} as long"
    peaks = ", ".join(f"{peak:.0f}" for peak in megabytes)
    row(work, ", ".join(map(duration, seconds)), "the first", growth, peaks)


def kriging(points, inputs, count, work):
    timing, seconds = python(KRIGING.format(points=points, inputs=inputs, count=count, work=work))
    return seconds, timing.megabytes


def predictions():
    def beyond_its_arrays(count):
        seconds, megabytes = kriging(100, 2, count, "model.predict(new, return_std=True)")
        return seconds, megabytes - 32 * count / 2**20

    what = "means and stds in one call (memory beyond the arrays in and out)"
    show(what, (10**5, 10**6, 10**7), beyond_its_arrays)


def scaling():
    def mc(case, samples, *flags):
        timing, result = uq_run(case, "--method", "mc", "--samples", samples, *flags)
        return result["seconds"], timing.megabytes

    def formula(inputs, samples):
        names = [f"x{i}" for i in range(inputs)]
        lines = [f'variables.{name} = {{ dist = "normal", mean = 0, std = 1 }}' for name in names]
        lines.append(f'limit_states.g = "{3 * inputs**0.5} - ({" + ".join(names)})"')
        (case := Path(folder, "sum.toml")).write_text("\n".join(lines))
        return mc(case, samples)

    def stored(samples):
        return mc(CASES / "motor_case.toml", samples, "--out", Path(folder, str(samples)))

    fit = "Kriging().fit(X, y)"
    with tempfile.TemporaryDirectory() as folder:
        show("samples of a formula of 5 inputs", (5 * 10**6, 5 * 10**7), lambda n: formula(5, n))
        show("inputs of a formula, 10⁶ samples", (10, 100), lambda d: formula(d, 10**6))
        show("stored vessel solves, with a report", (50_000, 500_000), stored)
        show("the same, resumed", (50_000, 500_000), stored)
    show("training points of a fit of every kernel", (100, 1000), lambda n: kriging(n, 5, 1, fit))
    show("inputs of such a fit to 200 points", (5, 50), lambda d: kriging(200, d, 1, fit))

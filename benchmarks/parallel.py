"""Workers, threads and the store. All but the last are wall times, and need two quiet cores."""

import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from unittest.mock import patch

from _processes import CASES, compare, fastest, python, row, uq_run

from uq import load, runner
from uq.options import Options

MOTOR, SOLVES, WORKERS, SECONDS = CASES / "motor_case.toml", 1_000_000, 16, 20
SLEEPER = """
variables.a = {{ dist = "normal", mean = 0, std = 1 }}
limit_states.g = "2 - y"
model = {{ outputs = ["y"], {} }}
"""
MODELS = {
    "Python": 'provider = "python", function = "model.py:f"',
    "command": 'provider = "command", command = ["sh", "-c", "sleep 0.2; echo y={{a}}"], '
    'patterns.y = "y="',
}
PREDICTION = """
import time, numpy as np
from _smooth_functions import design
from surrogates import Kriging
from threadpoolctl import threadpool_limits
model = Kriging("gaussian").fit(*design("borehole", 100, 1))
points = np.random.default_rng(0).standard_normal((2_000_000, 8))
def seconds(threads, std):
    with threadpool_limits(threads):
        start, _ = time.perf_counter(), model.predict(points, return_std=std)
    return time.perf_counter() - start
print([np.min([[seconds(k, std) for k in (1, 2)] for _ in range(9)], 0).tolist() for std in (0, 1)])
"""


def cores():
    timing, both = python(PREDICTION, OMP_NUM_THREADS="2", OPENBLAS_NUM_THREADS="2")
    for what, (one, two) in zip(("means", "means and stds"), both, strict=True):
        compare(f"2,000,000 {what} on two threads", two, "one", one, timing.megabytes)
    run = [sys.executable, "-m", "uq", "run", MOTOR, "--method", "mc", "--samples", SOLVES]
    one, two = fastest(*([*run, "--jobs", jobs] for jobs in (1, 2)), repeats=3)
    work = f"`uq run` of {SOLVES:,} vessels on two jobs"
    compare(work, two.seconds, "one", one.seconds, two.megabytes)


def busy(kind="Python", sleep=0.01):
    """The calls' nominal time, over that of the run with its workers' start and end."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.py").write_text(
            f"import time\ndef f(a):\n time.sleep({sleep})\n return a"
        )
        (case := Path(folder, "case.toml")).write_text(SLEEPER.format(MODELS[kind]))
        calls = round(WORKERS * SECONDS / sleep)
        timing, result = uq_run(case, "--method", "mc", "--samples", calls, "--jobs", WORKERS)
    work = f"{WORKERS} workers on {calls:,} stored {kind} calls of {1000 * sleep:g} ms"
    row(work, f"{100 * SECONDS / result['seconds']:.1f} % busy", megabytes=timing.megabytes)


def slow_calls():
    for kind in MODELS:
        busy(kind, 0.2)


def store():
    """Each run's time is divided by its solver's own, so that drift in the machine cancels."""
    case = runner.prepared(load(MOTOR))
    provider, solving = type(case.models[0].provider), []
    evaluate = provider.evaluate

    def timed(self, inputs):
        start = time.perf_counter()
        outcome = evaluate(self, inputs)
        solving.append(time.perf_counter() - start)
        return outcome

    def overhead(kept):
        solving.clear()
        result = runner.run(case, Options(method="mc", samples=SOLVES // 10), folder=kept)
        return result.seconds / sum(solving)

    with patch.object(provider, "evaluate", timed), tempfile.TemporaryDirectory() as folder:
        cost = median(overhead(Path(folder, str(k))) / overhead(None) for k in range(3)) - 1
    row(f"storing {SOLVES // 10:,} of the vessel's calls", f"{100 * cost:+.1f} %")

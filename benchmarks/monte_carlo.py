"""Crude Monte Carlo on a formula against hand-written NumPy: 1e8 samples, one thread."""

import json
import sys
import tempfile
from pathlib import Path

from _processes import compare, fastest

SAMPLES = 10**8
BY_HAND = """
import numpy as np
rng, failures, n = np.random.default_rng(1), 0, 100_000
for _ in range({samples} // n):
{body}
    failures += np.count_nonzero(g <= 0)
print(failures / {samples})
"""
PROBLEMS = {
    "two normals": (
        """
        [variables]
        R = { dist = "normal", mean = 6, std = 1 }
        S = { dist = "normal", mean = 2, std = 1 }
        [limit_states]
        g = "R - S"
        """,
        "    g = (6 + rng.standard_normal(n)) - (2 + rng.standard_normal(n))",
    ),
    "a beam with a lognormal strength": (
        """
        [variables]
        R = { dist = "lognormal", mean = 300, std = 30 }
        F = { dist = "normal", mean = 75000, std = 5000 }
        d = { dist = "normal", mean = 21, std = 0.2 }
        [limit_states]
        g = "R - 4 * F / (pi * d**2)"
        """,
        "    R = np.exp(5.698807 + 0.0997513 * rng.standard_normal(n))\n"
        "    F, d = 75000 + 5000 * rng.standard_normal(n), 21 + 0.2 * rng.standard_normal(n)\n"
        "    g = R - 4 / np.pi * F / d**2",
    ),
}


def main() -> None:
    for name, (text, body) in PROBLEMS.items():
        with tempfile.TemporaryDirectory() as folder:
            case = Path(folder) / "case.toml"
            case.write_text(text)
            flags = ["--method", "mc", "--samples", str(SAMPLES), "--json"]
            ours, theirs = fastest(
                [sys.executable, "-m", "uq", "run", str(case), *flags],
                [sys.executable, "-c", BY_HAND.format(samples=SAMPLES, body=body)],
                repeats=3,
            )
        pf = json.loads(ours.output)["limit_states"]["g"]["pf"]
        assert abs(pf / float(theirs.output) - 1) < 0.02
        work = f"10⁸ samples of a formula: {name}"
        compare(work, ours.seconds, "NumPy by hand", theirs.seconds, ours.megabytes)

"""How often the audit leaves room for a hidden way to fail.

    python benchmarks/audit.py [TOLERANCE]

`auto` solves a plane at β = 3.7, which it learns at once, so that the audit is at its thinnest.
Half-spaces that hold half of that pf are then drawn at random. One escapes if no run lies in it.
"""

import sys

import numpy as np
from scipy.special import ndtr, ndtri

import uq

BETA, SEEDS, SUSPECTS = 3.7, (1, 2, 3), 4000


def escapes(inputs, seed, tolerance):
    """The calls, then the per cent that escape among those that involve 1, 2, 3 or all inputs."""
    rng = np.random.default_rng(seed)
    known = rng.standard_normal(inputs)
    known /= np.linalg.norm(known)
    variables = {f"x{i}": {"dist": "normal", "mean": 0, "std": 1} for i in range(inputs)}
    plane = str(BETA) + "".join(f"{-slope:+.6f}*x{i}" for i, slope in enumerate(known))
    result = uq.run(uq.define(variables, {"g": plane}), budget=1000, seed=seed, tolerance=tolerance)
    row = [result.model_calls]
    for involved in (1, 2, 3, inputs):
        kept = rng.random((SUSPECTS, inputs)).argsort(axis=1) < involved
        normals = rng.standard_normal((SUSPECTS, inputs)) * kept
        normals /= np.linalg.norm(normals, axis=1)[:, None]
        normals = normals[normals @ known < 0.8]  # the rest are mostly the known mode
        reach = (normals @ result.points.u.T).max(axis=1)
        row.append(100 * np.mean(reach < -ndtri(0.5 * ndtr(-BETA))))
    return row


if __name__ == "__main__":
    tolerance = float(sys.argv[1]) if sys.argv[1:] else 0.1
    print("inputs  calls   % that escape, involving 1, 2, 3 and all inputs")
    for inputs in (2, 3, 6, 10, 20, 40):
        calls, *shares = np.mean([escapes(inputs, seed, tolerance) for seed in SEEDS], axis=0)
        print(f"{inputs:6} {calls:6.0f}", *(f"{share:6.1f}" for share in shares))

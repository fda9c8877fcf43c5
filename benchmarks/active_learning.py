"""Active learning beside OpenTURNS's, on four-branch and the oscillator, on one thread.

    python benchmarks/active_learning.py [--seeds N] [--strict]

OpenTURNS gets a compiled formula, a Latin hypercube as wide as ours, and the U criterion, and
stops when its bounds on pf are within ±10 %, as we do. `--strict` adds the textbook rule, U >= 2,
which takes minutes. Its Monte Carlo population gives a 95 % half-width of 10 %, which is all of
our tolerance. Times are CPU seconds, medians over the seeds.
"""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENTURNS_NUM_THREADS"):
    os.environ[variable] = "1"

import argparse  # noqa: E402
import time  # noqa: E402
from functools import partial  # noqa: E402

import numpy as np  # noqa: E402
import openturns as ot  # noqa: E402
import openturns.experimental as experimental  # noqa: E402

import uq  # noqa: E402

# Each problem: the normal inputs' means and standard deviations, the margin, and pf.
PROBLEMS = {
    "four-branch": (
        {"a": (0, 1), "b": (0, 1)},
        "min(3 + 0.1*(a - b)**2 - (a + b)/sqrt(2), 3 + 0.1*(a - b)**2 + (a + b)/sqrt(2),"
        " a - b + 6/sqrt(2), b - a + 6/sqrt(2))",
        0.00445735,
    ),
    "oscillator": (
        {"m": (1, 0.05), "c1": (1, 0.1), "c2": (0.1, 0.01), "r": (0.5, 0.05)}
        | {"F1": (1, 0.2), "t1": (1, 0.2)},
        "3*r - abs(2*F1/(c1 + c2)*sin(sqrt((c1 + c2)/m)*t1/2))",
        0.0285769,
    ),
}
TARGET = 10


def ours(inputs, formula, reference, seed):
    variables = {n: {"dist": "normal", "mean": m, "std": s} for n, (m, s) in inputs.items()}
    result = uq.run(uq.define(variables, {"g": formula}), "active", seed=seed)
    return result.limit_states["g"].pf, result.model_calls


def openturns(inputs, formula, reference, seed, rule, threshold):
    ot.RandomGenerator.SetSeed(seed)
    d, (means, stds) = len(inputs), np.array(list(inputs.values()), float).T
    physical = ot.SymbolicFunction(list(inputs), [formula.replace("**", "^")])
    margin = ot.ComposedFunction(
        physical, ot.LinearFunction([0] * d, means, ot.Matrix(np.diag(stds)))
    )
    design = ot.LHSExperiment(ot.Normal(d), max(12, 2 * d)).generate() * (2.6 / d**0.3)
    kernel, basis = ot.SquaredExponential([1.0] * d, [1.0]), ot.ConstantBasisFactory(d).build()
    fitter = ot.GaussianProcessFitter(design, margin(design), kernel, basis)
    output = ot.CompositeRandomVector(margin, ot.RandomVector(ot.Normal(d)))
    simulation = ot.ProbabilitySimulationAlgorithm(
        ot.ThresholdEvent(output, ot.Less(), 0.0), ot.MonteCarloExperiment()
    )
    simulation.setBlockSize(1000)
    simulation.setMaximumOuterSampling(round(19.6**2 / reference / 1000))
    simulation.setMaximumCoefficientOfVariation(0.0)
    criterion = experimental.ActiveLearningUFunction(0.0, 2.0)
    algorithm = experimental.ActiveLearningReliabilityAlgorithm(fitter, simulation, criterion)
    algorithm.setConvergenceCriterion(getattr(algorithm, rule))
    algorithm.setConvergenceCriterionThreshold(threshold)
    algorithm.setSimulationAlgorithmSeed(seed)
    algorithm.setMaximumIterations(200)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate(), algorithm.getInputDoE().getSize()


LEARNERS = {
    "ours": ours,
    "OpenTURNS, pf bounds": partial(openturns, rule="PROBABILITY_UNCERTAINTY", threshold=0.2),
    "OpenTURNS, U >= 2": partial(openturns, rule="ACTIVE_LEARNING", threshold=2.0),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--strict", action="store_true")
    options = parser.parse_args()
    seeds = range(1, 1 + options.seeds)
    ot.Log.Show(ot.Log.NONE)
    ours(*PROBLEMS["oscillator"], seed=0)  # pays for late imports
    for name, problem in PROBLEMS.items():
        print(f"\n{name:22} seconds  calls  time/ours  pf/reference (target: {TARGET} times ours)")
        own = None
        for label, learner in list(LEARNERS.items())[: 2 + options.strict]:
            rows = []
            for seed in seeds:
                start = time.process_time()
                pf, calls = learner(*problem, seed)
                rows.append((time.process_time() - start, calls, pf / problem[2]))
            seconds, calls, _ = np.median(rows, axis=0)
            own = own or seconds
            ratios = " ".join(f"{row[2]:.2f}" for row in rows)
            print(
                f"{label:22} {seconds:7.2f} {calls:6.0f} {seconds / own:10.1f}  {ratios}",
                flush=True,
            )


if __name__ == "__main__":
    main()

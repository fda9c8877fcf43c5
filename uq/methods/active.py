"""Active-learning Kriging."""

from numpy.random import Generator

from uq.methods.learning import verdict
from uq.methods.learning.learner import Ending, Learner
from uq.options import Options
from uq.problem import Problem
from uq.result import Findings


def active(problem: Problem, options: Options, rng: Generator) -> Findings:
    """Fit the model's outputs, run it where the fit leaves failure in doubt, and audit the fit."""
    return learn(Learner(problem, options, rng))[0]


def learn(learner: Learner) -> tuple[Findings, Ending]:
    ending = learner.learn(350 + 2 * learner.runs.subspace.dimension)
    if learner.belief is not None:
        learner.finish()
    findings = Findings(
        estimates={n: verdict.estimate(learner, n, ending) for n in learner.problem.events},
        outputs=verdict.outputs(learner),
        validation=verdict.validation(learner),
        method="active",
    )
    return findings, ending

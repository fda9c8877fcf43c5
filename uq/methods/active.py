"""Active-learning Kriging."""

from dataclasses import replace

from numpy.random import Generator

from uq.methods.metamodel import verdict
from uq.methods.metamodel.loop import Learner
from uq.options import Options
from uq.problem import Problem
from uq.result import Findings


def active(problem: Problem, options: Options, rng: Generator) -> Findings:
    """Fit the model's outputs, call it where the fit leaves failure in doubt, and validate."""
    learner = Learner(problem, options, rng)
    findings, targets = verdict.learn_events(learner)
    flat = [
        f"{name}: the model gave the same value in every run, so there was nothing to learn from. "
        "--method auto goes on to sample it."
        for name, target in targets.items()
        if verdict.is_flat(learner, target)
    ]
    return replace(verdict.with_outputs(findings, learner), warnings=[*findings.warnings, *flat])

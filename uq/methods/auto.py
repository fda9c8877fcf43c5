"""The default: choose a method, and change it when it does not work."""

from dataclasses import replace

from numpy.random import Generator

from uq.methods.active import active
from uq.methods.learning.direct import sample_directly
from uq.methods.mc import mc
from uq.options import Options
from uq.problem import Problem
from uq.result import Findings


def auto(problem: Problem, options: Options, rng: Generator) -> Findings:
    if options.samples:
        return replace(mc(problem, options, rng), method="mc")
    if problem.expensive or options.budget:
        return active(problem, options, rng)
    tolerance = options.tolerance
    estimates = {
        name: sample_directly(problem, event, tolerance, tolerance / 10, 1e7, rng)
        for name, event in problem.events.items()
    }
    return Findings(estimates, method="importance")

"""The first-order reliability method."""

from numpy.random import Generator

from uq.methods.sampling.planes import approximate
from uq.options import Options
from uq.problem import Problem
from uq.result import Findings


def form(problem: Problem, options: Options, rng: Generator) -> Findings:
    """Take the failure surface as flat at each design point."""
    return approximate(problem, rng, "FORM", lambda margin, point: (point.distance, ""))

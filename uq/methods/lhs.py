"""Latin hypercube sampling."""

from numpy.random import Generator

from uq.inputs.designs import latin_hypercube
from uq.methods.counting import count_failures
from uq.options import Options
from uq.problem import Problem
from uq.result import Findings


def lhs(problem: Problem, options: Options, rng: Generator) -> Findings:
    """Count failures in Latin hypercubes, one for each block of draws.

    A hypercube of n points has at most n / (n − 1) times Monte Carlo's variance, and usually
    less, so Clopper-Pearson's interval errs on the wide side.
    """
    return count_failures(problem, options, rng, latin_hypercube)

"""Crude Monte Carlo."""

from numpy.random import Generator

from uq.arrays import Array
from uq.methods.counting import count_failures
from uq.options import Options
from uq.problem import Problem
from uq.result import Findings


def mc(problem: Problem, options: Options, rng: Generator) -> Findings:
    """Count failures among independent draws; the interval is Clopper-Pearson's."""
    return count_failures(problem, options, rng, _independent)


def _independent(points: int, dimension: int, rng: Generator) -> Array:
    # Drawn variable by variable, so that each column is contiguous.
    return rng.standard_normal((dimension, points)).T

"""The first-order reliability method."""

from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr, ndtri_exp

from uq.arrays import Array
from uq.methods.sampling.descent import Descent
from uq.methods.sampling.margin import Margin
from uq.methods.sampling.planes import Plane, approximate
from uq.options import Options
from uq.problem import Problem
from uq.result import Findings

_CHECKS = 6


def form(problem: Problem, options: Options, rng: Generator) -> Findings:
    """Take the failure surface as flat at each design point."""
    return approximate(problem, rng, "FORM", partial(_flat, rng=rng))


def _flat(margin: Margin, point: Descent, normals: Array, rng: Generator) -> Plane:
    """Spot-check the plane: the surface should pass between those for half and twice its pf."""
    beta, normal = point.distance, point.direction
    if margin.dimension == 1 or len(normals) > 1 or margin.remaining < 2 * _CHECKS:
        return Plane(beta)
    across = rng.standard_normal((_CHECKS, margin.dimension))
    across -= np.outer(across @ normal, normal)
    far, near = -ndtri_exp(np.minimum(log_ndtr(-beta) + np.log([0.5, 2.0]), -0.1))
    wrong = max(
        np.sum(margin(across + far * normal) > 0), np.sum(margin(across + near * normal) < 0)
    )
    doubt = "spot checks show a curved failure surface, so FORM may be off by over two times."
    return Plane(beta, doubt=doubt if wrong >= _CHECKS / 2 else "")

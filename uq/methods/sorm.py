"""The second-order reliability method, by Hohenbichler and Rackwitz's formula."""

import math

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

_STEP = 0.1
_STRONG = 3
_LEAST_FACTOR = 0.1
"""As a factor 1 + ψκ nears zero the formula grows without bound."""


def sorm(problem: Problem, options: Options, rng: Generator) -> Findings:
    """Take the failure surface as a paraboloid at each design point."""
    return approximate(problem, rng, "SORM", _curved)


def _curved(margin: Margin, point: Descent, normals: Array) -> Plane:
    beta, free = point.distance, margin.dimension - len(normals)
    if free < 1:
        return Plane(beta)
    if margin.remaining < free * (free + 1) + 1:
        return Plane(beta, "No calls were left for curvatures, so pf is FORM's. Raise --budget.")
    hazard = math.exp(-(beta**2) / 2 - log_ndtr(-beta)) / math.sqrt(2 * math.pi)
    factors = 1 + hazard * _curvatures(margin, point, normals)
    log_pf = log_ndtr(-beta) - np.log(np.maximum(factors, _LEAST_FACTOR)).sum() / 2
    if not (factors > _LEAST_FACTOR).all() or log_pf >= 0:
        return Plane(beta, "It is too curved for SORM, so pf is FORM's. Try --method auto.")
    strong = abs(log_pf - log_ndtr(-beta)) > math.log(_STRONG)
    doubt = f"curvature moves pf by over {_STRONG} times, so SORM itself may be well off."
    return Plane(-float(ndtri_exp(log_pf)), doubt=doubt if strong else "")


def _curvatures(margin: Margin, point: Descent, normals: Array) -> Array:
    """Principal curvatures from central differences across the normals; NaN if a call fails."""
    axes = np.linalg.svd(normals)[2][len(normals) :]
    i, j = np.triu_indices(len(axes), 1)
    steps = _STEP * np.vstack([axes, axes[i] + axes[j]])
    centre = margin.at(point.u)
    sides = margin(point.u + np.vstack([steps, -steps])).reshape(2, -1)
    if not (np.isfinite(sides).all() and math.isfinite(centre)):
        return np.array([math.nan])
    bends = (sides.sum(axis=0) - 2 * centre) / _STEP**2
    hessian = np.diag(bends[: len(axes)])
    hessian[i, j] = hessian[j, i] = (bends[len(axes) :] - bends[i] - bends[j]) / 2
    return np.linalg.eigvalsh(hessian) / np.linalg.norm(point.gradient)

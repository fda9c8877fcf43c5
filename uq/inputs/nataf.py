"""The correlation of two normal scores that gives two variables a stated correlation."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy

from uq.arrays import Array
from uq.inputs.compound import Stepped, masses
from uq.inputs.marginals import Marginal, Normal, gauss_hermite

_TERMS, _STRONGEST = 1500, 0.998
"""The length of Mehler's series, and the correlation up to which that is enough."""


def pearson(a: Marginal, b: Marginal, normal_correlation: float) -> float:
    """The Pearson correlation of two continuous variables whose normal scores have this one."""
    z, w = gauss_hermite(64)
    other = normal_correlation * z[:, None] + math.sqrt(1 - normal_correlation**2) * z
    x, y = a.from_standard(z), b.from_standard(other.ravel()).reshape(other.shape)
    x, y = x - w @ x, y - w @ y @ w
    return float((w * x) @ y @ w / np.sqrt((w @ x**2) * (w @ y**2 @ w)))


def normal_correlation(a: Marginal, b: Marginal, target: float, *, ranks: bool = False) -> float:
    """The correlation of the normal scores that gives Pearson's, or with `ranks` Spearman's.

    Raises ValueError, with the reason, when the marginals cannot have it.

    References
    ----------
    Liu and Der Kiureghian (1986), Probabilistic Engineering Mechanics 1.
    """
    stepped = isinstance(a, Stepped) or isinstance(b, Stepped)
    if ranks and not stepped:
        return 2 * math.sin(math.pi * target / 6)
    if target == 0 or (isinstance(a, Normal) and isinstance(b, Normal)):
        return target
    if not (ranks or (math.isfinite(a.std) and math.isfinite(b.std))):
        raise ValueError(
            "a variable without a finite variance has no Pearson correlation. Give spearman."
        )
    correlation: Callable[[float], float] = partial(pearson, a, b)
    if stepped:
        # Quadrature cannot see a step, so the correlation is summed as Mehler's series.
        correlation = np.polynomial.Polynomial(np.r_[0, _hermite(a, ranks) * _hermite(b, ranks)])
    reach = _STRONGEST if stepped else 1.0
    low, high = correlation(-reach), correlation(reach)
    if not low < target < high:
        raise ValueError(
            f"these two distributions can only have a correlation between {low:.3f} and "
            f"{high:.3f}, because their shapes differ or are skewed; got {target:g}. "
            "Choose a value in that range."
        )
    found = scipy.optimize.brentq(lambda rho: correlation(rho) - target, -reach, reach, xtol=1e-12)
    return float(found)


def _hermite(law: Marginal, ranks: bool) -> Array:
    """The standardised variable's Hermite coefficients, exact for a staircase of fine steps."""
    own = law.edges[np.abs(law.edges) < 9] if isinstance(law, Stepped) else np.zeros(0)
    edges = np.union1d(np.linspace(-9, 9, 3601), own)
    x = law.from_standard(np.r_[edges[0], (edges[:-1] + edges[1:]) / 2, edges[-1]])
    x = scipy.special.ndtr(law.to_standard(x)) if ranks else x
    p = masses(np.r_[-np.inf, edges, np.inf])
    jumps = np.diff(x) / math.sqrt(p @ (x - p @ x) ** 2)
    before, term = np.zeros(len(edges)), np.exp(-(edges**2) / 2) / math.sqrt(2 * math.pi)
    coefficients = np.empty(_TERMS)
    for k in range(_TERMS):
        coefficients[k] = jumps @ term / math.sqrt(k + 1)
        before, term = term, (edges * term - math.sqrt(k) * before) / math.sqrt(k + 1)
    return coefficients

"""The correlation of two normal scores that gives two variables a Pearson correlation."""

import math

import numpy as np

from uq.inputs.marginals import Marginal, Normal, gauss_hermite


def pearson(a: Marginal, b: Marginal, normal_correlation: float) -> float:
    """The Pearson correlation of two variables whose normal scores have the given one."""
    z, w = gauss_hermite(64)
    other = normal_correlation * z[:, None] + math.sqrt(1 - normal_correlation**2) * z
    x, y = a.from_standard(z), b.from_standard(other.ravel()).reshape(other.shape)
    x, y = x - w @ x, y - w @ y @ w
    return float((w * x) @ y @ w / np.sqrt((w @ x**2) * (w @ y**2 @ w)))


def normal_correlation(a: Marginal, b: Marginal, target: float) -> float:
    """Invert `pearson`. Raises ValueError, with the reason, when the marginals cannot have it."""
    if target == 0 or (isinstance(a, Normal) and isinstance(b, Normal)):
        return target
    if not (math.isfinite(a.std) and math.isfinite(b.std)):
        raise ValueError("a variable without a finite variance has no Pearson correlation.")
    low, high = pearson(a, b, -1.0), pearson(a, b, 1.0)
    if not low < target < high:
        raise ValueError(
            f"these two distributions can only have a correlation between {low:.3f} and "
            f"{high:.3f}, because their shapes differ or are skewed; got {target:g}. "
            "Choose a value in that range."
        )
    from scipy.optimize import brentq

    return float(brentq(lambda rho: pearson(a, b, rho) - target, -1.0, 1.0, xtol=1e-12))

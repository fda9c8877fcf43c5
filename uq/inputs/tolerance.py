"""How far the truth may lie from a fit to few values: laws as likely as it, and basis values.

Normal, lognormal, Gumbel and Weibull are location-scale families, of x or of its logarithm. Their
parameters' distribution given the sample is then exact (Lawless's conditional method; for the
normal, the noncentral t). Gamma is treated as normal in its normal scores, an approximation.
For censored data and other families it is drawn from the likelihood itself.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from uq.arrays import Array
from uq.inputs.fitting import USUAL, Fit
from uq.inputs.likelihood import likely_members
from uq.inputs.observations import Observations

CONFIDENCE = 0.95
A_BASIS, B_BASIS = 0.01, 0.10
"""The share of the population that may lie below each."""

_SIDES = {"gumbel": 1.0, "gumbel_min": -1.0, "weibull": -1.0}
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True, eq=False)
class Alternatives:
    """Equally likely true laws, each as a location and scale relative to the fitted one's."""

    side: float
    """1 for the largest-value family, −1 for the smallest, 0 for the normal."""
    location: Array
    scale: Array

    def scores(self, z: Array) -> Array:
        """Normal scores under the fit, as each law sees them: shape (laws, scores)."""
        moved = (_reduced(z, self.side) - self.location[:, None]) / self.scale[:, None]
        return _scores(moved, self.side)

    def quantiles(self, share: float) -> Array:
        """Each law's quantile, as a normal score under the fit."""
        reduced = _reduced(np.array(scipy.special.ndtri(share)), self.side)
        return _scores(self.location + self.scale * reduced, self.side)


@dataclass(frozen=True, eq=False)
class Members:
    """Equally likely true laws, as points of the fitted family. Used as `Alternatives` is."""

    fit: Fit
    theta: Array

    def scores(self, z: Array) -> Array:
        return self.fit.space.scores(self.theta, self.fit.marginal.from_standard(z))

    def quantiles(self, share: float) -> Array:
        space = self.fit.space
        x = space.family.ppf(share, *space.arguments(self.theta))
        return self.fit.marginal.to_standard(x).clip(-37, 37)


def alternatives(fit: Fit, data: Observations, count: int) -> Alternatives | Members:
    """So many laws that, for all the data can tell, are each as likely to be the true one."""
    if fit.theta is not None:
        return Members(fit, likely_members(fit.space, fit.theta, data, count))
    values = data.values
    n, side, steps = len(values), _SIDES.get(fit.dist, 0.0), np.arange(count) + 0.5
    first, second = steps / count, steps * _GOLDEN % 1  # an even lattice on the square
    if not side:
        scale = np.sqrt(n / scipy.stats.chi2.ppf(first, n - 1))
        return Alternatives(side, scale * scipy.special.ndtri(second) / math.sqrt(n), scale)
    y = _reduced(np.clip(fit.marginal.to_standard(values), -37, 37), side)
    logs = np.linspace(-6, 8, 401) / math.sqrt(n - 2)
    sums = np.log([np.exp((y.min() - y) * rate).sum() for rate in np.exp(-logs)])
    sums -= y.min() * np.exp(-logs)
    density = -(n - 1) * logs - y.sum() * np.exp(-logs) - n * sums
    weights = np.exp(density - density.max())
    drawn = np.interp(first, (np.cumsum(weights) - weights / 2) / weights.sum(), logs)
    nodes = np.linspace(-5, 5, 201)
    levels = np.log(scipy.special.gammaincinv(n, scipy.special.ndtr(nodes)))
    gammas = np.interp(scipy.special.ndtri(second), nodes, levels)
    return Alternatives(
        side, np.exp(drawn) * (gammas - np.interp(drawn, logs, sums)), np.exp(drawn)
    )


def basis_values(fit: Fit, data: Observations) -> list[float | None]:
    """The A- and the B-basis: what 99 % and 90 % of the population exceed, with 95 % confidence."""
    n, shares = len(data), np.array([A_BASIS, B_BASIS])
    if fit.dist not in (*USUAL, *_SIDES):
        return [None, None]
    if fit.dist in _SIDES or fit.theta is not None:
        laws = alternatives(fit, data, 2**15 if fit.theta is None else 2**12)
        z = np.quantile([laws.quantiles(share) for share in shares], 1 - CONFIDENCE, axis=1)
    else:
        # The factor multiplies the sample's std, which is larger than the likeliest one.
        shift = -scipy.special.ndtri(shares) * math.sqrt(n)
        z = -scipy.stats.nct.ppf(CONFIDENCE, n - 1, shift) / math.sqrt(n - 1)
    return fit.marginal.from_standard(z).tolist()


def distribution_free_basis(data: Observations, share: float) -> float | None:
    """The same from the ranks alone, which takes 29 values for B and 299 for A."""
    rank = int(scipy.stats.binom.ppf(1 - CONFIDENCE, len(data), share))
    least = float(np.sort(data.low)[rank - 1]) if rank else -math.inf
    return least if math.isfinite(least) else None


def _reduced(z: Array, side: float) -> Array:
    """From normal scores to the family's standard variable: a largest value, or a normal one."""
    return -np.log(-scipy.special.log_ndtr(np.minimum(side * z, 37))) if side else z


def _scores(y: Array, side: float) -> Array:
    return side * scipy.special.ndtri_exp(-np.exp(-np.clip(y, -600, 600))) if side else y

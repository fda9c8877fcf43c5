"""The maximum of a family's likelihood, for censored values and for any `scipy.stats` family.

A search over shape, location and scale strays: they trade off along narrow ridges, and with a free
threshold the likelihood often grows without bound as that nears the smallest value. So the search
runs over coordinates that the data fix almost independently, a centre, a spread and the shapes. It
starts from several places, and an end point on the unbounded ridge does not count.

References
----------
Meeker and Escobar (1998), Statistical Methods for Reliability Data, chapters 8 and 11.
"""

import itertools
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from uq.arrays import Array
from uq.inputs.marginals import from_tails
from uq.inputs.observations import Observations

_SHAPES = (0.1, 2.0, -0.2, 0.6, 6.0, 1.2, 0.3, 3.5, -0.5, 20.0, -2.0, 100.0)
_LARGEST_SHAPE = 1e4
"""Beyond it a family cannot be told from its limit, as a gamma from a normal."""
_STARTS, _THINNED = 5, 500
_FROM_ZERO = {
    "lognormal": "lognorm",
    "weibull": "weibull_min",
    "gamma": "gamma",
    "exponential": "expon",
}
_FREE = {"normal": "norm", "gumbel": "gumbel_r", "gumbel_min": "gumbel_l"}
_IN_SCIPY = _FROM_ZERO | _FREE | {f"{name}3": own for name, own in _FROM_ZERO.items()}


@dataclass(frozen=True)
class Coordinates:
    """A family's members as points θ. Near θ = 0 they have the data's centre and spread.

    Arrays of θ have its coordinates on their first axis.
    """

    name: str
    centre: float
    spread: float

    @property
    def family(self) -> Any:
        return getattr(scipy.stats, _IN_SCIPY.get(self.name, self.name))

    @property
    def size(self) -> int:
        return self.family.numargs + (1 if self.name in _FROM_ZERO else 2)

    def arguments(self, theta: Array) -> tuple[Any, ...]:
        """SciPy's shapes, location and scale."""
        if self.name in _FROM_ZERO:
            cov = min(self.spread / self.centre, 1.0)
            scale, cov = self.centre * np.exp(theta[0] * cov), cov * np.exp(theta[-1])
            if self.name == "gamma":
                return cov**-2, 0.0, scale * cov**2
            return *{"lognormal": [cov], "weibull": [1 / cov]}.get(self.name, []), 0.0, scale
        shapes = np.sinh(theta[2:])
        shapes = np.where(np.abs(shapes) > _LARGEST_SHAPE, np.nan, shapes)
        middle, width = self._standard(shapes)
        scale = self.spread * np.exp(theta[1]) / width
        return *shapes, self.centre + self.spread * theta[0] - scale * middle, scale

    def point_of(self, shapes: Array, location: float, scale: float) -> Array:
        """The inverse of `arguments`, for a family with a free location."""
        middle, width = self._standard(shapes)
        place = (location + scale * middle - self.centre) / self.spread
        return np.r_[place, np.log(scale * width / self.spread), np.arcsinh(shapes)]

    def _standard(self, shapes: Array) -> tuple[Any, Any]:
        if type(self.family)._ppf is scipy.stats.rv_continuous._ppf:  # found by a slow search
            return 0.0, 1.0
        levels = np.reshape([0.16, 0.5, 0.84], (3, *[1] * (shapes.ndim - 1)))
        low, middle, high = self.family.ppf(levels, *shapes)
        return middle, (high - low) / 2

    def scores(self, theta: Array, x: Array) -> Array:
        """The normal scores of x under each member: shape (members, values)."""
        arguments = self.arguments(theta[..., None])
        return from_tails(self.family.cdf(x, *arguments), self.family.sf(x, *arguments))

    def log_likelihood(self, theta: Array, seen: Observations, counts: Array) -> Array:
        """Of each member; −inf for one that does not exist or cannot give the data."""
        family, arguments = self.family, self.arguments(theta[..., None])
        total = np.zeros(theta.shape[1:])

        def between(rows: Any) -> Array:
            low, high = (family.cdf(x[rows], *arguments) for x in (seen.low, seen.high))
            upper = family.sf(seen.low[rows], *arguments) - family.sf(seen.high[rows], *arguments)
            return np.log(np.where(low > 0.5, upper, high - low))

        for rows, term in (
            (seen.exact, lambda rows: family.logpdf(seen.low[rows], *arguments)),
            (seen.above, lambda rows: family.logsf(seen.low[rows], *arguments)),
            (seen.below, lambda rows: family.logcdf(seen.high[rows], *arguments)),
            (~(seen.exact | seen.censored), between),
        ):
            if rows.any():
                total = total + term(rows) @ counts[rows]
        return np.where(np.isfinite(total), total, -np.inf)


def coordinates(name: str, data: Observations) -> Coordinates:
    x = data.values
    low, middle, high = np.quantile(x, [0.16, 0.5, 0.84])
    plain = data.is_complete and high - low > 1e-6 * x.std()
    return Coordinates(name, float(middle), float((high - low) / 2 if plain else x.std()))


def maximum(space: Coordinates, data: Observations) -> Array:
    """θ at the highest true maximum. Raises ValueError, with the reason, when there is none."""
    search = _maximum if len(data) < 10**4 else _maximum.__wrapped__
    return search(space, np.array([data.low, data.high], dtype=float).tobytes())


@lru_cache(maxsize=64)  # a design study reads its case again at every value
def _maximum(space: Coordinates, ends: bytes) -> Array:
    data = Observations(*np.frombuffer(ends).reshape(2, -1))
    few, whole = data.tally(_THINNED), data.tally()
    found = [_climb(space, start, *few, 1e-3) for start in _starts(space, data, *few)]
    for theta in sorted(found, key=lambda theta: -space.log_likelihood(theta, *few)):
        if _is_unbounded(space, theta, data):
            continue
        # A simplex may collapse on a ridge, so it starts afresh until it gains nothing.
        for _ in range(5):
            before, theta = theta, _climb(space, theta, *whole, 1e-7, step=0.02)
            if (
                not space.log_likelihood(theta, *whole) - space.log_likelihood(before, *whole)
                > 1e-6
            ):
                break
        if not _is_unbounded(space, theta, data):
            return theta
    if not found:
        raise ValueError("none of its members can give these values")
    raise ValueError(
        "its likelihood has no maximum, and grows without bound as its end nears the data"
    )


def _starts(
    space: Coordinates, data: Observations, seen: Observations, counts: Array
) -> list[Array]:
    """The likeliest of a grid of shapes, each at its likeliest spread, and SciPy's own fit."""
    shapes = max(space.size - 2, 0)
    grid = itertools.product(_SHAPES[: {0: 1, 1: 12, 2: 8}.get(shapes, 4)], repeat=shapes)
    spreads = np.log([1.0, 1.5, 2.5, 5.0, 20.0])
    starts = []
    for shape in np.arcsinh(list(grid)):
        tried = [np.r_[0.0, spread, shape][: space.size] for spread in spreads]
        starts.append(max(tried, key=lambda theta: space.log_likelihood(theta, seen, counts)))
    starts = sorted(starts, key=lambda theta: -space.log_likelihood(theta, seen, counts))[:_STARTS]
    if space.name not in _FROM_ZERO | _FREE:
        with suppress(ValueError, ArithmeticError, RuntimeError):
            x = np.quantile(data.values, np.linspace(0, 1, min(len(data), _THINNED)))
            *own, location, scale = space.family.fit((x - space.centre) / space.spread)
            place = space.centre + space.spread * location
            # A little wider, so that rounding leaves no value outside its support.
            starts.append(space.point_of(np.array(own), place, scale * space.spread))
            starts[-1][1] += 1e-9
    return [theta for theta in starts if np.isfinite(space.log_likelihood(theta, seen, counts))]


def _climb(
    space: Coordinates,
    start: Array,
    seen: Observations,
    counts: Array,
    within: float,
    step: float = 0.15,
) -> Array:
    simplex = start + step * np.vstack([np.zeros(len(start)), np.eye(len(start))])
    options = {
        "initial_simplex": simplex,
        "xatol": within,
        "fatol": within,
        "maxfev": 200 * len(start),
    }
    return scipy.optimize.minimize(
        lambda theta: -float(space.log_likelihood(theta, seen, counts)),
        start,
        method="Nelder-Mead",
        options=options,
    ).x


def _is_unbounded(space: Coordinates, theta: Array, data: Observations) -> bool:
    """Whether an end of the law has closed on a value, with a density that soars there."""
    if space.name in _FROM_ZERO or not data.exact.any():
        return False
    law, x = space.family(*space.arguments(theta)), data.low[data.exact]
    for end, value, inward in zip(law.support(), (x.min(), x.max()), (1, -1), strict=True):
        if abs(value - end) < 1e-4 * space.spread:
            near, far = law.logpdf(end + inward * space.spread * np.array([1e-9, 1e-4]))
            if max(near, law.logpdf(value)) > far + 0.01:
                return True
    return False


def likely_members(space: Coordinates, best: Array, data: Observations, count: int) -> Array:
    """Equally likely θ given the data, with a flat prior on θ: shape (coordinates, count).

    For a location and a scale these give exact confidence limits from complete data, or from a
    test stopped at a set number of failures. They are drawn by adaptive importance sampling.
    """
    seen, counts = data.tally(_THINNED // 2)
    rng, mean = np.random.default_rng(0), best
    covariance = np.eye(len(best)) * 2 / np.sum(~data.censored)
    for size in (count // 4,) * 5 + (3 * count,):
        proposal = scipy.stats.multivariate_t(mean, covariance, df=4)
        theta = proposal.rvs(size, random_state=rng).reshape(size, -1)
        with np.errstate(all="ignore"):
            logs = space.log_likelihood(theta.T, seen, counts) - proposal.logpdf(theta)
        weights = scipy.special.softmax(logs)
        # The square root keeps a few heavy points from shrinking the next proposal to nothing.
        soft = scipy.special.softmax(logs / 2) if weights @ weights > 20 / size else weights
        mean = soft @ theta
        covariance = (theta - mean).T * soft @ (theta - mean) + 1e-3 * covariance
    return theta[np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count)].T

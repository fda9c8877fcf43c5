"""The search for the most probable length scales."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import log

import numpy as np

from surrogates.arrays import Array
from surrogates.kernels import Kernel
from surrogates.likelihood import Factors, derivatives, factorise

# Bounds on a length scale, in standard deviations of its input, and on a fitted nugget.
_LENGTHS = log(1e-2), log(1e5)
_NOISES = log(1e-16), log(1e2)
# The weak prior, as standard deviations: of the mean log length, of each about that mean, and of
# the log nugget. It keeps a few points from switching inputs off by chance.
_COMMON, _APART, _NOISE = 3.0, 2.0, 20.0
_FIRST_NOISE = log(1e-3)
# A gain in log likelihood below this changes no prediction that matters.
_GAIN = 0.01
_STEPS = 40
_MANY = 400


@dataclass(frozen=True)
class Search:
    """Maximises the posterior density of `theta` for one kernel and one set of scaled data."""

    kernel: Kernel
    z: Array
    y: Array
    basis: Array
    noise: bool

    @cached_property
    def centre(self) -> Array:
        """The prior's mode: a length like the distance between two random points."""
        d = self.z.shape[1]
        return self._each(0.5 * log(2 * max(d, 1)), _FIRST_NOISE)

    @cached_property
    def _prior(self) -> Array:
        d = self.z.shape[1]
        precision = np.diag(self._each(_APART**-2, _NOISE**-2))
        if d:
            precision[:d, :d] += (_COMMON**-2 / d - _APART**-2) / d
        return precision

    @cached_property
    def _bounds(self) -> tuple[Array, Array]:
        return self._each(_LENGTHS[0], _NOISES[0]), self._each(_LENGTHS[1], _NOISES[1])

    def _each(self, length: float, noise: float) -> Array:
        return np.array([length] * self.z.shape[1] + [noise] * self.noise)

    def at(self, theta: Array, *, slope: bool = False) -> Factors:
        """The fit at `theta`, brought inside the bounds."""
        low, high = self._bounds
        theta = np.minimum(np.maximum(theta, low), high)
        return factorise(self.kernel, theta, self.z, self.y, self.basis, slope=slope)

    def score(self, fit: Factors) -> float:
        """Log posterior density, up to a constant."""
        offset = fit.theta - self.centre
        return fit.log_likelihood - 0.5 * float(offset @ self._prior @ offset)

    def starts(self, count: int) -> list[Array]:
        """The best of a few common length scales, then fixed scatterings about it."""
        along = self._each(1.0, 0.0)
        trials = [self.at(self.centre + shift * along) for shift in (-2.4, -1.2, 0.0, 1.5)]
        best = max(trials, key=self.score).theta
        if count == 1:
            return [best]
        scatter = np.random.default_rng(0).standard_normal((count - 1, len(best)))
        return [best, *(0.5 * (best + self.centre) + scatter)]

    def best(self, warm: Array | None, restarts: int | None, rival: float = -np.inf) -> Factors:
        """The highest summit reached from `warm`, or a cold start, and `restarts` other starts."""
        n = len(self.y)
        if warm is None and n > max(_MANY, 20 * len(self.centre), 6 * self.basis.shape[1]):
            # A third of the points finds the neighbourhood at a twentieth of the cost.
            rows = np.random.default_rng(0).permutation(n)[: n // 3]
            if np.linalg.matrix_rank(self.basis[rows]) == self.basis.shape[1]:
                part = replace(self, z=self.z[rows], y=self.y[rows], basis=self.basis[rows])
                warm = part.best(None, None).theta
        if restarts is None:
            restarts = int(warm is None and n < 10 * len(self.centre) + 10)
        fresh = restarts + (warm is None)
        starts = ([] if warm is None else [warm]) + (self.starts(fresh) if fresh else [])
        return max((self.climb(theta, rival) for theta in starts), key=self.score)

    def climb(self, theta: Array, rival: float = -np.inf) -> Factors:
        """Newton's method with a line search, inside the bounds.

        Near a singular correlation matrix the likelihood is rough with rounding error. A general
        optimiser spends most of its evaluations there; this stops once the gain is immaterial,
        or far too small to close the gap to the score of a `rival`.
        """
        fit = self.at(theta, slope=True)
        score, reach = self.score(fit), 1.5
        low, high = self._bounds
        enough = _GAIN * max(1.0, len(self.y) / 20)
        for _ in range(_STEPS if len(theta) else 0):
            gradient, information = derivatives(fit)
            gradient -= self._prior @ (fit.theta - self.centre)
            free = np.where(gradient > 0, fit.theta < high, fit.theta > low)
            gradient *= free
            curvatures, axes = np.linalg.eigh((information + self._prior) * np.outer(free, free))
            curvatures, pull = np.abs(curvatures) + 1e-6, gradient @ axes
            for _ in range(5):
                step = _damped(curvatures, axes, pull, reach)
                promised = float(gradient @ step)
                if promised < max(2 * enough, (rival - score - 10) / 20):
                    return fit
                trial = self.at(fit.theta + step, slope=True)
                gain = self.score(trial) - score
                size = float(np.abs(step).max())
                if gain > 0:
                    break
                reach = 0.3 * size
            else:
                return fit
            fit, score = trial, score + gain
            if gain < enough:
                break
            reach = 0.5 * size if gain < 0.15 * promised else min(max(reach, 2 * size), 3.0)
        return fit


def _damped(curvatures: Array, axes: Array, pull: Array, reach: float) -> Array:
    """A Levenberg-Marquardt step that moves no parameter by more than `reach`."""
    damping = 0.0
    while True:
        step = axes @ (pull / (curvatures + damping))
        size = np.abs(step).max()
        if not size > reach:
            return step
        damping = max(2 * damping, 0.25 * float(np.abs(pull).max()) / reach / len(pull))

"""Gaussian mixtures as importance densities, and fitting one to weighted failure points.

A covariance is a multiple of the identity, changed only along the few axes where the points show
more than sampling noise. That keeps the weights sound in hundreds of dimensions.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import ndtri

from uq.arrays import Array
from uq.methods.sampling.margin import squared_norms

_MOST_SPLITS = 4
_MOST_CLUSTERS = 16
_LEAST_VARIANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Component:
    """A normal law with `variances` along orthonormal `axes` (rows), and `bulk` across them."""

    share: float
    mean: Array
    bulk: float = 1.0
    axes: Array = field(default_factory=lambda: np.empty((0, 0)))
    variances: Array = field(default_factory=lambda: np.empty(0))

    def draw(self, quantiles: Array, rng: Generator) -> Array:
        """A draw at each given quantile along the mean's direction, and at random across it."""
        noise = rng.standard_normal((len(quantiles), len(self.mean)))
        if self.mean.any():
            normal = self.mean / np.linalg.norm(self.mean)
            noise += np.outer(ndtri(quantiles.clip(1e-16, 1 - 1e-16)) - noise @ normal, normal)
        u = math.sqrt(self.bulk) * noise + self.mean
        if len(self.axes):
            stretch = np.sqrt(self.variances) - math.sqrt(self.bulk)
            u += (noise @ self.axes.T) @ (stretch[:, None] * self.axes)
        return u

    def log_ratio(self, u: Array, radii: Array) -> Array:
        """log(share × density / standard normal density), given the points' squared norms."""
        distance = (radii - u @ (2 * self.mean) + self.mean @ self.mean) / self.bulk
        volume = (len(self.mean) - len(self.axes)) * math.log(self.bulk)
        if len(self.axes):
            along = self.axes @ u.T - (self.axes @ self.mean)[:, None]
            distance += (1 / self.variances - 1 / self.bulk) @ along**2
            volume += float(np.log(self.variances).sum())
        return 0.5 * (radii - distance) + (math.log(self.share) - 0.5 * volume)


@dataclass(frozen=True, eq=False)
class Mixture:
    components: tuple[Component, ...]

    @property
    def is_standard(self) -> bool:
        """Whether this is the standard normal law itself, so that every weight is 1."""
        return all(c.bulk == 1 and not c.mean.any() and not len(c.axes) for c in self.components)

    def draw(self, count: int, rng: Generator) -> Array:
        """Stratified draws in order: by component, then along the direction of its mean.

        A margin and a weight both change most in that direction, so this removes much of the
        variance. Neighbours come from neighbouring strata, and their differences measure the rest.
        """
        places = (np.arange(count) + rng.random(count)) / count
        edges = np.cumsum([0.0, *(component.share for component in self.components)])
        groups = np.split(places, np.searchsorted(places, edges[1:-1]))
        return np.concatenate(
            [
                component.draw((group - edge) / component.share, rng)
                for component, group, edge in zip(self.components, groups, edges, strict=False)
            ]
        )

    def weights(self, u: Array) -> Array:
        """The standard normal density over this one."""
        radii = squared_norms(u)
        ratio = np.zeros(len(u))
        for component in self.components:
            ratio += np.exp(component.log_ratio(u, radii).clip(-600, 600))
        return 1 / ratio


def blend(*groups: tuple[float, Sequence[Component]]) -> Mixture:
    """One mixture of groups of components, each group with its share. Empty groups are skipped."""
    total = sum(share for share, group in groups if group)
    return Mixture(
        tuple(
            replace(component, share=share / total * component.share / sum(c.share for c in group))
            for share, group in groups
            for component in group
        )
    )


def widened(component: Component) -> Component:
    """No narrower than the standard normal in any direction, which bounds the weights' tail."""
    bulk, variances = max(component.bulk, 1.0), np.maximum(component.variances, 1.0)
    differs = variances != bulk
    return replace(component, bulk=bulk, axes=component.axes[differs], variances=variances[differs])


def effective_count(weights: Array) -> float:
    """Kish's effective sample size."""
    if not weights.any():
        return 0.0
    scaled = weights / weights.max()
    return float(scaled.sum() ** 2 / (scaled @ scaled))


def fit_components(u: Array, weights: Array, centres: Array, worth: float = 1.0) -> list[Component]:
    """A component for each cluster of the points, starting from `centres` (which may be none).

    A cluster is split while it is wider than the standard normal. `worth` is the share of an
    independent point that each point amounts to.
    """
    weights = weights / weights.sum()
    if not len(centres):
        centres = (weights @ u)[None]
    for splits in range(_MOST_SPLITS + 1):
        labels = _cluster(u, weights, centres)
        clusters = [(u[labels == k], weights[labels == k]) for k in np.unique(labels)]
        components = [_fit(points, w, worth) for points, w in clusters if w.sum() > 1e-6]
        if splits == _MOST_SPLITS or len(components) >= _MOST_CLUSTERS:
            break
        centres = np.concatenate([_halves(component) for component in components])
        if len(centres) == len(components):
            break
    return [replace(c, share=c.share + 0.1 / len(components)) for c in components]


def _cluster(u: Array, weights: Array, centres: Array) -> NDArray[np.intp]:
    """Labels after a few steps of weighted k-means."""
    labels = np.argmax(u @ centres.T - 0.5 * squared_norms(centres), axis=1)
    for _ in range(4 if len(centres) > 1 else 0):
        members = (labels == np.unique(labels)[:, None]) * (weights + 1e-300)
        centres = members @ u / members.sum(axis=1)[:, None]
        labels = np.argmax(u @ centres.T - 0.5 * squared_norms(centres), axis=1)
    return labels


def _halves(component: Component) -> Array:
    """The centres of its two halves if it is too wide for one mode, else its own centre."""
    if not len(component.axes) or component.variances.max() < 1.8:
        return component.mean[None]
    widest = np.argmax(component.variances)
    offset = 0.8 * math.sqrt(component.variances[widest]) * component.axes[widest]
    return np.array([component.mean + offset, component.mean - offset])


def _fit(u: Array, weights: Array, worth: float) -> Component:
    """The points' mean and covariance, less what sampling noise explains."""
    share, dimension = float(weights.sum()), u.shape[1]
    weights = np.minimum(weights, weights.mean() * math.sqrt(len(weights)))
    weights = weights / weights.sum()
    count = max(worth * effective_count(weights), 1.0)
    centre = weights @ u
    mean = centre * np.maximum(0, 1 - 2 / (count * centre**2 + 1e-300)) if dimension > 3 else centre
    if count < 4:
        return Component(share, mean)
    deviations = (u - centre) * np.sqrt(weights * count / (count - 1))[:, None]
    normal = mean / np.linalg.norm(mean) if mean.any() else np.eye(dimension)[0]
    along = deviations @ normal
    bulk, axes, variances = _spectrum(deviations - np.outer(along, normal), count)
    variances = np.append(variances, along @ along)
    # The prior of unit variance guards a small cluster; the factor, a Gaussian's too light tail.
    variances = np.maximum(1.2 * variances + 4 / count**2, _LEAST_VARIANCE)
    return Component(share, mean, bulk, np.vstack([axes, normal]), variances)


def _spectrum(deviations: Array, count: float) -> tuple[float, Array, Array]:
    """The common variance across the mean's direction, and the axes that stand out from it.

    Eigenvalues within Marchenko and Pastur's band are those that noise alone would give.
    """
    free = deviations.shape[1] - 1
    if free == 0:
        return 1.0, np.empty((0, 1)), np.empty(0)
    values, vectors = np.linalg.eigh(deviations.T @ deviations)
    values, axes = values[1:], vectors.T[1:]
    noise = math.sqrt(free / count)
    typical = 1.0 if free < 8 else float(values.mean())
    low, high = 0.7 * max(0.0, 1 - noise) ** 2, 1.15 * (1 + noise) ** 2
    apart = (values > high * max(typical, 1.0)) | ((values < low * typical) & (values > 1e-9))
    rest = values[~apart]
    bulk = (count * rest.sum() + 10) / (count * len(rest) + 10)
    return float(bulk * (1 + 0.1 / free)), axes[apart], values[apart]

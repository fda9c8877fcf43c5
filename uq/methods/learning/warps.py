"""Rising maps of a response, for values that span orders of magnitude."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from uq.inputs.marginals import Array

Kind = Literal["none", "log", "shifted", "asinh"]


@dataclass(frozen=True)
class Warp:
    """The logarithms are of `scale` × (y − `centre`). A scale of −1 makes the centre a ceiling."""

    kind: Kind = "none"
    centre: float = 0.0
    scale: float = 1.0

    def __call__(self, y: Array) -> Array:
        if self.kind == "none":
            return y
        if self.kind == "asinh":
            return np.arcsinh((y - self.centre) / self.scale)
        return self.scale * np.log(self.scale * (y - self.centre))

    def undo(self, w: Array) -> Array:
        if self.kind == "none":
            return w
        w = w.clip(-200.0, 200.0)
        shape = np.sinh(w) if self.kind == "asinh" else np.exp(self.scale * w)
        return self.centre + self.scale * shape

    def admits(self, y: Array) -> bool:
        return self.kind in ("none", "asinh") or bool((self.scale * (y - self.centre) > 0).all())

    def log_jacobian(self, y: Array) -> float:
        """What turns a log likelihood of warped values into one of `y`."""
        if self.kind == "none":
            return 0.0
        stretch = np.hypot(y - self.centre, self.scale if self.kind == "asinh" else 0.0)
        # A restricted likelihood is a density of one value fewer than there are.
        return -float(np.log(stretch).mean()) * (len(y) - 1)


def make_warp(kind: Kind, z: Array, y: Array, critical: float) -> Warp | None:
    """The warp of this kind for these runs, if one suits. `critical` is a value at the limit."""
    if kind == "none":
        return Warp()
    if kind == "log":
        return Warp("log") if min(y.min(), critical) > 0 else None
    if kind == "shifted":
        return _shifted(z, y, critical) if len(y) > z.shape[1] + 4 else None
    # The scale is that of ordinary runs, so that a crowd of runs at the limit cannot shrink it.
    distances = np.abs(y - critical)
    central = np.argsort(np.sum(z**2, axis=1))[:3]
    scale = min(float(np.median(distances[central])), float(np.quantile(distances, 0.75)))
    return Warp("asinh", critical, scale or float(distances.max()) or 1.0)


def _shifted(z: Array, y: Array, critical: float) -> Warp | None:
    """The logarithm that makes `y` most nearly a plane, as for a constant less a product.

    Its floor or ceiling lies beyond the critical value, so that it can never rule failure out.
    """
    span = np.linalg.qr(np.column_stack([np.ones(len(z)), z]))[0]

    def misfit(values: Array) -> Array:
        return np.log(np.sum((values - values @ span @ span.T) ** 2, axis=-1) + 1e-300)

    best, lowest = None, float(misfit(y / np.ptp(y))) - 1.0
    for sign in (1.0, -1.0):
        floor = min((sign * y).min(), sign * critical)
        heights = (sign * y - floor) / np.ptp(y)
        if np.count_nonzero(heights == 0) > 1:
            continue  # a floor at a tied value would have a likelihood without bound
        middle, step = np.log(np.median(heights)) - 7.0, 1.0
        for _ in range(5):
            gaps = middle + step * np.arange(-10, 11)
            logs = np.log(heights + np.exp(gaps)[:, None])
            costs = misfit(logs) + 2 * logs.mean(axis=1)
            middle, step = gaps[costs.argmin()], step / 10
        warp = Warp("shifted", float(sign * (floor - np.exp(middle) * np.ptp(y))), sign)
        if costs.min() < lowest and warp.admits(y):
            best, lowest = warp, costs.min()
    return best

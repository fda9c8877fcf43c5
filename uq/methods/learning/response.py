"""The surrogate of one response: Kriging in whichever form the runs make most likely."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from surrogates.kernels import KERNELS
from surrogates.process import Process, fit_process
from surrogates.training import Trend
from uq.inputs.marginals import Array

# What a form must gain in log likelihood to be preferred to the plain one.
_PRICE_OF_WARP, _PRICE_OF_NOISE, _PRICE_OF_SQUARES = 2.0, 4.0, 10.0
# Below this many inputs the kernels find a quadratic soon enough by themselves.
_MANY_INPUTS = 8


@dataclass(frozen=True)
class Warp:
    """A rising map of the response, for values that span orders of magnitude."""

    kind: Literal["none", "log", "asinh"] = "none"
    centre: float = 0.0
    scale: float = 1.0

    def __call__(self, y: Array) -> Array:
        if self.kind == "none":
            return y
        return np.log(y) if self.kind == "log" else np.arcsinh((y - self.centre) / self.scale)

    def undo(self, w: Array) -> Array:
        if self.kind == "none":
            return w
        if self.kind == "log":
            return np.exp(np.clip(w, -200.0, 200.0))
        return self.centre + self.scale * np.sinh(np.clip(w, -200.0, 200.0))

    def log_jacobian(self, y: Array) -> float:
        """What turns a log likelihood of warped values into one of `y`."""
        if self.kind == "none":
            return 0.0
        stretch = y if self.kind == "log" else np.hypot(y - self.centre, self.scale)
        # A restricted likelihood is a density of one value fewer than there are.
        return -float(np.log(stretch).mean()) * (len(y) - 1)


@dataclass(frozen=True)
class Form:
    """The choices that are not length scales."""

    physical: bool = False
    """Whether the inputs are the physical values, and not their standard normal scores."""
    warp: Literal["none", "log", "asinh"] = "none"
    noisy: bool = False
    squares: bool = False
    """Whether the trend is a quadratic without cross terms, and not a constant."""


@dataclass(frozen=True, eq=False)
class Response:
    """A fitted response. Means and standard deviations are of its warped values."""

    columns: tuple[int, ...]
    form: Form
    warp: Warp
    process: Process
    score: float
    """The log likelihood of the unwarped values, less the price of the form."""
    earlier: Mapping[Form, Process] = field(default_factory=dict, repr=False)
    """The last fit of each form, from which its next search starts."""

    def predict(self, z: Array, x: Array) -> tuple[Array, Array]:
        return self.process.predict(self.coordinates(z, x))

    def covariance(self, z: Array, x: Array) -> Array:
        points = self.coordinates(z, x)
        return self.process.covariance(points, points)

    def coordinates(self, z: Array, x: Array) -> Array:
        points = x if self.form.physical else z
        return points if len(self.columns) == points.shape[1] else points[:, self.columns]


@dataclass(frozen=True, eq=False)
class Observed:
    """One response at the runs that gave it."""

    columns: tuple[int, ...]
    z: Array
    x: Array
    y: Array
    critical: float
    """The value at the run nearest to a limit, about which a warp keeps its resolution."""


def choose_response(data: Observed, start: Response | None = None) -> Response:
    """Try each choice in turn, keeping what raises the likelihood."""
    fitted = dict(start.earlier) if start else {}
    tried: dict[Form, Response] = {}

    def attempt(form: Form, kernels: tuple[str, ...] = tuple(KERNELS)) -> Response:
        if form not in tried:
            near = fitted.get(form) or fitted.get(Form(physical=form.physical))
            fresh = int(start is not None and form == start.form)
            tried[form] = _fit(data, form, near, kernels, restarts=fresh if near else None)
            fitted[form] = tried[form].process
        return tried[form]

    def better(best: Response, **change: object) -> Response:
        form = replace(best.form, **change)  # type: ignore[arg-type]
        return max(best, attempt(form), key=lambda response: response.score)

    runs, inputs = len(data.y), len(data.columns)
    warps = _warps(data)
    first = start.form if start and start.form.warp in warps else Form()
    best = attempt(replace(first, squares=False))
    if np.ptp(data.y) > 0:
        spaces = (False, True) if _differ(data) else (False,)
        for physical in spaces:
            best = better(best, physical=physical)
        for warp in warps:
            best = better(best, warp=warp)
        if runs >= inputs + 12:
            best = better(best, noisy=not best.form.noisy)
        if inputs >= _MANY_INPUTS and runs >= 2 * inputs + 6:
            rivals = [attempt(Form(physical, squares=True), ("matern52",)) for physical in spaces]
            rival = max(rivals, key=lambda response: _predictive(response, data))
            if _predictive(rival, data) > _predictive(best, data) + _PRICE_OF_SQUARES:
                best = rival
    return replace(best, earlier=fitted)


def update_response(data: Observed, start: Response) -> Response:
    """Take in new runs, keeping the form and the kernel."""
    if start.form.warp == "log" and data.y.min() <= 0:
        return choose_response(data, start)
    kernels = (start.process.kernel,)
    fit = _fit(data, start.form, start.process, kernels, warp=start.warp)
    return replace(fit, earlier={**start.earlier, start.form: fit.process})


def _fit(
    data: Observed,
    form: Form,
    start: Process | None,
    kernels: tuple[str, ...],
    *,
    warp: Warp | None = None,
    restarts: int | None = None,
) -> Response:
    warp = warp or _warp(data, form)
    points = (data.x if form.physical else data.z)[:, data.columns]
    process = fit_process(
        points,
        warp(data.y),
        kernels=kernels,
        trend=_squares(points) if form.squares else "constant",
        start=start,
        restarts=restarts,
        noise=form.noisy,
    )
    price = _PRICE_OF_WARP * (form.warp != "none") + _PRICE_OF_NOISE * form.noisy
    score = process.log_likelihood + warp.log_jacobian(data.y) - price
    return Response(data.columns, form, warp, process, score)


def _warps(data: Observed) -> tuple[str, ...]:
    return ("none", "log", "asinh") if data.y.min() > 0 and data.critical else ("none", "asinh")


def _warp(data: Observed, form: Form) -> Warp:
    if form.warp != "asinh":
        return Warp(form.warp)
    # The scale is that of ordinary runs, so that a crowd of runs at the limit cannot shrink it.
    distances = np.abs(data.y - data.critical)
    central = np.argsort(np.sum(data.z[:, data.columns] ** 2, axis=1))[:3]
    scale = min(float(np.median(distances[central])), float(np.quantile(distances, 0.75)))
    return Warp("asinh", data.critical, scale or float(distances.max()) or 1.0)


def _differ(data: Observed) -> bool:
    """Whether the physical values are more than the standard scores scaled and shifted."""
    z, x = (a[:, data.columns] - a[:, data.columns].mean(axis=0) for a in (data.z, data.x))
    return not np.allclose(z * x.std(axis=0), x * z.std(axis=0), rtol=1e-6, atol=1e-9 * x.std(0))


def _squares(points: Array) -> Trend:
    centre, spread = points.mean(axis=0), np.maximum(points.std(axis=0), 1e-300)

    def functions(at: Array) -> Array:
        scaled = (at - centre) / spread
        return np.hstack([scaled, scaled * scaled])

    return functions


def _predictive(response: Response, data: Observed) -> float:
    """The leave-one-out log density, which unlike the likelihood compares between trends."""
    errors, std = response.process.leave_one_out()
    density = -np.sum(np.log(std) + 0.5 * (errors / std) ** 2)
    return float(density) + response.warp.log_jacobian(data.y)

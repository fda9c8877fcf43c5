"""The surrogate of one response: Kriging in whichever form the runs make most likely."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from surrogates.kernels import KERNELS
from surrogates.process import Process, fit_process
from surrogates.training import Trend
from uq.inputs.marginals import Array
from uq.methods.learning.creases import Creases, find_creases
from uq.methods.learning.warps import Kind, Warp, make_warp

# What a form must gain in log likelihood to be preferred to the plain one.
_PRICE_OF_WARP: dict[Kind, float] = {"none": 0.0, "log": 2.0, "asinh": 2.0, "shifted": 4.0}
_PRICE_OF_NOISE, _PRICE_OF_TREND = 4.0, 10.0


@dataclass(frozen=True)
class Form:
    """The choices that are not length scales."""

    physical: bool = False
    """Whether the inputs are the physical values, and not their standard normal scores."""
    warp: Kind = "none"
    noisy: bool = False
    trend: Literal["constant", "squares", "creases"] = "constant"
    """With `squares` it is a quadratic without cross terms."""


@dataclass(frozen=True, eq=False)
class Response:
    """A fitted response. Means and standard deviations are of its warped values."""

    columns: tuple[int, ...]
    form: Form
    warp: Warp
    process: Process
    score: float
    """The log likelihood of the unwarped values, less the price of the form."""
    creases: Creases | None = None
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

    def points(self, physical: bool) -> Array:
        return (self.x if physical else self.z)[:, self.columns]

    def warp(self, kind: Kind) -> Warp | None:
        return make_warp(kind, self.points(False), self.y, self.critical)


def choose_response(
    data: Observed, start: Response | None = None, enough: float = 1e-4
) -> Response:
    """Try each choice in turn, keeping what raises the likelihood.

    The search ends early at a leave-one-out error of `enough` times the values' spread.
    """
    if np.ptp(data.y) == 0:
        return _fit(data, Form(), Warp(), None, ("gaussian",))
    fitted = dict(start.earlier) if start else {}
    warps = {kind: warp for kind in _PRICE_OF_WARP if (warp := data.warp(kind))}

    def attempt(
        form: Form, kernels: tuple[str, ...], creases: Creases | None = None, restarts: int = 0
    ) -> Response:
        near = fitted.get(form) or fitted.get(Form(physical=form.physical))
        fit = _fit(data, form, warps[form.warp], near, kernels, creases, restarts)
        fitted[form] = fit.process
        return fit

    def is_exact(fit: Response) -> bool:
        errors = fit.process.leave_one_out()[0]
        return runs > inputs + 2 and bool(errors.std() < enough * fit.warp(data.y).std())

    runs, inputs = len(data.y), len(data.columns)
    first = replace(start.form, trend="constant") if start and start.form.warp in warps else Form()
    best = attempt(first, ("gaussian",), restarts=1)
    if is_exact(best):
        return replace(best, earlier=fitted)
    best = max(best, attempt(first, ("matern52", "matern32")), key=_score)
    spaces = (False, True) if _differ(data) else (False,)
    changes: list[dict[str, Any]] = [{"physical": physical} for physical in spaces]
    # A shift is chosen for the standard scores.
    changes += [
        {"warp": kind} | ({"physical": False} if kind == "shifted" else {}) for kind in warps
    ]
    changes += [{"physical": physical} for physical in spaces]
    changes += [{"noisy": not first.noisy}] * (runs >= inputs + 12)
    tried = {first}
    for change in changes:
        if (form := replace(best.form, **change)) not in tried:
            tried.add(form)
            best = max(best, attempt(form, (best.process.kernel,)), key=_score)
    if best.form != first:
        best = max(best, attempt(best.form, tuple(KERNELS)), key=_score)

    rivals = [best]
    for physical in spaces if runs >= 2 * inputs + 6 and not is_exact(best) else ():
        kernels = tuple(dict.fromkeys(("gaussian", best.process.kernel)))
        rivals.append(attempt(Form(physical, trend="squares"), kernels))
        if creases := find_creases(data.points(physical), data.y):
            rivals.append(attempt(Form(physical, trend="creases"), kernels, creases))
    return replace(max(rivals, key=lambda fit: _predictive(fit, data)), earlier=fitted)


def _score(response: Response) -> float:
    return response.score


def update_response(data: Observed, start: Response) -> Response:
    """Take in new runs, keeping the form and the kernel."""
    warp = data.warp("shifted") if start.form.warp == "shifted" else start.warp
    if warp is None or not warp.admits(data.y):
        return choose_response(data, start)
    fit = _fit(data, start.form, warp, start.process, (start.process.kernel,), start.creases)
    return replace(fit, earlier={**start.earlier, start.form: fit.process})


def _fit(
    data: Observed,
    form: Form,
    warp: Warp,
    start: Process | None,
    kernels: tuple[str, ...],
    creases: Creases | None = None,
    restarts: int = 0,
) -> Response:
    points, values = data.points(form.physical), warp(data.y)
    trend = creases or (_squares(points) if form.trend == "squares" else "constant")
    process = fit_process(
        points,
        values,
        kernels=kernels,
        trend=trend,
        start=start,
        restarts=restarts,
        noise=form.noisy,
    )
    # The process takes up what is smooth, and so places the creases better than planes alone did.
    for _ in range(3):
        if creases is None or len(process.coefficients) != creases.planes.size:
            break
        moved = creases.moved(process.coefficients)
        if not moved.supported(points):
            break
        same = np.array_equal(moved.labels(points), creases.labels(points))
        creases, kept = moved, (process.kernel,)
        process = fit_process(
            points, values, kernels=kept, trend=creases, start=process, optimise=not same
        )
        if same:
            break
    price = _PRICE_OF_WARP[form.warp] + _PRICE_OF_NOISE * form.noisy
    score = process.log_likelihood + warp.log_jacobian(data.y) - price
    return Response(data.columns, form, warp, process, score, creases)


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
    price = _PRICE_OF_TREND * (response.form.trend != "constant")
    price += 2 * len(data.columns) * (response.form.trend == "squares")
    # Creases were placed with every run in view, which flatters them, the more so on few runs.
    terms = response.creases.planes.size if response.creases else 0
    price += terms * (2 + 6 * terms / len(errors))
    return float(density) + response.warp.log_jacobian(data.y) - price

"""What pf owes to few measurements, and to priors. Costs no model call.

The failure points give the chance of failure at each value of such a variable. That chance does
not depend on the variable's law, so it can be averaged again under every other law that the
measurements allow. Each variable moves β, and the moves are added.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from uq.arrays import Array
from uq.case.case import GIVEN, Case
from uq.events import Event
from uq.inputs.compound import masses
from uq.inputs.joint import Joint, Variable
from uq.inputs.tolerance import alternatives
from uq.methods.intervals import Z95
from uq.result import SMALL_SAMPLE, Estimate, FailureSample
from uq.runner.priors import priors_read

_LAWS = 4181
_LEVELS = (np.arange(_LAWS) + 0.5) / _LAWS
_PRIORS = "the priors"
_FARTHEST_MOVE = 3.0
"""The failure points cannot resolve a pf that lies further below the mean, in units of β."""
_FEWEST_FAILURES = 30
_IN_OUTER_BIN = 8
_LARGEST_BETA, _AS_ZERO = 37.0, 1e-100

Scores = Callable[[Array], Array]
"""From normal scores under the fitted law to those under each other law: shape (laws, scores)."""
PriorRatios = Callable[[Event, FailureSample], Array]
"""`prior_ratios` of one run."""


def with_small_sample(
    case: Case,
    estimate: Estimate,
    event: Event,
    given: Estimate | None = None,
    priors: PriorRatios | None = None,
) -> Estimate:
    """Add the key `small_sample`. `given` is the condition, where `estimate` is conditional."""
    columns = [j for j in case.columns_read(event) if case.inputs.variables[j].measured]
    believed = [case.inputs.variables[j] for j in priors_read(case, event) if priors]
    sample = failure_points(case.inputs, estimate) if columns or believed else None
    if sample is None or estimate.beta is None:
        return estimate
    condition = given and failure_points(case.inputs, given)

    def beta_under(j: int, scores: Scores) -> Array:
        ratio = _ratio(case.inputs, sample, j, scores)
        if condition and j in case.columns_read(case.events[GIVEN]):
            ratio = ratio / np.maximum(_ratio(case.inputs, condition, j, scores), 1e-300)
        return _beta(estimate.pf * ratio)

    rng, moves, variables = np.random.default_rng(0), {}, {}
    for j in columns:
        variable = case.inputs.variables[j]
        assert variable.measured and variable.fit
        fit, values = variable.fit, variable.measured.observations
        betas = beta_under(j, alternatives(fit, values, _LAWS).scores)
        moves[variable.name] = rng.permutation(betas - estimate.beta)
        rivals = {name: float(ndtr(-beta_under(j, to)[0])) for name, to in _rivals(variable)}
        variables[variable.name] = {"n": len(values), "dist": fit.dist, "pf_if": rivals}
    if believed and priors:
        ratios = priors(event, sample)
        if condition:
            ratios = ratios / np.maximum(priors(case.events[GIVEN], condition), 1e-300)
        betas = _beta(np.quantile(estimate.pf * ratios, _LEVELS, method="hazen"))
        moves[_PRIORS] = rng.permutation(np.minimum(betas - estimate.beta, _FARTHEST_MOVE))
    ends = _beta(np.array(estimate.ci95 or [estimate.pf] * 2).clip(estimate.pf / 1e3))
    noise = float(ends[0] - ends[1]) / (2 * Z95)
    total = noise**2 + sum(float(move.var()) for move in moves.values()) or 1.0
    shares = {name: float(move.var()) / total for name, move in moves.items()}
    sampling = noise * rng.permutation(ndtri(_LEVELS))
    pfs = ndtr(-(estimate.beta + sum(moves.values()) + sampling))
    low, high = np.quantile(pfs, [0.025, 0.975]).tolist()
    found = {
        "ci95": (low if low > _AS_ZERO else 0.0, high),
        "widening": high / estimate.pf,
        "share": 1 - noise**2 / total,
        "variables": {name: its | {"share": shares[name]} for name, its in variables.items()},
    }
    if believed:
        found["priors"] = {"known": {v.name: v.prior for v in believed}, "share": shares[_PRIORS]}
    return replace(estimate, extras={**estimate.extras, SMALL_SAMPLE: found})


def sample_cautions(case: Case, estimates: Mapping[str, Estimate], tolerance: float) -> list[str]:
    """The tables' notes, doubtful fits, and each pf that the measurements leave in doubt."""
    cautions: list[str] = []
    for variable in case.inputs.variables:
        if (data := variable.measured) and (fit := variable.fit):
            cautions += data.notes
            if fit.rejected or fit not in data.plausible:
                cautions.append(f"{variable.name}: {fit.dist} fits its data poorly. See `uq fit`.")
    for name, estimate in estimates.items():
        if SMALL_SAMPLE in estimate.extras:
            cautions += _about(name, estimate, estimate.extras[SMALL_SAMPLE], tolerance)
        if doubt := left_out(case, name, estimate):
            seen = failure_points(case.inputs, estimate)
            few = "it is not known" if seen else "too few failures were seen to say"
            cautions.append(
                f"{name}: {few} what {doubt} adds to the interval, which leaves it out."
            )
    return cautions


def left_out(case: Case, name: str, estimate: Estimate) -> str:
    """The lack of data that the event rests on and that its interval does not count, if any."""
    event, counted = case.events[name], estimate.extras.get(SMALL_SAMPLE, {})
    if not counted and any(case.inputs.variables[j].measured for j in case.columns_read(event)):
        return "the small sample of measurements"
    if "priors" not in counted and (columns := priors_read(case, event)):
        return f"the doubt about {case.inputs.names[columns[0]]}"
    return ""


def _about(name: str, estimate: Estimate, found: Mapping[str, Any], tolerance: float) -> list[str]:
    (low, high), said = found["ci95"], []
    measured = sum(its["share"] for its in found["variables"].values())
    if high - low > 2 * tolerance * estimate.pf and measured > 0.5:
        most, its = max(found["variables"].items(), key=lambda item: item[1]["share"])
        said.append(
            f"{name}: the small sample of measurements is most of the doubt about pf. "
            f"More values of {most}, which has {its['n']:,}, would narrow that most."
        )
    for variable, its in found["variables"].items():
        dist, pf = max(its["pf_if"].items(), key=lambda item: item[1], default=("", 0.0))
        if pf > 2 * estimate.pf:
            said.append(
                f"{name}: if {variable} is {dist}, which its data support as well as "
                f"{its['dist']}, pf is about {pf:.2g}."
            )
    return said


def _rivals(variable: Variable) -> Iterator[tuple[str, Scores]]:
    assert variable.measured and variable.fit
    own = variable.fit.marginal
    for fit in variable.measured.plausible:
        if fit.marginal is not own:
            other = fit.marginal
            yield fit.dist, lambda z, other=other: other.to_standard(own.from_standard(z))[None]  # type: ignore[misc]


def failure_points(inputs: Joint, estimate: Estimate) -> FailureSample | None:
    """The estimate's failure points or, for FORM, points beyond the plane at its design point."""
    if sample := estimate.sample:
        weights = sample.weights
        enough = weights.sum() > 0 and weights.sum() ** 2 >= _FEWEST_FAILURES * (weights @ weights)
        return sample if enough else None
    if not estimate.design_points or not 0 < estimate.pf < 1:
        return None
    point = estimate.design_points[0]
    centre = inputs.to_standard(np.array([[point.values[name] for name in inputs.names]]))[0]
    if not np.linalg.norm(centre) > 0:
        return None
    normal = centre / np.linalg.norm(centre) * math.copysign(1.0, 0.5 - estimate.pf)
    u = np.random.default_rng(0).standard_normal((_LAWS, inputs.dimension))
    depth = -ndtri(estimate.pf * _LEVELS)
    u += np.outer(depth - u @ normal, normal)
    return FailureSample(u, np.full(_LAWS, estimate.pf / _LAWS))


def _ratio(inputs: Joint, sample: FailureSample, j: int, scores: Scores) -> Array:
    """The probability of failure under each other law of variable j, over that under the fit.

    The bins lie along the part of the variable that no other one explains. For an independent
    variable that is its normal score, and nothing but the binning is approximate.
    """
    own = inputs.from_correlated(np.eye(inputs.dimension)[[j]])[0]
    stretch = float(np.linalg.norm(own))
    along, weights = sample.u @ own / stretch, sample.weights / sample.weights.sum()
    order = np.argsort(along)
    reach = -ndtri(min(_IN_OUTER_BIN / len(order), 0.25))
    ranks = np.unique(np.r_[0, (len(order) * ndtr(np.linspace(-reach, reach, 41))).astype(int)])
    inner = np.r_[along[order[ranks]], along[order[-1]]]
    edges = np.r_[-np.inf, inner, np.inf]
    shares = masses(edges)
    chance = np.add.reduceat(weights[order], ranks) / np.maximum(shares[1:-1], 1e-300)
    # Beyond the last point the chance stays as it was, unless more points would then have come.
    outer = [chance[k] * (shares[k] < 3 * shares[1:-1][k]) for k in (0, -1)]
    chance = np.r_[outer[0], chance, outer[1]]
    z = weights @ inputs.to_correlated(sample.u)[:, j] + (inner - weights @ along) / stretch
    with np.errstate(all="ignore"):
        seen = inputs.variables[j].marginal.rescored(z, scores)
        moved = np.maximum.accumulate(inner + (seen - z) * stretch, axis=1)
    padded = np.pad(moved, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    return masses(padded) @ chance / (shares @ chance)


def _beta(pf: Array) -> Array:
    return np.clip(-ndtri(np.clip(pf, 0.0, 1 - 1e-12)), -_LARGEST_BETA, _LARGEST_BETA)

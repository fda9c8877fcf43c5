"""Which distribution measurements support, how the candidates' tails differ, and basis values."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import ndtri, softmax

from uq.arrays import Array
from uq.errors import InputError, quoted
from uq.inputs.fitting import USUAL, Fit, family_name
from uq.inputs.measured import Measurements, measure
from uq.inputs.observations import Observations
from uq.inputs.tolerance import A_BASIS, B_BASIS, basis_values, distribution_free_basis

TAILS = (1e-6, 1e-3, 1 - 1e-3, 1 - 1e-6)


@dataclass(frozen=True)
class Candidate:
    fit: Fit
    weight: float
    """Akaike's weight: its share of the support among the candidates."""
    plausible: bool
    quantiles: Sequence[float]
    """At each of `TAILS`."""
    basis: Sequence[float | None]
    """The A- and the B-basis."""
    line: str
    """What to paste into [variables]."""


@dataclass(frozen=True)
class Fitted:
    data: Measurements
    candidates: Sequence[Candidate]
    warnings: Sequence[str]

    @property
    def free_basis(self) -> list[float | None]:
        seen = self.data.observations
        return [distribution_free_basis(seen, share) for share in (A_BASIS, B_BASIS)]

    def to_dict(self) -> dict[str, Any]:
        seen, (mean, std) = self.data.observations, self.data.moments
        candidates = [
            {
                "dist": c.fit.dist,
                "parameters": c.fit.parameters,
                "log_likelihood": c.fit.log_likelihood,
                "aicc": c.fit.aicc,
                "weight": c.weight,
                "plausible": c.plausible,
                "anderson_darling": c.fit.anderson_darling,
                "rejected": c.fit.rejected,
                "quantiles": {
                    f"{p:.6f}".rstrip("0"): x for p, x in zip(TAILS, c.quantiles, strict=True)
                },
                "a_basis": c.basis[0],
                "b_basis": c.basis[1],
                "line": c.line,
            }
            for c in self.candidates
        ]
        return {
            "column": self.data.column,
            "unit": self.data.unit,
            "n": len(seen),
            "censored": {"above": int(seen.above.sum()), "below": int(seen.below.sum())},
            "mean": mean,
            "std": std,
            "candidates": candidates,
            "distribution_free": dict(zip(("a_basis", "b_basis"), self.free_basis, strict=True)),
            "read": self.data.account,
            "warnings": self.warnings,
        }


def families_with(also: Sequence[str]) -> list[str]:
    """The usual distributions and those in `also`."""
    try:
        return list(dict.fromkeys([*USUAL, *map(family_name, also)]))
    except ValueError as error:
        raise InputError(f"--dist: {error}") from None


def measured_values(
    values: Any, families: Sequence[str], censored: Any = None, count: Any = None
) -> Measurements:
    """Numbers in memory. `censored` marks run-outs by 1 or True, and values not reached by −1."""
    x = _numbers("values", values, None)
    sides = np.zeros(len(x)) if censored is None else _numbers("censored", censored, len(x))
    counts = np.ones(len(x)) if count is None else _numbers("count", count, len(x))
    if not np.isin(sides, (-1, 0, 1)).all():
        raise InputError("censored: must be True or 1 for a run-out, −1 for an upper limit, or 0.")
    if not ((counts >= 0) & (counts <= 1e15) & (counts == np.floor(counts))).all():
        raise InputError("count: must be whole numbers, 0 or more.")
    if np.isinf(x).any():
        raise InputError("values: one is infinite. Give its limit, and mark it in censored.")
    rows = np.flatnonzero(~np.isnan(x))
    try:
        seen = Observations.of(x[rows], sides[rows].astype(int))
        found = measure(seen, families, rows, counts[rows].astype(int))
    except ValueError as error:
        raise InputError(f"values: {error}") from None
    notes = [f"values: {text}" for text in found.notes]
    notes += [f"values: {len(x) - len(rows):,} are NaN, and are left out."] * (len(rows) < len(x))
    return replace(found, notes=notes)


def _numbers(name: str, given: Any, size: int | None) -> Array:
    try:
        numbers = np.asarray(given, float)
    except (TypeError, ValueError):
        raise InputError(f"{name}: must be a list of numbers, got {quoted(given)}.") from None
    if numbers.ndim != 1 or size not in (None, len(numbers)):
        wanted = "one list of numbers" if size is None else f"{size:,} numbers, one for each value"
        raise InputError(f"{name}: must be {wanted}, got shape {numbers.shape}.")
    return numbers


def judged_fits(data: Measurements) -> Fitted:
    weights = softmax([-fit.aicc / 2 for fit in data.fits])
    candidates = [
        Candidate(
            fit,
            float(weight),
            fit in data.plausible,
            fit.marginal.from_standard(ndtri(TAILS)).tolist(),
            basis_values(fit, data.observations),
            case_line(data, fit.keys | {"unit": data.unit}),
        )
        for fit, weight in zip(data.fits, weights, strict=True)
    ]
    return Fitted(data, candidates, [*data.notes, *_doubts(data)])


def case_line(data: Measurements, keys: dict[str, Any]) -> str:
    """A variable's line, with enough digits for a scatter that is small beside the mean."""
    words = "".join(c if c.isalnum() else " " for c in data.column.lower()).split()
    name = "_".join(words) if words and words[0][0].isalpha() else "_".join(["x", *words])
    # A far threshold or a large shape leaves the scatter in the last digits of the parameters.
    digits = data.digits + (6 if keys.keys() & {"shift", "loc"} else 2)
    shown = {
        key: json.dumps(v, ensure_ascii=False) if isinstance(v, str) else f"{v:.{digits}g}"
        for key, v in keys.items()
        if v is not None
    }
    key = name if name.isascii() else f'"{name}"'
    return f"{key} = {{ {', '.join(f'{k} = {text}' for k, text in shown.items())} }}"


def _doubts(data: Measurements) -> list[str]:
    best, *rivals = data.plausible
    doubts = []
    if best.rejected:
        doubts.append(
            f"Even {best.dist}, the best, is rejected by the Anderson-Darling test at the 1 % "
            "level. Look at the probability plot for mixed batches or a slip, or try --dist."
        )
    low, high = best.marginal.from_standard(np.array([-8.0, 8.0]))
    if min(data.values.min() - low, high - data.values.max()) < 0.1 * data.values.std() and (
        best.dist not in USUAL
    ):
        doubts.append(
            f"{best.dist} ends where the data end, so it rules out any value beyond them. Use it "
            "only if that bound is physical."
        )
    if rivals:
        names = [fit.dist for fit in data.plausible]
        ends = best.marginal.from_standard(ndtri([1e-3, 1 - 1e-3]))
        scores = np.array([fit.marginal.to_standard(ends) for fit in data.plausible])
        below, above = stats.norm.cdf(scores[:, 0]), stats.norm.sf(scores[:, 1])
        doubts.append(
            f"{len(data.values):,} values cannot tell {', '.join(names[:-1])} and {names[-1]} "
            f"apart. Their tails give a value below {ends[0]:.{data.digits}g} a probability from "
            f"{below.min():.2g} to {below.max():.2g}, and one above {ends[1]:.{data.digits}g} from "
            f"{above.min():.2g} to {above.max():.2g}. Choose by the physics, or by the heavier "
            "tail on the side that fails."
        )
    return doubts

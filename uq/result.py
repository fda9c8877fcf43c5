"""What a run found. Everything here is frozen, and `to_dict` gives the JSON's form."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from scipy.special import ndtr, ndtri

from uq.arrays import Array

if TYPE_CHECKING:
    from uq.surrogate import Surrogate

FORMAT = 1
SMALL_SAMPLE = "small_sample"
"""The key of an estimate's interval that also counts few data and priors."""

Verdict = Literal["met", "not met", "undecided"]


class Record(dict[str, Any]):
    """An object of the JSON, whose keys are also attributes."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"no key {name!r} among {', '.join(self)}")
        return self[name]


@dataclass(frozen=True)
class Requirement:
    """The greatest `pf` or the least `beta` that is allowed."""

    measure: Literal["pf", "beta"]
    value: float

    @property
    def pf(self) -> float:
        return self.value if self.measure == "pf" else float(ndtr(-self.value))


def worst(verdicts: Iterable[Verdict | None]) -> Verdict | None:
    order: list[Verdict | None] = [None, "met", "undecided", "not met"]
    return max(verdicts, key=order.index, default=None)


@dataclass(frozen=True, eq=False)
class FailureSample:
    """Points of the failure region in standard normal space, weighted by their probability."""

    u: Array
    weights: Array


@dataclass(frozen=True)
class Step:
    """An estimate as it stood after a number of model calls."""

    calls: int
    pf: float
    low: float
    high: float


@dataclass(frozen=True)
class DesignPoint:
    """A locally likeliest point of the failure surface, with physical values by variable."""

    beta: float
    values: Mapping[str, float]


@dataclass(frozen=True)
class Estimate:
    """The probability of one limit state's failure, or of the system's.

    Attributes
    ----------
    pf : float
    beta : float or None
        The reliability index.
    ci95 : (float, float) or None
        The 95 % interval of the calculation. FORM and SORM have none.
    full_ci95 : (float, float) or None
        The same, widened where pf rests on few measurements or on a prior. Reports lead with it.
    converged : bool
    verdict : "met", "not met", "undecided" or None
        Whether all, none or part of `full_ci95` meets the case's requirement.
    importance : dict or None
        Each variable's share in causing failure. The shares sum to 1.
    design_points : sequence
        The locally likeliest points of failure, each with `beta` and `values`.
    extras : dict
        The further keys of the JSON, such as a system's `shares`.

    Examples
    --------
    >>> case = uq.define({"x": stats.norm()}, "3 - x", requirements={"g": {"pf": 1e-2}})
    >>> estimate = uq.run(case).limit_states["g"]
    >>> round(estimate.beta, 1), estimate.converged, estimate.verdict
    (3.0, True, 'met')
    """

    pf: float
    ci95: tuple[float, float] | None
    converged: bool
    importance: Mapping[str, float] | None = None
    design_points: Sequence[DesignPoint] = ()
    extras: Mapping[str, Any] = field(default_factory=dict)
    history: Sequence[Step] = field(default=(), repr=False)
    sample: FailureSample | None = field(default=None, repr=False, compare=False)
    requirement: Requirement | None = None
    verdict: Verdict | None = None

    @property
    def full_ci95(self) -> tuple[float, float] | None:
        """`ci95`, widened where pf rests on few measurements or on a prior."""
        if self.ci95 is None:
            return None
        low, high = self.extras[SMALL_SAMPLE]["ci95"] if SMALL_SAMPLE in self.extras else self.ci95
        return min(low, self.ci95[0]), max(high, self.ci95[1])

    @property
    def beta(self) -> float | None:
        """The reliability index −Φ⁻¹(pf); None when pf is 0 or 1."""
        return -float(ndtri(self.pf)) + 0.0 if 0 < self.pf < 1 else None

    def to_dict(self) -> dict[str, Any]:
        data = {"pf": self.pf, "beta": self.beta, "ci95": self.ci95, "converged": self.converged}
        more: dict[str, Any] = {
            "requirement": self.requirement and {self.requirement.measure: self.requirement.value},
            "verdict": self.verdict,
            "importance": self.importance,
            "design_points": [vars(point) for point in self.design_points],
        }
        return data | {key: value for key, value in more.items() if value} | dict(self.extras)


@dataclass(frozen=True, eq=False)
class Cdf:
    """An output's cumulative distribution at rising `values`, with a pointwise 95 % band."""

    values: Array
    probability: Array
    low: Array
    high: Array


@dataclass(frozen=True)
class Output:
    """The distribution of one model output.

    Attributes
    ----------
    unit : str or None
    mean, std : float
    quantiles : dict
        By probability, written as text: "0.01", "0.5", "0.99" and others.
    cdf : object or None
        The arrays `values` and `probability`, and the 95 % band's `low` and `high`.
    ks_distance : float or None
        In a comparison, the greatest gap between this CDF and Monte Carlo's.

    Examples
    --------
    >>> case = uq.define({"a": stats.norm(10, 1)}, "26 - y", model=lambda a: 2 * a)
    >>> output = uq.run(case).outputs["y"]
    >>> round(output.mean, 1), round(output.std, 1), round(output.quantiles["0.99"], 1)
    (20.0, 2.0, 24.7)
    """

    unit: str | None
    mean: float
    std: float
    quantiles: Mapping[str, float]
    cdf: Cdf | None = field(default=None, repr=False, compare=False)
    ks_distance: float | None = None

    def to_dict(self) -> dict[str, Any]:
        data = {"unit": self.unit, "mean": self.mean, "std": self.std, "quantiles": self.quantiles}
        return data if self.ks_distance is None else data | {"ks_distance": self.ks_distance}


@dataclass(frozen=True, eq=False)
class LeaveOneOut:
    """Each training value of a surrogate beside its prediction from all the others."""

    observed: Array
    predicted: Array
    std: Array

    @property
    def relative_error(self) -> float:
        """The root-mean-square error over the standard deviation of the observed values."""
        spread = float(np.std(self.observed))
        error = math.sqrt(np.mean((self.observed - self.predicted) ** 2))
        return error / spread if spread > 0 else 0.0


@dataclass(frozen=True)
class Findings:
    """What a method returns: an estimate for each of the problem's events, and its evidence."""

    estimates: Mapping[str, Estimate]
    outputs: Mapping[str, Output] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    validation: Mapping[str, LeaveOneOut] = field(default_factory=dict)
    fixed_size: bool = False
    """The user fixed the size of the run, so it is complete whatever its interval."""
    method: str | None = None
    """The method that gave the estimates, where `auto` chose it."""
    reasons: Sequence[str] = ()
    """Why that method, in sentences."""
    surrogates: Mapping[str, "Surrogate"] = field(default_factory=dict)


@dataclass(frozen=True)
class FailedCall:
    inputs: Mapping[str, float]
    cause: str


@dataclass(frozen=True, eq=False)
class Points:
    """The first points that were run: standard normal, physical, responses and margins."""

    u: Array
    x: Array
    responses: Mapping[str, Array]
    margins: Array


_NOT_IN_JSON = ("validation", "points", "calls", "surrogates")


@dataclass(frozen=True)
class Result:
    """The data of a run. `uq.Result` adds its report and pictures."""

    title: str
    method: str
    seed: int
    seconds: float
    model_calls: int
    setup_calls: int
    reused_calls: int
    failed_calls: int
    limit_states: Mapping[str, Estimate]
    system: Estimate | None
    outputs: Mapping[str, Output]
    warnings: Sequence[str]
    complete: bool
    """Every estimate converged, or the run had a size that the user fixed."""
    tolerance: float
    collapsed_calls: int = 0
    rounds: int = 0
    """The times that the run had to wait for its models."""
    reasons: Sequence[str] = ()
    failures: Sequence[FailedCall] = ()
    """The first failed calls; `failed_calls` counts them all."""
    read: Sequence[str] = ()
    """How each table of measurements was read."""
    format: int = FORMAT
    validation: Mapping[str, LeaveOneOut] = field(default_factory=dict, repr=False, compare=False)
    points: Points | None = field(default=None, repr=False, compare=False)
    provenance: Record | None = field(default=None, repr=False, compare=False)
    calls: Mapping[str, Array] = field(default_factory=dict, repr=False, compare=False)
    surrogates: Mapping[str, "Surrogate"] = field(default_factory=dict, repr=False, compare=False)

    @property
    def verdict(self) -> Verdict | None:
        """The worst verdict on the case's requirements; None where it has none."""
        return worst(estimate.verdict for estimate in self.estimates.values())

    @property
    def estimates(self) -> dict[str, Estimate]:
        """The limit states, then the system under the name `system`."""
        return dict(self.limit_states) | ({"system": self.system} if self.system else {})

    def to_dict(self) -> dict[str, Any]:
        """The JSON object, with None in place of NaN and infinities."""
        keys = [f.name for f in fields(Result) if f.name not in _NOT_IN_JSON]
        data = {key: getattr(self, key) for key in ["format", *keys]}
        data["limit_states"] = {name: e.to_dict() for name, e in self.limit_states.items()}
        data["system"] = self.system.to_dict() if self.system else None
        data["outputs"] = {name: output.to_dict() for name, output in self.outputs.items()}
        data["failures"] = [vars(failure) for failure in self.failures]
        return plain(data)


def plain(value: Any) -> Any:
    """Nested data as strict JSON can hold it: built-in types, and None for NaN and infinities."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value

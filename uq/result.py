"""What a run found. Everything here is frozen, and `to_dict` gives the JSON's form."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from uq.arrays import Array

if TYPE_CHECKING:
    from uq.surrogate import Surrogate

FORMAT = 1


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
    """The probability of one event. `ci95` is None for an approximation without an error bar."""

    pf: float
    ci95: tuple[float, float] | None
    converged: bool
    importance: Mapping[str, float] | None = None
    """Each variable's share in causing failure; the shares sum to 1."""
    design_points: Sequence[DesignPoint] = ()
    extras: Mapping[str, Any] = field(default_factory=dict)
    """Further keys of the JSON, such as a system's `shares`."""
    history: Sequence[Step] = field(default=(), repr=False)
    sample: FailureSample | None = field(default=None, repr=False, compare=False)

    @property
    def beta(self) -> float | None:
        """The reliability index −Φ⁻¹(pf); None when pf is 0 or 1."""
        return -float(ndtri(self.pf)) + 0.0 if 0 < self.pf < 1 else None

    def to_dict(self) -> dict[str, Any]:
        data = {"pf": self.pf, "beta": self.beta, "ci95": self.ci95, "converged": self.converged}
        more: dict[str, Any] = {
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
    """The distribution of one model output."""

    unit: str | None
    mean: float
    std: float
    quantiles: Mapping[str, float]
    cdf: Cdf | None = field(default=None, repr=False, compare=False)
    ks_distance: float | None = None
    """In a comparison, the greatest gap between this CDF and Monte Carlo's."""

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


@dataclass(frozen=True)
class Result:
    """The result of running a case. Its attributes are the JSON's fields."""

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

    @property
    def estimates(self) -> dict[str, Estimate]:
        """The limit states, then the system under the name `system`."""
        return dict(self.limit_states) | ({"system": self.system} if self.system else {})

    def to_dict(self) -> dict[str, Any]:
        """The JSON object, with None in place of NaN and infinities."""
        data = {"format": self.format} | vars(self)
        del data["validation"], data["points"]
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

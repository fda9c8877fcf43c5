"""What a sensitivity study found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from uq.arrays import Array
from uq.inputs.joint import Joint
from uq.result import LeaveOneOut
from uq.studies.calls import Cost
from uq.studies.sensitivity.saltelli import Indices
from uq.studies.sensitivity.screening import Effects
from uq.studies.sensitivity.slopes import Slopes
from uq.surrogate import Surrogate


@dataclass(frozen=True)
class Sensitivity:
    inputs: Joint
    method: str
    seed: int
    cost: Cost
    converged: bool
    warnings: Sequence[str]
    indices: Mapping[str, Indices] = field(default_factory=dict)
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The variables of each named group, whose indices follow those of the inputs."""
    effects: Mapping[str, Effects] = field(default_factory=dict)
    slopes: Mapping[str, Slopes] = field(default_factory=dict)
    validation: Mapping[str, LeaveOneOut] = field(default_factory=dict)
    calls: Mapping[str, Array] = field(default_factory=dict)
    surrogates: Mapping[str, Surrogate] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        data: dict[str, Any] = {"method": self.method, "seed": self.seed}
        if self.method == "morris":
            data["effects"] = {
                name: self._with_interval("mu_star", e.mu_star, e.error, 0.0)
                | {"sigma": self._named(e.sigma)}
                for name, e in self.effects.items()
            }
        else:
            data["indices"] = {
                name: self._with_interval("first", i.values[0], i.error[0], 0.0, 1.0)
                | self._with_interval("total", i.values[1], i.error[1], 0.0, 1.0)
                for name, i in self.indices.items()
            }
            if self.groups:
                data["groups"] = self.groups
            data["slopes"] = {name: self._slopes(s) for name, s in self.slopes.items()}
            data["surrogate_error"] = {n: v.relative_error for n, v in self.validation.items()}
        return data | vars(self.cost) | {"converged": self.converged, "warnings": self.warnings}

    def per_unit(self, slopes: Slopes) -> tuple[Array, Array]:
        """The slopes of pf itself by each input's own unit, and their errors."""
        factor = slopes.pf / np.array([v.marginal.std for v in self.inputs.variables])
        return slopes.values * factor, slopes.error * factor

    def _slopes(self, slopes: Slopes) -> dict[str, Any]:
        values, error = self.per_unit(slopes)
        by_mean = self._with_interval("mean", values[0], error[0])
        return {"pf": slopes.pf} | by_mean | self._with_interval("std", values[1], error[1])

    def _named(self, values: Array) -> dict[str, Any]:
        return dict(zip([*self.inputs.names, *self.groups], values.tolist(), strict=False))

    def _with_interval(
        self, key: str, values: Array, error: Array, low: float = -np.inf, high: float = np.inf
    ) -> dict[str, Any]:
        ends = np.column_stack([values - error, values + error]).clip(low, high)
        return {key: self._named(values), f"{key}_ci95": self._named(ends)}

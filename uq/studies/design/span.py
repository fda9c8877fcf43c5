"""A case at every value of a range, as one case in which the value is an input like any other."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uq.arrays import Array
from uq.case.case import Case
from uq.case.correlations import read_correlations
from uq.case.edit import edited
from uq.case.reader import build_case, with_value
from uq.case.variables import read_variable
from uq.errors import InputError
from uq.files.fields import Fields
from uq.files.units import convert, parse_quantity
from uq.inputs.joint import Joint

_FARTHEST = 38.0
_WIDE = 5.0
"""The ratio of a positive range's ends beyond which it is stepped through by factors."""


@dataclass(frozen=True, eq=False)
class Span:
    case: Case
    name: str
    unit: str | None
    low: float
    high: float
    whole: Case
    """Its variables are independent, and `name` is one that covers the whole range."""

    @classmethod
    def of(cls, case: Case, name: str, ends: tuple[float | str, float | str]) -> "Span":
        at_ends = [with_value(case, name, end) for end in ends]
        variables = [{v.name: v for v in end.inputs.variables}.get(name) for end in at_ends]
        unit = (variables[0] or case.constants[name]).unit
        low, high = sorted(_number(end, unit) for end in ends)
        if not high - low > 1e-9 * max(abs(low), abs(high)):
            raise InputError(f"--between: both ends are {low:g}. Give a range.")
        reach = [v.marginal.from_standard(np.array([-8.0, -1.0, 1.0])) for v in variables if v]
        spread = max((ends[2] - ends[1] for ends in reach), default=0.0)
        positive = low > 0 and all(ends[0] > 0 for ends in reach)
        spec: dict[str, Any] = {"mean": (low + high) / 2, "std": math.hypot(high - low, spread) / 2}
        spec |= {"dist": "lognormal" if positive else "normal"} | ({"unit": unit} if unit else {})
        document = dict(case.document)
        document.pop("correlations", None)
        document["variables"] = {**document.get("variables", {}), name: spec}
        document["constants"] = {
            key: value for key, value in document.get("constants", {}).items() if key != name
        }
        return cls(case, name, unit, low, high, build_case(document, case.path, case.files))

    @property
    def column(self) -> int:
        """Of `name` in the whole case."""
        return self.whole.inputs.names.index(self.name)

    def value_at(self, share: Array) -> Array:
        if 0 < _WIDE * self.low < self.high:
            return np.clip(self.low * (self.high / self.low) ** share, self.low, self.high)
        return self.low + share * (self.high - self.low)

    def inputs_at(self, value: float) -> Joint:
        """The case's variables at this value, without building its models again."""
        if self.name in self.case.constants:
            return self.case.inputs
        top = Fields(edited(self.case, self.name, value), self.case.file, folder=self.case.folder)
        moved = replace(read_variable(self.name, top.table("variables")), unit=self.unit)
        variables = [moved if v.name == self.name else v for v in self.case.inputs.variables]
        return Joint(variables, read_correlations(top, variables))

    def lift(self, value: float, inputs: Joint, u: Array) -> Array:
        """Standard normal points of the case at `value`, as those of the whole case."""
        j, z = self.column, inputs.to_correlated(u)
        wide = self.whole.inputs.variables[j].marginal
        if self.name in self.case.constants:
            return np.insert(z, j, wide.to_standard(np.array([value]))[0], axis=1)
        z = z.copy()
        z[:, j] = wide.to_standard(inputs.variables[j].marginal.from_standard(z[:, j]))
        return z.clip(-1e3, 1e3)

    def lower(self, inputs: Joint, u: Array) -> Array:
        """The inverse of `lift`. A constant's own value is dropped."""
        j = self.column
        if self.name in self.case.constants:
            return inputs.from_correlated(np.delete(u, j, axis=1))
        z, wide = u.copy(), self.whole.inputs.variables[j].marginal
        with np.errstate(all="ignore"):
            own = inputs.variables[j].marginal.to_standard(wide.from_standard(u[:, j]))
        z[:, j] = np.nan_to_num(own, nan=-_FARTHEST).clip(-_FARTHEST, _FARTHEST)
        return inputs.from_correlated(z)


def _number(end: float | str, unit: str | None) -> float:
    number, given = parse_quantity(end) if isinstance(end, str) else (end, None)
    return float(convert(number, given, unit or "") if given else number)

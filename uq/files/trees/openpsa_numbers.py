"""Open-PSA's numbers: constants, parameters with their units, and the exponential law."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from uq.assurance.trees.chances import Chance
from uq.assurance.trees.model import chain
from uq.errors import quoted, suggest
from uq.files.trees.xml import Node

YEAR = 8760.0
_TIMES = {"hours": 1.0, "years": YEAR}
_RATES = {"hours-1": 1.0, "years-1": 1 / YEAR, "fit": 1e-9}
_PURE = ("", "bool", "int", "float", "demands")
_SUPPORTED = ("float", "int", "bool", "parameter", "system-mission-time", "exponential")


class _Value(NamedTuple):
    number: float
    unit: str = ""
    source: str = ""


class Numbers:
    """Evaluates expressions, given the model's parameters and its mission time in hours."""

    def __init__(self, parameters: Mapping[str, Node], mission_time: float | None) -> None:
        self._mission_time, self._timed = mission_time, False
        self._defined = parameters
        self._values: dict[str, _Value] = {}
        uses = {name: list(_parameters_in(node)) for name, node in parameters.items()}
        try:
            order = [name for name in TopologicalSorter(uses).static_order() if name in uses]
        except CycleError as error:
            cycle = error.args[1][::-1]
            raise parameters[cycle[0]].error(f"is in a cycle: {chain(cycle)}. Break it.") from None
        for name in order:
            node = parameters[name]
            self._values[name] = _with_unit(node, self._value(node.only_child("expression")))

    def chance(self, holder: Node) -> Chance:
        """Return the probability that is the only child of `holder`."""
        value = self._value(holder.only_child("expression"))
        if value.unit not in _PURE:
            raise holder.error(f"needs a probability, not {value.unit}. Use <exponential>.")
        if not 0 <= value.number <= 1:
            raise holder.error(f"has the probability {value.number:.12g}. It must be from 0 to 1.")
        return Chance(value.number + 0.0, value.source)

    def warnings(self) -> Iterator[str]:
        if self._timed and self._mission_time is None:
            yield "took the system mission time as 8760 h. Set it with --mission-time."
        if self._mission_time is not None and not self._timed:
            yield "nothing uses <system-mission-time>, so the mission time has no effect."

    def _value(self, node: Node) -> _Value:
        if node.tag not in _SUPPORTED:
            raise node.unsupported(_SUPPORTED)
        if node.tag == "exponential":
            return self._exponential(node.allow())
        if node.tag == "bool":
            return _Value(float(node.truth()))
        if node.childless().tag == "system-mission-time":
            self._timed = True
            hours = YEAR if self._mission_time is None else self._mission_time
            return _with_unit(node.allow("unit"), _Value(hours, "hours"))
        if node.tag == "parameter":
            if (name := node.allow("name", "unit").get("name")) not in self._values:
                raise node.error(f"is not defined. {suggest(name, self._defined)}")
            return _with_unit(node, self._values[name])
        text = node.allow("value").get("value")
        try:
            number = float(text.replace("\u2212", "-"))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise node.error(f"has the value {quoted(text)}. Write a number such as 1.5e-3.")
        return _Value(number)

    def _exponential(self, node: Node) -> _Value:
        if len(node.children) != 2:
            raise node.error("needs a failure rate and a time, in that order.")
        rate, time = map(self._value, node.children)
        if rate.unit not in (*_RATES, *_PURE) or time.unit not in (*_TIMES, *_PURE):
            raise node.error("needs a failure rate and then a time. Check their units.")
        per_hour, hours = _RATES.get(rate.unit), _TIMES.get(time.unit)
        if {per_hour, hours} in ({None, YEAR}, {None, 1 / YEAR}):
            raise node.error(
                "has years on one side and no unit on the other. Give both a unit, as parameters."
            )
        if min(rate.number, time.number) < 0:
            raise node.error("has a negative rate or time. Correct it.")
        rate_per_hour, exposure = rate.number * (per_hour or 1), time.number * (hours or 1)
        source = f"{rate_per_hour:g} /h for {exposure:g} h"
        return _Value(-math.expm1(-rate_per_hour * exposure), source=source)


def _with_unit(node: Node, value: _Value) -> _Value:
    unit = node.get("unit", value.unit)
    if unit not in (*_TIMES, *_RATES, *_PURE):
        hint = suggest(unit, [*_TIMES, *_RATES, *_PURE[1:]])
        raise node.error(f"has the unknown unit {quoted(unit)}. {hint}")
    if unit != value.unit and value.unit not in _PURE:
        raise node.error(f"says {unit}, but its value is in {value.unit}. Make them agree.")
    return value._replace(unit=unit)


def _parameters_in(node: Node) -> Iterator[str]:
    for child in node.children:
        if child.tag == "parameter":
            yield child.get("name")
        yield from _parameters_in(child)

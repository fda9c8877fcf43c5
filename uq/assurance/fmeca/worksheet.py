"""A worksheet's content, in hours and fractions whatever the sheet used."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

SEVERITIES = {"I": "catastrophic", "II": "critical", "III": "marginal", "IV": "minor"}
LEVELS = {
    "A": "frequent",
    "B": "reasonably probable",
    "C": "occasional",
    "D": "remote",
    "E": "extremely unlikely",
}
"""The standard's levels of probability, for modes that have no failure rate."""
GROUPINGS = ("system", "subsystem", "assembly")
"""The columns that say where an item sits, from the top down."""

Identifier = tuple[str, ...]


@dataclass(frozen=True)
class Item:
    name: str
    id: str = ""
    within: str = ""
    """Its subsystem or assembly, where only that tells it from another item of its name."""

    def __str__(self) -> str:
        mark = self.id or self.within
        return f"{self.name} ({mark})" if mark and mark != self.name else self.name


@dataclass(frozen=True)
class Mode:
    """One row. A number that the sheet does not give is None, never zero."""

    id: str
    item: Item
    name: str
    severity: str | None
    beta: float | None = None
    alpha: float | None = None
    rate: float | None = None
    """The item's failures per hour, or per cycle."""
    time: float | None = None
    """In hours, or cycles."""
    level: str | None = None
    error_factor: float | None = None
    texts: Mapping[str, str] = field(default_factory=dict)
    """Function, phase, causes, effects and the other columns of words."""
    place: str = ""
    further_effect: bool = False
    """A second effect of the mode in the row above, whose α it shares."""

    @property
    def criticality(self) -> float | None:
        """Cm = β α λ t, or None for a qualitative entry."""
        factors = [x for x in (self.beta, self.alpha, self.rate, self.time) if x is not None]
        return math.prod(factors) if len(factors) == 4 else None


@dataclass(frozen=True)
class Worksheet:
    source: str
    title: str
    modes: Sequence[Mode]
    headings: Mapping[Identifier, str] = field(default_factory=dict)
    """The names of systems and assemblies, by identifier."""
    title_block: Sequence[str] = ()
    warnings: Sequence[str] = ()


def levels_of(identifier: str) -> Identifier:
    """Split an identifier into its levels: 1-4-1-1-A and 1.4.1.1a both give 1, 4, 1, 1, A."""
    spaced = re.sub(r"(?<=\d)(?=[A-Z]$)", "-", identifier.upper())
    return tuple(re.findall(r"[^\W_]+", spaced))


def is_mode_letter(level: str) -> bool:
    return bool(re.fullmatch("[A-Z]{1,2}|[가-힣]", level))

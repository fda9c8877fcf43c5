"""A case, as it is after reading: checked, with its units settled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from uq.case.model import Model
from uq.events import Event
from uq.files.formula import Formula
from uq.files.trail import Trail
from uq.inputs.joint import Joint
from uq.options import Options
from uq.result import Requirement

SYSTEM = "system"
GIVEN = "the given event"
SYSTEM_AND_GIVEN = "system and the given event"


@dataclass(frozen=True)
class Constant:
    value: float
    unit: str | None = None
    source: str = ""
    assumed: bool = False


@dataclass(frozen=True)
class TitleBlock:
    author: str = ""
    document: str = ""
    revision: str = ""


@dataclass(frozen=True)
class Correlation:
    between: tuple[str, str]
    kind: str
    """What `value` measures, in words."""
    value: float
    of_scores: float
    """The correlation of the two normal scores that gives it."""


@dataclass(frozen=True, eq=False)
class Case:
    """A checked case, from `load` or `define`. Every study takes one.

    Attributes
    ----------
    title : str
    path : Path or None
        None for a case that was built in code.

    Examples
    --------
    >>> uq.define({"x": stats.norm()}, "3 - x", title="A margin")
    Case(title='A margin', path=None)
    """

    title: str
    path: Path | None
    inputs: Joint = field(repr=False)
    constants: Mapping[str, Constant] = field(repr=False)
    models: Sequence[Model] = field(repr=False)
    limit_states: Mapping[str, Formula] = field(repr=False)
    events: Mapping[str, Event] = field(repr=False)
    """Each limit state; then `SYSTEM`; then, with a condition, `GIVEN` and `SYSTEM_AND_GIVEN`."""
    options: Options = field(repr=False)
    warnings: Sequence[str] = field(repr=False)
    document: Mapping[str, Any] = field(repr=False)
    """The TOML as it was read."""
    derived: Mapping[str, Formula] = field(default_factory=dict, repr=False)
    correlations: Sequence[Correlation] = field(default=(), repr=False)
    requirements: Mapping[str, Requirement] = field(default_factory=dict, repr=False)
    assumptions: Sequence[str] = field(default=(), repr=False)
    title_block: TitleBlock = field(default=TitleBlock(), repr=False)
    files: Trail = field(default_factory=dict, repr=False)
    """Those that it was read from."""

    @property
    def folder(self) -> Path:
        return self.path.parent if self.path else Path()

    @property
    def estimated(self) -> list[str]:
        """The events that a result reports: each limit state, and then the system."""
        return [*self.limit_states, *[SYSTEM] * self.has_system]

    @property
    def names_read(self) -> set[str]:
        """The variables, constants and outputs that the limit states read."""
        return {name for formula in self.limit_states.values() for name in formula.names}

    @property
    def file(self) -> str:
        """What a message calls this case."""
        return str(self.path or "case")

    @property
    def tables_read(self) -> list[str]:
        """How the table of each fitted variable was read."""
        return [
            f"{v.name}: {' '.join(v.measured.account)}" for v in self.inputs.variables if v.measured
        ]

    @property
    def has_system(self) -> bool:
        return len(self.events) > len(self.limit_states)

    def columns_read(self, event: Event) -> list[int]:
        """The variables that an event depends on, directly or through a model."""
        formulas = list(self.limit_states.values())
        read = {name for j in event.columns for name in formulas[j].names}
        through = {j for m in self.models if not read.isdisjoint(m.outputs) for j in m.columns}
        return [j for j, name in enumerate(self.inputs.names) if name in read or j in through]

"""What every kind of model offers: named inputs, named outputs, and a batch evaluation."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from uq.arrays import Array
from uq.files.fields import Fields
from uq.inputs.marginals import Marginal


class Settings(Fields):
    """A model's table in the case. A key that no getter reads must bind one of its inputs.

    Parameters
    ----------
    values : dict
        The table. Its getters are `text`, `number`, `integer`, `flag`, `choice` and `path`.
    file, place : str
        What its errors begin with.

    Examples
    --------
    >>> from uq.providers import Settings
    >>> Settings({"ends": "Fixed"}, "case.toml", "model").choice("ends", ["pinned", "fixed"])
    'fixed'
    """

    names: tuple[str, ...] = ()
    """Every variable and constant of the case."""
    variables: tuple[str, ...] = ()
    """The variables alone, in the case's order."""
    units: Mapping[str, str | None] = {}
    """The unit that the case declares for each of those, and each derived name, if any."""

    def supplies(self, name: str) -> bool:
        """Whether the case gives this input, by name or by a binding in the model's table."""
        return name in self or name in self.names or name in self.units


@dataclass(frozen=True)
class Input:
    """One input of a model.

    With a `unit` ("" for a pure number) values arrive in that unit; with None, in whatever unit
    the case declares. Without a `default` the case must supply it.

    Parameters
    ----------
    name : str
    unit : str, optional
    default : float, optional

    Examples
    --------
    >>> from uq.providers import Input
    >>> Input("modulus", "MPa", default=210e3).unit
    'MPa'
    """

    name: str
    unit: str | None = None
    default: float | None = None


@dataclass(frozen=True)
class Outcome:
    """A model's answer for a batch of points.

    `errors` gives the cause for each row whose call failed. `collapsed` lists the rows where the
    structure has no solution: they fail the model's limit states and are not failed calls. The
    outputs of both kinds of row are ignored. Any other NaN counts as a failed call.

    Parameters
    ----------
    outputs : dict of (points,)
    errors : dict of str, by row
    collapsed : list of rows

    Examples
    --------
    >>> import numpy as np
    >>> from uq.providers import Outcome
    >>> Outcome({"stress": np.array([200.0, np.nan])}, errors={1: "the mesh failed"}).errors[1]
    'the mesh failed'
    """

    outputs: Mapping[str, Array]
    errors: Mapping[int, str] = field(default_factory=dict)
    collapsed: Sequence[int] = ()


@dataclass(frozen=True)
class Setup:
    """A provider made ready at the case's mean values, and what that took.

    Parameters
    ----------
    provider : Provider
        The one that the run is to use.
    calls : int
        The solves that it took, which the result counts as `setup_calls`.
    warnings : list of str

    Examples
    --------
    >>> from uq.providers import Provider, Setup
    >>> class Meshed(Provider):
    ...     evaluate = ...
    ...     def prepare(self, means):
    ...         return Setup(self, calls=3, relative_errors={"stress": 1e-4})
    >>> Meshed().prepare({}).calls
    3
    """

    provider: "Provider"
    calls: int = 0
    relative_errors: Mapping[str, float] = field(default_factory=dict)
    """The discretisation error of each output, as a fraction of it."""
    warnings: Sequence[str] = ()
    unsettled: Mapping[str, str] = field(default_factory=dict)
    """Why each output that has no converged value has none. No limit state may read one."""


class Provider(ABC):
    """A model. It is built from its `Settings`, and must survive pickling to reach workers.

    Examples
    --------
    >>> import numpy as np
    >>> from uq.providers import Input, Outcome, Provider
    >>> class Tie(Provider):
    ...     inputs, outputs = (Input("load", "N"), Input("area", "mm^2")), {"stress": "MPa"}
    ...     def evaluate(self, inputs):
    ...         return Outcome({"stress": inputs["load"] / inputs["area"]})
    >>> Tie().evaluate({"load": np.array([600.0]), "area": np.array([3.0])}).outputs
    {'stress': array([200.])}
    """

    inputs: Sequence[Input] = ()
    outputs: Mapping[str, str | None] = {}
    """Each output's unit: "" for a pure number, None when it is unknown."""
    variables: Mapping[str, Marginal] = {}
    """Random variables of its own. They reach `evaluate` beside the inputs."""
    priors: Mapping[str, str] = {}
    """Those of its variables that stand for lack of knowledge, and what is known of each."""
    cheap: bool = False
    """A cheap model is evaluated wherever needed: never approximated, stored or farmed out."""

    @abstractmethod
    def evaluate(self, inputs: Mapping[str, Array]) -> Outcome:
        """Run at n points; each input has shape (n,). A row must not depend on the other rows."""

    def check(self, means: Mapping[str, float]) -> Sequence[str]:
        """Refuse impossible mean inputs with `InputError`, and return warnings. Runs nothing."""
        return ()

    def prepare(self, means: Mapping[str, float]) -> Setup:
        """Do the work that a run needs once, such as choosing a mesh."""
        return Setup(self)

    def in_bulk(self) -> "Provider":
        """The model for a run that has asked for thousands of calls, which can repay a slow start.

        Its outputs must be the same but for rounding.
        """
        return self

    def review(self, calls: Mapping[str, Array], read: Collection[str]) -> Sequence[str]:
        """Warnings on a study, from the inputs and outputs of its calls and the outputs it read."""
        return ()

    def fingerprint(self) -> bytes:
        """Whatever decides the outputs besides the settings and inputs: code, templates, a mesh."""
        return b""

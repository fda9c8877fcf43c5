"""A provider joined to a case: where each of its inputs comes from, and in what unit."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from uq.arrays import Array
from uq.errors import InputError
from uq.files.formula import Formula
from uq.providers.protocol import Provider, Setup


@dataclass(frozen=True)
class Binding:
    """An input is `x[:, column] * factor + shift`, or just `shift` when it has no column.

    A derived input is a `formula` of several variables instead. They cannot be told from its value,
    so it has no column, and its shift is NaN.
    """

    column: int | None
    factor: float
    shift: float
    formula: Formula | None = None
    reads: Mapping[str, int] = field(default_factory=dict)
    """The column of each variable in the formula."""

    @property
    def columns(self) -> tuple[int, ...]:
        return tuple(self.reads.values()) if self.column is None else (self.column,)

    def at(self, x: Array) -> Array:
        if self.formula:
            values = self.formula({name: x[:, j] for name, j in self.reads.items()})
            return np.broadcast_to(values, len(x)).copy()
        if self.column is None:
            return np.full(len(x), self.shift)
        return x[:, self.column] * self.factor + self.shift


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    """Empty for the single `[model]`."""
    kind: str
    provider: Provider
    settings: Mapping[str, Any]
    bindings: Mapping[str, Binding]
    means: Mapping[str, float]
    """Each input, with every variable at its mean."""
    where: str
    setup: Setup | None = None

    @property
    def columns(self) -> tuple[int, ...]:
        """The variables that it depends on."""
        return tuple(sorted({j for b in self.bindings.values() for j in b.columns}))

    @cached_property
    def outputs(self) -> dict[str, str | None]:
        """The unit of each output, under the name that limit states use."""
        return {self.full_name(name): unit for name, unit in self.provider.outputs.items()}

    def full_name(self, output: str) -> str:
        return f"{self.name}.{output}" if self.name else output

    def inputs_at(self, x: Array) -> dict[str, Array]:
        """The provider's inputs at physical points."""
        return {name: binding.at(x) for name, binding in self.bindings.items()}

    def check(self) -> Sequence[str]:
        """Refuse impossible mean inputs, and return warnings."""
        with self._located():
            return self.provider.check(self.means)

    def prepared(self) -> "Model":
        """The model ready to run, with its mesh chosen."""
        if self.setup is not None:
            return self
        with self._located():
            setup = self.provider.prepare(self.means)
        return replace(self, provider=setup.provider, setup=setup)

    @contextmanager
    def _located(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if str(error).startswith(self.where):
                raise
            raise InputError(f"{self.where}: {error}") from None

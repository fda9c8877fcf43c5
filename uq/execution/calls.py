"""Finished calls of one model, in the form that workers, the store and the evaluator pass on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uq.arrays import Array, Mask

Rows = NDArray[np.intp]
Hashes = NDArray[np.uint64]

SLOW = 0.01
"""A call that takes over so many seconds ends its chunk, and so is stored as soon as it returns."""
BRIEF = 0.05
"""After a call as short as this, a worker sends its answer and begins the next without waiting."""


@dataclass(frozen=True, eq=False)
class Block:
    """Calls that all succeeded or all failed. A collapsed one succeeded, with NaN for outputs."""

    points: Hashes
    """Marks the case's point behind each call, so that several models' calls can be joined."""
    inputs: Array
    outputs: Array
    causes: list[str] | None = None

    def take(self, chosen: Mask) -> "Block":
        causes = self.causes and list(compress(self.causes, chosen))
        return Block(self.points[chosen], self.inputs[chosen], self.outputs[chosen], causes)


class Seen(NamedTuple):
    """What happened to the model's files during a chunk."""

    wrong: frozenset[str] = frozenset()
    """Before it, their content was not the one that the run began with."""
    changed: frozenset[str] = frozenset()
    """Nor after it."""
    touched: frozenset[str] = frozenset()
    written: frozenset[str] = frozenset()
    """The model opened them for writing."""


@dataclass(frozen=True, eq=False)
class Answers:
    """What a worker made of the leading rows of a chunk. Failed and collapsed rows are NaN."""

    outputs: Array
    errors: Mapping[int, str] = field(default_factory=dict)
    seconds: float = 0.0
    slow: bool = False
    seen: Seen = field(default_factory=Seen)
    node: str = ""
    """The address of the cluster's worker; empty on this machine."""


Onward = Callable[[bytes], object]
"""Takes the outputs of a chunk's next rows, which all succeeded, before the chunk is done."""


class Setback(Exception):
    """A chunk came back without answers."""

    node = ""


class Crash(Setback):
    """The model took its process down or ran out of time, at one of the chunk's points."""


class Lost(Setback):
    """The node went away, which says nothing of the model."""


class Unfit(Setback):
    """The node cannot compute this model."""


class Differs(Setback):
    """Where the chunk ran, these files did not hold what they held at the start."""

    @property
    def names(self) -> frozenset[str]:
        return frozenset(self.args[0])


def row_hashes(table: Array) -> Hashes:
    """64 bits for each row, from its exact bits."""
    hashes = np.zeros(len(table), np.uint64)
    for column in np.ascontiguousarray(table, np.float64).view(np.uint64).T:
        hashes = mixed(hashes ^ column)
    return hashes


def mixed(words: Hashes) -> Hashes:
    """One step of SplitMix64 (Steele, Lea and Flood, 2014), which is one to one."""
    words = words + np.uint64(0x9E3779B97F4A7C15)
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))

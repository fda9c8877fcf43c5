"""Finished calls of one model, in the form that workers, the store and the evaluator pass on."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from uq.inputs.marginals import Array

Rows = NDArray[np.intp]
Hashes = NDArray[np.uint64]

SLOW = 0.01
"""A call that takes over so many seconds is stored as soon as it returns."""


@dataclass(frozen=True, eq=False)
class Block:
    """Calls that all succeeded or all failed. A collapsed one succeeded, with NaN for outputs."""

    points: Hashes
    """Marks the case's point behind each call, so that several models' calls can be joined."""
    inputs: Array
    outputs: Array
    causes: list[str] | None = None


@dataclass(frozen=True, eq=False)
class Answers:
    """What a worker made of the leading rows of a chunk. Failed and collapsed rows are NaN."""

    outputs: Array
    errors: Mapping[int, str] = field(default_factory=dict)
    seconds: float = 0.0
    slow: bool = False


class Crash(Exception):
    """A whole chunk was lost, and it is not known which of its points is at fault."""


def row_hashes(table: Array) -> Hashes:
    """64 bits for each row, from its exact bits (the SplitMix64 finaliser, column by column)."""
    mixed = np.zeros(len(table), np.uint64)
    for column in np.ascontiguousarray(table, np.float64).view(np.uint64).T:
        mixed = (mixed ^ column) + np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        mixed ^= mixed >> np.uint64(31)
    return mixed

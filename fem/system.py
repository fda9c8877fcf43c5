"""The equations of a mesh, solved by the multifrontal method (Duff and Reid, 1983).

Each element first condenses the dofs that are its own. Then neighbours merge, the smallest front
first, and each merger condenses what has come to lie inside it. That order is found once.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fem.arrays import Array, Indices, Mask, aligned, padded_width
from fem.kernels import mergers
from fem.kernels.frontal import (
    ELEMENT,
    FACTORS,
    PARENT,
    PIVOTS,
    ROWS,
    SIZE,
    SLOT,
    factorise,
    substitute,
)


class Pattern:
    """The fronts of a mesh, in the order of their elimination."""

    def __init__(self, of_element: Indices, free: Mask) -> None:
        self.free, self.elements = free, len(of_element)
        self.width, of_element = padded_width(of_element.shape[1]), np.ascontiguousarray(of_element)
        fronts, self.dofs = _merged(of_element, free, 4 * of_element.size)
        self.above, self.local = np.zeros((2, len(self.dofs)), np.uint32)
        order, weight, *work = np.zeros((4, len(fronts)), np.intp)
        scratch = order, weight + 1, *work, np.zeros(len(free), np.intp)
        mergers.arrange(of_element, fronts, self.dofs, self.above, self.local, scratch)
        self.fronts = fronts = fronts[order]
        fronts[:, PARENT] = np.append(np.argsort(order), -1)[fronts[:, PARENT]]
        stored = padded_width(fronts[:, PIVOTS] * (padded_width(fronts[:, SIZE]) + 1))
        fronts[:, FACTORS] = stored.cumsum() - stored
        self.stored, self.slots = int(stored.sum()), int(fronts[:, SLOT].max()) + 1
        # An odd number of lines, since rows a power of two apart would crowd the cache.
        self.widest = padded_width(int(fronts[:, SIZE].max())) | 8


class System:
    """A factorisation on a pattern. Threads must not share one."""

    def __init__(self, pattern: Pattern, *, symmetric: bool = True) -> None:
        self._pattern, sides = pattern, 2 - symmetric
        self.matrices = aligned(pattern.elements, sides, pattern.width, pattern.width)
        """To be filled before `factorise`, as `fem.kernels` describes."""
        self._work = aligned(pattern.slots + 1, sides, pattern.widest, pattern.widest)
        self._factors, self._part = aligned(sides, pattern.stored), aligned(pattern.widest)
        self.owner: object = None
        """Whatever the last caller of `factorise` called its matrix."""

    def lend(self) -> tuple[Any, ...]:
        """Its arrays, for a kernel that factorises matrices of its own."""
        self.owner, pattern = None, self._pattern
        numbers = pattern.fronts, pattern.local, pattern.above, pattern.dofs, pattern.free
        return *numbers, self.matrices, self._work, self._factors, self._part

    def factorise(self, owner: object = None) -> None:
        self.owner, pattern = owner, self._pattern
        factorise(
            pattern.fronts, pattern.local, pattern.above, self.matrices, self._work, self._factors
        )

    def solve(self, loads: Array) -> Array:
        """The displacement under each row of ``loads``; not finite if the matrix is singular."""
        pattern = self._pattern
        solution = loads * pattern.free
        substitute(pattern.fronts, pattern.dofs, self._factors, solution, self._part)
        return solution


def _merged(of_element: Indices, free: Mask, room: int) -> tuple[Indices, NDArray[np.uint32]]:
    """The table of fronts, and their dofs."""
    count, holders = len(of_element), np.bincount(of_element.ravel(), minlength=len(free)) * free
    dof, element = np.divmod(
        np.sort((of_element * count + np.arange(count)[:, None]).ravel()), count
    )
    # A dof that many elements share is condensed in passing, unless it alone joins them.
    keys = ((holders[dof[1:]] > 2) * count + element[:-1]) * count + element[1:]
    keys = np.sort(keys[(dof[1:] == dof[:-1]) & free[dof[1:]]])
    late, *both = np.unravel_index(keys[np.diff(keys, prepend=-1) > 0], (2, count, count))
    fronts, dofs = np.zeros((2 * count, 8), np.intp), np.zeros(room, np.uint32)
    fronts[:, [ELEMENT, PARENT]] = -1
    work = np.arange(2 * count), np.zeros(len(free), np.intp)
    made = mergers.merge(
        of_element, holders, np.column_stack([*both, late * len(free)]), fronts, dofs, work
    )
    if not made:
        return _merged(of_element, free, 4 * room)
    return fronts[:made], dofs[: fronts[made - 1, ROWS] + fronts[made - 1, SIZE]].copy()

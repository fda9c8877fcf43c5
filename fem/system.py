"""The equations of a mesh, solved by the multifrontal method (Duff and Reid, 1983).

Each element first condenses the dofs that are its own. Then neighbours merge, the smallest front
first, and each merger condenses what has come to lie inside it. That order is found once.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np

from fem.arrays import Array, Indices, Mask, aligned, padded_width


@dataclass(eq=False, slots=True)
class _Front:
    rest: set[int]
    """The groups of dofs that it hands on."""
    pivots: list[int]
    children: list[_Front] = field(default_factory=list)
    element: int = -1
    """Negative for a merger."""
    weight: int = 1
    """The number of elements under it."""


class Pattern:
    """The fronts of a mesh, in the order of their elimination."""

    def __init__(self, of_element: Indices, free: Mask) -> None:
        self.free, self.elements = free, len(of_element)
        self.width = padded_width(of_element.shape[1])
        group = _groups(of_element, free)
        sizes = np.bincount(group[free])
        fronts, parents = _postorder(_merged(group[of_element].tolist(), sizes.tolist()))

        # Dofs are ranked in the order of their elimination, and a front's rows follow their ranks.
        rank = np.argsort([g for front in fronts for g in front.pivots])
        ranked = np.flatnonzero(free)[np.argsort(rank[group[free]], kind="stable")]
        members = [[*front.pivots, *front.rest] for front in fronts]
        owner = np.repeat(np.arange(len(fronts)), list(map(len, members)))
        owner, ranks = np.divmod(
            np.sort(owner * len(rank) + rank[list(chain(*members))]), len(rank)
        )
        sizes = sizes[np.argsort(rank)]
        counts, owner = sizes[ranks], np.repeat(owner, sizes[ranks])
        rows = np.repeat(sizes.cumsum()[ranks] - counts.cumsum(), counts) + np.arange(len(owner))
        size = np.bincount(owner, minlength=len(fronts))
        start, keys = size.cumsum() - size, owner * len(ranked) + rows
        above = keys.searchsorted(parents[owner] * len(ranked) + rows) - start[parents[owner]]
        pivots = np.zeros(len(fronts), np.intp)
        np.add.at(pivots, np.repeat(np.arange(len(fronts)), [len(f.pivots) for f in fronts]), sizes)

        elements = np.array([front.element for front in fronts])
        local, leaf = np.zeros(len(rows)), elements[owner] >= 0
        local[leaf] = (of_element[elements[owner[leaf]]] == ranked[rows[leaf], None]).argmax(axis=1)
        stored = padded_width(pivots * (padded_width(size) + 1))
        slots, eldest = _slots(parents.tolist())
        self.fronts = np.column_stack(
            [size, pivots, start, stored.cumsum() - stored, slots, elements, parents, eldest]
        )
        self.dofs, self.local, self.above = (
            values.astype(np.uint32) for values in (ranked[rows], local, above.clip(0))
        )
        self.stored, self.slots = int(stored.sum()), max(slots) + 1
        self.widest = padded_width(int(size.max())) | 8  # a power of two would crowd the cache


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
        from fem.kernels.frontal import factorise

        self.owner, pattern = owner, self._pattern
        factorise(
            pattern.fronts, pattern.local, pattern.above, self.matrices, self._work, self._factors
        )

    def solve(self, loads: Array) -> Array:
        """The displacement under each row of ``loads``; not finite if the matrix is singular."""
        from fem.kernels.frontal import substitute

        pattern = self._pattern
        solution = loads * pattern.free
        substitute(pattern.fronts, pattern.dofs, self._factors, solution, self._part)
        return solution


def _groups(of_element: Indices, free: Mask) -> Indices:
    """Dofs with the same elements go together. Held ones are in group -1."""
    marks = np.random.default_rng(0).integers(2**63, size=len(of_element), dtype=np.uint64)
    sums = np.zeros(len(free), np.uint64)
    np.add.at(sums, of_element.ravel(), np.repeat(marks, of_element.shape[1]))
    group = np.full(len(free), -1)
    group[free] = np.unique(sums[free], return_inverse=True)[1]
    return group


def _merged(elements: list[list[int]], sizes: list[int]) -> list[_Front]:
    """The roots of the tree of mergers: minimum degree, on the graph of the elements."""
    holders: list[set[_Front]] = [set() for _ in sizes]
    roots = [_Front(set(groups) - {-1}, [], element=k) for k, groups in enumerate(elements)]
    for front in roots:
        for group in front.rest:
            holders[group].add(front)

    def condense(front: _Front) -> None:
        front.pivots = sorted(group for group in front.rest if len(holders[group]) == 1)
        front.rest.difference_update(front.pivots)

    for front in roots:
        condense(front)
    # A group that many elements share is condensed in passing, unless it alone joins them.
    queue = [(len(fronts) > 2, 0, group) for group, fronts in enumerate(holders) if len(fronts) > 1]
    heapq.heapify(queue)
    while queue:
        late, known, group = heapq.heappop(queue)
        if len(holders[group]) == 1:
            continue
        union = set().union(*[front.rest for front in holders[group]])
        if (size := sum([sizes[g] for g in union])) > known:
            heapq.heappush(queue, (late, size, group))
            continue
        children = sorted(holders[group], key=lambda front: (-front.weight, front.element))
        parent = _Front(union, [], children, -2 - group, sum(front.weight for front in children))
        for shared in union:
            holders[shared].difference_update(children)
            holders[shared].add(parent)
        condense(parent)
        roots.append(parent)
    merged = {child for front in roots for child in front.children}
    return [front for front in roots if front not in merged]


def _postorder(roots: list[_Front]) -> tuple[list[_Front], Indices]:
    """Each front after its children, the largest first, so that few are unfinished at once."""
    order, waiting = [], list(roots)
    while waiting:
        order.append(front := waiting.pop())
        waiting += front.children
    order.reverse()
    parent = {child: k for k, front in enumerate(order) for child in front.children}
    return order, np.array([parent.get(front, -1) for front in order])


def _slots(parents: list[int]) -> tuple[list[int], list[bool]]:
    """Where each front is held while it is unfinished, and whether it is its parent's first."""
    slots, eldest, spare = [-1] * len(parents), [], list(range(len(parents), -1, -1))
    for front, parent in enumerate(parents):
        if slots[front] < 0:
            slots[front] = spare.pop()
        eldest.append(parent >= 0 and slots[parent] < 0)
        if eldest[-1]:
            slots[parent] = spare.pop()
        spare.append(slots[front])
    return slots, eldest

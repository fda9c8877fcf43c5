"""Minimal cut sets, held as a zero-suppressed diagram so that billions can be counted unlisted.

A cut set is a set of basic events that brings the top event about while all the others stay false.
"""

from __future__ import annotations

import bisect
import heapq
import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDManager

from uq.assurance.trees.build import new_manager
from uq.assurance.trees.diagram import Diagram, Floats, Level, Table

_SIFTED = 20_000
_Pending = tuple[int, "_Pending"] | None  # a linked list, so that branches of a search share it


def minimal_cut_sets(
    diagram: Diagram, chances: Floats, *, coherent: bool, most: int, max_nodes: int
) -> tuple[int | None, list[list[int]]]:
    """Count the minimal cut sets, and list the `most` likeliest by their events' numbers.

    Where a function only grows with its variables, its minimal sets are those of the low branch,
    and with the variable added, those of the high branch that the low branch lacks (Rauzy, 1993).
    Any other function is first replaced by the least growing function above it. That can be far
    larger: then the count is None, and the list is sifted from a family that holds other sets too.
    """
    diagram = _false_at_rest(diagram)
    if diagram.root < 2:
        return diagram.root, [[] for _ in range(min(most, diagram.root))]
    growing = diagram if coherent else _growing(diagram, max_nodes // 8)
    room = min(max_nodes, 100_000 + 200 * len(diagram.high)) + 2 * len(diagram.levels)
    sets = ZBDDManager(room, min(room // 16 + 1024, 1 << 20), 1)
    sets.add_vars(len((growing or diagram).levels))
    try:
        family = _rewrite(growing or diagram, sets, sets.base(), sets.singleton, _minimise)
    except DDMemoryError:
        return None, []
    if growing is None:
        return None, _sift(itertools.islice(_likeliest(family, chances), _SIFTED), most)
    count = int(_fold(family, np.ones(family.events, object), np.add)[family.root])
    return count, list(itertools.islice(_likeliest(family, chances), most))


def _growing(diagram: Diagram, allowance: int) -> Diagram | None:
    # The unions share most of their work, and a small cache makes them six times as slow.
    manager = new_manager(allowance, len(diagram.levels), cache=16 * len(diagram.high))
    try:
        return _rewrite(diagram, manager, manager.true(), manager.var, _grow)
    except DDMemoryError:
        return None


def _sift(likeliest_first: Iterator[list[int]], most: int) -> list[list[int]]:
    """Keep the minimal sets. No set is likelier than one that it contains, so one pass does."""
    kept: list[set[int]] = []
    for found in map(set, likeliest_first):
        if not any(other <= found for other in kept):
            kept = [other for other in kept if not found < other]
            if len(kept) == most:
                break
            kept.append(found)
    return [sorted(found) for found in kept]


def _grow(variable: Any, high: Any, low: Any) -> Any:
    return variable.ite(high | low, low)


def _minimise(variable: Any, high: Any, low: Any) -> Any:
    return variable.make_node(low.imp_strict(high), low)


def _false_at_rest(diagram: Diagram) -> Diagram:
    """Test the negation of each module that is true when nothing has failed.

    Then a module's cut sets can stand in for its variable, and the sets stay minimal.
    """
    at_rest = diagram.values(np.zeros(diagram.events)) > 0.5
    if at_rest[diagram.root]:
        return replace(diagram, root=1)
    high, low, levels = diagram.high.copy(), diagram.low.copy(), []
    for rows, tests in diagram.levels:
        if at_rest[tests]:
            high[rows], low[rows] = diagram.low[rows], diagram.high[rows]
        levels.append(Level(rows, tests ^ int(at_rest[tests])))
    return replace(diagram, high=high, low=low, levels=tuple(levels))


def _rewrite(
    diagram: Diagram,
    manager: Any,
    true: Any,
    variable: Callable[[int], Any],
    node: Callable[[Any, Any, Any], Any],
) -> Diagram:
    """Make `node(variable, high, low)` of every row that the top event needs, from the bottom."""
    needed = np.zeros(len(diagram.high), bool)
    needed[diagram.root] = True
    roots, work = [diagram.root], []
    for number, (rows, tests) in enumerate(reversed(diagram.levels)):
        live = rows.start + np.flatnonzero(needed[rows])
        if len(live):
            needed[diagram.high[live]] = needed[diagram.low[live]] = needed[tests] = True
            roots.append(tests)
            work.append((number, live))
    made = {0: manager.false(), 1: true}
    for number, live in reversed(work):
        if manager.gc_count():  # nearly full: what follows would be slow, and end the same way
            raise DDMemoryError
        tested = variable(number)
        branches = live.tolist(), diagram.high[live].tolist(), diagram.low[live].tolist()
        for row, high, low in zip(*branches, strict=True):
            made[row] = node(tested, made[high], made[low])
    table = Table(diagram.events)
    functions = {row: made[row] for row in roots if row >= table.rows}
    table.add(manager, functions, [level.tests for level in reversed(diagram.levels)])
    return table.diagram(table.row_of[diagram.root])


def _fold(family: Diagram, weights: Any, join: Callable[[Any, Any], Any]) -> Any:
    """For each row, join over its sets the product of their events' weights."""
    value = np.zeros(len(family.high), weights.dtype)
    value[1], value[family.event_rows] = 1, weights
    for rows, tests in family.levels:
        plain = slice(rows.start, rows.stop, 2)
        value[plain] = join(value[tests] * value[family.high[plain]], value[family.low[plain]])
    return value


def _likeliest(family: Diagram, chances: Floats) -> Iterator[list[int]]:
    """Yield the sets as lists of event numbers, likeliest first, leaving out impossible ones.

    Each step follows the best branches down to one set, and queues the branches that it passed by.
    """
    best = _fold(family, chances, np.maximum)
    starts = [level.rows.start for level in family.levels]
    ticket = itertools.count()
    queue: list[tuple[float, int, _Pending, _Pending]] = []
    if best[family.root] > 0:
        queue.append((-best[family.root], next(ticket), None, (family.root, None)))
    while queue:
        priority, _, chosen, pending = heapq.heappop(queue)
        while pending:
            row, pending = pending
            if row < 2 + 2 * family.events:
                chosen = (row // 2 - 1, chosen) if row > 1 else chosen
                continue
            tests = family.levels[bisect.bisect_right(starts, row) - 1].tests
            high, low = int(family.high[row]), int(family.low[row])
            ways = [
                (best[tests] * best[high], (tests, (high, pending))),
                (best[low], (low, pending)),
            ]
            (_, pending), (worth, other) = ways if ways[0][0] >= ways[1][0] else ways[::-1]
            if worth > 0:
                heapq.heappush(queue, (priority * (worth / best[row]), next(ticket), chosen, other))
        events = []
        while chosen:
            event, chosen = chosen
            events.append(event)
        yield sorted(events)

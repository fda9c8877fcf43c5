"""A decision diagram copied out of oxidd into arrays, where numpy walks it a level at a time."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Rows = NDArray[np.int32]
_VALUES_AT_ONCE = 8_000_000


class Level(NamedTuple):
    """The rows that branch on one variable."""

    rows: slice
    tests: int
    """The row that holds the variable: a basic event, or the root of a module further down."""


@dataclass(frozen=True)
class Diagram:
    """Every module of a tree in one table, with whatever a row depends on in earlier rows.

    Rows come in pairs, a function and its negation: false and true, then each basic event, then the
    branching nodes. Keeping both means that no probability is ever found by subtracting from one.
    """

    events: int
    high: Rows
    low: Rows
    levels: tuple[Level, ...]
    root: int

    @property
    def event_rows(self) -> slice:
        """The row of each basic event, in order."""
        return slice(2, 2 + 2 * self.events, 2)

    def values(self, chances: Floats) -> Floats:
        """Return the probability of every row. Events run down the first axis of `chances`."""
        value = np.empty((len(self.high), *chances.shape[1:]))
        value[0], value[1] = 0.0, 1.0
        value[self.event_rows], value[1:][self.event_rows] = chances, 1.0 - chances
        for rows, tests in self.levels:
            high, low = value[self.high[rows]], value[self.low[rows]]
            value[rows] = value[tests] * high + value[tests ^ 1] * low
        return value

    def batches(self, points: int) -> Iterator[slice]:
        """Cut a number of points into batches whose values fit in a fixed amount of memory."""
        size = max(1, _VALUES_AT_ONCE // len(self.high))
        return (slice(start, min(start + size, points)) for start in range(0, points, size))

    def probabilities(self, chances: Floats) -> Floats:
        """Return the top event's probability for each row of `(n_points, n_events)`."""
        top = np.empty(len(chances))
        for batch in self.batches(len(chances)):
            top[batch] = self.values(chances[batch].T)[self.root]
        return np.minimum(top, 1.0)


class Table:
    """Collects finished functions from oxidd managers, lowest modules first, into a `Diagram`.

    Functions and variables go by keys of the caller's choice. Basic event `i` has the key `2i + 2`.
    """

    def __init__(self, events: int) -> None:
        self.events = events
        self.rows = 2 + 2 * events
        self.row_of = {row: row for row in range(self.rows)}
        self._branches = [np.zeros((self.rows, 2), np.int32)]
        self._levels: list[Level] = []

    def add(self, manager: Any, functions: Mapping[int, Any], variables: Sequence[int]) -> None:
        """Copy `functions` in. `variables` gives the key of each of the manager's variables."""
        if not functions:
            return
        terminals, nodes, support, roots = _export(manager, list(functions.values()))
        order = np.argsort(-nodes[:, 1], kind="stable")
        nodes = nodes[order]
        row = np.zeros(len(terminals) + len(nodes) + 1, np.int32)
        row[1 : len(terminals) + 1] = terminals
        row[nodes[:, 0]] = self.rows + 2 * np.arange(len(nodes))
        branches = row[np.abs(nodes[:, 2:])] ^ (nodes[:, 2:] < 0)
        self._branches.append(np.stack([branches, branches ^ 1], axis=1).reshape(-1, 2))
        for key, root in zip(functions, roots, strict=True):
            self.row_of[key] = int(row[abs(root)]) ^ (root < 0)
        counts = np.bincount(nodes[:, 1], minlength=len(support))
        for variable, count in zip(support[::-1], counts[::-1].tolist(), strict=True):
            rows = slice(self.rows, self.rows + 2 * count)
            self._levels.append(Level(rows, self.row_of[variables[variable]]))
            self.rows = rows.stop

    def diagram(self, root: int) -> Diagram:
        """Return the whole table, with row `root` as its top event."""
        high, low = np.concatenate(self._branches).T.copy()
        return Diagram(self.events, high, low, tuple(self._levels), root)


def _export(manager: Any, functions: list[Any]) -> tuple[list[bool], Rows, list[int], list[int]]:
    """Return the terminals, nodes (id, variable, high, low), variables in use and root ids.

    A DDDMP file is oxidd's only bulk export, and far quicker than a Python call for each node.
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "diagram.dddmp")
        manager.export_dddmp(path, functions, ascii=True)
        header, _, body = path.read_bytes().partition(b".nodes\n")
    fields = {line.split()[0]: line.split()[1:] for line in header.splitlines()}
    terminals, start = [], 0
    while body.endswith(b" 0 0", start, end := body.index(b"\n", start)):
        terminals.append(body[start:end].split()[1] in (b"T", b"B"))
        start = end + 1
    nodes = np.fromstring(body[start : body.rindex(b".end")], np.int32, sep=" ").reshape(-1, 4)
    return terminals, nodes, [*map(int, fields[b".ids"])], [*map(int, fields[b".rootids"])]

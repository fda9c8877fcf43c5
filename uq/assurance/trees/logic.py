"""A tree's Boolean logic as a small graph of numbers, simplified and split into modules.

A *literal* is twice a node's number, plus one when negated. Node 0 is the constant false, the next
nodes are the basic events, and the rest are gates. An AND is stored as a negated OR, so that one
rule simplifies both. Nothing here recurses: a chain of gates may be any length.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field

FALSE, TRUE = 0, 1
OR, XOR = 1, -1
"""Kinds of gate. Any other kind is the number of inputs that a vote needs."""


@dataclass
class Logic:
    """A graph under construction. Equal gates are made once, and constants never enter a gate."""

    events: int
    gates: dict[int, tuple[int, tuple[int, ...]]] = field(default_factory=dict)
    _known: dict[tuple[int, tuple[int, ...]], int] = field(default_factory=dict)

    def _gate(self, kind: int, inputs: Sequence[int]) -> int:
        key = (kind, tuple(sorted(inputs)))
        if key not in self._known:
            node = self._known[key] = self.events + 1 + len(self.gates)
            self.gates[node] = (kind, tuple(inputs))
        return 2 * self._known[key]

    def any_of(self, inputs: Iterable[int]) -> int:
        """Return the literal that is true when any input is."""
        distinct = dict.fromkeys(literal for literal in inputs if literal != FALSE)
        if TRUE in distinct or any(literal ^ 1 in distinct for literal in distinct):
            return TRUE
        if len(distinct) < 2:
            return next(iter(distinct), FALSE)
        return self._gate(OR, list(distinct))

    def at_least(self, needed: int, inputs: Sequence[int]) -> int:
        """Return the literal that is true when `needed` inputs or more are."""
        needed -= inputs.count(TRUE)
        free = [literal for literal in inputs if literal > TRUE]
        if not 0 < needed <= len(free):
            return TRUE if needed <= 0 else FALSE
        if needed == 1:
            return self.any_of(free)
        if needed == len(free):
            return self.any_of(literal ^ 1 for literal in free) ^ 1
        return self._gate(needed, free)

    def odd_of(self, inputs: Sequence[int]) -> int:
        """Return the literal that is true when an odd number of inputs are."""
        flip = sum(literal & 1 for literal in inputs) & 1
        counts = Counter(literal & ~1 for literal in inputs if literal > TRUE)
        free = [literal for literal, count in counts.items() if count & 1]
        return (self._gate(XOR, free) if len(free) > 1 else next(iter(free), FALSE)) ^ flip

    def make(self, kind: int, inputs: Sequence[int]) -> int:
        """Return the literal of a gate of any kind."""
        return self.odd_of(inputs) if kind == XOR else self.at_least(kind, inputs)

    def below(self, root: int, stop: Container[int] = ()) -> list[int]:
        """List the gates under node `root`, inputs first and itself last, not entering `stop`."""
        if root not in self.gates:
            return []
        found, seen, stack = [], {root}, [(root, iter(self.gates[root][1]))]
        while stack:
            for literal in stack[-1][1]:
                node = literal >> 1
                if node in self.gates and node not in seen and node not in stop:
                    seen.add(node)
                    stack.append((node, iter(self.gates[node][1])))
                    break
            else:
                found.append(stack.pop()[0])
        return found


def simplify(logic: Logic, top: int) -> tuple[Logic, int]:
    """Return an equal graph whose decision diagram has fewer variables."""
    for _ in range(3):
        logic, top = _bundle(*_flatten(logic, top))
    return logic, top


def _flatten(old: Logic, top: int) -> tuple[Logic, int]:
    """Merge each OR into the OR above it, where nothing else uses it."""
    order = old.below(top >> 1)
    uses = Counter(literal >> 1 for gate in order for literal in old.gates[gate][1])
    merged = {
        literal
        for kind, inputs in map(old.gates.__getitem__, order)
        for literal in inputs
        if kind == OR
        and not literal & 1
        and uses[literal >> 1] == 1
        and old.gates.get(literal >> 1, (0,))[0] == OR
    }
    new, moved = Logic(old.events), _identity(old)
    for gate in order:
        if 2 * gate in merged:
            continue
        kind, inputs = old.gates[gate]
        flat, stack = [], list(reversed(inputs))
        while stack:
            literal = stack.pop()
            if literal in merged:
                stack += reversed(old.gates[literal >> 1][1])
            else:
                flat.append(moved[literal >> 1] ^ (literal & 1))
        moved[gate] = new.make(kind, flat)
    return new, moved[top >> 1] ^ (top & 1)


def _bundle(old: Logic, top: int) -> tuple[Logic, int]:
    """Give independent inputs that always stand together an OR of their own, which is a module."""
    order, independent = old.below(top >> 1), modules(old, top)
    parents: dict[int, list[int]] = defaultdict(list)
    for gate in order:
        for literal in old.gates[gate][1]:
            parents[literal].append(gate)
    groups: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for literal, gates in parents.items():
        alone = literal >> 1 in independent or literal >> 1 <= old.events
        if alone and literal ^ 1 not in parents and all(old.gates[g][0] == OR for g in gates):
            groups[tuple(gates)].append(literal)
    group_of = {literal: group for group in groups.values() for literal in group}
    new, moved = Logic(old.events), _identity(old)
    bundles: dict[int, int] = {}
    for gate in order:
        kind, inputs = old.gates[gate]
        made = []
        for literal in inputs:
            group = group_of.get(literal, [literal])
            if group[0] not in bundles:
                bundles[group[0]] = new.any_of(moved[one >> 1] ^ (one & 1) for one in group)
            made.append(bundles[group[0]])
        moved[gate] = new.make(kind, made)
    return new, moved[top >> 1] ^ (top & 1)


def _identity(logic: Logic) -> dict[int, int]:
    return {node: 2 * node for node in range(logic.events + 1)}


def modules(logic: Logic, top: int) -> set[int]:
    """Find the gates that share nothing with the rest of the tree, by Dutuit and Rauzy's dates.

    A gate is a module when a depth-first walk meets all that lies under it only between entering
    the gate and leaving it.
    """
    root = top >> 1
    if root not in logic.gates:
        return set()
    first, last, left = {root: 0}, {root: 0}, {}
    stack, date = [(root, iter(logic.gates[root][1]))], 0
    while stack:
        for literal in stack[-1][1]:
            node = literal >> 1
            last[node] = date = date + 1
            if node not in first:
                first[node] = date
                if node in logic.gates:
                    stack.append((node, iter(logic.gates[node][1])))
                    break
        else:
            left[stack.pop()[0]] = date = date + 1
    found = set()
    for gate, leaving in left.items():
        under = [literal >> 1 for literal in logic.gates[gate][1]]
        earliest, latest = min(first[n] for n in under), max(last[n] for n in under)
        if first[gate] < earliest and latest < leaving:
            found.add(gate)
        first[gate], last[gate] = min(first[gate], earliest), max(last[gate], latest, leaving)
    return found

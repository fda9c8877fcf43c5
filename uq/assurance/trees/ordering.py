"""Orders for a module's variables. A diagram's size turns on the order, and no one rule is best.

Each rule is a depth-first walk, which keeps related events together. They differ in which input
of a gate they take next.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Literal

from uq.assurance.trees.logic import Logic

Rule = Literal["nearest", "largest", "heaviest"]
RULES: tuple[Rule, ...] = ("nearest", "largest", "heaviest")
_WIDE = 300  # a gate with more inputs is sorted once, not again after each input


def variable_order(logic: Logic, gates: list[int], rule: Rule) -> list[int]:
    """Order the leaves of a module, whose `gates` are listed inputs first.

    `nearest` takes the input with the fewest variables still to place, `largest` the one with the
    most variables, and `heaviest` the one that gets most of a weight split evenly at each gate.
    """
    inputs = {gate: [literal >> 1 for literal in logic.gates[gate][1]] for gate in gates}
    if len(gates) == 1:
        return list(dict.fromkeys(inputs[gates[0]]))
    uses = Counter(node for nodes in inputs.values() for node in nodes)
    support = {leaf: 1 << bit for bit, leaf in enumerate(n for n in uses if n not in inputs)}
    for gate in gates:
        support[gate] = 0
        for node in inputs[gate]:
            support[gate] |= support[node]
    weight: dict[int, float] = defaultdict(float, {gates[-1]: 1.0})
    for gate in reversed(gates):
        for node in inputs[gate]:
            weight[node] += weight[gate] / len(inputs[gate])
    unplaced = support[gates[-1]]

    def rank(node: int) -> tuple[float, ...]:
        if rule == "nearest":
            shared_leaf = node not in inputs and uses[node] > 1
            return shared_leaf, (support[node] & unplaced).bit_count(), -uses[node]
        return (-support[node].bit_count(), -uses[node]) if rule == "largest" else (-weight[node],)

    def choices(gate: int) -> Iterator[int]:
        waiting = list(inputs[gate])
        while rule == "nearest" and 1 < len(waiting) <= _WIDE:
            waiting.remove(best := min(waiting, key=rank))
            yield best
        yield from sorted(waiting, key=rank)

    order, seen, stack = [], set(), [choices(gates[-1])]
    while stack:
        node = next(stack[-1], 0)
        if not node:
            stack.pop()
        elif node not in seen:
            seen.add(node)
            if node in inputs:
                stack.append(choices(node))
            else:
                order.append(node)
                unplaced ^= support[node]
    return order

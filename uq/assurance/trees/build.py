"""Build the decision diagram of a logic graph with oxidd, module by module, in bounded memory."""

from __future__ import annotations

from collections.abc import Iterator

from oxidd.bcdd import BCDDFunction, BCDDManager
from oxidd.util import DDMemoryError

from uq.assurance.trees.diagram import Diagram, Table
from uq.assurance.trees.logic import OR, XOR, Logic, modules, simplify
from uq.assurance.trees.ordering import RULES, Rule, variable_order
from uq.errors import InputError

MAX_NODES = 8_000_000
"""The most nodes that one attempt may make, and that the finished diagram may hold."""


def build(logic: Logic, top: int, max_nodes: int = MAX_NODES) -> Diagram:
    """Return the diagram of literal `top`.

    A poor order costs exponentially more than a good one, so every rule is tried with a small
    allowance of nodes, then a larger one, and the rule that got furthest has the full allowance.
    """
    logic, top = simplify(logic, top)
    independent = modules(logic, top)
    waiting = [logic.below(g, independent) for g in logic.below(top >> 1) if g in independent]
    table, progress = Table(logic.events), dict.fromkeys(RULES, 0)

    def attempts() -> Iterator[tuple[Rule, int]]:
        yield RULES[0], max_nodes // 512
        for allowance in (max_nodes // 16, max_nodes // 4):
            yield from ((rule, allowance) for rule in sorted(RULES, key=lambda r: -progress[r]))
        yield max(RULES, key=progress.__getitem__), max_nodes

    for rule, allowance in attempts():
        while waiting and table.rows // 2 <= max_nodes:
            finished, reached = _attempt(logic, waiting, rule, allowance, table)
            del waiting[:finished]
            if not finished:
                progress[rule] = reached if allowance > max_nodes // 512 else 0
                break
    if waiting:
        raise InputError(
            f"the tree is too entangled to solve exactly: its decision diagram passes the limit of "
            f"{max_nodes:,} nodes. Solve its branches one at a time with --top, or raise "
            "--max-nodes (about 60 bytes of memory a node)."
        )
    return table.diagram(table.row_of[top & ~1] ^ (top & 1))


def new_manager(allowance: int, variables: int, cache: int = 0) -> BCDDManager:
    """Return a manager with room for a little more than `allowance` nodes."""
    room = allowance + allowance // 4 + variables + 1000
    manager = BCDDManager(room, min(max(cache or allowance // 4, 1024), 1 << 22), 1)
    manager.add_vars(variables)
    return manager


def _attempt(
    logic: Logic, waiting: list[list[int]], rule: Rule, allowance: int, table: Table
) -> tuple[int, int]:
    """Add modules to `table` until the allowance is spent.

    Return how many were finished, and how many gates of the next one.
    """
    leaves = [leaf for gates in reversed(waiting) for leaf in variable_order(logic, gates, rule)]
    number = {leaf: index for index, leaf in enumerate(leaves)}
    manager = new_manager(allowance, len(leaves))
    finished: dict[int, BCDDFunction] = {}
    made: dict[int, BCDDFunction] = {}

    def function(literal: int) -> BCDDFunction:
        node = literal >> 1
        plain = manager.var(number[node]) if node in number else made[node]
        return ~plain if literal & 1 else plain

    try:
        for gates in waiting:
            made = {}
            for gate in gates:
                kind, inputs = logic.gates[gate]
                for step in _steps(manager, kind, [function(literal) for literal in inputs]):
                    # A collection starts only past the allowance, and at a moment left to chance.
                    if manager.gc_count() or manager.approx_num_inner_nodes() > allowance:
                        raise DDMemoryError
                    made[gate] = step
            finished[2 * gates[-1]] = made[gates[-1]]
    except DDMemoryError:
        pass
    table.add(manager, finished, [2 * leaf for leaf in leaves])
    return len(finished), len(made)


def _steps(manager: BCDDManager, kind: int, inputs: list[BCDDFunction]) -> Iterator[BCDDFunction]:
    """Yield the result of each operation that a gate takes. The last is the gate's function."""
    inputs.sort(key=lambda function: -(function.node_level() or 0))  # the lowest first is linear
    if kind in (OR, XOR):
        result = inputs[0]
        for function in inputs[1:]:
            yield (result := result | function if kind == OR else result ^ function)
        return
    at_least = [manager.true()] + [manager.false()] * kind
    for seen, function in enumerate(inputs, 1):
        for count in range(min(seen, kind), max(0, kind - (len(inputs) - seen) - 1), -1):
            at_least[count] = function.ite(at_least[count - 1], at_least[count])
            yield at_least[count]

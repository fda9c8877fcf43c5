"""A small tree unfolded for drawing, and cut into sheets that fit a page."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

from uq.assurance.trees.analysis import TreeResult
from uq.assurance.trees.model import Formula, Term
from uq.report.blocks import probability

_WIDEST = 9.5  # inches


@dataclass(frozen=True)
class Node:
    """`kind` is a formula's, or `event`, `house`, or `transfer` for a gate drawn elsewhere."""

    kind: str
    name: str
    label: str
    figure: str
    inputs: tuple[Node, ...] = ()
    needed: int = 0

    def walk(self, depth: int = 0) -> Iterator[tuple[int, Node]]:
        yield depth, self
        for node in self.inputs:
            yield from node.walk(depth + 1)


def unfold(result: TreeResult, apart: Collection[str] = ()) -> list[Node]:
    """The top event, then each gate that is set `apart`. No gate is unfolded twice."""
    tree, seen = result.tree, {result.tree.top, *apart}

    def node(term: Term, head: bool = False) -> Node:
        if isinstance(term, bool):
            return Node("house", "", str(term).lower(), "")
        name = term if isinstance(term, str) else ""
        failure = result.terms[term]
        figure = probability(1 - failure if tree.is_diagram else failure, 3 + tree.is_diagram)
        words = name, tree.labels.get(name, name), figure
        body = tree.gates.get(name, term)
        if name in tree.events or isinstance(body, bool):
            return Node("event" if name in tree.events else "house", *words)
        if name in seen and not head:
            return Node("transfer", *words)
        seen.update([name] if name else [])
        if isinstance(body, Formula):
            return Node(body.kind, *words, tuple(map(node, body.inputs)), body.needed)
        return Node("or", *words, (node(body),))

    order = [name for name in tree.under(tree.top) if name == tree.top or name in apart]
    return [node(name, head=True) for name in order]


def sheets(result: TreeResult, width: Callable[[Node], float]) -> list[Node]:
    """Set the widest named gates apart until every sheet fits."""
    apart: set[str] = set()
    while True:
        heads = unfold(result, apart)
        inner = [
            node
            for head in heads
            if width(head) > _WIDEST
            for depth, node in head.walk()
            if depth and node.name and len(node.inputs) > 1
        ]
        if not inner:
            return heads
        apart.add(max(inner, key=width).name)

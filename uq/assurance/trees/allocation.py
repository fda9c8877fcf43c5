"""Share a system's reliability target down its block diagram.

Each block hands its members hazards −ln R in proportion to their weights, scaled until they
recombine to the block's own target. In a series that is R to the power of each member's share.
Where the members of a block have a part or a cause in common they cannot be given separate
targets, so that block's target goes straight to the parts under it, by the same rule.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uq.assurance.checks import check_fraction
from uq.assurance.trees.chances import Chance, hazard
from uq.assurance.trees.diagram import Floats
from uq.assurance.trees.model import Formula, Term, Tree, listed, names_in, terms_in
from uq.assurance.trees.solver import compile_tree, probability_of
from uq.errors import InputError, quoted, suggest

METHODS = ("equal", "arinc", "feasibility")
MAX_SIZE = 2_000
"""The most blocks and members of blocks."""


@dataclass(frozen=True)
class Share:
    """A part or block, with its allocated and predicted probabilities of failure."""

    name: str
    depth: int
    is_part: bool
    allowed: float
    predicted: float | None

    @property
    def shortfall(self) -> bool | None:
        """Whether it is predicted to miss its target."""
        return None if self.predicted is None else self.predicted > self.allowed * (1 + 1e-9)

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "allocated": 1 - self.allowed,
            "predicted": None if self.predicted is None else 1 - self.predicted,
            "allocated_failure_probability": self.allowed,
            "predicted_failure_probability": self.predicted,
            "shortfall": self.shortfall,
        }


@dataclass(frozen=True)
class Allocation:
    title: str
    method: str
    target: float
    shares: Sequence[Share]
    """From the top down. A block's figure is what its parts' allocations recombine to."""
    converged: bool
    warnings: Sequence[str]

    def to_dict(self) -> dict[str, Any]:
        system = self.shares[0].to_dict()
        return {
            "title": self.title,
            "method": self.method,
            "target": self.target,
            "recombined": system["allocated"],
            "predicted": system["predicted"],
            "parts": [share.to_dict() for share in self.shares if share.is_part],
            "blocks": [share.to_dict() for share in self.shares if not share.is_part],
            "converged": self.converged,
        }


def check(tree: Tree, target: float, method: str) -> None:
    """Refuse what cannot be allocated. This needs no linked case to have run."""
    check_fraction("the target reliability", target)
    if method not in METHODS:
        raise InputError(f"unknown method {quoted(method)}. {suggest(method, METHODS)}")
    names = tree.under(tree.top)
    terms = [term for name in names if name in tree.gates for term in terms_in(tree.gates[name])]
    if not tree.coherent or any(isinstance(term, bool) for term in terms):
        raise InputError(
            f"{tree.source}: a target cannot be shared through not, xor or a house event."
        )
    if len(terms) > MAX_SIZE:
        raise InputError(
            f"{tree.source}: {len(terms):,} blocks and members pass the limit of {MAX_SIZE:,} for "
            "an allocation. Allocate to the subsystems first, then within each with --top."
        )


def allocate(tree: Tree, target: float, method: str = "equal") -> Allocation:
    """Allocate equally, by predicted failure rate (`arinc`) or by `feasibility` weights."""
    check(tree, target, method)
    weigh = _Weights(tree, method)
    allowed: dict[str, float] = {}
    waiting: list[tuple[Term, float]] = [(tree.top, 1 - target)]
    while waiting:
        term, budget = waiting.pop()
        if isinstance(term, Formula):
            waiting += _share(tree, term, budget, weigh)
        elif term in tree.gates:
            waiting.append((tree.gates[str(term)], budget))
        else:
            allowed[str(term)] = budget
    after = replace(tree, events={name: Chance(value) for name, value in allowed.items()})
    shares = [
        Share(name, depth, name in allowed, _failure(after, name) or 0.0, _failure(tree, name))
        for name, depth in _outline(tree)
    ]
    known = [chance for name in allowed if isinstance(chance := tree.events[name], Chance)]
    warnings = [*tree.warnings, *(text for chance in known for text in chance.warnings)]
    converged = all(chance.converged for chance in known)
    return Allocation(tree.title, method, target, shares, converged, [*dict.fromkeys(warnings)])


def _parts(tree: Tree, term: Term) -> list[str]:
    return [name for name in tree.under(term) if name in tree.events]


def _failure(tree: Tree, term: Term) -> float | None:
    """The probability that a part or block fails, or None if a part of it has none."""
    chances = [tree.events[name] for name in _parts(tree, term)]
    if not all(chances):
        return None
    if term in tree.events and isinstance(chances[0], Chance):
        return chances[0].value
    return probability_of(tree, term)


def _outline(tree: Tree) -> Iterator[tuple[str, int]]:
    seen, stack = set(), [(tree.top, 0)]
    while stack:
        name, depth = stack.pop()
        if name not in seen:
            seen.add(name)
            yield name, depth
            below = list(names_in(tree.gates[name])) if name in tree.gates else []
            stack += [(member, depth + 1) for member in reversed(below)]


@dataclass(frozen=True)
class _Weights:
    tree: Tree
    method: str

    def __call__(self, term: Term) -> float:
        tree, parts = self.tree, _parts(self.tree, term)
        if self.method == "equal":
            return 1.0
        if self.method == "feasibility":
            return self._stated(term)
        if missing := [name for name in parts if tree.events[name] is None]:
            problem = (
                f"arinc needs a prediction for {listed(missing)}. Add it, or allocate equally."
            )
            raise InputError(f"{tree.source}: {problem}")
        rate = hazard(_failure(tree, term) or 0.0)
        if not 0 < rate < math.inf:
            raise InputError(
                f"{tree.source}: arinc cannot weigh {listed(parts)}, predicted "
                f"{'always' if rate else 'never'} to fail. Give a reliability between 0 and 1."
            )
        return rate

    def _stated(self, term: Term) -> float:
        """A member's own weight, or else the sum of the weights of what it holds."""
        total, seen, stack = 0.0, set(), list(names_in(term))
        while stack:
            if (name := stack.pop()) in seen:
                continue
            seen.add(name)
            if name in self.tree.weights:
                total += self.tree.weights[name]
            elif name in self.tree.gates:
                stack += names_in(self.tree.gates[name])
            else:
                problem = f"{quoted(name)} has no weight. Give it a weight or ratings."
                raise InputError(f"{self.tree.source}: {problem}")
        return total


def _share(tree: Tree, block: Formula, budget: float, weigh: _Weights) -> list[tuple[Term, float]]:
    """Return the members of a block, or its parts, each with its probability of failure."""
    groups = {m: name for name, group in tree.common_causes.items() for m in group.members}
    causes = [{groups.get(part, part) for part in _parts(tree, term)} for term in block.inputs]
    members: Sequence[Term] = block.inputs
    if sum(map(len, causes)) > len(set().union(*causes)):
        solver = compile_tree(tree, block)
        members = solver.events
    else:
        names = tuple(map(str, range(len(members))))
        alone = Tree(tree.source, "", {}, dict.fromkeys(names))
        solver = compile_tree(alone, replace(block, inputs=names))
    weights = np.array([weigh(member) for member in members])
    for group in tree.common_causes.values():  # its members must stay alike
        alike = [index for index, member in enumerate(members) if member in group.members]
        weights[alike] = weights[alike].min(initial=math.inf)
    chances = _scaled(solver.probability, weights, budget)
    return list(zip(members, chances.tolist(), strict=True))


def _scaled(combine: Callable[[Floats], Floats], weights: Floats, budget: float) -> Floats:
    """Find the probabilities, with hazards in proportion to `weights`, that combine to `budget`.

    It is a bisection that takes 64 points at a time, and keeps to the safe side of the budget.
    """
    logs = np.log(weights) - np.log(weights.max())
    low, high = -745.0, 5.0 - logs.min()
    for _ in range(11):
        scales = np.linspace(low, high, 65)
        chances = -np.expm1(-np.exp(np.minimum(scales[:, None] + logs, 5.0)))
        within = int(np.clip(np.count_nonzero(combine(chances) <= budget), 1, 64))
        low, high = scales[within - 1], scales[within]
    best: Floats = chances[within - 1]
    return best

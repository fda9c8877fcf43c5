"""Everything that is asked of a fault tree or block diagram, in one frozen result."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from uq.assurance.trees.build import MAX_NODES
from uq.assurance.trees.chances import Z_975, Chance
from uq.assurance.trees.cutsets import minimal_cut_sets
from uq.assurance.trees.diagram import Floats
from uq.assurance.trees.importance import conditionals
from uq.assurance.trees.model import Formula, Term, Tree, terms_in
from uq.assurance.trees.solver import Solver, chances_of, compile_tree, evidence_of, probability_of
from uq.assurance.trees.uncertainty import SAMPLES, Uncertainty, default_samples, propagate

SMALL = 60
"""A tree of up to this many gates and inputs gets a probability for each gate, and a drawing."""


@dataclass(frozen=True)
class Importance:
    """One cause's measures, with P the top's probability, P₁ given the cause and P₀ without it.

    A ratio is NaN when the top event is impossible.
    """

    probability: float
    birnbaum: float
    """P₁ − P₀"""
    fussell_vesely: float
    """(P − P₀) / P"""
    diagnosis: float
    """The probability of the cause, given the top event."""
    raw: float
    """Risk achievement worth, P₁ / P"""
    rrw: float
    """Risk reduction worth, P / P₀. It is infinite for a cause that is in every cut set."""


@dataclass(frozen=True)
class CutSet:
    events: tuple[str, ...]
    probability: float


@dataclass(frozen=True)
class Input:
    """A basic event whose probability was worked out from something else, or is uncertain."""

    probability: float
    ci95: tuple[float, float] | None
    source: str


@dataclass(frozen=True)
class TreeResult:
    tree: Tree = field(repr=False)
    probability: float
    """Exact, with every basic event at its stated value."""
    reliability: float
    minimal_cut_sets: int | None
    cut_sets: Sequence[CutSet]
    importance: Mapping[str, Importance]
    """By falling Fussell-Vesely importance."""
    inputs: Mapping[str, Input]
    uncertainty: Uncertainty | None
    terms: Mapping[Term, float] = field(repr=False)
    """The probability of each gate, event and nested formula of a small tree; else empty."""
    converged: bool
    warnings: Sequence[str]

    def to_dict(self) -> dict[str, Any]:
        spread = self.uncertainty
        return {
            "title": self.tree.title,
            "top": self.tree.top,
            "probability": self.probability,
            "reliability": self.reliability,
            "ci95": spread and spread.ci95,
            "mean": spread and spread.mean,
            "median": spread and spread.median,
            "samples": spread and spread.samples,
            "converged": self.converged,
            "minimal_cut_sets": self.minimal_cut_sets,
            "cut_sets": [vars(cut_set) for cut_set in self.cut_sets],
            "importance": {name: vars(measures) for name, measures in self.importance.items()},
            "inputs": {name: vars(given) for name, given in self.inputs.items()},
        }


def analyse(
    tree: Tree,
    *,
    cut_sets: int = 10,
    samples: int | None = None,
    seed: int = 1,
    max_nodes: int = MAX_NODES,
) -> TreeResult:
    """Solve a checked tree whose links to other cases have been replaced by their results."""
    chances = chances_of(tree, tuple(name for name in tree.under(tree.top) if name in tree.events))
    solver = compile_tree(tree, max_nodes=max_nodes)
    diagram, causes = solver.diagram, solver.split(np.array([chance.value for chance in chances]))
    pair = diagram.values(causes)[[diagram.root, diagram.root ^ 1]]
    probability, reliability = np.minimum(pair, 1.0).tolist()
    warnings = [*tree.warnings, *(text for chance in chances for text in chance.warnings)]

    count, likeliest = minimal_cut_sets(
        diagram, causes, coherent=tree.coherent, most=cut_sets, max_nodes=max_nodes
    )
    if count is None:
        warnings.append(
            "the minimal cut sets could not be counted within the limit of nodes (--max-nodes). "
            "The probability and all else shown are exact."
        )
    if diagram.root < 2:
        outcome = "always" if diagram.root else "never"
        warnings.append(f"the top event {outcome} happens, whatever fails. Check its logic.")

    uncertainty = None
    if any(evidence := evidence_of(tree, solver.events, chances)):
        size, rng = samples or default_samples(solver), np.random.default_rng(seed)
        uncertainty = propagate(solver, chances, evidence, samples=size, rng=rng)
        if size < SAMPLES // 10:
            warnings.append(f"the interval rests on only {size} samples. Raise --samples.")
    return TreeResult(
        tree,
        probability,
        reliability,
        minimal_cut_sets=count,
        cut_sets=[_cut_set(found, solver, causes) for found in likeliest],
        importance=_importance(solver, causes, probability),
        inputs={n: _input(c) for n, c in zip(solver.events, chances, strict=True) if c.source},
        uncertainty=uncertainty,
        terms=_terms(tree),
        converged=all(chance.converged for chance in chances),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _cut_set(found: list[int], solver: Solver, causes: Floats) -> CutSet:
    return CutSet(tuple(solver.causes[i] for i in found), math.prod(causes[found].tolist()))


def _importance(solver: Solver, causes: Floats, top: float) -> dict[str, Importance]:
    birnbaum, with_it, without = conditionals(solver.diagram, causes)
    whole = top or math.nan
    with np.errstate(divide="ignore", over="ignore"):
        share = np.minimum(causes * birnbaum / whole, 1.0)
        ratios = share, np.minimum(causes * with_it / whole, 1.0), with_it / whole, whole / without
    rows = np.column_stack([causes, birnbaum, *ratios]).tolist()
    order = np.argsort(-share.astype(np.float32), kind="stable")  # ties keep the file's order
    return {solver.causes[index]: Importance(*rows[index]) for index in order}


def _input(chance: Chance) -> Input:
    low, high = chance.at(np.array([-Z_975, Z_975])).tolist()
    return Input(chance.value, (low, high) if chance.evidence else None, chance.source)


def _terms(tree: Tree) -> dict[Term, float]:
    names = tree.under(tree.top)
    inside = [term for name in names if name in tree.gates for term in terms_in(tree.gates[name])]
    if len(inside) > SMALL:
        return {}
    terms: list[Term] = [*names, *(term for term in inside if isinstance(term, Formula))]
    return {term: probability_of(tree, term) for term in terms}

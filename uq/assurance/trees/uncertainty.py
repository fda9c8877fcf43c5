"""Carry the uncertainty of the basic events' probabilities to the top event."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from uq.assurance.trees.chances import Chance
from uq.assurance.trees.diagram import Floats
from uq.assurance.trees.solver import Solver

SAMPLES = 20_000
_WORK = 1e9  # rows of the diagram times samples, which is some ten seconds
_HELD = 2e7  # probabilities in memory


@dataclass(frozen=True)
class Uncertainty:
    """The distribution of the top event's probability."""

    mean: float
    median: float
    ci95: tuple[float, float]
    samples: int
    draws: Floats = field(repr=False, compare=False)


def default_samples(solver: Solver) -> int:
    """Return as many samples as the size of the diagram allows, up to `SAMPLES`."""
    return int(np.clip(_WORK / len(solver.diagram.high), 400, SAMPLES))


def propagate(
    solver: Solver,
    chances: Sequence[Chance],
    evidence: Sequence[str],
    *,
    samples: int,
    rng: np.random.Generator,
) -> Uncertainty:
    """Solve the tree exactly on Latin hypercubes with one column for each piece of evidence."""
    from uq.inputs.designs import latin_hypercube

    column = {name: index for index, name in enumerate(dict.fromkeys(evidence))}
    pairs, parts = list(zip(chances, evidence, strict=True)), []
    for rows in np.array_split(np.arange(samples), 1 + int(samples * len(chances) / _HELD)):
        scores = latin_hypercube(len(rows), len(column), rng)
        drawn = {(chance, name): chance.at(scores[:, column[name]]) for chance, name in set(pairs)}
        parts.append(solver.probability(np.column_stack([drawn[pair] for pair in pairs])))
    draws = np.sort(np.concatenate(parts))
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975]).tolist()
    return Uncertainty(float(draws.mean()), median, (low, high), samples, draws)

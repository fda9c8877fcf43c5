"""What the studies share about their model calls: joining, recalling and accounting for them."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from uq.arrays import Array
from uq.problem import Evaluation, Problem

_MOST_RECALLED = 300


@dataclass(frozen=True)
class Cost:
    model_calls: int
    setup_calls: int
    reused_calls: int
    failed_calls: int

    @classmethod
    def of(cls, *problems: Problem) -> "Cost":
        """Of problems that share one evaluator."""
        first = problems[0]
        calls = first.evaluator.calls if first.expensive else sum(p.spent for p in problems)
        failed = sum(problem.failed_calls for problem in problems)
        return cls(calls, first.setup_calls, first.evaluator.reused, failed)

    def __str__(self) -> str:
        counts = {"reused": self.reused_calls, "failed": self.failed_calls}
        more = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
        return f"{self.model_calls:,} model calls" + (f" ({more})" if more else "")


def calls_of(*problems: Problem) -> dict[str, Array]:
    """The calls of problems that share their models, one after another."""
    first, *others = [calls for problem in problems if (calls := problem.calls)] or [{}]
    shared = [name for name in first if all(name in calls for calls in others)]
    return {name: np.concatenate([calls[name] for calls in (first, *others)]) for name in shared}


def recalled(problem: Problem, rng: Generator) -> Evaluation | None:
    """The stored calls, or as many of them as a surrogate can take."""
    stored = problem.stored()
    if stored is None:
        return None
    rows = rng.permutation(np.flatnonzero(np.isfinite(stored.u).all(axis=1)))[:_MOST_RECALLED]
    problem.evaluator.reused += len(rows)
    return stored.take(np.sort(rows)) if len(rows) else None


def setup_warnings(problem: Problem) -> list[str]:
    """What the meshes, the store and the workers have to say."""
    setups = [model.setup for model in problem.case.models if model.setup]
    return [*(text for setup in setups for text in setup.warnings), *problem.evaluator.warnings]

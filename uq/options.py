"""How a case is to be run: the flags of `uq run`, and the keys of `[analysis]`."""

from dataclasses import dataclass
from typing import Any

METHODS = (
    "auto",
    "mc",
    "lhs",
    "kriging",
    "pce",
    "pck",
    "active",
    "form",
    "sorm",
    "importance",
    "subset",
)
FAILED_RUNS = ("both", "safe", "failed")


@dataclass(frozen=True)
class Options:
    method: str = "auto"
    seed: int = 1
    samples: int | None = None
    """The size of an `mc` or `lhs` run."""
    budget: int | None = None
    """The most model calls, reused ones included."""
    tolerance: float = 0.1
    """The wanted half-width of the 95 % interval, relative to pf."""
    batch: int = 1
    """The points that active learning proposes at a time."""
    warm_start: bool = False
    """Whether active learning starts from every stored call."""
    failed_runs: str = "both"
    """How a failed call is read: as safe, as a failure, or both ways for the interval."""
    jobs: int = 1
    scheduler: str | None = None
    surrogate: Any = None
    """A scikit-learn regressor to take Kriging's place. Only Python can give one."""

"""The value of a model output at which a limit state changes sign."""

from dataclasses import dataclass

import numpy as np

from uq.case.case import Case


@dataclass(frozen=True)
class Limit:
    name: str
    value: float
    """With every variable at its mean."""
    fails_above: bool
    random: bool


def limits_on(case: Case, output: str) -> list[Limit]:
    """The limits from each limit state that reads this output, and no other."""
    others = {name for model in case.models for name in model.outputs} - {output}
    means = dict(zip(case.inputs.names, case.inputs.means, strict=True))
    sizes = np.logspace(-15, 15, 61)
    limits = []
    for name, formula in case.limit_states.items():
        if output not in formula.names or formula.names & others:
            continue
        grid, fails_above = np.concatenate([-sizes[::-1], sizes]), None
        for _ in range(8):
            fails = np.broadcast_to(formula(means | {output: grid}) <= 0, grid.shape)
            changes = np.flatnonzero(fails[1:] != fails[:-1])
            if not len(changes):
                break
            fails_above = bool(fails[changes[-1] + 1])
            grid = np.linspace(grid[changes[-1]], grid[changes[-1] + 1], 33)
        if fails_above is not None:
            random = not formula.names.isdisjoint(means)
            limits.append(Limit(name, float(grid.mean()), fails_above, random))
    return limits

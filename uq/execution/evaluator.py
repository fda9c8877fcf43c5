"""The only caller of expensive models."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from uq.inputs.marginals import Array
from uq.options import Options
from uq.providers.protocol import Outcome

if TYPE_CHECKING:
    from uq.case.model import Model


class Evaluator:
    """Runs every model at each point. One point is one call, whatever the number of models."""

    def __init__(
        self, models: Sequence["Model"], options: Options, folder: Path | None = None
    ) -> None:
        self.models = tuple(models)
        self.calls = 0
        self.reused = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        pass

    def run(self, x: Array, on_done: Callable[[int], None] | None = None) -> list[Outcome]:
        """One outcome for each model. `on_done(n)` is told of every n more finished points."""
        outcomes = [_evaluate(model, x) for model in self.models]
        self.calls += len(x)
        if on_done:
            on_done(len(x))
        return outcomes

    def stored(self) -> tuple[Array, list[Outcome]] | None:
        return None


def _evaluate(model: "Model", x: Array) -> Outcome:
    outcome = model.provider.evaluate(model.inputs_at(x))
    outputs = {name: np.array(outcome.outputs[name], float) for name in model.provider.outputs}
    errors = dict(outcome.errors)
    for name, values in outputs.items():
        for row in set(np.flatnonzero(~np.isfinite(values)).tolist()) - set(outcome.collapsed):
            errors.setdefault(row, f"{name} is {values[row]}")
    for values in outputs.values():
        values[[*errors, *outcome.collapsed]] = np.nan
    return Outcome(outputs, errors, outcome.collapsed)

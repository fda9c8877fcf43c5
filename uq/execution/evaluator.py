"""The only caller of expensive models."""

import contextlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Self

import numpy as np

from uq.arrays import Array
from uq.case.model import Model
from uq.execution.caller import Caller
from uq.execution.calls import row_hashes
from uq.execution.earlier import stored_points
from uq.execution.pool import shared_pool
from uq.execution.store import Store, shared_store
from uq.execution.turns import others_turn
from uq.files.output import make_folder
from uq.options import Options
from uq.providers.protocol import Outcome


class Evaluator:
    """Runs every model at each point. One point is one call, whatever the number of models.

    With a `folder`, calls are stored there and any that was made before is reused.
    """

    def __init__(
        self, models: Sequence[Model], options: Options, folder: Path | None = None
    ) -> None:
        self._models, self._options, self._folder = tuple(models), options, folder
        self._callers: list[Caller] = []
        self._store: Store | None = None
        self.calls = self.reused = 0
        self.rounds = 0
        """The batches in which a model was run: with enough workers, each takes one call's time."""
        self.reused_failures = 0
        """Reused calls that had failed. They are not tried again."""

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            if self._folder is not None and self._models:
                make_folder(self._folder)
                self._store = stack.enter_context(shared_store(self._folder))
            pool = stack.enter_context(shared_pool(self._options))
            self._callers = []
            for model in self._models:
                self._callers.append(Caller(model, pool, self._store, self._folder))
                stack.callback(self._callers[-1].close)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()

    @property
    def warnings(self) -> list[str]:
        """What the reader of a result should know of its store, its workers and its decks."""
        own = [text for caller in self._callers for text in caller.warnings()]
        return [*(self._store.warnings if self._store else ()), *own]

    def run(self, x: Array, on_done: Callable[[int], None] | None = None) -> list[Outcome]:
        """One outcome for each model. `on_done(n)` is told of every n more finished points."""
        with others_turn():
            return self._run(x, on_done)

    def _run(self, x: Array, on_done: Callable[[int], None] | None) -> list[Outcome]:
        points = row_hashes(x) if self._folder else np.zeros(len(x), np.uint64)
        fresh, outcomes = np.zeros(len(x), bool), []
        finished = told = 0
        for caller in self._callers:
            batch = caller.begin(x)
            with contextlib.closing(caller.complete(batch, points)) as parts:
                for rows, new in parts:
                    if new:
                        self.calls += int(np.count_nonzero(~fresh[rows]))
                        fresh[rows] = True
                    finished += len(rows)
                    if on_done and (done := finished // len(self._callers)) > told:
                        on_done(done - told)
                        told = done
            outcomes.append(_outcome(caller.model, batch.outputs, batch.errors))
        self.rounds += bool(fresh.any())
        self.reused += int(np.count_nonzero(~fresh))
        failed = {row for outcome in outcomes for row in outcome.errors}
        self.reused_failures += int(np.count_nonzero(~fresh[list(failed)]))
        return outcomes

    def stored(self, *, failed: bool = False) -> tuple[Array, list[Outcome]] | None:
        """Each point at which earlier runs called every model, and one outcome for each model.

        They are in the order of storing. Those that failed are left out, unless `failed` is set.
        """
        blocks = [
            [block for block in caller.ledger.blocks() if failed or block.causes is None]
            for caller in self._callers
            if caller.ledger
        ]
        if (found := stored_points(self._models, blocks)) is None:
            return None
        x, answers = found
        return x, [_outcome(m, *own) for m, own in zip(self._models, answers, strict=True)]


def _outcome(model: Model, outputs: Array, errors: dict[int, str]) -> Outcome:
    collapsed = np.isnan(outputs[:, 0])
    collapsed[list(errors)] = False
    return Outcome(
        dict(zip(model.provider.outputs, outputs.T.copy(), strict=True)),
        dict(sorted(errors.items())),
        np.flatnonzero(collapsed).tolist(),
    )

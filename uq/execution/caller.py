"""One model, between the store and the pool."""

import contextlib
import logging
from collections.abc import Generator, Iterator
from pathlib import Path

import numpy as np

from uq.arrays import Array
from uq.case.model import Model
from uq.errors import RunError
from uq.execution.calls import Block, Hashes, Rows
from uq.execution.dispatch import FIRST_CALLS, Dispatcher
from uq.execution.job import Job
from uq.execution.ledger import Ledger
from uq.execution.pool import Pool
from uq.execution.store import Store
from uq.execution.turns import stop_if_asked
from uq.execution.watch import Guard
from uq.providers.command import Command

BULK = 4000
"""A run that has asked for so many points, stored ones included, runs its models in bulk. That
depends on neither the clock, the jobs nor the store, so a seed still fixes every digit."""

_log = logging.getLogger("failprob")


class Batch:
    """One model's points, and its answers so far."""

    def __init__(self, table: Array, outputs: int) -> None:
        self.table = table
        self.outputs = np.full((len(table), outputs), np.nan)
        self.errors: dict[int, str] = {}
        self.missing = np.ones(len(table), bool)

    def fill(self, rows: Rows, outputs: Array, causes: list[str] | None) -> None:
        self.outputs[rows], self.missing[rows] = outputs, False
        if causes:
            self.errors.update(zip(rows.tolist(), causes, strict=True))


class Caller:
    def __init__(self, model: Model, pool: Pool, store: Store | None, folder: Path | None) -> None:
        self.model, self._folder, provider = model, folder, model.provider
        self._guard = Guard(provider)
        self.ledger = store and Ledger(store, model, self._guard)
        self._command = provider.working_in(folder) if isinstance(provider, Command) else None
        self._inputs = sorted(model.bindings)
        job = Job(self._command or provider, self._inputs, self._guard.watch)
        self._dispatcher = Dispatcher(job, pool, self._guard)
        self._answered, self._asked = False, 0
        self._unstored: list[Block] = []
        self._failed_before, self._first_failure = 0, ""
        self._rounding: dict[str, str] = {}

    def begin(self, x: Array) -> Batch:
        if self._asked < BULK <= self._asked + len(x):
            self._dispatcher.go_bulk()
        self._asked += len(x)
        inputs = self.model.inputs_at(x)
        table = np.empty((len(x), len(inputs)))
        for column, name in enumerate(self._inputs):
            table[:, column] = inputs[name]
        for place, text in self._command.rounding_doubts(inputs) if self._command else ():
            if place not in self._rounding:
                _log.warning("%s", self._rounding.setdefault(place, text))
        return Batch(table, len(self.model.provider.outputs))

    def complete(self, batch: Batch, points: Hashes) -> Generator[tuple[Rows, bool], None, None]:
        """Fill the batch. Gives rows as they finish, and whether the model was run for them."""
        for rows, outputs, causes in self.ledger.look_up(batch.table) if self.ledger else ():
            batch.fill(rows, outputs, causes)
            self._answered |= causes is None and len(rows) > 0
        yield np.flatnonzero(~batch.missing), False
        yield from self._run(batch, points)
        self._failed_before += len(batch.errors)
        if self.ledger:
            self.ledger.remember(batch.table, batch.outputs, batch.errors)

    def warnings(self) -> Iterator[str]:
        yield from self._rounding.values()
        yield from self.ledger.warnings() if self.ledger else ()
        yield from self._dispatcher.nodes.warnings()
        for name in sorted(self._guard.presumed | self._guard.confirmed):
            kept = " Until then, this run's calls are not reused." * (name in self._guard.presumed)
            yield (
                f"{name} changed during the first calls, and was taken for the model's own output. "
                f"If the model reads it, this result is wrong: list it in depends_on, and run the "
                f'command again. If not, add writes = ["{name}"] to the model.{kept}'
            )
        for name in sorted(self._guard.watch.restless):
            yield (
                f"{name} was touched during call after call, so an edit to it that began and "
                "ended within one call would not have been seen."
            )

    def close(self) -> None:
        if self._command:
            self._command.remove_scratch()

    def _run(self, batch: Batch, points: Hashes) -> Iterator[tuple[Rows, bool]]:
        slow = False
        rounds = self._dispatcher.run(batch.table, np.flatnonzero(batch.missing))
        with contextlib.closing(rounds):
            for finished in rounds:
                for part in finished:
                    batch.fill(part.rows, part.outputs, part.causes)
                    self._answered |= part.causes is None
                    slow |= part.slow
                    if self.ledger:
                        inputs = batch.table[part.rows]
                        block = Block(points[part.rows], inputs, part.outputs, part.causes)
                        self._unstored.append(block)
                # Until the model answers, its failures may be a missing licence: not to be reused.
                if not self._answered:
                    self._stop_if_broken(batch)
                elif self.ledger:
                    blocks, self._unstored = self._unstored, []
                    self.ledger.add(blocks)
                yield from ((part.rows, True) for part in finished)
                stop_if_asked()
        if self.ledger:  # the method may now think for a long time
            self.ledger.commit(if_due=not slow)

    def _stop_if_broken(self, batch: Batch) -> None:
        """The first points count, not the first to return: failures tend to be the quickest."""
        if 0 in batch.errors and not self._first_failure:
            values = list(zip(self._inputs, batch.table[0], strict=True))
            at = ", ".join(f"{name} = {value:.6g}" for name, value in values[:12])
            folder = f"[files in {self._folder}/" if self._folder else "[files in "
            self._first_failure = f"at {at}: {batch.errors[0].replace('[files in ', folder)}"
        if all(row in batch.errors for row in range(FIRST_CALLS - self._failed_before)):
            raise RunError(
                f"{self.model.where}: all of the first {FIRST_CALLS} calls failed, so the run has "
                f"stopped. Mend the model and run the command again. The first, "
                f"{self._first_failure}"
            )

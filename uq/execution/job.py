"""One model's work, as it is done in this process, in a worker or on a cluster."""

import contextlib
import functools
import math
import pickle
import time
import uuid
from array import array
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from uq.arrays import Array
from uq.errors import InputError, RunError
from uq.execution.calls import BRIEF, SLOW, Answers, Crash, Lost, Onward
from uq.execution.watch import State, Watch
from uq.providers._outputs import Columns
from uq.providers._process import Interrupted
from uq.providers._script import quiet
from uq.providers.command import Command
from uq.providers.protocol import Outcome, Provider
from uq.providers.python import PythonFunction

_LONGEST_CHUNK = 0.5
"""Seconds after which a worker hands back the rest of its chunk, for others to share."""
_readings: dict[str, tuple[Mapping[str, State], str]] = {}
"""For each script that this process has loaded, its files' states then, and its reading."""


@dataclass(frozen=True, eq=False)
class Parcel:
    """A job on its way to a worker, with what those who carry it need to know."""

    packed: bytes
    external: bool
    timeout: float | None
    folder: Path
    """The current folder of the run."""


@dataclass(frozen=True, eq=False)
class Job:
    provider: Provider
    inputs: Sequence[str]
    """The name of each column in a table of points."""
    watch: Watch = field(default_factory=Watch)

    @property
    def isolated(self) -> bool:
        """A user's script runs in a worker even at one job, so that a crash costs one point."""
        provider = self.provider
        return isinstance(provider, PythonFunction) and bool(provider.script or provider.timeout)

    @property
    def vectorized(self) -> bool:
        return isinstance(self.provider, PythonFunction) and self.provider.vectorized

    @property
    def external(self) -> bool:
        """The work is another program's, so a thread that waits for it is worker enough."""
        return isinstance(self.provider, Command)

    @functools.cached_property
    def parcel(self) -> Parcel:
        import cloudpickle

        try:
            packed = cloudpickle.dumps((self.provider, self.inputs, self.watch))
        except Exception as error:
            mend = (
                "Run it with one job and no timeout, or let it open files and connections itself."
            )
            raise InputError(f"The model cannot be sent to a worker ({error}). {mend}") from None
        timeout = self.provider.timeout if isinstance(self.provider, PythonFunction) else None
        return Parcel(packed, self.external, timeout, Path.cwd())

    def perform(
        self,
        table: Array,
        started: Callable[[], object] = lambda: None,
        onward: Onward | None = None,
    ) -> Answers:
        """`started` is called once the model is loaded, when its time begins to count.

        The answers leave out the leading rows that went `onward`, which never include the last.
        """
        inputs = dict(zip(self.inputs, table.T.copy(), strict=True))
        files = self.watch.before()
        if isinstance(self.provider, PythonFunction) and self.provider.script:
            self._load(self.provider, files)
        started()
        start, left = time.perf_counter(), len(table)
        due = start + _LONGEST_CHUNK

        def passed_on(answers: list[Any]) -> bool:
            nonlocal start, left
            if not onward or len(answers) == left or time.perf_counter() > min(start + BRIEF, due):
                return False
            if any(isinstance(answer, str) for answer in answers) or not self.watch.quiet(files):
                return False
            if not all(map(math.isfinite, values := array("d", chain(*answers)))):
                return False
            onward(values.tobytes())
            start, left = time.perf_counter(), left - len(answers)
            return True

        if isinstance(self.provider, PythonFunction):
            outcome, slow = self.provider.evaluate_until_slow(inputs, SLOW, passed_on)
            rows = len(next(iter(outcome.outputs.values())))
        else:
            outcome, rows = self._evaluate(inputs), len(table)
            slow = self.external or time.perf_counter() - start > SLOW * rows
        seconds = time.perf_counter() - start
        return Answers(*self._checked(outcome, rows), seconds, slow, self.watch.after(files))

    def _load(self, provider: PythonFunction, files: Mapping[str, State]) -> None:
        """A script may keep what it has read, so it is loaded afresh once a file has stirred."""
        then, provider.reading = _readings.get(provider.token, (None, ""))
        if then is None or self.watch.moved(then, files):
            provider.reading = uuid.uuid4().hex
            provider.load()
            _readings[provider.token] = files, provider.reading

    def _evaluate(self, inputs: dict[str, Array]) -> Outcome:
        if self.external:
            try:
                return self.provider.evaluate(inputs)
            except Interrupted:
                raise Lost("the program was ended from outside") from None
        ours = type(self.provider).__module__.startswith("uq.")
        try:
            with contextlib.nullcontext() if ours else quiet():
                return self.provider.evaluate(inputs)
        except (InputError, RunError):
            raise
        except (Exception, SystemExit) as error:
            raise Crash(f"{type(error).__name__}: {error}"[:300]) from None

    def _checked(self, outcome: Outcome, rows: int) -> tuple[Array, dict[int, str]]:
        names = self.provider.outputs
        outputs = _as_table(getattr(outcome, "outputs", {}), names, rows)
        errors = {int(row): str(cause) or "failed" for row, cause in outcome.errors.items()}
        outputs[list(outcome.collapsed)] = 0.0
        finite = np.isfinite(outputs)
        for row in np.flatnonzero(~finite.all(axis=1)).tolist():
            if row not in errors:
                column = finite[row].argmin()
                errors[row] = f"output '{list(names)[column]}' is {outputs[row, column]}"
        outputs[[*errors, *outcome.collapsed]] = np.nan
        return outputs, errors


def _as_table(outputs: Mapping[str, Array], names: Mapping[str, object], rows: int) -> Array:
    if isinstance(outputs, Columns):
        return outputs.table
    table = np.empty((rows, len(names)))
    for column, name in enumerate(names):
        if np.shape(outputs.get(name, ())) != (rows,):
            raise Crash(f"output '{name}' is missing, or has not one value for each point")
        table[:, column] = outputs[name]
    return table


@functools.lru_cache(maxsize=64)
def unpacked(packed: bytes) -> Job:
    try:
        with quiet():
            return Job(*pickle.loads(packed))
    except Exception as error:
        mend = "Install the same packages, in the same versions, wherever workers run."
        raise RunError(f"A worker cannot load the model ({error!r}). {mend}") from None

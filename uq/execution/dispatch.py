"""Feeding points to a pool in chunks of the right size, so that a failure costs one point."""

import logging
import math
import queue
import time
from collections import deque
from collections.abc import Generator, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import cast

import numpy as np

from uq.arrays import Array
from uq.errors import RunError
from uq.execution.calls import BRIEF, Answers, Crash, Differs, Lost, Rows, Unfit
from uq.execution.job import Job
from uq.execution.nodes import Attempts, Nodes
from uq.execution.pool import LocalPool, Pool
from uq.execution.watch import Guard

FIRST_CALLS = 8
"""A model that fails at so many first points, and has answered at none, is taken to be broken."""

_CHUNK_SECONDS = 0.2
_SMALLEST_SHARE_SECONDS = 0.005
_LINGER_SECONDS = 0.002
"""Answers that come singly wait so long for others, since storing several costs no more."""
_LARGEST_CHUNK = 4096
_GROWTH = 8
_PIECES_AFTER_CRASH = 64
_MOST_LOSSES = 5
"""A point under which so many nodes go away is taken to bring them down."""
_AGREEING_RUNS = 3
"""A call under which a file is always touched stands once it has given one answer so often."""
_TICK_SECONDS = 0.5

_log = logging.getLogger("failprob")


@dataclass(frozen=True, eq=False)
class Finished:
    """Rows of the table with their outputs or, when they failed for good, their causes."""

    rows: Rows
    outputs: Array
    causes: list[str] | None
    slow: bool


@dataclass(frozen=True, eq=False)
class _Chunk:
    rows: Rows
    tried: Attempts = ()
    losses: int = 0
    doubted: Mapping[int, tuple[bytes, ...]] = field(default_factory=dict)
    """By row, the outputs of its runs under which a file was touched."""


@dataclass(eq=False)
class _Running:
    """A chunk under way, less the rows whose answers have come ahead of it."""

    chunk: _Chunk
    job: Job


_Event = tuple[_Running, "bytes | Future[Answers]"]


class Dispatcher:
    """Learns from one batch to the next how many of a model's points make a chunk."""

    def __init__(self, job: Job, pool: Pool, guard: Guard) -> None:
        self._job, self._pool, self._guard = job, pool, guard
        self.nodes = Nodes(pool, _log.warning)
        self._size, self._least, self._depth = 1, 1, 1
        self._streams = isinstance(pool, LocalPool) and job.isolated and not job.vectorized
        self._waiting: deque[_Chunk] = deque()
        self._failures: list[tuple[_Chunk, Finished]] = []
        """Those not yet judged."""

    def go_bulk(self) -> None:
        """From the next batch on, run `Provider.in_bulk`."""
        if (provider := self._job.provider.in_bulk()) is not self._job.provider:
            self._job = replace(self._job, provider=provider)

    def run(self, table: Array, wanted: Rows) -> Generator[list[Finished], None, None]:
        """What has finished, as it does. No more is started until the caller has dealt with it."""
        self._waiting, self._failures = deque(map(_Chunk, self._first_cut(len(table), wanted))), []
        running: set[Future[Answers]] = set()
        events: queue.SimpleQueue[_Event] = queue.SimpleQueue()
        left = len(wanted)
        try:
            while left:
                capacity = self._pool.capacity() * self._depth if self.nodes.can_run() else 0
                if self._job.watch is not self._guard.watch:
                    self._job = replace(self._job, watch=self._guard.watch)
                while self._waiting and len(running) < capacity:
                    if running and not self._pool.has_room():
                        break
                    running.add(self._submit(table, self._take(math.ceil(left / capacity)), events))
                ready, fatal = _all_ready(events), None
                finished = self._ahead(
                    [(work, sent) for work, sent in ready if isinstance(sent, bytes)]
                )
                for work, future in ready:
                    try:
                        if not isinstance(future, bytes):
                            running.remove(future)
                            finished += self._settle(work.chunk, work.job, future)
                    except Exception as error:
                        fatal = error
                finished += self._judge(idle=not running and not self._waiting)
                left -= sum(len(part.rows) for part in finished)
                yield finished
                if fatal:
                    raise fatal
        finally:
            if running:
                self._pool.cancel(running)

    def _submit(
        self, table: Array, chunk: _Chunk, events: "queue.SimpleQueue[_Event]"
    ) -> "Future[Answers]":
        work = _Running(chunk, self._job)

        def report(event: "bytes | Future[Answers]") -> None:
            events.put((work, event))

        asked = self._job, table[chunk.rows], self.nodes.choose(chunk.tried) or None
        if self._streams and not (chunk.tried or chunk.doubted):
            future = cast(LocalPool, self._pool).submit(*asked, onward=report)
        else:
            future = self._pool.submit(*asked)
        future.add_done_callback(report)
        return future

    def _ahead(self, sent: list[tuple[_Running, bytes]]) -> list[Finished]:
        """The answers that have come ahead of their chunks, as one block."""
        if not sent:
            return []
        rows, width = [], len(self._job.provider.outputs)
        for work, values in sent:
            count = len(values) // (8 * width)
            rows.append(work.chunk.rows[:count])
            work.chunk = _Chunk(work.chunk.rows[count:], losses=work.chunk.losses)
        outputs = np.frombuffer(b"".join([values for _, values in sent])).reshape(-1, width)
        self.nodes.succeeded("", (), len(outputs))
        return [Finished(np.concatenate(rows), outputs, None, slow=True)]

    def _first_cut(self, n: int, wanted: Rows) -> list[Rows]:
        """A user's array code may round differently in a chunk of another size, so its chunks
        follow from the batch alone, never from the clock or the number of workers."""
        if not self._job.vectorized:
            return [wanted]
        size = math.ceil(4 * math.sqrt(n))
        return np.split(wanted, np.flatnonzero(np.diff(wanted // max(size, 1))) + 1)

    def _take(self, share: int) -> _Chunk:
        """Chunks shrink toward the end of a batch, so that the workers finish together."""
        chunk, size = self._waiting.popleft(), min(self._size, max(share, self._least))
        if self._job.vectorized or len(chunk.rows) <= size:
            return chunk
        self._waiting.appendleft(replace(chunk, rows=chunk.rows[size:]))
        return replace(chunk, rows=chunk.rows[:size])

    def _settle(self, chunk: _Chunk, job: Job, future: "Future[Answers]") -> list[Finished]:
        answers = None
        try:
            answers = future.result()
            succeeded = len(answers.errors) < len(answers.outputs)
            touched = self._guard.review(job.watch, answers.seen, succeeded)
            if touched and (doubted := self._doubted(chunk, answers, touched)):
                self._waiting.appendleft(replace(chunk, doubted=doubted))
                return []
            self._learn(answers)
            return self._sort(chunk, answers)
        except Differs as differs:
            self._blame_files(differs.names, answers.node if answers else differs.node)
        except Unfit as unfit:
            self.nodes.unfit(unfit.node, str(unfit))
        except Lost as lost:
            if (chunk := replace(chunk, losses=chunk.losses + 1)).losses >= _MOST_LOSSES:
                return self._crashed(chunk, f"{lost}, {_MOST_LOSSES} times", "")
        except Crash as crash:
            return self._crashed(chunk, str(crash), crash.node)
        self._waiting.appendleft(chunk)
        return []

    def _blame_files(self, names: frozenset[str], node: str) -> None:
        watch = self._guard.watch
        if not (names := names.intersection(watch.paths)):
            return  # since found to be the model's own
        if not node or names & watch.differing_here():
            raise self._edited(names)
        self.nodes.unfit(node, f"lacks {watch.paths[min(names)]}, or has another copy of it")

    def _edited(self, names: frozenset[str]) -> RunError:
        """Calls before and after an edit belong to two models, and must not meet in one result."""
        name = min(names - (guessed := self._guard.watch.guessed) or names)
        mend = f' If the model itself writes it, add writes = ["{name}"] to the model.'
        return RunError(
            f"{name} changed during the run, which has stopped. No call is stored under the wrong "
            f"content. Run the command again.{mend * (name in guessed)}"
        )

    def _doubted(
        self, chunk: _Chunk, answers: Answers, touched: frozenset[str]
    ) -> dict[int, tuple[bytes, ...]] | None:
        """A touch cannot be told from an edit that was undone, so the calls are run again."""
        doubted = dict(chunk.doubted)
        for row, outputs in zip(chunk.rows.tolist(), answers.outputs, strict=False):
            doubted[row] = (*doubted.get(row, ()), outputs.tobytes())
        if len(runs := doubted[chunk.rows[0]]) < _AGREEING_RUNS:
            return doubted
        if len(set(runs)) > 1:
            raise self._edited(touched)
        self._guard.allow(touched)
        return None

    def _crashed(self, chunk: _Chunk, cause: str, node: str) -> list[Finished]:
        if len(chunk.rows) > 1:
            pieces = np.array_split(chunk.rows, min(len(chunk.rows), _PIECES_AFTER_CRASH))
            self._waiting.extendleft(replace(chunk, rows=rows) for rows in reversed(pieces))
            return []
        nothing = np.full((1, len(self._job.provider.outputs)), np.nan)
        return self._sort(chunk, Answers(nothing, {0: cause}, slow=True, node=node))

    def _sort(self, chunk: _Chunk, answers: Answers) -> list[Finished]:
        """What is finished. The rest of the chunk, and failures to try again, go back."""
        rows, rest = chunk.rows[: len(answers.outputs)], chunk.rows[len(answers.outputs) :]
        if len(rest):
            self._waiting.appendleft(replace(chunk, rows=rest))
        bad, good, finished = sorted(answers.errors), np.ones(len(rows), bool), []
        good[bad] = False
        if len(bad) < len(rows):
            self.nodes.succeeded(answers.node, chunk.tried, len(rows) - len(bad))
            finished.append(Finished(rows[good], answers.outputs[good], None, answers.slow))
        if not bad:
            return finished
        causes = [answers.errors[row] for row in bad]
        tried = self.nodes.failed(answers.node, causes[0], chunk.tried)
        if len(bad) == 1:
            causes = [self.nodes.likeliest_cause(tried)]
        failed = Finished(rows[bad], answers.outputs[bad], causes, answers.slow)
        self._failures.append((_Chunk(rows[bad], tried, chunk.losses), failed))
        return finished

    def _judge(self, *, idle: bool) -> list[Finished]:
        """The failures that now count as the model's. Those that do not are tried again."""
        failures, self._failures, finished, nodes = self._failures, [], [], self.nodes
        convicted = [nodes.convicts(chunk.tried) for chunk, _ in failures]
        idle &= all(convicted)
        # Until a node answers, one that joins may overturn them, unless the model looks broken.
        broken = sum(len(chunk.rows) for chunk, _ in compress(failures, convicted)) >= FIRST_CALLS
        for (chunk, failed), guilty in zip(failures, convicted, strict=True):
            if nodes.answered:
                sure = guilty and nodes.beyond_doubt(chunk.tried, idle=idle)
            else:
                sure = guilty and (idle or broken)
            if sure:
                finished.append(failed)
                nodes.excuse(chunk.tried)
            elif guilty and not idle:
                self._failures.append((chunk, failed))
            else:
                self._waiting.appendleft(chunk)
        return finished

    def _learn(self, answers: Answers) -> None:
        n = len(answers.outputs)
        rate = n / max(answers.seconds, 1e-9)
        brief = answers.slow and answers.seconds < BRIEF and self._job.isolated
        alone = answers.slow and not (brief and self._streams)
        most = 1 if alone else min(max(n * _GROWTH, self._size), _LARGEST_CHUNK)
        if n == len(answers.errors):  # failures are often quick, and say little of the rest
            most = min(most, self._size)
        self._size = max(min(int(rate * _CHUNK_SECONDS), most), 1)
        self._least = int(rate * _SMALLEST_SHARE_SECONDS)
        self._depth = 2 if brief else 1


def _all_ready(events: "queue.SimpleQueue[_Event]") -> list[_Event]:
    try:
        ready = [events.get(timeout=_TICK_SECONDS)]
    except queue.Empty:
        return []
    if isinstance(ready[0][1], bytes):
        time.sleep(_LINGER_SECONDS)
    return ready + [events.get() for _ in range(events.qsize())]

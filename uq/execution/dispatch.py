"""Feeding points to a pool in chunks of the right size, so that a failure costs one point."""

import math
import queue
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import dataclass, replace

import numpy as np

from uq.execution.calls import Answers, Crash, Rows
from uq.execution.job import Job
from uq.execution.pool import Pool
from uq.inputs.marginals import Array

ATTEMPTS = 2

_CHUNK_SECONDS = 0.2
_SMALLEST_SHARE_SECONDS = 0.005
_LARGEST_CHUNK = 4096
_GROWTH = 8
_PIECES_AFTER_CRASH = 64
_TICK_SECONDS = 0.5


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
    attempt: int = 1


class Dispatcher:
    """Learns from one batch to the next how many of a model's points make a chunk."""

    def __init__(self, job: Job, pool: Pool) -> None:
        self._job, self._pool = job, pool
        self._size, self._least = 1, 1

    def run(self, table: Array, wanted: Rows) -> Iterator[list[Finished]]:
        """What has finished, as it does. No more is started until the caller has dealt with it."""
        waiting = deque(map(_Chunk, self._first_cut(len(table), wanted)))
        running: dict[Future[Answers], _Chunk] = {}
        returned: queue.SimpleQueue[Future[Answers]] = queue.SimpleQueue()
        left = len(wanted)
        while left:
            capacity = self._pool.capacity()
            while waiting and len(running) < capacity:
                chunk = self._take(waiting, math.ceil(left / capacity))
                future = self._pool.submit(self._job, table[chunk.rows])
                running[future] = chunk
                future.add_done_callback(returned.put)
            finished, fatal = [], None
            for future in _all_ready(returned):
                try:
                    finished += self._settle(running.pop(future), future, waiting)
                except Exception as error:
                    fatal = error
            left -= sum(len(part.rows) for part in finished)
            yield finished
            if fatal:
                raise fatal

    def _first_cut(self, n: int, wanted: Rows) -> list[Rows]:
        """A user's array code may round differently in a chunk of another size, so its chunks
        follow from the batch alone, never from the clock or the number of workers."""
        if not self._job.vectorized:
            return [wanted]
        size = math.ceil(4 * math.sqrt(n))
        return np.split(wanted, np.flatnonzero(np.diff(wanted // max(size, 1))) + 1)

    def _take(self, waiting: deque[_Chunk], share: int) -> _Chunk:
        """Chunks shrink toward the end of a batch, so that the workers finish together."""
        chunk, size = waiting.popleft(), min(self._size, max(share, self._least))
        if self._job.vectorized or len(chunk.rows) <= size:
            return chunk
        waiting.appendleft(replace(chunk, rows=chunk.rows[size:]))
        return replace(chunk, rows=chunk.rows[:size])

    def _settle(
        self, chunk: _Chunk, future: "Future[Answers]", waiting: deque[_Chunk]
    ) -> list[Finished]:
        try:
            answers = future.result()
            self._learn(answers)
        except Crash as crash:
            if len(chunk.rows) > 1:
                pieces = np.array_split(chunk.rows, min(len(chunk.rows), _PIECES_AFTER_CRASH))
                waiting.extendleft(replace(chunk, rows=rows) for rows in reversed(pieces))
                return []
            nothing = np.full((1, len(self._job.provider.outputs)), np.nan)
            answers = Answers(nothing, {0: str(crash)}, slow=True)
        rows, rest = np.split(chunk.rows, [len(answers.outputs)])
        if len(rest):
            waiting.appendleft(replace(chunk, rows=rest))
        bad, good = sorted(answers.errors), np.ones(len(rows), bool)
        good[bad] = False
        finished = [Finished(rows[good], answers.outputs[good], None, answers.slow)]
        if bad and chunk.attempt < ATTEMPTS:
            waiting.appendleft(_Chunk(rows[bad], chunk.attempt + 1))
        else:
            causes = [answers.errors[row] for row in bad]
            finished.append(Finished(rows[bad], answers.outputs[bad], causes, answers.slow))
        return [part for part in finished if len(part.rows)]

    def _learn(self, answers: Answers) -> None:
        n = len(answers.outputs)
        rate = n / max(answers.seconds, 1e-9)
        most = 1 if answers.slow else min(max(n * _GROWTH, self._size), _LARGEST_CHUNK)
        if n == len(answers.errors):  # failures are often quick, and say little of the rest
            most = min(most, self._size)
        self._size = max(min(int(rate * _CHUNK_SECONDS), most), 1)
        self._least = int(rate * _SMALLEST_SHARE_SECONDS)


def _all_ready(returned: "queue.SimpleQueue[Future[Answers]]") -> list["Future[Answers]"]:
    try:
        ready = [returned.get(timeout=_TICK_SECONDS)]
    except queue.Empty:
        return []
    return ready + [returned.get() for _ in range(returned.qsize())]

"""Where chunks of points run: on this machine, or on a cluster."""

import contextlib
import os
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar
from typing import TYPE_CHECKING, Protocol

from uq.errors import RunError
from uq.execution.calls import Answers
from uq.execution.job import Job, perform_packed, unpack
from uq.inputs.marginals import Array
from uq.options import Options
from uq.providers import _process

if TYPE_CHECKING:
    from uq.execution.worker import Worker


class Pool(Protocol):
    def capacity(self) -> int:
        """How many chunks one run should have under way."""

    def submit(self, job: Job, table: Array) -> "Future[Answers]":
        """The future raises `Crash` when the chunk is lost."""

    def cancel(self, owner: str) -> None:
        """End the solvers that one run started."""

    def close(self) -> None:
        """Stop all work at once. Safe to call twice."""


class LocalPool:
    """A thread for each job, which waits on a solver or on a worker process."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._threads = ThreadPoolExecutor(jobs)
        self._lock = threading.Lock()
        cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
        self._starting = threading.Semaphore(cores or 1)
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._closed = False

    def capacity(self) -> int:
        return self._jobs

    def submit(self, job: Job, table: Array) -> "Future[Answers]":
        if job.external:
            return self._threads.submit(job.perform, table)
        if job.isolated or self._jobs > 1:
            return self._threads.submit(self._in_worker, job.packed, table)
        done: Future[Answers] = Future()
        try:
            done.set_result(job.perform(table))
        except Exception as error:
            done.set_exception(error)
        return done

    def cancel(self, owner: str) -> None:
        _process.cancel(owner)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        with self._lock:
            self._closed = True
            idle, busy, self._idle, self._busy = self._idle, self._busy, [], set()
        for worker in busy:
            worker.kill()
        for worker in idle:
            worker.dismiss()
        for worker in idle:
            worker.kill(gently=True)

    def _in_worker(self, packed: bytes, table: Array) -> Answers:
        if (worker := self._take_idle()) is None:
            # Started all at once on few cores, no worker would be ready until the last one was.
            with self._starting:
                if (worker := self._take_idle()) is None:
                    worker = self._start()
                    with self._minding(worker, release=False):
                        worker.call(unpack, packed)
        with self._minding(worker):
            return worker.call(perform_packed, packed, table)

    def _take_idle(self) -> "Worker | None":
        with self._lock:
            if not self._idle:
                return None
            self._busy.add(worker := self._idle.pop())
            return worker

    def _start(self) -> "Worker":
        from uq.execution.worker import Worker

        with self._lock:
            if self._closed:
                raise _process.Cancelled
            try:
                self._busy.add(worker := Worker(among=self._jobs))
            except OSError as error:
                raise RunError(f"A worker cannot be started ({error}). Use fewer jobs.") from None
            return worker

    @contextlib.contextmanager
    def _minding(self, worker: "Worker", *, release: bool = True) -> Iterator[None]:
        """Afterwards a dead worker is cleared away, and a live one is idle again."""
        from uq.execution.worker import Died

        try:
            yield
        except BaseException as error:
            self._release(worker, alive=not isinstance(error, Died))
            raise
        if release:
            self._release(worker, alive=True)

    def _release(self, worker: "Worker", *, alive: bool) -> None:
        with self._lock:
            if worker in self._busy:
                self._busy.remove(worker)
                if alive:
                    self._idle.append(worker)
                else:
                    worker.kill()


_shared: ContextVar[Pool | None] = ContextVar("pool", default=None)


@contextlib.contextmanager
def shared_pool(options: Options) -> Iterator[Pool]:
    """A pool that every evaluator opened within the block uses, so that workers start once."""
    if (pool := _shared.get()) is not None:
        yield pool
        return
    if options.scheduler is None:
        pool = LocalPool(options.jobs)
    else:
        from uq.execution.cluster import ClusterPool

        pool = ClusterPool(options.scheduler)
    token = _shared.set(pool)
    try:
        yield pool
    finally:
        _shared.reset(token)
        pool.close()

"""Where chunks of points run: on this machine, or on a cluster."""

import contextlib
import sys
from collections.abc import Collection, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import ContextVar
from typing import Protocol

from uq.arrays import Array
from uq.execution.calls import Answers, Onward
from uq.execution.job import Job
from uq.execution.worker import Workers
from uq.options import Options
from uq.providers._guardian import GRACE
from uq.providers._process import Scope

_OPEN_FILES = 16_384
"""Enough for the most jobs, or the most runs of a batch at once."""


class Pool(Protocol):
    def nodes(self) -> Mapping[str, int]:
        """How many calls each worker of a cluster can run at once. This machine is named ""."""

    def capacity(self) -> int:
        """How many chunks one run should have under way."""

    def has_room(self) -> bool:
        """Whether all the runs together have too few under way to keep the workers busy."""

    def submit(self, job: Job, table: Array, on: Collection[str] | None) -> "Future[Answers]":
        """Run it on one of these nodes, or on any. The future may raise a `Setback`."""

    def cancel(self, futures: "Collection[Future[Answers]]") -> None:
        """End these chunks, with all the processes that they have started."""

    def close(self) -> None:
        """Safe to call twice."""


class LocalPool:
    """A thread for each job, which waits on a solver or on a worker process."""

    def __init__(self, jobs: int) -> None:
        self._jobs, self._threads, self._workers = jobs, ThreadPoolExecutor(jobs), Workers(jobs)
        self._scopes: dict[Future[Answers], Scope] = {}

    def nodes(self) -> Mapping[str, int]:
        return {"": self._jobs}

    def capacity(self) -> int:
        return self._jobs

    def has_room(self) -> bool:
        return True  # a queue here costs nothing, and has no round trip to hide

    def submit(
        self, job: Job, table: Array, on: Collection[str] | None, onward: Onward | None = None
    ) -> "Future[Answers]":
        if job.external or job.isolated or self._jobs > 1:
            future = self._threads.submit(self._perform, job, table, scope := Scope(), onward)
            self._scopes[future] = scope
            future.add_done_callback(self._scopes.pop)
            return future
        future = Future()
        try:
            future.set_result(job.perform(table))
        except Exception as error:
            future.set_exception(error)
        return future

    def cancel(self, futures: "Collection[Future[Answers]]") -> None:
        running = [future for future in futures if not future.cancel()]
        for scope in filter(None, map(self._scopes.get, running)):
            scope.cancel()
        wait(running, GRACE + 1)

    def close(self) -> None:
        self.cancel(list(self._scopes))
        self._threads.shutdown(wait=False)
        self._workers.close()

    def _perform(self, job: Job, table: Array, scope: Scope, onward: Onward | None) -> Answers:
        with scope.entered():
            if job.external:
                return job.perform(table)
            return self._workers.perform(job.parcel, table, onward)


_shared: ContextVar[Pool | None] = ContextVar("pool", default=None)


@contextlib.contextmanager
def shared_pool(options: Options) -> Iterator[Pool]:
    """A pool that every evaluator opened within the block uses, so that workers start once."""
    if (pool := _shared.get()) is not None:
        yield pool
        return
    with contextlib.closing(pool := _new_pool(options)):
        token = _shared.set(pool)
        try:
            yield pool
        finally:
            _shared.reset(token)


def _new_pool(options: Options) -> Pool:
    if options.jobs > 100 or options.scheduler:
        _allow_open_files()
    if options.scheduler is None:
        return LocalPool(options.jobs)
    from uq.execution.cluster import ClusterPool

    return ClusterPool(options.scheduler, options.jobs)


def _allow_open_files() -> None:
    """The usual soft limit is 1,024."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < _OPEN_FILES:
            with contextlib.suppress(ValueError, OSError):
                wanted = _OPEN_FILES if hard < 0 else min(hard, _OPEN_FILES)
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))

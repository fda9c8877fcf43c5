"""A Dask scheduler as the pool. Only the model and its points travel: the store stays with us."""

import contextlib
import functools
import inspect
import logging
import pickle
import re
import sys
import threading
import time
import uuid
from collections.abc import Collection, Mapping
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

from uq.arrays import Array
from uq.case.slurm import is_slurm, read_slurm
from uq.errors import InputError, RunError, quoted
from uq.execution import remote
from uq.execution.calls import Answers, Lost, Setback, Unfit
from uq.execution.job import Job
from uq.providers.protocol import Provider
from uq.providers.python import PythonFunction

CONNECT_SECONDS = 10.0
_RECOUNT_SECONDS = 1.0
_PATIENCE_SECONDS = 5.0
_ADDRESS = re.compile(r"((tcp|tls|ws|wss|ucx)://)?(\[[0-9a-fA-F:.]+\]|[\w.-]+):(?P<port>\d{1,5})/?")

_log = logging.getLogger("failprob")


def _enter(*arguments: Any) -> tuple[str, str | bytes]:
    from distributed import get_worker

    try:
        from uq.execution.remote import perform
    except Exception as error:
        return get_worker().address, f"has no failprob, or another version of it ({error!r})"
    return get_worker().address, perform(*arguments)


# It travels as text, since a worker with another failprob or Python could load nothing else.
_ENTRY = f"from __future__ import annotations\n{inspect.getsource(_enter)}"


class ClusterPool:
    def __init__(self, scheduler: str, jobs: int) -> None:
        self._address, self._slurm, self._name = scheduler.strip(), None, uuid.uuid4().hex
        if not is_slurm(scheduler):
            parts = _ADDRESS.fullmatch(self._address)
            if not parts or not 0 < int(parts["port"]) < 65536:
                mend = "Give the one that the scheduler prints, as tcp://HOST:PORT, or else slurm."
                raise InputError(f"--scheduler: {quoted(self._address)} is not an address. {mend}")
        try:
            from distributed import Client
        except ImportError:
            mend = 'Install the cluster extra, as in: pip install ".[cluster]"'
            raise InputError(f"--scheduler needs Dask. {mend}") from None
        reach = {"address": self._address.rstrip("/")}
        if is_slurm(scheduler):
            from uq.execution.slurm import SlurmJobs

            self._slurm = SlurmJobs(read_slurm(scheduler), jobs)
            self._address = self._slurm.cluster.scheduler_address
            reach = {"address": self._address, "security": self._slurm.cluster.security}
        try:
            self._client: Any = Client(**reach, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, RuntimeError, ValueError, TypeError, ImportError) as error:
            self._close_slurm()
            raise RunError(
                f"Cannot reach a Dask scheduler at {self._address} ({str(error)[:200]}). "
                "Check that it is running and that the address is right, or leave out --scheduler."
            ) from None
        self._lock = threading.Lock()
        self._tasks: dict[Future[Answers], tuple[Any, Collection[str] | None]] = {}
        self._nodes: Mapping[str, int] = {}
        self._threads, self._counted, self._last_seen = 0, -_RECOUNT_SECONDS, time.monotonic()
        self._warned = False

    def nodes(self) -> Mapping[str, int]:
        if time.monotonic() - self._counted >= _RECOUNT_SECONDS:
            with self._lock:
                if time.monotonic() - self._counted >= _RECOUNT_SECONDS:
                    self._recount()
        return self._nodes

    def capacity(self) -> int:
        """Two chunks for each thread hide the round trip, and ask an adaptive cluster to grow."""
        self.nodes()
        return 2 * max(self._threads, 1)

    def has_room(self) -> bool:
        return len(self._tasks) < self.capacity()

    def submit(self, job: Job, table: Array, on: Collection[str] | None) -> "Future[Answers]":
        arguments = _expected(job), self._name, pickle.dumps((job.parcel, table))
        names = {"entry": _ENTRY, "arguments": arguments}
        task = functools.partial(eval, "exec(entry) or _enter(*arguments)", names)
        key = f"failprob-{uuid.uuid4().hex}"
        try:
            sent = self._client.submit(task, key=key, workers=on and list(on))
        except Exception:
            raise self._lost() from None
        local: Future[Answers] = Future()
        local.set_running_or_notify_cancel()
        self._tasks[local] = sent, on
        self._client.loop.add_callback(self._relay, sent, local)
        return local

    def cancel(self, futures: "Collection[Future[Answers]]") -> None:
        tasks = [task[0] for future in futures if (task := self._tasks.pop(future, None))]
        with contextlib.suppress(Exception):  # the scheduler may be what stopped us
            self._client.cancel(tasks)

    def close(self) -> None:
        with contextlib.suppress(Exception):
            if not self._slurm:
                self._client.run(remote.release, self._name, on_error="ignore", callback_timeout=5)
        with contextlib.suppress(Exception):
            self._client.close(timeout=2)
        self._close_slurm()

    def _close_slurm(self) -> None:
        if self._slurm:
            self._slurm.close()

    def _recount(self) -> None:
        tasks = self._tasks.copy()
        try:
            self._nodes = self._client.nthreads()
        except Exception:
            raise self._lost() from None
        self._threads, now = sum(self._nodes.values()), time.monotonic()
        stranded = [f for f, (_, on) in tasks.items() if on and self._nodes.keys().isdisjoint(on)]
        for future in stranded:
            if task := self._tasks.pop(future, None):
                self._client.cancel([task[0]])
                future.set_exception(Lost("its worker went away"))
        if self._slurm:
            self._slurm.keep_up(self._nodes, wanted=bool(tasks))
        if self._threads or not tasks:
            self._last_seen, self._warned = now, False
        elif now - self._last_seen > _PATIENCE_SECONDS and not self._warned:
            self._warned = True
            where = "SLURM has started" if self._slurm else f"The scheduler at {self._address} has"
            _log.warning("%s no workers. Waiting for one.", where)
        self._counted = time.monotonic()

    async def _relay(self, sent: Any, local: "Future[Answers]") -> None:
        from distributed import KilledWorker

        answer: Answers | Exception
        try:
            node, reply = await sent
            answer = Unfit(reply) if isinstance(reply, str) else pickle.loads(reply)
            if isinstance(answer, Setback):
                answer.node = node
            elif isinstance(answer, Answers):
                answer = replace(answer, node=node)
        except KilledWorker:
            answer = Lost("its worker went away")
        except BaseException as error:
            mend = "Install the same packages, in the same versions, on every node."
            cannot = RunError(f"The cluster cannot run the model ({error!r}). {mend}")
            answer = cannot if sent.status == "error" else self._lost()
        if self._tasks.pop(local, None):
            local.set_exception(answer) if isinstance(answer, Exception) else local.set_result(
                answer
            )

    def _lost(self) -> RunError:
        mend = "Start it again, then run the command again."
        return RunError(f"Lost the Dask scheduler at {self._address}. {mend}")


def _expected(job: Job) -> dict[str, str]:
    """What a worker must have, to compute what this process would."""
    names = ["Python", *remote.OURS]
    if not job.external:
        names += ["numpy", "scipy", *sorted(_imports(job.provider) - sys.stdlib_module_names)]
    return {name: remote.installed(name) for name in names}


def _imports(provider: Provider) -> frozenset[str]:
    if not isinstance(provider, PythonFunction):
        return frozenset([type(provider).__module__.partition(".")[0]])
    return provider.libraries

"""A Dask scheduler as the pool. Only the model and its points travel: the store stays with us."""

import contextlib
import logging
import re
import time
from concurrent.futures import Future
from typing import Any

from uq.errors import InputError, RunError, quoted
from uq.execution.calls import Answers, Crash
from uq.execution.job import Job, perform_packed
from uq.inputs.marginals import Array
from uq.providers import _process

CONNECT_SECONDS = 10.0
_RECOUNT_SECONDS = 1.0
_PATIENCE_SECONDS = 5.0
_ADDRESS = re.compile(r"((tcp|tls|ws|wss|ucx)://)?(\[[0-9a-fA-F:.]+\]|[\w.-]+):(?P<port>\d{1,5})/?")

_log = logging.getLogger("failprob")


class ClusterPool:
    def __init__(self, address: str) -> None:
        self._address = address = address.strip()
        parts = _ADDRESS.fullmatch(address)
        if not parts or not 0 < int(parts["port"]) < 65536:
            mend = "Give the one that the scheduler prints, in the form tcp://HOST:PORT."
            raise InputError(f"--scheduler: {quoted(address)} is not an address. {mend}")
        try:
            from distributed import Client
        except ImportError:
            mend = 'Install the cluster extra, as in: pip install ".[cluster]"'
            raise InputError(f"--scheduler needs Dask. {mend}") from None
        try:
            self._client: Any = Client(
                address.rstrip("/"), timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, RuntimeError, ValueError, TypeError, ImportError) as error:
            raise RunError(
                f"Cannot reach a Dask scheduler at {address} ({str(error)[:200]}). "
                "Check that it is running and that the address is right, or leave out --scheduler."
            ) from None
        self._threads, self._counted, self._last_seen = 0, -_RECOUNT_SECONDS, time.monotonic()
        self._warned = False

    def capacity(self) -> int:
        """Two chunks for each thread hide the round trip, and ask an adaptive cluster to grow."""
        now = time.monotonic()
        if now - self._counted >= _RECOUNT_SECONDS:
            self._counted = now
            try:
                self._threads = sum(self._client.nthreads().values())
            except Exception:
                raise self._lost() from None
            if self._threads:
                self._last_seen, self._warned = now, False
            elif now - self._last_seen > _PATIENCE_SECONDS and not self._warned:
                self._warned = True
                _log.warning("The scheduler at %s has no workers. Waiting for one.", self._address)
        return 2 * max(self._threads, 1)

    def submit(self, job: Job, table: Array) -> "Future[Answers]":
        packed = job.packed
        try:
            remote = self._client.submit(perform_packed, packed, table, pure=False)
        except Exception:
            raise self._lost() from None
        local: Future[Answers] = Future()
        local.set_running_or_notify_cancel()
        self._client.loop.add_callback(self._relay, remote, local)
        return local

    async def _relay(self, remote: Any, local: "Future[Answers]") -> None:
        from distributed import KilledWorker

        try:
            local.set_result(await remote)
        except KilledWorker:
            local.set_exception(
                Crash("the worker process died: a crash, an exit, or too little memory")
            )
        except (Crash, InputError, RunError) as error:
            local.set_exception(error)
        except BaseException as error:
            if remote.status == "error":
                mend = "Install the same packages, in the same versions, on every node."
                local.set_exception(
                    RunError(f"The cluster cannot run the model ({error!r}). {mend}")
                )
            else:
                local.set_exception(self._lost())

    def cancel(self, owner: str) -> None:
        with contextlib.suppress(Exception):  # the scheduler may be what stopped us
            self._client.run(_process.cancel, owner, on_error="ignore")

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._client.close(timeout=2)

    def _lost(self) -> RunError:
        mend = "Start it again, then run the command again."
        return RunError(f"Lost the Dask scheduler at {self._address}. {mend}")

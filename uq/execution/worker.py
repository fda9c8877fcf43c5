"""One worker process, from joblib's loky, that can die or be killed without touching the rest."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from multiprocessing import Pipe, set_start_method
from typing import Any, TypeVar

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor
from joblib.externals.loky.process_executor import BrokenProcessPool

from uq.execution.calls import Crash
from uq.providers._guardian import end_group

T = TypeVar("T")

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
_GRACE = 2.0
"""Seconds that an idle worker gets to close its files."""


class Worker:
    """In a pool of several, one death would fail every task. So each has an executor of its own."""

    def __init__(self, among: int) -> None:
        threads = str(max(cpu_count() // among, 1))
        limits = {name: os.environ.get(name, threads) for name in _THREAD_LIMITS if among > 1}
        self._their_end, self._lifeline = Pipe(duplex=False)
        self._executor = ProcessPoolExecutor(
            1, initializer=_settle, initargs=(self._their_end,), env=limits
        )
        with _deaf_to_ctrl_c():
            self._executor.submit(int)
        self._processes = self._executor._processes
        self._first = next(iter(self._processes.values()), None)

    def call(self, function: Callable[..., T], *arguments: object) -> T:
        try:
            return self._executor.submit(function, *arguments).result()
        except BrokenProcessPool:
            if self._first is not None:
                end_group(self._first.pid)
            raise Died("the worker process died: a crash, an exit, or too little memory") from None

    def dismiss(self) -> None:
        """Ask an idle worker to leave. `kill` must follow."""
        self._executor.shutdown(wait=False)

    def kill(self, *, gently: bool = False) -> None:
        for process in filter(None, {self._first, *self._processes.copy().values()}):
            if gently:
                process.join(_GRACE)
            end_group(process.pid)
            if process.exitcode is None:  # too young to lead a group
                process.terminate()
                process.join(_GRACE)
        self._lifeline.close()
        self._their_end.close()


class Died(Crash):
    """The worker is gone, with whatever it was doing."""


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A process started here inherits the mask, and so prints no traceback while it starts."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _settle(lifeline: Any) -> None:
    """In the worker: print to standard error, lead a group, and never outlive the parent."""
    os.dup2(2, 1)
    # Freeing one large block makes glibc keep a solver's arrays, and not map them anew each time.
    bytes(2**24)
    set_start_method(None, force=True)  # a model's own pool starts as it does in a script
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        os.setsid()
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    def follow_parent() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv_bytes()
        end_group(os.getpid())

    threading.Thread(target=follow_parent, daemon=True).start()

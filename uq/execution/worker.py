"""Worker processes, each of which can die or be killed without touching the rest.

The pools of `concurrent.futures` and joblib fail every task when one worker dies, and have no
public way to end one that hangs. So a worker is a plain child, sent pickles on its standard input.
"""

import contextlib
import gc
import importlib
import os
import pickle
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import IO, Any

from uq.arrays import Array
from uq.errors import InputError, RunError
from uq.execution.calls import Answers, Crash, Lost, Onward, Setback
from uq.execution.job import Parcel, unpacked
from uq.execution.watch import note_writes
from uq.providers import _guardian, _process

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
_GRACE = 2.0
"""Seconds that an idle worker gets to close its files."""
_QUICK_CALLS_SECONDS = 1.0
"""Allowed for all but the last call of a chunk, which are quick or it would have ended."""
_MAIN = f"import sys; sys.path[:] = sys.argv[1:]; del sys.argv[1:]; import {__name__} as w; w."


class Workers:
    """As many as there are threads that call at once."""

    def __init__(self, among: int) -> None:
        cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
        threads = str(max(cores // among, 1))
        self._limits = dict.fromkeys(_THREAD_LIMITS if among > 1 else (), threads)
        self._crowded = sys.platform == "linux" and among > cores
        self._template: _process.Guardian | None = None
        self._starting = threading.Semaphore(cores)
        self._lock = threading.Lock()
        self._idle: list[_Worker] | None = []

    def perform(self, parcel: Parcel, table: Array, onward: Onward | None = None) -> Answers:
        if (worker := self._take()) is None:
            # Started all at once on few cores, no worker would be ready until the last one was.
            with self._starting:
                worker = self._take() or _Worker(self._start)
        try:
            return worker.perform(parcel, table, onward)
        finally:
            with self._lock:
                if worker.alive and self._idle is not None:
                    self._idle.append(worker)
                else:
                    worker.tree.end()

    def close(self) -> None:
        with self._lock:
            idle, self._idle = self._idle or [], None
            if self._template:
                self._template.close()
        for worker in idle:
            worker.dismiss()
        for worker in idle:
            with _process.minding(worker.tree, _GRACE):
                worker.tree.wait()

    def _start(self, streams: Sequence[int]) -> _process.Tree:
        """Workers that outnumber the cores would queue for their imports, so they share them."""
        paths, env = [str(Path(entry).absolute()) for entry in sys.path], self._limits | os.environ
        if not self._crowded:
            command = [sys.executable, "-c", f"{_MAIN}serve()", *paths]
            return _process.start(command, Path(), streams, env)
        with self._lock:
            if self._idle is None:
                raise Lost("the run has stopped")
            if not self._template or self._template.process.poll() is not None:
                command = [sys.executable, "-c", f"{_MAIN}serve_copies()", *paths]
                self._template = _process.Guardian(command, env)
            return self._template.copy(streams)

    def _take(self) -> "_Worker | None":
        with self._lock:
            if self._idle is None:
                raise Lost("the run has stopped")
            return self._idle.pop() if self._idle else None


class _Worker:
    def __init__(self, start: Callable[[Sequence[int]], _process.Tree]) -> None:
        try:
            (theirs_in, requests), (replies, theirs_out) = os.pipe(), os.pipe()
            self._requests, self._replies = os.fdopen(requests, "wb"), os.fdopen(replies, "rb")
            with os.fdopen(theirs_in), os.fdopen(theirs_out, "w"):
                self.tree = start([theirs_in, theirs_out, 2])
            self.alive, self._parcel = True, b""
            self._receive(None)
        except (OSError, Crash) as error:
            raise RunError(f"A worker cannot be started ({error}). Use fewer jobs.") from None

    def perform(self, parcel: Parcel, table: Array, onward: Onward | None) -> Answers:
        known, self._parcel = parcel.packed == self._parcel, parcel.packed
        with contextlib.suppress(OSError):  # it has died, which the reply will show
            _send(self._requests, (None if known else parcel, table, onward is not None))
        reply = self._receive(None, onward=onward)
        while parcel.timeout and not isinstance(reply, Answers | Exception):
            if onward and reply:
                onward(reply)
            # A chunk that is late is only split, so the time-out is exact for a call that fails.
            reply = self._receive(parcel.timeout, _QUICK_CALLS_SECONDS * (len(table) > 1))
        if isinstance(reply, Exception):
            raise reply
        return reply

    def dismiss(self) -> None:
        self.alive = False
        for pipe in (self._requests, self._replies):
            with contextlib.suppress(OSError):
                pipe.close()

    def _receive(
        self, timeout: float | None, more: float = 0.0, onward: Onward | None = None
    ) -> Any:
        with _process.minding(self.tree, timeout and timeout + more) as late:
            with contextlib.suppress(EOFError, pickle.UnpicklingError):
                while isinstance(reply := pickle.load(self._replies), bytes) and onward:
                    onward(reply)
                if not late.is_set():
                    return reply
            self.dismiss()
            status = self.tree.wait()
        if late.is_set():
            raise Crash(f"timed out after {timeout:g} s")
        if status is None:
            raise Lost("the worker process was ended from outside")
        how = f"signal {-status}" if status < 0 else f"exit status {status}"
        hint = ", as when memory runs out" * (status == -9)
        raise Crash(f"the worker process died ({how}{hint})")


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def serve() -> None:
    """The worker's life. What the model prints goes to standard error, and it reads nothing."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Freeing one large block makes glibc keep a solver's arrays, and not map them anew each time.
    bytes(2**24)
    sys.addaudithook(note_writes)
    with contextlib.ExitStack() as stack, contextlib.suppress(EOFError, BrokenPipeError):
        _send(replies, None)
        while True:
            sent, table, streamed = pickle.load(requests)
            if sent:
                parcel = sent
                _enter(parcel.folder, stack)
            _send(replies, _answer(parcel, table, replies, streamed))


def serve_copies() -> None:
    """The life of a template, each fork of which is a worker."""
    importlib.import_module("cloudpickle")  # which every job is packed with
    gc.freeze()  # or each copy's first collection would copy every page
    if _guardian.serve(copies=True):
        serve()


def _enter(folder: Path, stack: contextlib.ExitStack) -> None:
    """A node that lacks the run's folder uses an empty one, where no other file can be mistaken."""
    try:
        os.chdir(folder)
    except OSError:
        os.chdir(stack.enter_context(tempfile.TemporaryDirectory(prefix="uq-no-shared-folder-")))


def _answer(
    parcel: Parcel, table: Array, replies: IO[bytes], streamed: bool
) -> Answers | Exception:
    def started() -> None:
        if parcel.timeout:
            _send(replies, None)

    try:
        return unpacked(parcel.packed).perform(
            table, started, partial(_send, replies) if streamed else None
        )
    except (Setback, InputError, RunError) as error:
        return error
    except Exception as error:
        return Crash(f"{type(error).__name__}: {error}"[:300])

"""Running a program so that nothing it starts outlives its time-out, its run, or us."""

import contextlib
import marshal
import os
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from uq.providers import _guardian

_lock = threading.Lock()
_guardians: "dict[int, Guardian]" = {}
"""By our process id, so that a fork of ours starts its own."""


class Interrupted(Exception):
    """The program was ended from outside: its run has stopped, or its node was pre-empted."""


class Guardian:
    """The process that starts programs for us. It ends when its line closes."""

    def __init__(self, command: Sequence[str], env: Mapping[str, str] | None = None) -> None:
        self._line, theirs = socket.socketpair()
        self._lock, nowhere = threading.Lock(), subprocess.DEVNULL
        with theirs:
            for end in (self._line, theirs):
                end.settimeout(None)
            self.process = subprocess.Popen(
                command,
                env=env,
                stdin=theirs.fileno(),
                stdout=nowhere,
                stderr=nowhere,
                start_new_session=True,
            )

    def ask(self, request: dict[str, Any], descriptors: Sequence[int]) -> None:
        data = marshal.dumps(request)
        message = len(data).to_bytes(4) + data
        with self._lock:
            sent = socket.send_fds(self._line, [message], descriptors) if descriptors else 0
            self._line.sendall(message[sent:])

    def copy(self, streams: Sequence[int]) -> "_Kept":
        """Start a fork of a guardian that serves copies of itself."""
        return _Kept((), Path(), streams, {}, self)

    def close(self) -> None:
        self._line.close()
        self.process.kill()  # its keepers do not need it
        self.process.wait()


class _Kept:
    """A program and everything that it starts, under a keeper of the guardian's."""

    def __init__(
        self,
        command: Sequence[str],
        folder: Path,
        streams: Sequence[int],
        env: Mapping[str, str],
        guardian: Guardian | None = None,
    ) -> None:
        self._line, theirs = socket.socketpair()
        self._line.settimeout(None)
        with theirs:
            request = {"args": list(command), "cwd": str(folder.absolute()), "env": dict(env)}
            (guardian or _usual_guardian()).ask(request, [theirs.fileno(), *streams])

    def wait(self) -> int | None:
        """The exit status once the whole tree has gone, or None if it was ended."""
        word, _, number = self._line.recv(64).decode().partition(" ")
        self._line.close()
        if word == "error":
            raise OSError(int(number), os.strerror(int(number)))
        return int(number) if word else None

    def end(self) -> None:
        with contextlib.suppress(OSError):  # it has already gone
            self._line.shutdown(socket.SHUT_WR)


class _OnWindows:
    """The same without a keeper, so that the tree outlives us if we are killed."""

    def __init__(
        self, command: Sequence[str], folder: Path, streams: Sequence[int], env: Mapping[str, str]
    ) -> None:
        stdin, stdout, stderr = streams
        group = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
        self._ended = False
        self._program = subprocess.Popen(
            command,
            cwd=folder,
            env=env,
            stdin=stdin,
            stdout=stdout,
            stderr=stderr,
            creationflags=group,
        )

    def wait(self) -> int | None:
        status = self._program.wait()
        return None if self._ended else status

    def end(self) -> None:
        if self._program.returncode is None:
            self._ended, pid = True, str(self._program.pid)
            subprocess.run(["taskkill", "/F", "/T", "/PID", pid], capture_output=True)


Tree = _Kept | _OnWindows
start = _OnWindows if sys.platform == "win32" else _Kept


class Scope:
    """Work in one thread, whose program another thread can end."""

    def __init__(self) -> None:
        self.tree: Tree | None = None
        self.cancelled = False

    @contextlib.contextmanager
    def entered(self) -> Iterator[None]:
        token = _scope.set(self)
        try:
            yield
        finally:
            _scope.reset(token)

    def cancel(self) -> None:
        self.cancelled = True
        if tree := self.tree:
            tree.end()


_scope: ContextVar[Scope | None] = ContextVar("scope", default=None)


@contextlib.contextmanager
def minding(tree: Tree, timeout: float | None = None) -> Iterator[threading.Event]:
    """End the tree if the scope is cancelled, or after `timeout`, which sets the event."""
    scope, late, timer = _scope.get() or Scope(), threading.Event(), None

    def expire() -> None:
        late.set()
        tree.end()

    scope.tree = tree
    try:
        if scope.cancelled:
            tree.end()
        if timeout:
            timer = threading.Timer(min(timeout, threading.TIMEOUT_MAX), expire)
            timer.daemon = True
            timer.start()
        yield late
    except BaseException:
        tree.end()
        raise
    finally:
        scope.tree = None
        if timer:
            timer.cancel()


def run(command: Sequence[str], folder: Path, timeout: float | None) -> int | None:
    """The exit status, or None after a time-out. It prints into `stdout.txt` and `stderr.txt`."""
    with (
        Path(os.devnull).open("rb") as nothing,
        (folder / "stdout.txt").open("wb") as out,
        (folder / "stderr.txt").open("wb") as err,
    ):
        solver = start(command, folder, [nothing.fileno(), out.fileno(), err.fileno()], os.environ)
    with minding(solver, timeout) as late:
        status = solver.wait()
    if status is None and not late.is_set():
        raise Interrupted
    return status


def remove_if_killed(scratch: Path) -> None:
    if sys.platform != "win32":
        _usual_guardian().ask({"remove": str(scratch)}, [])


def _usual_guardian() -> Guardian:
    with _lock:
        if os.getpid() not in _guardians or _guardians[os.getpid()].process.poll() is not None:
            _guardians[os.getpid()] = Guardian([sys.executable, "-I", "-S", _guardian.__file__])
        return _guardians[os.getpid()]

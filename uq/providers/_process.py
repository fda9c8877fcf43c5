"""Running a solver so that nothing it starts outlives its time-out, its run, or us."""

import atexit
import contextlib
import functools
import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from uq.providers import _guardian
from uq.providers._guardian import end_group

_OWN_GROUP: dict[str, Any] = {"start_new_session": True}
if sys.platform == "win32":
    _OWN_GROUP = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}

_lock = threading.Lock()
_owners: dict[int, str] = {}
_cancelled: set[str] = set()


class Cancelled(Exception):
    """The run that this solver belonged to has stopped."""


def run(arguments: Sequence[str], folder: Path, timeout: float | None, owner: str) -> int | None:
    """The exit status, or None after a time-out. It prints into `stdout.txt` and `stderr.txt`."""
    with _lock:
        if owner in _cancelled:
            raise Cancelled
        _watcher()
        with (folder / "stdout.txt").open("wb") as out, (folder / "stderr.txt").open("wb") as err:
            solver = subprocess.Popen(
                arguments,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                **_OWN_GROUP,
            )
        _owners[solver.pid] = owner
        _tell(f"+{solver.pid}")
    late = threading.Event()

    def expire() -> None:
        late.set()
        end_group(solver.pid)

    # Popen.wait with a time-out polls, which adds up to 50 ms to every call.
    timer = threading.Timer(min(timeout or 0, threading.TIMEOUT_MAX), expire)
    timer.daemon = True
    try:
        if timeout:
            timer.start()
        status = solver.wait()
    finally:
        timer.cancel()
        if sys.platform != "win32" or solver.returncode is None:
            end_group(solver.pid)
        solver.wait()
        with _lock:
            del _owners[solver.pid]
            _tell(f"-{solver.pid}")
    if owner in _cancelled:
        raise Cancelled
    return None if late.is_set() else status


def cancel(owner: str) -> None:
    """End this owner's solvers, and refuse to start more."""
    with _lock:
        _cancelled.add(owner)
        for pid, whose in _owners.items():
            if whose == owner:
                end_group(pid)


def remove_if_killed(scratch: Path) -> None:
    with _lock:
        _tell(f"@{bytes(scratch).hex()}")


def _tell(line: str) -> None:
    pipe = _watcher().stdin
    assert pipe is not None
    with contextlib.suppress(OSError):  # someone has killed it, which harms no result
        pipe.write(f"{line}\n".encode())


@functools.cache
def _watcher() -> "subprocess.Popen[bytes]":
    guardian = subprocess.Popen(
        [sys.executable, "-I", "-S", _guardian.__file__],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        **_OWN_GROUP,
    )
    atexit.register(_dismiss, guardian)
    return guardian


def _dismiss(guardian: "subprocess.Popen[bytes]") -> None:
    with contextlib.suppress(subprocess.TimeoutExpired):  # a fork of ours holds the pipe open
        guardian.communicate(timeout=1)

"""A small process that starts our solvers and workers, and ends all that they leave behind.

For each program it forks a keeper. On Linux the keeper is a "child subreaper" (prctl(2)): an
orphan becomes its child, so no process leaves the tree, whatever its group or session. The keeper
ends the tree when the program exits, or when its line to us closes, as it does if we are killed.

It is run as a script in a bare interpreter, so it imports only the standard library. A Python
program that is wanted many times can instead call `serve` itself, once it has made its imports.
"""

import contextlib
import marshal
import os
import select
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

GRACE = 2.0
"""Seconds between SIGTERM and SIGKILL, in which `mpirun` or `srun` can end their remote ranks."""
_HOPELESS = 10.0
"""Seconds after which a process that cannot be killed is left."""
_PR_SET_CHILD_SUBREAPER = 36


def serve(*, copies: bool = False) -> bool:
    """A request is its length, with any descriptors, and then a dict.

    With `copies` each program is a fork of this process, in which this returns True.
    """
    line, folders, adopt_orphans = socket.socket(fileno=0), [], _subreaper()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while True:
        size, descriptors, *_ = socket.recv_fds(line, 4, 4)
        data = line.recv(int.from_bytes(size), socket.MSG_WAITALL) if size else b""
        if not size or len(data) < int.from_bytes(size):
            break
        request = marshal.loads(data)
        if "remove" in request:
            folders.append(request["remove"])
        elif os.fork() == 0:
            is_copy = False
            try:
                line.close()
                adopt_orphans()
                is_copy = _keep(request, copies, *descriptors)
            finally:
                if not is_copy:
                    os._exit(0)
            return True
        for descriptor in descriptors:
            os.close(descriptor)
    if folders := list(filter(os.path.isdir, folders)):
        import shutil

        with contextlib.suppress(ChildProcessError):
            os.wait()  # with SIGCHLD ignored, until every keeper has gone
        for folder in folders:
            shutil.rmtree(folder, ignore_errors=True)
    return False


def _subreaper() -> Callable[[], object]:
    if sys.platform != "linux":
        return lambda: None
    import ctypes

    prctl, on = ctypes.CDLL(None).prctl, ctypes.c_ulong(1)
    return lambda: prctl(_PR_SET_CHILD_SUBREAPER, on, 0, 0, 0)


def _keep(request: dict[str, Any], copies: bool, line: int, *streams: int) -> bool:
    """Answers `exit STATUS` or `error ERRNO`, once the tree is gone; or nothing if it was ended."""
    signals, wake = os.pipe()
    os.set_blocking(wake, False)
    signal.set_wakeup_fd(wake, warn_on_full_buffer=False)
    for number in (signal.SIGCHLD, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    try:
        request |= dict(zip(("stdin", "stdout", "stderr"), streams, strict=True))
        program = None if copies else subprocess.Popen(**request, start_new_session=True)
        pid = program.pid if program else os.fork()
    except OSError as error:
        os.write(line, f"error {error.errno}".encode())
        return False
    if not pid:
        _become_program(streams, [line, signals, wake])
        return True
    for stream in streams:
        os.close(stream)
    statuses: dict[int, int] = {}
    while pid not in statuses:
        ready = select.select([line, signals], [], [])[0]
        if line in ready or signal.SIGTERM in os.read(signals, 4096):
            break
        _reap(statuses)
    answer = f"exit {statuses[pid]}" if pid in statuses else ""
    _end_tree(pid, statuses)
    os.write(line, answer.encode())
    return False


def _become_program(streams: Sequence[int], keepers: Sequence[int]) -> None:
    """Leave a fork of the keeper as `subprocess` would have started it."""
    signal.set_wakeup_fd(-1)
    for number in (signal.SIGCHLD, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    os.setsid()
    for descriptor in keepers:
        os.close(descriptor)
    for standard, stream in enumerate(streams):
        os.dup2(stream, standard)
        os.close(stream)


def _reap(statuses: dict[int, int]) -> bool:
    """Whether a child is left."""
    try:
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            statuses[ended[0]] = os.waitstatus_to_exitcode(ended[1])
    except ChildProcessError:
        return False
    return True


def _end_tree(leader: int, statuses: dict[int, int]) -> None:
    start, asked = time.monotonic(), set[int]()
    while _reap(statuses) and (waited := time.monotonic() - start) < _HOPELESS:
        family = _descendants()
        for pid in family | asked if waited > GRACE and sys.platform != "linux" else family:
            with contextlib.suppress(OSError):
                if waited > GRACE or pid not in asked:
                    os.kill(pid, signal.SIGKILL if waited > GRACE else signal.SIGTERM)
        asked |= family
        time.sleep(min(0.001 + waited / 4, 0.1))
    if sys.platform != "linux":  # where orphans go to init, the group is the best trace of them
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def _descendants() -> set[int]:
    listed = os.path.exists(f"/proc/self/task/{os.getpid()}/children")  # noqa: PTH110
    parents = {} if listed else _parents()
    family = [os.getpid()]
    for pid in family:
        family += _children(pid) if listed else [p for p in parents if parents[p] == pid]
    return set(family[1:])


def _children(pid: int) -> list[int]:
    children: list[int] = []
    with contextlib.suppress(OSError):
        for thread in os.listdir(f"/proc/{pid}/task"):  # noqa: PTH208
            children += map(int, _read(f"/proc/{pid}/task/{thread}/children").split())
    return children


def _parents() -> dict[int, int]:
    if sys.platform != "linux":
        table = subprocess.run(["ps", "-Ao", "pid=,ppid="], capture_output=True).stdout
        return {int(row.split()[0]): int(row.split()[1]) for row in table.splitlines()}
    pids = filter(str.isdigit, os.listdir("/proc"))  # noqa: PTH208
    fields = {int(pid): _read(f"/proc/{pid}/stat").rpartition(b")")[2].split() for pid in pids}
    return {pid: int(own[1]) for pid, own in fields.items() if own}


def _read(path: str) -> bytes:
    with contextlib.suppress(OSError), open(path, "rb") as file:  # noqa: PTH123
        return file.read()
    return b""


if __name__ == "__main__":
    serve()

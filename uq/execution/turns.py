"""Several runs on one pool. They take turns to think, and wait for their models side by side.

Methods, plots and lazy imports need not be safe in threads, since only one run is in them at once.
"""

import contextlib
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field

_GRACE_SECONDS = 3.0
"""How long a stopped run gets to end its solvers and write its last calls."""


class _Stopped(BaseException):
    """Another thread met Ctrl-C, or an error that ends every run."""


@dataclass(frozen=True)
class _Turns:
    baton: threading.Lock = field(default_factory=threading.Lock)
    stop: threading.Event = field(default_factory=threading.Event)


_turns: ContextVar[_Turns | None] = ContextVar("turns", default=None)


def side_by_side(tasks: Sequence[Callable[[], None]], at_once: int) -> None:
    """Do every task, with at most so many under way."""
    if min(at_once, len(tasks)) <= 1:
        for task in tasks:
            task()
        return
    import uq.execution.worker  # noqa: F401  (or several threads would import it at once)

    turns, waiting, errors = _Turns(), deque(tasks), list[BaseException]()
    ended = threading.Semaphore(0)

    def work() -> None:
        _turns.set(turns)
        try:
            with turns.baton:
                while waiting and not turns.stop.is_set():
                    waiting.popleft()()
        except BaseException as error:
            errors.append(error)
            turns.stop.set()
        finally:
            ended.release()

    running = min(at_once, len(tasks))
    for _ in range(running):
        threading.Thread(target=copy_context().run, args=(work,), daemon=True).start()
    try:
        while running:
            running -= ended.acquire(timeout=0.5)
    finally:
        turns.stop.set()
        deadline = time.monotonic() + _GRACE_SECONDS
        for _ in range(running):
            ended.acquire(timeout=max(deadline - time.monotonic(), 0.0))
    if errors:
        raise errors[0]


@contextlib.contextmanager
def others_turn() -> Iterator[None]:
    """Let the other runs think while this one's model works."""
    if (turns := _turns.get()) is None:
        yield
        return
    turns.baton.release()
    try:
        yield
    finally:
        turns.baton.acquire()


def stop_if_asked() -> None:
    if (turns := _turns.get()) is not None and turns.stop.is_set():
        raise _Stopped

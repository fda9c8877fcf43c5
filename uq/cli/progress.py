"""A progress bar on standard error, shown only once the work has proved long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_PATIENCE = 1.0
_LOG_EVERY = 30.0
"""Seconds between plain lines when standard error is a file, as in a batch job."""


@contextmanager
def progress_bar(label: str = "model calls") -> Iterator[Callable[[int, int | None], None]]:
    """Gives a function to call with the work done, and the total where it is known."""
    on_screen = sys.stderr.isatty()
    due = time.monotonic() + (_PATIENCE if on_screen else _LOG_EVERY)
    bar: Any = None

    def update(done: int, total: int | None) -> None:
        nonlocal bar, due
        if bar is None and time.monotonic() < due:
            return
        total = total if total and total >= done else None
        count = f"{done:,} of {total:,} {label}" if total else f"{done:,} {label}"
        if not on_screen:
            due = time.monotonic() + _LOG_EVERY
            print(count, file=sys.stderr, flush=True)
            return
        if bar is None:
            bar = stack.enter_context(_bar())
            bar.add_task(count, total=total)
        bar.update(bar.task_ids[0], description=count, completed=done, total=total)

    with ExitStack() as stack:
        yield update


def _bar() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    return Progress(
        BarColumn(),
        TextColumn("{task.description}", markup=False),
        TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )

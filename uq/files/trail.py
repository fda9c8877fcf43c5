"""A trail of the files that were read, so that a result can say what it rests on."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

Trail = dict[Path, str | None]
"""The SHA-256 of each file as it was read; None for one that something else reads."""

_TRAIL: ContextVar[Trail | None] = ContextVar("trail", default=None)


@contextmanager
def trail() -> Iterator[Trail]:
    """Gathers every file that is read within it."""
    files: Trail = {}
    token = _TRAIL.set(files)
    try:
        yield files
    finally:
        _TRAIL.reset(token)


def mark(path: Path, content: bytes | None = None) -> None:
    if (files := _TRAIL.get()) is not None and files.get(path := path.absolute()) is None:
        files[path] = None if content is None else hashlib.sha256(content).hexdigest()

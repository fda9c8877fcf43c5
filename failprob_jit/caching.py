"""Compile a function at its first call, and keep the machine code for later processes."""

import contextlib
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import is_jitted

F = TypeVar("F", bound=Callable[..., Any])

_numba: Any = numba  # its annotations lack some of its settings
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
    "_nrt": False,  # counting references to arrays would cost more than most of the loops
}


def inline(function: F) -> F:
    """A part of a kernel, which only compiled code can call."""
    return cast(F, _numba.njit(function, no_cpython_wrapper=True, forceinline=True, **_OPTIONS))


def kernel(function: F) -> F:
    """A function that Python calls. Without any folder to write in, each process compiles it."""
    folder, usual = _cache_folder(), _numba.config.CACHE_DIR
    # Numba notices an edit only in the kernel's own file, and not in those of its parts.
    _numba.config.CACHE_DIR = str(folder / _digest(function.__module__)) if folder else usual
    try:
        return cast(F, _numba.njit(function, nogil=True, cache=bool(folder), **_OPTIONS))
    finally:
        _numba.config.CACHE_DIR = usual


class _Notice(event.Listener):
    """Tells a person at a terminal why a first run pauses."""

    told = False

    def on_start(self, started: Any) -> None:
        ours = started.data["dispatcher"].targetoptions.get("_nrt") is False
        if ours and not self.told and sys.stderr and sys.stderr.isatty():
            self.told = True
            print("Compiling for this machine, once. It takes some seconds.", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())


@cache
def _digest(name: str) -> str:
    """Of a module's source, this package's, and that of each module whose parts it imports."""
    module = sys.modules[name]
    others = {value.__module__ for value in vars(module).values() if is_jitted(value)} - {name}
    files = [Path(str(module.__file__)), *sorted(Path(__file__).parent.glob("*.py"))]
    text = b"".join(map(Path.read_bytes, files)) + "".join(map(_digest, sorted(others))).encode()
    return hashlib.sha256(text).hexdigest()[:16]


@cache
def _cache_folder() -> Path | None:
    for folder in _candidates():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "failprob")
    yield Path(__file__).with_name("__pycache__")
    with contextlib.suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "failprob")
    # The cache holds code, so a temporary folder serves only if nobody else can write in it.
    with contextlib.suppress(OSError, AttributeError):
        own = Path(tempfile.gettempdir(), f"failprob-{os.getuid()}")
        own.mkdir(mode=0o700, exist_ok=True)
        if own.lstat().st_uid == os.getuid() and not own.lstat().st_mode & 0o077:
            yield own

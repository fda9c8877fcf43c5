"""Writing a file whole or not at all, so that a full disk never harms the one it replaces."""

import contextlib
import os
from pathlib import Path

from uq.errors import InputError, RunError


def make_folder(folder: Path) -> None:
    """Make sure, before any work is done, that results can be written there."""
    probe = folder / f".probe.{os.getpid()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError as error:
        reason = "it is a file" if folder.is_file() else error.strerror
        raise InputError(f"{folder}: cannot write there ({reason}). Name another folder.") from None


def write_file(path: Path, content: str | bytes) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content.encode("utf-8") if isinstance(content, str) else content)
        partial.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            partial.unlink()
        mend = "Free some space or name another folder, then run the command again."
        raise RunError(f"{path}: cannot be written ({error.strerror}). {mend}") from None

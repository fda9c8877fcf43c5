"""The calls of a run folder, in one SQLite file.

A row holds a block of calls as little-endian arrays, which costs a fast model next to nothing.
The rollback journal is used, not the write-ahead log, which is unsafe on network file systems.
"""

import contextlib
import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from uq.errors import InputError, RunError
from uq.execution.calls import Block

FORMAT = 1
FILE_NAME = "calls.sqlite"

_APPLICATION = int.from_bytes(b"fprb")
_LOCK_SECONDS = 120
_TABLES = (
    """CREATE TABLE models (id INTEGER PRIMARY KEY, key TEXT NOT NULL, name TEXT NOT NULL,
       kind TEXT NOT NULL, inputs TEXT NOT NULL, outputs TEXT NOT NULL, files TEXT NOT NULL)""",
    """CREATE TABLE blocks (id INTEGER PRIMARY KEY AUTOINCREMENT, model INTEGER NOT NULL,
       timeout REAL, causes TEXT, points BLOB NOT NULL, inputs BLOB NOT NULL,
       outputs BLOB NOT NULL)""",
    f"PRAGMA application_id = {_APPLICATION}",
    f"PRAGMA user_version = {FORMAT}",
)


@dataclass(frozen=True)
class Version:
    """One state of one model: calls are reused only within it."""

    key: str
    name: str
    kind: str
    inputs: Mapping[str, str | None]
    """The unit of each column of inputs; None where it is whatever the case declares."""
    outputs: Mapping[str, str | None]
    files: Mapping[str, str]
    """A hash of each data file that it may have read."""


class Store:
    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        with self._guarded():
            self._db = sqlite3.connect(self.path, timeout=_LOCK_SECONDS, isolation_level=None)
        try:
            self._open()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._db.close()

    def versions(self) -> dict[int, Version]:
        query = "SELECT id, key, name, kind, inputs, outputs, files FROM models ORDER BY id"
        with self._guarded():
            return {
                number: Version(key, name, kind, *map(json.loads, rest))
                for number, key, name, kind, *rest in self._db.execute(query).fetchall()
            }

    def register(self, version: Version) -> int:
        """The number of this version, which is added if it is new."""
        described = [json.dumps(part) for part in (version.inputs, version.outputs, version.files)]
        with self._transaction():
            for number, known in self.versions().items():
                if (known.key, known.files) == (version.key, version.files):
                    return number
            row = (version.key, version.name, version.kind, *described)
            added = self._db.execute("INSERT INTO models VALUES (NULL, ?, ?, ?, ?, ?, ?)", row)
            return added.lastrowid or 0

    def add(self, model: int, blocks: Sequence[Block], timeout: float | None) -> None:
        """All of them or none, and on the disk before this returns."""
        rows = (
            (
                model,
                timeout,
                None if block.causes is None else json.dumps(block.causes),
                block.points.astype("<u8", copy=False).tobytes(),
                block.inputs.astype("<f8", copy=False).tobytes(),
                block.outputs.astype("<f8", copy=False).tobytes(),
            )
            for block in blocks
        )
        with self._transaction():
            self._db.executemany("INSERT INTO blocks VALUES (NULL, ?, ?, ?, ?, ?, ?)", rows)

    def block_numbers(self, model: int) -> list[int]:
        return self._numbers("model = ?", model)

    def reusable_numbers(self, model: int, timeout: float | None) -> list[int]:
        """A call that failed under another time-out deserves another try."""
        return self._numbers("model = ? AND (causes IS NULL OR timeout IS ?)", model, timeout)

    def block(self, number: int, version: Version) -> Block | None:
        """None when another process has just forgotten it."""
        query = "SELECT points, inputs, outputs, causes FROM blocks WHERE id = ?"
        with self._guarded():
            for points, inputs, outputs, causes in self._db.execute(query, (number,)).fetchall():
                n = len(points) // 8
                return Block(
                    np.frombuffer(points, "<u8"),
                    np.frombuffer(inputs, "<f8").reshape(n, len(version.inputs)),
                    np.frombuffer(outputs, "<f8").reshape(n, len(version.outputs)),
                    causes and json.loads(causes),
                )
        return None

    def forget_failed(self) -> int:
        """Remove the failed calls, so that the next run tries them again, and count them."""
        failed = "FROM blocks WHERE causes IS NOT NULL"
        with self._transaction():
            (count,) = self._db.execute(f"SELECT total(length(points)) / 8 {failed}").fetchone()
            self._db.execute(f"DELETE {failed}")
        return int(count)

    def _numbers(self, condition: str, *values: object) -> list[int]:
        with self._guarded():
            query = f"SELECT id FROM blocks WHERE {condition} ORDER BY id"
            return [number for (number,) in self._db.execute(query, values)]

    def _open(self) -> None:
        marks = (
            "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version"
        )
        with self._guarded():
            self._db.execute("PRAGMA synchronous = FULL")
            if not any(self._db.execute(marks).fetchone()):
                with self._transaction():
                    if not any(self._db.execute(marks).fetchone()):
                        for statement in _TABLES:
                            self._db.execute(statement)
            application, version, _ = self._db.execute(marks).fetchone()
        if application != _APPLICATION:
            raise InputError(f"{self.path}: not a store of model calls. Name another folder.")
        if version != FORMAT:
            mend = "Upgrade failprob, or name another folder."
            raise InputError(f"{self.path}: has format {version}, and {FORMAT} is known. {mend}")

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._guarded():
            try:
                self._db.execute("BEGIN IMMEDIATE")
                yield
                self._db.execute("COMMIT")
            finally:
                if self._db.in_transaction:
                    self._db.execute("ROLLBACK")

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (sqlite3.Error, ValueError, TypeError) as error:
            name = getattr(error, "sqlite_errorname", "")
            if name.startswith("SQLITE_BUSY"):
                mend = "Close the program that holds it, then run the command again."
            elif name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
                mend = "Free some disk space, then run the command again."
            elif name.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")):
                mend = "Make it writable, or name another folder."
                raise InputError(f"{self.path}: cannot be written ({error}). {mend}") from None
            else:
                mend = "Move it aside, or name another folder."
                raise InputError(f"{self.path}: damaged, or not ours ({error}). {mend}") from None
            safe = "The calls stored so far are safe."
            raise RunError(f"{self.path}: cannot be written ({error}). {safe} {mend}") from None

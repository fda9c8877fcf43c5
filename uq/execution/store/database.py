"""The SQLite file: a table of blobs of records, and whether it is sound.

The rollback journal is used, not the write-ahead log, which is unsafe on network file systems.
"""

import contextlib
import errno
import itertools
import sqlite3
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from uq.errors import InputError
from uq.execution.store import records
from uq.execution.store.records import Records

FORMAT = 2
APPLICATION = b"fprb"
PAGE = 4096

_LOCK_SECONDS = 120
_BLOBS_AT_ONCE = 512
_TABLE = f"CREATE TABLE records (id INTEGER PRIMARY KEY, data BLOB NOT NULL /* format {FORMAT} */)"
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)

Run = tuple[Records, NDArray[np.int64]]
"""Records of one kind, and the id of the blob that holds each."""


class Unsound(Exception):
    """The file is not as this release would have left it."""


def has_locks(folder: Path) -> bool:
    """Lustre without `flock`, and NFS without its lock daemon, have none."""
    if sys.platform != "win32":
        import fcntl

        with contextlib.suppress(OSError), tempfile.TemporaryFile(dir=folder) as probe:
            try:
                fcntl.lockf(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                return error.errno not in _NO_LOCKS
    return True


def connect(path: Path, *, locks: bool = True) -> sqlite3.Connection:
    """Without `locks`, SQLite makes a folder named after the file for as long as it needs one."""
    uri = path.absolute().as_uri() + ("" if locks else "?vfs=unix-dotfile")
    return sqlite3.connect(
        uri, timeout=_LOCK_SECONDS, isolation_level=None, check_same_thread=False, uri=True
    )


def prepare(db: sqlite3.Connection, path: Path) -> None:
    """Make the table in a new file, and check all of an old one but its records."""
    # With FULL the journal's removal is not synced, so a power cut can undo the last commit.
    db.execute("PRAGMA synchronous = EXTRA")
    db.execute("PRAGMA fullfsync = ON")  # macOS's fsync leaves data in the drive's cache
    db.execute("PRAGMA cell_size_check = ON")
    db.execute(f"PRAGMA page_size = {PAGE}")
    ours = int.from_bytes(APPLICATION)
    if not any(_marks(db)):
        with transaction(db):
            if not any(_marks(db)):
                db.execute(_TABLE)
                db.execute(f"PRAGMA application_id = {ours}")
                db.execute(f"PRAGMA user_version = {FORMAT}")
    application, version, table = _marks(db)
    one_flipped_bit = table == _TABLE and (version ^ FORMAT).bit_count() == 1
    if application == ours and version > FORMAT and not one_flipped_bit:
        mend = "Upgrade failprob, or name another folder."
        raise InputError(f"{path}: has format {version}, and {FORMAT} is known. {mend}")
    if (application, version, table) != (ours, FORMAT, _TABLE):
        raise Unsound("its header is wrong")
    if not intact(db):
        raise Unsound("its pages are out of order")


def intact(db: sqlite3.Connection) -> bool:
    return db.execute("PRAGMA quick_check(1)").fetchall() == [("ok",)]


def _marks(db: sqlite3.Connection) -> tuple[int, int, str | None]:
    return db.execute(
        "SELECT application_id, user_version, (SELECT sql FROM sqlite_master) "
        "FROM pragma_application_id, pragma_user_version"
    ).fetchone()


@contextlib.contextmanager
def transaction(db: sqlite3.Connection) -> Iterator[None]:
    try:
        db.execute("BEGIN IMMEDIATE")
        yield
        db.execute("COMMIT")
    finally:
        if db.in_transaction:
            db.execute("ROLLBACK")


def insert(db: sqlite3.Connection, parts: Iterable[Records]) -> None:
    """All of them or none, and on the disk before this returns."""
    with transaction(db):
        db.executemany("INSERT INTO records VALUES (NULL, ?)", zip(records.blobs(parts)))


def read(
    db: sqlite3.Connection, tag: int | None = None, ids: Sequence[int] | None = None
) -> Iterator[Run]:
    """The records of one version or of all, checked. No lock is held between the runs."""
    which = "1" if tag is None else f"substr(data, 9, 8) = x'{tag.to_bytes(8, 'little').hex()}'"
    if ids is not None:
        for start in range(0, len(ids), _BLOBS_AT_ONCE):
            listed = ", ".join(map(str, ids[start : start + _BLOBS_AT_ONCE]))
            query = f"SELECT id, data FROM records WHERE id IN ({listed}) AND {which} ORDER BY id"
            yield from _runs(db.execute(query).fetchall())
        return
    query = f"SELECT id, data FROM records WHERE id > ? AND {which} ORDER BY id LIMIT ?"
    rows = [(0, b"")]
    while rows := db.execute(query, (rows[-1][0], _BLOBS_AT_ONCE)).fetchall():
        yield from _runs(rows)


def _runs(rows: Sequence[tuple[int, bytes]]) -> Iterator[Run]:
    if not all(isinstance(data, bytes) for _, data in rows):
        raise Unsound("a record is of the wrong type")
    for head, alike in itertools.groupby(rows, lambda row: row[1][: 8 * records.SERIAL]):
        ids, blobs = zip(*alike, strict=True)
        found = records.parsed(b"".join(blobs))
        if not records.sound(found).all():
            raise Unsound("a checksum is wrong")
        yield found, np.repeat(ids, np.array(list(map(len, blobs))) // records.size(head))


def delete(db: sqlite3.Connection, kind: int) -> int:
    """Remove the records of one kind, and count them."""
    which = f"FROM records WHERE substr(data, 5, 1) = x'{kind:02x}'"
    with transaction(db):
        sizes = db.execute(f"SELECT length(data), substr(data, 1, 8) {which}").fetchall()
        db.execute(f"DELETE {which}")
    if sizes:
        with contextlib.suppress(sqlite3.OperationalError):
            db.execute("VACUUM")  # or a salvage would find them in the free pages
    return sum(length // records.size(head) for length, head in sizes)

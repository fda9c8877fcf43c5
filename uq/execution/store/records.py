"""Calls as records that describe and check themselves, so that each can be found in a wreck.

A record is little-endian words of 64 bits:

    head      `MARK`, then a byte for the kind, then three for the length in words
    tag       names the version of the model
    serial    the order of storing
    body      a version: its description as JSON
              a call: the hash of the case's point, the inputs, and then the outputs, or else the
              time-out (NaN for none) and the cause of its failure
    checksum  changes if any one word does, and otherwise fails to once in 2**64

Text is UTF-8, padded with zeros.
"""

import hashlib
import itertools
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import NDArray

from uq.arrays import Array
from uq.execution.calls import Block, mixed

Records = NDArray[np.uint64]
"""Records of one kind, length and tag, a row for each."""

MARK = b"\xf5fpr"
VERSION, ANSWERED, FAILED, MIGRATED = 1, 2, 3, 4
"""The kinds. `MIGRATED` is a call that was answered in a store of format 1."""
TAG, SERIAL, SHORTEST = 1, 2, 5
BLOB_BYTES = 4056
"""So much lies in one piece in a page of SQLite's. Only a blob of one record is longer."""

_WORD = "<u8"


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

    @property
    def tag(self) -> int:
        text = json.dumps([self.key, sorted(self.files.items())])
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8])


@dataclass(frozen=True, eq=False)
class Stored:
    """Calls as they are read back."""

    block: Block
    blobs: NDArray[np.int64]
    """The id of the table's row that holds each call."""
    timeouts: Array | None
    """Those under which the calls failed, if they did."""
    migrated: bool


def of_version(tag: int, serial: int, version: Version) -> Records:
    return _sealed(VERSION, tag, serial, [_text([json.dumps(asdict(version))])])


def of_calls(
    tag: int, serial: int, block: Block, timeout: float | None, answered: int = ANSWERED
) -> Records:
    body = [block.points[:, None], _words(block.inputs)]
    if block.causes is None:
        return _sealed(answered, tag, serial, [*body, _words(block.outputs)])
    timeouts = _words(np.full((len(block.points), 1), timeout or np.nan))
    return _sealed(FAILED, tag, serial, [*body, timeouts, _text(block.causes)])


def version_in(record: Records) -> Version:
    return Version(**json.loads(record[3:-1].tobytes().rstrip(b"\0")))


def calls_in(records: Records, blobs: NDArray[np.int64], version: Version) -> Stored:
    inputs, rest = np.split(records[:, 4:-1].view("<f8"), [len(version.inputs)], axis=1)
    points = records[:, 3]
    if kind(records) != FAILED:
        return Stored(Block(points, inputs, rest), blobs, None, kind(records) == MIGRATED)
    causes = [row[1:].tobytes().rstrip(b"\0").decode() or "failed" for row in rest]
    nothing = np.full((len(records), len(version.outputs)), np.nan)
    return Stored(Block(points, inputs, nothing, causes), blobs, rest[:, 0], False)


def kind(records: Records) -> int:
    return int(records[0, 0]) >> 32 & 0xFF


def size(head: bytes) -> int:
    """The bytes in the record that begins so."""
    return 8 * int.from_bytes(head[5:8], "little")


def parsed(data: bytes) -> Records:
    """Records of one length, laid end to end. Raises ValueError if they cannot be."""
    if not data.startswith(MARK) or size(data) < 8 * SHORTEST:
        raise ValueError("a record has lost its head")
    return np.frombuffer(data, _WORD).reshape(-1, size(data) // 8)


def sound(records: Records) -> NDArray[np.bool_]:
    return records[:, -1] == _checksums(records[:, :-1])


def blobs(parts: Iterable[Records]) -> Iterator[bytes]:
    """The records in their order, with as many of a kind to a blob as fit."""
    for _, alike in itertools.groupby(parts, lambda records: records[0, :SERIAL].tobytes()):
        records = np.concatenate(list(alike))
        step = max(BLOB_BYTES // records[0].nbytes, 1)
        for start in range(0, len(records), step):
            yield records[start : start + step].tobytes()


def _sealed(kind: int, tag: int, serial: int, body: Sequence[Records]) -> Records:
    length = 4 + sum(part.shape[1] for part in body)
    records = np.empty((len(body[0]), length), _WORD)
    records[:, 0] = int.from_bytes(MARK, "little") | kind << 32 | length << 40
    records[:, TAG], records[:, SERIAL] = tag, np.arange(serial, serial + len(records))
    np.concatenate(body, axis=1, out=records[:, 3:-1])
    records[:, -1] = _checksums(records[:, :-1])
    return records


def _checksums(words: Records) -> Records:
    places = np.arange(words.shape[1], dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    return mixed(words + places).sum(axis=1, dtype=np.uint64)


def _words(values: Array) -> Records:
    return np.ascontiguousarray(values, "<f8").view(_WORD)


def _text(texts: Sequence[str]) -> Records:
    encoded = [text.encode(errors="backslashreplace") for text in texts]
    words = max(map(len, encoded)) // 8 + 1
    return np.array(encoded, f"S{8 * words}").view(_WORD).reshape(len(texts), words)

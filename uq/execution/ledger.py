"""One model's calls in the store: finding the earlier ones, and adding new ones."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from uq.arrays import Array, Mask
from uq.case.model import Model
from uq.execution.calls import Block, Rows, row_hashes
from uq.execution.identity import changed_files, version_of
from uq.execution.store import Store, Stored
from uq.execution.watch import Guard, Watch
from uq.providers._user_code import UserCode
from uq.providers.command import Command

_REMEMBERED = 20_000
"""So many of a run's first calls are found again within it. The rest cost it no memory."""

_log = logging.getLogger("failprob")

Blobs = NDArray[np.uint32]
Found = tuple[Rows, Array, list[str] | None]
"""Rows of a table, their outputs, and their causes if they failed."""


class Ledger:
    def __init__(self, store: Store, model: Model, guard: Guard) -> None:
        self._store, self._provider, self._guard = store, model.provider, guard
        self._timeout = model.provider.timeout if isinstance(model.provider, UserCode) else None
        self._version, keys = version_of(model, guard)
        self._recent: dict[bytes, tuple[Array, str | None]] = {}
        self._described: Watch | None = None
        self._distrusted = 0
        store.commit()
        self._tag = self._find_version(keys)
        self._index()
        if self._tag is None and len(self._hashes):  # a damaged store has lost their description
            self._tag = self._version.tag
            store.register(self._tag, self._version)
        if self._tag is not None:
            guard.know(self._version.files)

    def look_up(self, table: Array) -> Iterator[Found]:
        """The calls that were made before with exactly these inputs."""
        rows = np.arange(len(table))
        if self._recent:
            hits = [self._recent.get(key) for key in _keys(table)]
            for row, hit in enumerate(hits):
                if hit:
                    yield rows[row : row + 1], hit[0], None if hit[1] is None else [hit[1]]
            rows = rows[[hit is None for hit in hits]]
        if len(self._hashes) and len(rows):
            yield from self._look_up_stored(table, rows)

    def remember(self, table: Array, outputs: Array, errors: dict[int, str]) -> None:
        room = max(_REMEMBERED - len(self._recent), 0)
        kept = outputs[:room].copy()
        for row, key in enumerate(_keys(table[:room])):
            self._recent.setdefault(key, (kept[row], errors.get(row)))

    def add(self, blocks: Sequence[Block]) -> None:
        if blocks and self._described is not self._guard.watch:
            self._described = self._guard.watch
            self._version = replace(self._version, files=self._guard.read)
            self._tag = self._tag or self._version.tag
            self._store.register(self._tag, self._version)
        for block in blocks:
            self._store.add(self._tag or 0, block, self._timeout)
        self._store.commit(if_due=True)

    def commit(self, *, if_due: bool = False) -> None:
        self._store.commit(if_due=if_due)

    def blocks(self) -> list[Block]:
        """Everything that was stored before this run began."""
        return self._read(lambda: self._blobs)

    def warnings(self) -> Iterator[str]:
        if self._distrusted:
            yield (
                f"{self._distrusted:,} calls that the first release stored are not reused: it "
                "wrote a number too long for a solver to read, or took a template for the result."
            )

    def _find_version(self, keys: Sequence[str]) -> int | None:
        ours, reason = self._version, ""
        own = self._provider.own_files if isinstance(self._provider, UserCode) else ()
        for tag, version in list(self._store.versions.items()):
            changed = [n for n in changed_files(version.files, ours.files) if n not in own]
            if version.key in keys and not changed:
                self._version = version
                return tag
            if version.name == ours.name:
                reason = changed[0] if version.key in keys else "its settings, code or mesh"
        if reason and isinstance(self._provider, UserCode):
            _log.warning("The model has changed (%s), so its stored calls are not reused.", reason)
        return None

    def _index(self) -> None:
        """A sorted hash and a blob for each stored call: 12 bytes, whatever its size."""
        self._generation = -1
        while self._generation != self._store.generation:
            self._generation, self._distrusted = self._store.generation, 0
            hashes, blobs = [np.empty(0, np.uint64)], [np.empty(0, np.uint32)]
            for stored in self._store.read(self._tag or self._version.tag, self._version):
                usable = self._usable(stored)
                if stored.migrated:
                    self._distrusted += int(np.count_nonzero(~usable))
                elif stored.timeouts is None:  # a later run has been told
                    self._distrusted = 0
                hashes.append(row_hashes(stored.block.inputs[usable]))
                blobs.append(stored.blobs[usable].astype(np.uint32))
        self._hashes, self._blobs = np.concatenate(hashes), np.concatenate(blobs)
        del hashes, blobs
        self._blobs = self._blobs[np.argsort(self._hashes, kind="stable")]
        self._hashes.sort()

    def _usable(self, stored: Stored) -> Mask:
        """A call that failed under another time-out deserves another try."""
        if stored.timeouts is not None:
            return np.nan_to_num(stored.timeouts) == (self._timeout or 0.0)
        if stored.migrated and isinstance(self._provider, Command):
            inputs = dict(zip(self._version.inputs, stored.block.inputs.T, strict=True))
            return ~self._provider.misread_by_first_release(inputs, stored.block.outputs)
        return np.ones(len(stored.blobs), bool)

    def _read(self, choose: Callable[[], Blobs]) -> list[Block]:
        """The usable calls in the blobs that `choose` picks from the index."""
        while True:
            tag, ids = self._tag or self._version.tag, np.unique(choose()).tolist()
            found = [
                s.block.take(self._usable(s)) for s in self._store.read(tag, self._version, ids)
            ]
            if self._generation == self._store.generation:
                return [block for block in found if len(block.points)]
            self._index()

    def _look_up_stored(self, table: Array, rows: Rows) -> Iterator[Found]:
        wanted = row_hashes(table[rows])
        rows, wanted = rows[np.argsort(wanted)], np.sort(wanted)  # which halves the searches' time

        def blobs() -> Blobs:
            first, end = (np.searchsorted(self._hashes, wanted, side) for side in ("left", "right"))
            return self._blobs[np.r_[first[first < end], end[first < end] - 1]]

        # Of two calls at one point, one that succeeded is taken.
        blocks = sorted(self._read(blobs), key=lambda block: block.causes is not None)
        if not blocks:
            return
        inputs = np.concatenate([block.inputs for block in blocks])
        hashes = row_hashes(inputs)
        order = np.argsort(hashes, kind="stable")
        at = order[np.minimum(np.searchsorted(hashes, wanted, sorter=order), len(order) - 1)]
        same = (inputs[at] == table[rows]).all(axis=1)
        outputs = np.concatenate([block.outputs for block in blocks])
        causes = [cause for block in blocks for cause in block.causes or ()]
        answered = len(inputs) - len(causes)
        good, bad = same & (at < answered), same & (at >= answered)
        yield rows[good], outputs[at[good]], None
        if bad.any():
            yield rows[bad], outputs[at[bad]], [causes[i - answered] for i in at[bad]]


def _keys(table: Array) -> list[bytes]:
    if not table.shape[1]:
        return [b""] * len(table)
    return np.ascontiguousarray(table).view(f"V{8 * table.shape[1]}").ravel().tolist()

"""One model's calls in the store: finding the earlier ones, and adding new ones in good time."""

import logging
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from uq.case.model import Model
from uq.execution.calls import Block, Rows, row_hashes
from uq.execution.identity import changed_files, data_digests, version_of
from uq.execution.store import Store
from uq.inputs.marginals import Array
from uq.providers._user_code import UserCode
from uq.providers.command import Command

_LONGEST_WAIT = 1.0
"""Seconds for which fast calls may be held before they are written."""
_REMEMBERED = 20_000
"""So many of a run's first calls are found again within it. The rest cost it no memory."""

_log = logging.getLogger("failprob")

Found = tuple[Rows, Array, list[str] | None]
"""Rows of a table, their outputs, and their causes if they failed."""


class Ledger:
    def __init__(self, store: Store, model: Model) -> None:
        self._store, self._model, self._version = store, model, version_of(model)
        self._command = model.provider if isinstance(model.provider, Command) else None
        self._timeout = self._command.timeout if self._command else None
        self._number = self._find_version()
        self._waiting: list[Block] = []
        self._written_at = time.monotonic()
        self._recent: dict[bytes, tuple[Array, str | None]] = {}
        self._index()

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

    def add(self, block: Block) -> None:
        self._waiting.append(block)

    @property
    def due(self) -> bool:
        return time.monotonic() - self._written_at > _LONGEST_WAIT

    def write(self) -> None:
        if not self._waiting:
            return
        blocks, self._waiting = self._waiting, []
        if self._command:
            self._command.refuse_changed_code()
        try:
            if self._number is None:
                self._number = self._register()
            self._store.add(self._number, blocks, self._timeout)
        except KeyboardInterrupt:
            self._waiting = blocks  # written on the way out; twice does no harm
            raise
        self._written_at = time.monotonic()

    def blocks(self) -> Iterator[Block]:
        """Everything that was stored before this run began."""
        blocks = (self._store.block(int(number), self._version) for number in self._numbers)
        return filter(None, blocks)

    def _find_version(self) -> int | None:
        ours, reason = self._version, ""
        for number, version in self._store.versions().items():
            changed = changed_files(version.files, ours.files) if version.key == ours.key else None
            if changed == []:
                return number
            if version.name == ours.name:
                reason = changed[0] if changed else "its settings, code or mesh"
        if reason and isinstance(self._model.provider, UserCode):
            _log.warning("The model has changed (%s), so its stored calls are not reused.", reason)
        return None

    def _register(self) -> int:
        """A file that changed during the first calls is the model's own record, not its data."""
        files = self._version.files
        written = changed_files(files, data_digests(self._model)) if files else []
        read = {name: digest for name, digest in files.items() if name not in written}
        return self._store.register(replace(self._version, files=read))

    def _index(self) -> None:
        """A sorted hash and a position for each stored call: 12 bytes, whatever its size."""
        numbers, hashes = [], [np.empty(0, np.uint64)]
        if self._number is not None:
            for number in self._store.reusable_numbers(self._number, self._timeout):
                if block := self._store.block(number, self._version):
                    numbers.append(number)
                    hashes.append(row_hashes(block.inputs))
        self._numbers = np.array(numbers, int)
        self._starts = np.cumsum([len(part) for part in hashes])
        self._hashes = np.concatenate(hashes)
        del hashes
        order = np.argsort(self._hashes, kind="stable")
        self._positions = order.astype(np.uint32) if len(order) < 2**32 else order
        self._hashes.sort()

    def _look_up_stored(self, table: Array, rows: Rows) -> Iterator[Found]:
        wanted = row_hashes(table[rows])
        at = np.searchsorted(self._hashes, wanted, side="right") - 1
        hit = self._hashes[at] == wanted
        positions = self._positions[at[hit]].astype(int)
        order = np.argsort(positions)
        rows, positions = rows[hit][order], positions[order]
        owners = np.searchsorted(self._starts, positions, side="right") - 1
        blocks, firsts = np.unique(owners, return_index=True)
        for owner, part in zip(blocks, np.split(np.arange(len(rows)), firsts[1:]), strict=False):
            if block := self._store.block(int(self._numbers[owner]), self._version):
                within = positions[part] - self._starts[owner]
                same = (block.inputs[within] == table[rows[part]]).all(axis=1)
                causes = block.causes and [block.causes[i] for i in within[same]]
                yield rows[part][same], block.outputs[within[same]], causes


def _keys(table: Array) -> list[bytes]:
    if not table.shape[1]:
        return [b""] * len(table)
    return np.ascontiguousarray(table).view(f"V{8 * table.shape[1]}").ravel().tolist()

"""That a call counts only if the model's files held, throughout it, what they held at the start.

The files are looked at where the call runs, before and after it, so the same check finds an edit
during the run and a node with another copy. A file's stamp (size, times and inode) tells whether
anything has happened to it, and its hash whether the content is still the same.
"""

import contextlib
import hashlib
import os
import time
import uuid
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from stat import S_ISDIR
from typing import Any, NamedTuple

from uq.execution.calls import Differs, Seen
from uq.providers._sources import normal
from uq.providers._user_code import UserCode, file_digest
from uq.providers.protocol import Provider

EMPTY = ("", hashlib.sha256().hexdigest())
"""The hashes of a missing file and an empty one. Neither is data that a model reads."""

_COARSEST_CLOCK = 2.0
"""Seconds within which a file system may give two writes one time."""


class State(NamedTuple):
    stamp: tuple[int, ...]
    digest: str


_settled: dict[Path, State] = {}
_written: set[Path] = set()


def state_of(path: Path) -> State:
    """The content is read again only if the stamp has moved, or is too young to trust."""
    try:
        status = path.stat()
    except OSError:
        return State((), "")
    stamp = (status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino)
    if (known := _settled.get(path)) and known.stamp == stamp:
        return known
    settled = abs(time.time() - status.st_ctime) > _COARSEST_CLOCK
    state = State(stamp, _listing(path) if S_ISDIR(status.st_mode) else file_digest(path))
    if settled:
        _settled[path] = state
    return state


def _listing(folder: Path) -> str:
    return repr(sorted(path.name for path in folder.glob("*") if path.name != "__pycache__"))


def note_writes(event: str, arguments: tuple[Any, ...]) -> None:
    """An audit hook (PEP 578), which tells for certain that a Python model writes a file."""
    writing = event == "open" and arguments[2] & (os.O_WRONLY | os.O_TRUNC | os.O_APPEND)
    if writing and isinstance(arguments[0], str | Path):
        with contextlib.suppress(OSError):  # the model has removed the current folder
            _written.add(normal(arguments[0]))


@dataclass(frozen=True)
class Watch:
    """The files of one model, by the names that messages give them. It travels with the job."""

    paths: Mapping[str, Path] = field(default_factory=dict)
    digests: Mapping[str, str] = field(default_factory=dict)
    guessed: frozenset[str] = frozenset()
    """Those that the model only mentions, and so may be its own records."""
    on_trial: frozenset[str] = frozenset()
    """Those of the guessed that no call has yet shown to be read or to be written."""
    restless: frozenset[str] = frozenset()
    """Those that are touched in every call, so that only their content tells anything."""

    def before(self) -> dict[str, State]:
        states = self._states()
        _written.clear()
        if differing := self._differing(states) - self.on_trial:
            raise Differs(differing)
        return states

    def after(self, before: Mapping[str, State]) -> Seen:
        after = self._states()
        return Seen(
            wrong=self._differing(before),
            changed=self._differing(after),
            touched=self.moved(before, after),
            written=frozenset(name for name in self.guessed if self.paths[name] in _written),
        )

    def quiet(self, before: Mapping[str, State]) -> bool:
        """Whether nothing at all has happened to the files, none of which is on trial."""
        written = any(self.paths[name] in _written for name in self.guessed)
        return not (written or self.on_trial) and self._states() == before

    def moved(self, then: Mapping[str, State], now: Mapping[str, State]) -> frozenset[str]:
        return frozenset(name for name in now if then.get(name) != now[name]) - self.restless

    def differing_here(self) -> frozenset[str]:
        return self._differing(self._states())

    def without(self, names: Collection[str]) -> "Watch":
        return replace(
            self,
            paths={name: path for name, path in self.paths.items() if name not in names},
            guessed=self.guessed.difference(names),
            on_trial=self.on_trial.difference(names),
        )

    def _states(self) -> dict[str, State]:
        return {name: state_of(path) for name, path in self.paths.items()}

    def _differing(self, states: Mapping[str, State]) -> frozenset[str]:
        return frozenset(name for name in states if states[name].digest != self.digests[name])


class Guard:
    """Judges what the workers saw, and learns which mentioned files the model itself writes.

    One that changes during the first calls is presumed to be the model's record, and a later call
    confirms that by changing it again. If it is left alone or put back, that was an edit.
    """

    def __init__(self, provider: Provider) -> None:
        user = provider if isinstance(provider, UserCode) else UserCode
        certain, guessed = {str(path): path for path in user.certain_files}, user.data_files
        paths = {name: path.absolute() for name, path in {**guessed, **certain}.items()}
        digests = {name: state_of(path).digest for name, path in paths.items()}
        declared = {paths[name].resolve() for name in certain}
        names = frozenset(name for name in guessed if paths[name].resolve() not in declared)
        self.mentioned = {name: digests[name] for name in guessed if digests[name] not in EMPTY}
        self.watch = Watch(paths, digests, names, names).without(names - self.mentioned.keys())
        self.presumed: frozenset[str] = frozenset()
        self.confirmed: frozenset[str] = frozenset()

    def digest(self, path: Path) -> str:
        """What a file that the model certainly rests on held at the start."""
        return self.watch.digests[str(path)]

    @property
    def read(self) -> dict[str, str]:
        """The hashes of the mentioned files that the model may read.

        One that is only presumed its own gets a hash that nothing has, so no run reuses the calls.
        """
        unknown = dict.fromkeys(self.presumed, uuid.uuid4().hex)
        return {
            n: digest for n, digest in self.mentioned.items() if n in self.watch.paths
        } | unknown

    def know(self, read: Collection[str]) -> None:
        """An earlier run has found which of the mentioned files the model reads."""
        watch = self.watch.without(self.watch.guessed.difference(read))
        self.watch = replace(watch, on_trial=frozenset())

    def allow(self, restless: Collection[str]) -> None:
        self.watch = replace(self.watch, restless=self.watch.restless.union(restless))

    def review(self, sent: Watch, seen: Seen, succeeded: bool) -> frozenset[str]:
        """The files that were touched under these calls. Raises `Differs` if one has changed."""
        if own := seen.written & self.watch.guessed:
            self.watch, self.presumed = self.watch.without(own), self.presumed - own
        trial = self.watch.on_trial
        if succeeded and trial:
            if sent is self.watch and self.presumed:
                if edited := self.presumed - (seen.touched & seen.changed):
                    raise Differs(edited)
                self.confirmed = self.presumed
                self.watch, self.presumed = self.watch.without(self.presumed), frozenset()
            elif not self.presumed:
                self.presumed = trial & seen.touched & seen.changed
                self.watch = replace(self.watch, on_trial=self.presumed)
            trial = self.presumed & seen.touched
        watched = self.watch.paths.keys() - trial
        if differing := (seen.wrong | seen.changed) & watched:
            raise Differs(differing)
        return (seen.touched & watched) - self.watch.restless if seen.touched else seen.touched

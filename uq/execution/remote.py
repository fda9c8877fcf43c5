"""A Dask worker's side: it checks that it is set up as the run is, and then works as a local job.

The model runs in a child process or as a program, so its crash or hang spares the Dask worker.
"""

import contextlib
import functools
import hashlib
import importlib.metadata
import importlib.util
import pickle
import sys
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from uq.arrays import Array
from uq.errors import RunError
from uq.execution.calls import Answers, Setback, Unfit
from uq.execution.job import Parcel, unpacked
from uq.execution.worker import Workers
from uq.providers._process import Scope
from uq.providers._user_code import file_digest

OURS = ("uq", "fem", "surrogates")

_IDLE_SECONDS = 60.0
_ROUND_SECONDS = 1.0


@functools.cache
def installed(name: str) -> str:
    """The version of a top-level module, or a hash of its source if that says too little."""
    if name == "Python":
        return "{}.{}".format(*sys.version_info)
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        spec = None
    if spec is None:
        return "none"
    roots = [Path(root) for root in spec.submodule_search_locations or ()]
    if name not in OURS and "-packages" in str(roots or spec.origin):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            return importlib.metadata.version(name)
        for distribution in sorted(_distributions().get(name, ())):
            return importlib.metadata.version(distribution)
    # Only an installed copy of ours holds the shipped cases.
    files = [f for root in roots for f in root.rglob("*.py") if root / "cases" not in f.parents]
    digests = sorted(map(file_digest, files or [Path(spec.origin or "")]))
    return f"source {hashlib.sha256(repr(digests).encode()).hexdigest()[:8]}"


_distributions = functools.cache(importlib.metadata.packages_distributions)


def perform(expected: Mapping[str, str], run: str, payload: bytes) -> str | bytes:
    """How this worker differs from the run's own process, or else a pickled answer.

    Other releases call this, so its arguments are plain and must stay as they are.
    """
    for name, theirs in expected.items():
        if (ours := installed(name)) != theirs:
            label = "failprob" if name in OURS else name
            return f"has another version of {label}: {ours}, where the run has {theirs}"
    try:
        answer: Answers | Exception = _perform(run, *pickle.loads(payload))
    except RunError as error:
        answer = Unfit(f"cannot run it: {error}")
    except Setback as setback:
        answer = setback
    return pickle.dumps(answer)


@dataclass
class _Run:
    workers: Workers = field(default_factory=lambda: Workers(among=1))
    scopes: dict[Any, Scope] = field(default_factory=dict)
    """By the key of the Dask task."""
    used_at: float = field(default_factory=time.monotonic)


_lock = threading.Lock()
_runs: dict[str, _Run] = {}


def _perform(name: str, parcel: Parcel, table: Array) -> Answers:
    from distributed import get_worker

    key = (worker := get_worker()).get_current_task()
    with _lock:
        if name not in _runs:
            _runs[name] = _Run()
            threading.Thread(target=_mind, args=(name, worker), daemon=True).start()
        run = _runs[name]
        scope = run.scopes[key] = Scope()
    try:
        with scope.entered():
            if parcel.external:
                return unpacked(parcel.packed).perform(table)
            return run.workers.perform(parcel, table)
    finally:
        with _lock:
            run.used_at = time.monotonic()
            del run.scopes[key]


def _mind(name: str, worker: Any) -> None:
    """Dask cannot stop a task that nobody wants any more, as when its run was killed. This can."""
    run = _runs.get(name)
    while run and _runs.get(name) is run:
        time.sleep(_ROUND_SECONDS)
        with _lock:
            for key, scope in run.scopes.items():
                if getattr(worker.state.tasks.get(key), "state", "") == "cancelled":
                    scope.cancel()
            if not run.scopes and time.monotonic() - run.used_at > _IDLE_SECONDS:
                _runs.pop(name, None)
    if run:
        run.workers.close()


def release(name: str) -> None:
    """End what the run has under way here."""
    with _lock:
        if run := _runs.pop(name, None):
            for scope in run.scopes.values():
                scope.cancel()

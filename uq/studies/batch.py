"""Many cases, or one over a sweep of values, on a shared pool. A bad one does not stop the rest."""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from uq import runner
from uq.case.analysis import merged
from uq.case.case import Case
from uq.case.edit import setting_path, with_setting
from uq.case.reader import build_case, load
from uq.errors import InputError, RunError
from uq.execution.pool import shared_pool
from uq.execution.turns import side_by_side
from uq.files.places import located
from uq.options import Options
from uq.result import Result
from uq.studies.sweep import MOST_RUNS, Sweep, quantity_of

_MOST_AT_ONCE = 2048


@dataclass(frozen=True)
class Run:
    """One case at one point of the sweep. When it is over it has a result or an error."""

    file: str
    values: Mapping[str, str]
    store: Path
    """Where its calls are kept, within the batch's folder: with the same case's at other values."""
    folder: Path
    case: Case | None = None
    result: Result | None = None
    error: Exception | None = None

    @property
    def numbers(self) -> dict[str, float | str]:
        """The swept values; a word, or one that was given with a unit, stays text."""
        parsed = {name: quantity_of(text) for name, text in self.values.items()}
        return {n: self.values[n] if unit or x is None else x for n, (x, unit) in parsed.items()}


def plan(cases: Sequence[Path | Case], sweep: Sweep, flags: Mapping[str, Any]) -> list[Run]:
    """Read and check every case at every value, before any model runs."""
    cases = list(dict.fromkeys(cases))
    if (count := len(cases) * math.prod(map(len, sweep.values()))) > MOST_RUNS:
        raise InputError(f"{count:,} runs are over the limit of {MOST_RUNS:,}. Split the batch.")
    files = [case if isinstance(case, Path) else case.path or Path(case.title) for case in cases]
    runs: list[Run] = []
    for case, file, name in zip(cases, files, _distinct([f.stem for f in files]), strict=True):
        whole = Run(str(file), {}, Path(name), Path(name))
        try:
            whole = replace(whole, case=case if isinstance(case, Case) else load(case))
            runs += _swept(whole, sweep, flags)
        except InputError as error:
            runs.append(replace(whole, case=None, error=error))
    return runs


def _swept(whole: Run, sweep: Sweep, flags: Mapping[str, Any]) -> list[Run]:
    assert whole.case is not None
    runner.need_limit_states(whole.case)
    given = [*whole.case.document.get("variables", {}), *whole.case.constants]
    with located("--sweep"):
        paths = {name: setting_path(whole.case, name) for name in sweep if name not in given}
    options = [path[1] for path in paths.values() if path[0] == "analysis"]
    for key in (key for key in options if flags.get(key) is not None):
        raise InputError(f"--sweep: {key} is swept, and is also given as a flag. Drop one.")
    points = [dict(zip(sweep, row, strict=True)) for row in itertools.product(*sweep.values())]
    labels = [",".join(f"{name}={value}" for name, value in point.items()) for point in points]
    runs = []
    for values, label in zip(points, _distinct(labels), strict=True):
        folder, case = whole.store / label if values else whole.store, whole.case
        # Runs that differ in their seed or method must not learn from each other's calls.
        run = replace(whole, values=values, folder=folder, store=folder if options else whole.store)
        try:
            with located("--sweep"):
                for name, value in values.items():
                    case = build_case(with_setting(case, name, value), case.path, case.files)
            runs.append(replace(run, case=case))
        except InputError as error:
            runs.append(replace(run, case=None, error=error))
    return runs


def _distinct(names: Sequence[str]) -> Iterator[str]:
    """Folder names that any file system takes and tells apart, and that no result file has."""
    taken = {"result.json", "report.html", "results.csv", "evidence.npz"}
    for name in names:
        stem = re.sub(r"[^\w.,=+-]+", "_", name)[:80].strip(".") or "case"
        copies = (f"{stem}-{k}" if k > 1 else stem for k in itertools.count(1))
        free = next(copy for copy in copies if copy.casefold() not in taken)
        taken.add(free.casefold())
        yield free


def run_batch(
    runs: Sequence[Run], flags: Mapping[str, Any], out: Path | None, on_done: Callable[[Run], None]
) -> list[Run]:
    """Run them with `flags` over each case's own [analysis]. `on_done` hears of each as it ends."""
    own = [run.case.options for run in runs if run.case]
    widest = Options(
        jobs=max((options.jobs for options in own), default=1),
        scheduler=next((options.scheduler for options in own if options.scheduler), None),
    )
    done = list(runs)

    def work_through(indices: Sequence[int]) -> None:
        for index in indices:
            done[index] = _attempt(runs[index], flags, out)
            on_done(done[index])

    # Runs that would ask the model the same questions go in turn, so that the first answers all.
    groups: dict[object, list[int]] = {}
    for index, run in enumerate(runs):
        means = [tuple(model.means.values()) for model in run.case.models] if run.case else []
        groups.setdefault((run.store, *means), []).append(index)
    with shared_pool(merged(widest, **flags)) as pool:
        tasks = [partial(work_through, indices) for indices in groups.values()]
        if min(pool.capacity(), len(tasks)) > 1:
            side_by_side(
                tasks, lambda n: n < min(pool.capacity(), _MOST_AT_ONCE) and pool.has_room()
            )
        else:
            for task in tasks:
                task()
    return done


def _attempt(run: Run, flags: Mapping[str, Any], out: Path | None) -> Run:
    if run.case is None:
        return run
    try:
        case = runner.prepared(run.case)
        result = runner.run(case, merged(case.options, **flags), folder=out and out / run.store)
    except (InputError, RunError, OSError, MemoryError) as error:
        return replace(run, error=error)
    except Exception as error:
        return replace(run, error=RunError(f"{run.file}: {type(error).__name__}: {error}"))
    return replace(run, case=case, result=result)

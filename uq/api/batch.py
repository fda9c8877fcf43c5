"""`uq.batch`"""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from uq.api.evidence import EVIDENCE
from uq.api.run import Result, shown
from uq.api.study import REPORT, RESULT, Place, Progress, StudyResult, View, store_of
from uq.case.case import Case
from uq.errors import InputError, quoted
from uq.files.tables import write_csv
from uq.report.batch import batch_page, batch_rows, batch_warnings
from uq.report.blocks import Page
from uq.report.record import command_line, python_call, recorded
from uq.result import Record, Verdict, worst
from uq.runner.provenance import provenance
from uq.studies.batch import Run, plan, run_batch
from uq.studies.sweep import Sweep, read_sweep

_TABLE = "results.csv"


class BatchResult(StudyResult):
    """What `batch` found: a `StudyResult` with the keys of `uq batch --json`.

    Each run has its own `calls` and `surrogates`.

    Attributes
    ----------
    runs : list
        A `Result` for each, with its `case` and swept `values`; or `case` and `error` alone.
    errors : list of Exception
        What stopped each run that has no result.

    Examples
    --------
    >>> result = uq.batch([uq.define({"x": stats.norm()}, "2 - x"), "absent.toml"], method="form")
    >>> round(result.runs[0].limit_states["g"].beta), result.runs[1].error[:25]
    (2, 'absent.toml: no such file')
    """

    runs: Sequence[Result | Record]
    errors: Sequence[Exception] = ()

    @property
    def verdict(self) -> Verdict | None:
        return worst(run.verdict for run in self.runs if isinstance(run, Result))


def batch(
    cases: Case | Place | Iterable[Case | Place],
    *,
    sweep: Mapping[str, Any] | Sequence[str] | str | None = None,
    method: str | None = None,
    seed: int | None = None,
    samples: int | None = None,
    budget: int | None = None,
    tolerance: float | None = None,
    batch: int | None = None,
    warm_start: bool | None = None,
    failed_runs: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Place | None = None,
    store: Place | None = None,
    progress: Progress | None = None,
) -> BatchResult:
    """Run many cases, or each over a grid of values. A bad one does not stop the rest.

    Parameters
    ----------
    cases : Case, path, or a list of them
    sweep : dict of lists, optional
        Values by name: a constant or a variable's mean (`"t"`), another key of a variable
        (`"t.std"`), a key of [analysis] (`"seed"`), or a model's setting (`"model.head"`).
    method, seed, samples, budget, tolerance, batch, warm_start, failed_runs, jobs, scheduler
        As in `run`.
    out : str or Path, optional
        Keep the table of results and a folder for each run here, and resume from them.
    store : str or Path, optional
        Keep the runs' folders here instead.
    progress : callable, optional
        Is told the runs done, and their total.

    Returns
    -------
    BatchResult

    Examples
    --------
    >>> case = uq.define({"x": {"dist": "normal", "mean": 0, "std": 1}}, "6 - x")
    >>> runs = uq.batch(case, sweep={"x.std": [1, 2, 3]}, method="form").runs
    >>> [(run.values["x.std"], round(run.limit_states["g"].beta)) for run in runs]
    [(1.0, 6), (2.0, 3), (3.0, 2)]
    """
    flags: dict[str, Any] = {"method": method, "seed": seed, "samples": samples, "budget": budget}
    flags |= {"tolerance": tolerance, "batch": batch, "warm_start": warm_start}
    flags |= {"failed_runs": failed_runs}
    every = flags | {"jobs": jobs, "scheduler": scheduler}
    given, swept = _cases(cases), read_sweep(sweep or ())
    planned, folder = plan(given, swept, every), store_of(store, out)
    results: dict[Path, Result | Record] = {}

    def on_done(run: Run) -> None:
        results[run.folder] = _kept(run, folder, flags)
        if progress:
            progress(len(results), len(planned))

    runs = run_batch(planned, every, folder, on_done)
    data = [_head(run, folder) | (run.result.to_dict() if run.result else {}) for run in runs]
    warnings, errors = batch_warnings(data), [run.error for run in runs if run.error]
    result = BatchResult(
        {"runs": data},
        runs=[results[run.folder] for run in runs],
        errors=errors,
        warnings=warnings,
        complete=all(run.result and run.result.complete for run in runs),
    )
    made = provenance({path: known for r in runs if r.case for path, known in r.case.files.items()})
    repeat = _repeat([c.path if isinstance(c, Case) else c for c in given], swept, flags)

    def files(place: Path) -> list[str]:
        write_csv(place / _TABLE, *batch_rows(runs))
        return [_TABLE]

    def page() -> Page:
        blocks = {run.case.title_block for run in runs if run.case}
        shared = blocks.pop() if len(blocks) == 1 else None
        return recorded(batch_page(runs).with_warnings(warnings), made, repeat, shared)

    return result._shown(View(lambda: batch_page(runs), page, files), out)


def _cases(given: Any) -> list[Path | Case]:
    cases = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not cases or not all(isinstance(case, Case | str | PathLike) for case in cases):
        raise InputError(f"uq.batch needs cases or their files, got {quoted(given)}.")
    return [case if isinstance(case, Case) else Path(case) for case in cases]


def _repeat(paths: Sequence[Path | None], sweep: Sweep, flags: Mapping[str, Any]) -> str:
    if None in paths:
        return python_call("batch", "cases", sweep=sweep or None, **flags)
    return command_line("batch", *paths, sweep=sweep, **flags, out="out")


def _head(run: Run, folder: Path | None) -> dict[str, Any]:
    head: dict[str, Any] = {"case": run.file} | ({"values": run.numbers} if run.values else {})
    if run.result is None:
        return head | {"error": str(run.error)}
    return head | {"folder": folder and str(folder / run.folder)}


def _kept(run: Run, folder: Path | None, flags: Mapping[str, Any]) -> Result | Record:
    """The run's own result, in its folder. An earlier batch's must not stand for a bad run."""
    place = folder and folder / run.folder
    if run.case is None or run.result is None:
        for name in (RESULT, REPORT, EVIDENCE):
            if place and place.is_dir():
                (place / name).unlink(missing_ok=True)
        return Record(_head(run, folder))
    point, path = {name: [value] for name, value in run.values.items()}, run.case.path
    repeat = _repeat([path and Path(path.name)], point, flags)
    record = partial(
        recorded, made=run.result.provenance or Record(), repeat=repeat, block=run.case.title_block
    )
    result = shown(run.result, run.case, record, place)
    vars(result).update({"values": {}} | _head(run, folder))
    return result

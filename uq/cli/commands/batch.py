"""`uq batch`"""

from pathlib import Path
from typing import Annotated

import typer

import uq
from uq.cli import common
from uq.cli.keeping import resumable
from uq.cli.progress import progress_bar


def command(
    cases: Annotated[list[Path], typer.Argument(metavar="CASE...", help="The case files.")],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Keep the table and each run here, and resume.")
    ],
    sweep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUES",
            help="t=2.4,2.6,2.8 or t=2.4:2.8:3, for a constant or a mean; or t.std=, seed=, "
            "model.head= and so on. Repeat it for a grid.",
        ),
    ] = None,
    method: common.Method = None,
    seed: common.Seed = None,
    samples: common.Samples = None,
    budget: common.Budget = None,
    tolerance: common.Tolerance = None,
    batch: common.Batch = None,
    warm_start: common.WarmStart = False,
    failed_runs: common.FailedRuns = None,
    jobs: common.Jobs = None,
    scheduler: common.Scheduler = None,
    as_json: common.Json = False,
) -> None:
    """Run many cases, or one over a sweep of values, and end with one table."""
    with resumable(out), progress_bar("runs") as progress:
        result = uq.batch(
            cases,
            sweep=sweep,
            method=method,
            seed=seed,
            samples=samples,
            budget=budget,
            tolerance=tolerance,
            batch=batch,
            warm_start=warm_start or None,
            failed_runs=failed_runs,
            jobs=jobs,
            scheduler=scheduler,
            store=out,
            progress=progress,
        )
    for text in dict.fromkeys(map(str, result.errors)) if as_json else ():
        common.note(f"Error: {text}")
    statuses = [2 if isinstance(error, uq.InputError) else 1 for error in result.errors]
    common.show(result, as_json, out, status=min(statuses, default=0))

from pathlib import Path
from typing import Annotated

import typer

import uq
from uq.cli import common
from uq.cli.keeping import run_study


def command(
    case: common.CaseFile,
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
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep the report and the model calls here, and resume."),
    ] = None,
    as_json: common.Json = False,
) -> None:
    """Find the failure probability of a case, with its 95 % interval."""
    run_study(
        uq.run,
        case,
        out,
        as_json,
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
    )

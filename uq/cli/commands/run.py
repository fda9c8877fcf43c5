from pathlib import Path
from typing import Annotated

import typer

from uq.cli import common


def command(
    case: common.CaseFile,
    method: common.Method = None,
    seed: common.Seed = None,
    samples: common.Samples = None,
    budget: common.Budget = None,
    tolerance: common.Tolerance = None,
    batch: common.Batch = None,
    warm_start: common.WarmStart = False,
    failed_runs: Annotated[
        str | None,
        typer.Option(metavar="HOW", help="Read failed calls as both (default), safe or failed."),
    ] = None,
    jobs: common.Jobs = None,
    scheduler: common.Scheduler = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep the report and the model calls here, and resume."),
    ] = None,
    as_json: common.Json = False,
) -> None:
    """Find the failure probability of a case, with its 95 % interval."""
    from uq import runner
    from uq.case.analysis import merged
    from uq.case.reader import load
    from uq.cli.keeping import kept_calls
    from uq.cli.progress import progress_bar
    from uq.report.distributions import save_cdfs
    from uq.report.run import report_page, summary_page

    loaded = load(case)
    options = merged(
        loaded.options,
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
    with kept_calls(loaded, out) as folder, progress_bar() as progress:
        loaded = runner.prepared(loaded)
        result = runner.run(loaded, options, folder=folder, progress=progress)
    if out is not None:
        save_cdfs(result, out)
    common.show(
        result.to_dict(),
        summary_page(result),
        report=lambda: report_page(loaded, result, options=options),
        as_json=as_json,
        out=out,
        warnings=result.warnings,
        complete=result.complete,
    )

"""`uq batch`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from uq.cli import common

if TYPE_CHECKING:
    from uq.studies.batch import Run


def command(
    cases: Annotated[list[Path], typer.Argument(metavar="CASE...", help="The case files.")],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Keep the table and each run here, and resume.")
    ],
    sweep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUES",
            help="A constant or a variable's mean: t=2.4,2.6,2.8 or t=2.4:2.8:3. "
            "Repeat it for a grid.",
        ),
    ] = None,
    method: common.Method = None,
    seed: common.Seed = None,
    samples: common.Samples = None,
    budget: common.Budget = None,
    tolerance: common.Tolerance = None,
    jobs: common.Jobs = None,
    scheduler: common.Scheduler = None,
    as_json: common.Json = False,
) -> None:
    """Run many cases, or one over a sweep of values, and end with one table."""
    from uq.cli.keeping import resumable
    from uq.cli.progress import progress_bar
    from uq.errors import InputError
    from uq.files.output import make_folder
    from uq.files.tables import write_csv
    from uq.report.batch import batch_page, batch_rows, batch_warnings
    from uq.studies.batch import plan, read_sweep, run_batch

    flags: dict[str, Any] = {"method": method, "seed": seed, "samples": samples, "budget": budget}
    flags |= {"tolerance": tolerance, "jobs": jobs, "scheduler": scheduler}
    runs = plan(cases, read_sweep(sweep or ()), out)
    make_folder(out)
    finished = 0
    with resumable(out), progress_bar("runs") as progress:

        def on_done(run: "Run") -> None:
            nonlocal finished
            _keep(run, flags)
            progress(finished := finished + 1, len(runs))

        runs = run_batch(runs, flags, on_done)
    write_csv(out / "results.csv", *batch_rows(runs))
    warnings = batch_warnings(runs, out)
    errors = [run.error for run in runs if run.error]
    for text in dict.fromkeys(map(str, errors)) if as_json else ():
        common.note(f"Error: {text}")
    common.show(
        {"runs": [run.to_dict() for run in runs]},
        batch_page(runs),
        as_json=as_json,
        out=out,
        warnings=warnings,
        report=lambda: batch_page(runs, warnings),
    )
    if errors:
        raise typer.Exit(2 if all(isinstance(error, InputError) for error in errors) else 1)
    if not all(run.result and run.result.complete for run in runs):
        raise typer.Exit(common.NOT_CONVERGED)


def _keep(run: "Run", flags: dict[str, Any]) -> None:
    """The run's own result and report. Those of an earlier batch must not stand for a bad run."""
    from uq.case.analysis import merged
    from uq.report.distributions import save_cdfs
    from uq.report.folder import save
    from uq.report.run import report_page

    if run.case and run.result:
        page = report_page(run.case, run.result, options=merged(run.case.options, **flags))
        save(run.result.to_dict(), page, run.folder)
        save_cdfs(run.result, run.folder)
    elif run.folder.is_dir():
        for name in ("result.json", "report.html"):
            (run.folder / name).unlink(missing_ok=True)

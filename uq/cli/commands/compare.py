from typing import Annotated

import typer

import uq
from uq.cli import common
from uq.cli.keeping import run_study
from uq.errors import InputError


def command(
    case: common.CaseFile,
    methods: Annotated[
        str, typer.Option(metavar="A,B", help="The methods to set beside Monte Carlo.")
    ] = "kriging",
    samples: common.Samples = None,
    budget: common.Budget = None,
    budgets: Annotated[
        str | None,
        typer.Option(metavar="A,B,C", help="Give error against calls, at these budgets."),
    ] = None,
    repeats: Annotated[
        int, typer.Option(metavar="N", help="Score each method over so many seeds.")
    ] = 1,
    exact: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=PF", help="A known pf to score the repeats against."),
    ] = None,
    seed: common.Seed = None,
    tolerance: common.Tolerance = None,
    batch: common.Batch = None,
    failed_runs: common.FailedRuns = None,
    jobs: common.Jobs = None,
    scheduler: common.Scheduler = None,
    out: common.Out = None,
    as_json: common.Json = False,
) -> None:
    """Set methods and surrogates beside Monte Carlo, or plot their error against calls.

    Monte Carlo takes 20,000 samples of a model, or a million of a formula, unless told.
    """
    try:
        sizes = None if budgets is None else [common.count(size) for size in budgets.split(",")]
    except typer.BadParameter:
        raise InputError("--budgets: must be whole numbers, as in 10,20,40.") from None
    run_study(
        uq.compare,
        case,
        out,
        as_json,
        methods=methods,
        budgets=sizes,
        exact=common.pairs("--exact", exact),
        samples=samples,
        budget=budget,
        repeats=repeats,
        seed=seed,
        tolerance=tolerance,
        batch=batch,
        failed_runs=failed_runs,
        jobs=jobs,
        scheduler=scheduler,
    )

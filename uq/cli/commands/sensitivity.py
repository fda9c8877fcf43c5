"""`uq sensitivity`"""

from typing import Annotated

import typer

import uq
from uq.cli import common
from uq.cli.keeping import run_study


def command(
    case: common.CaseFile,
    method: Annotated[
        str, typer.Option(metavar="M", help="sobol, or morris to screen many inputs.")
    ] = "sobol",
    tolerance: Annotated[
        float, typer.Option(metavar="X", help="Half-width of an index's 95 % interval.")
    ] = 0.02,
    samples: Annotated[
        int | None,
        common.count_flag("Sobol samples on the model itself, or Morris's trajectories."),
    ] = None,
    group: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=A,B", help="Also give indices of these inputs together."),
    ] = None,
    seed: common.Seed = None,
    budget: common.Budget = None,
    warm_start: common.WarmStart = False,
    jobs: common.Jobs = None,
    scheduler: common.Scheduler = None,
    out: common.Out = None,
    as_json: common.Json = False,
) -> None:
    """Find which inputs matter, and how pf changes with each one's mean and scatter."""
    groups = {
        name: [one.strip() for one in own.split(",")]
        for name, own in common.pairs("--group", group).items()
    }
    run_study(
        uq.sensitivity,
        case,
        out,
        as_json,
        group=groups,
        method=method,
        tolerance=tolerance,
        samples=samples,
        seed=seed,
        budget=budget,
        warm_start=warm_start or None,
        jobs=jobs,
        scheduler=scheduler,
    )

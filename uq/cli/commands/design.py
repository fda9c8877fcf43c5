"""`uq design`"""

from typing import Annotated

import typer

import uq
from uq.cli import common
from uq.cli.keeping import run_study


def command(
    case: common.CaseFile,
    vary: Annotated[
        str, typer.Option(metavar="NAME", help="A constant, or a variable whose mean is to be set.")
    ],
    between: Annotated[
        tuple[str, str], typer.Option(metavar="LO HI", help="Its range, in its own unit.")
    ],
    target_pf: Annotated[
        float | None,
        typer.Option(metavar="P", help="The pf to meet. Default: the case's requirement."),
    ] = None,
    target_beta: Annotated[
        float | None, typer.Option(metavar="B", help="Or the reliability index to meet.")
    ] = None,
    limit_state: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: the system, or the only one.")
    ] = None,
    seed: common.Seed = None,
    budget: common.Budget = None,
    tolerance: common.Tolerance = None,
    batch: common.Batch = None,
    warm_start: common.WarmStart = False,
    jobs: common.Jobs = None,
    scheduler: common.Scheduler = None,
    out: common.Out = None,
    as_json: common.Json = False,
) -> None:
    """Find the value of a constant, or of a variable's mean, that meets a target pf."""
    run_study(
        uq.design,
        case,
        out,
        as_json,
        vary=vary,
        between=between,
        target_pf=target_pf,
        target_beta=target_beta,
        limit_state=limit_state,
        seed=seed,
        budget=budget,
        tolerance=tolerance,
        batch=batch,
        warm_start=warm_start or None,
        jobs=jobs,
        scheduler=scheduler,
    )

"""`uq design`"""

from typing import Annotated

import typer

from uq.cli import common


def command(
    case: common.CaseFile,
    vary: Annotated[
        str, typer.Option(metavar="NAME", help="A constant, or a variable whose mean is to be set.")
    ],
    between: Annotated[
        tuple[str, str], typer.Option(metavar="LO HI", help="Its range, in its own unit.")
    ],
    target_pf: Annotated[float | None, typer.Option(metavar="P", help="The pf to meet.")] = None,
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
    from uq.case.analysis import merged
    from uq.case.reader import load
    from uq.cli.keeping import kept_calls
    from uq.cli.progress import progress_bar
    from uq.report.design import design_page
    from uq.studies.design.span import Span
    from uq.studies.design.study import chosen_event, design

    target, loaded = _target(target_pf, target_beta), load(case)
    options = merged(
        loaded.options,
        seed=seed,
        budget=budget,
        tolerance=tolerance,
        batch=batch,
        warm_start=warm_start or None,
        jobs=jobs,
        scheduler=scheduler,
    )
    span = Span.of(loaded, vary, between)
    name = chosen_event(span, limit_state)
    with kept_calls(loaded, out) as folder, progress_bar() as progress:
        found = design(span, target, name, options, folder=folder, progress=progress)
    common.show(
        found.to_dict(),
        design_page(loaded, found),
        report=lambda: design_page(loaded, found, whole=True),
        as_json=as_json,
        out=out,
        warnings=found.warnings,
        complete=found.converged and found.value is not None,
    )


def _target(pf: float | None, beta: float | None) -> float:
    import math

    from uq.errors import InputError

    if (pf is None) == (beta is None):
        raise InputError("give one of --target-pf P and --target-beta B.")
    target = pf if pf is not None else math.erfc((beta or 0.0) / math.sqrt(2)) / 2
    if not 1e-20 <= target < 1:
        flag = "--target-pf" if beta is None else "--target-beta"
        raise InputError(f"{flag}: pf must be at least 1e-20 and below 1, got {target:g}.")
    return target

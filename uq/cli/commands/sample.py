"""`uq sample`"""

from pathlib import Path
from typing import Annotated

import typer

from uq.cli import common


def command(
    case: common.CaseFile,
    samples: Annotated[
        int | None,
        typer.Option(metavar="N", help="Default: 5 for each input and 15 at least; later, 5."),
    ] = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The file to write. None is overwritten.")
    ] = None,
    seed: common.Seed = None,
    out: common.Out = None,
    as_json: common.Json = False,
) -> None:
    """Write points to run elsewhere: a Latin hypercube or, for a table with results, the next."""
    from uq.case.analysis import merged
    from uq.case.reader import load
    from uq.errors import InputError
    from uq.report.table import plan_page
    from uq.studies.sample import plan_runs

    if csv is not None and csv.suffix.lower() != ".csv":
        raise InputError(f"--csv: {csv} will hold CSV. End its name with .csv.")
    loaded = load(case)
    plan = plan_runs(loaded, merged(loaded.options, seed=seed), samples, csv)
    plan.write()
    points = [{name: x[i] for name, x in plan.inputs.items()} for i in range(plan.size)]
    data = {"file": str(plan.path), "points": points, "outputs": plan.outputs, "model": plan.paste}
    common.show(data, plan_page(loaded, plan), as_json=as_json, out=out, warnings=loaded.warnings)

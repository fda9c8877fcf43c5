"""`uq allocate`"""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from uq.cli.assurance import conclude
from uq.cli.common import Json, MissionTime, Out, Top, prepared
from uq.cli.keeping import kept_calls
from uq.cli.progress import progress_bar


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The block diagram (TOML).")],
    target: Annotated[float, typer.Option(metavar="R", help="The system's reliability target.")],
    method: Annotated[
        str, typer.Option(metavar="M", help="equal, arinc (by predicted rate) or feasibility.")
    ] = "equal",
    top: Top = None,
    mission_time: MissionTime = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Share a reliability target down a block diagram."""
    from uq.api.tree import read_model
    from uq.assurance.trees.allocation import allocate, check
    from uq.report.allocation import allocation_page
    from uq.studies.linked_cases import run_linked_cases

    method = method.lower()
    check(tree := read_model([file], top, mission_time), target, method)
    prepared(out)
    with progress_bar() as progress:
        tree = run_linked_cases(tree, progress, partial(kept_calls, out=out))
    result = allocate(tree, target, method)
    data, page = result.to_dict(), allocation_page(result)
    conclude(data, page, result.warnings, out, as_json, read=tree.read, complete=result.converged)

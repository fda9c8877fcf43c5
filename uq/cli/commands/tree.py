"""`uq tree`"""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import uq
from uq.cli.common import Json, MissionTime, Out, Top, prepared, show
from uq.cli.keeping import kept_calls
from uq.cli.progress import progress_bar


def command(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Open-PSA XML, or a tree or block diagram in TOML."),
    ],
    top: Top = None,
    mission_time: MissionTime = None,
    cut_sets: Annotated[int, typer.Option(metavar="N", help="How many cut sets to list.")] = 10,
    samples: Annotated[
        int | None,
        typer.Option(metavar="N", help="Draws for the interval. Default 20000."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Fixes the draws.")] = 1,
    max_nodes: Annotated[
        int | None,
        typer.Option(metavar="N", help="Limit of the decision diagram. Default 8000000."),
    ] = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Solve a fault tree or a reliability block diagram exactly."""
    prepared(out)
    with progress_bar() as progress:
        result = uq.tree(
            files,
            top=top,
            mission_time=mission_time,
            cut_sets=cut_sets,
            samples=samples,
            seed=seed,
            max_nodes=max_nodes,
            store=partial(kept_calls, out=out),
            progress=progress,
        )
    show(result, as_json, out)

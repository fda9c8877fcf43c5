"""`uq sample`"""

from pathlib import Path
from typing import Annotated

import typer

import uq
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
    loaded = uq.load(case)
    common.prepared(out)
    common.show(uq.sample(loaded, samples, csv=csv or True, seed=seed), as_json, out)

"""`uq solve`"""

from pathlib import Path
from typing import Annotated

import typer

import uq
from uq.cli.common import CaseFile, Json, prepared, show


def command(
    case: CaseFile,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Keep a report here, and a vessel's or section's pictures, VTU file and deck.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Run the model once, with every variable at its mean."""
    loaded = uq.load(case)
    prepared(out)
    show(uq.solve(loaded), as_json, out)

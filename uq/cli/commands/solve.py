"""`uq solve`"""

from pathlib import Path
from typing import Annotated

import typer

from uq.cli.common import CaseFile, Json, note, show


def command(
    case: CaseFile,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Keep a report here; for a vessel also pictures, a VTU file and a CalculiX deck.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Run the model once, with every variable at its mean."""
    from uq.case.reader import load
    from uq.files.output import make_folder
    from uq.report.solve import solve_report
    from uq.studies.nominal import nominal

    loaded = load(case)
    if out is not None:
        make_folder(out)
    found = nominal(loaded)
    data, page, files = solve_report(found, out)
    show(data, page, as_json=as_json, out=out, warnings=found.warnings)
    if files:
        note(f"Beside it: {', '.join(files)}")

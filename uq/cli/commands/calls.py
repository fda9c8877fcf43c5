"""`uq calls`"""

from pathlib import Path
from typing import Annotated

import typer

from uq.cli.common import Json, note, show_page


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run.")],
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write every call to this file.")
    ] = None,
    forget_failed: Annotated[
        bool, typer.Option("--forget-failed", help="Have the next run try failed calls again.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Count, list and export the model calls that a run has stored."""
    from uq.errors import InputError
    from uq.execution.history import as_table, existing_store, tallies
    from uq.files.tables import write_csv
    from uq.report.calls import calls_page

    if csv is not None and csv.suffix.lower() not in (".csv", ".txt", ""):
        raise InputError(f"--csv: {csv} would be overwritten with CSV. End its name with .csv.")
    with existing_store(folder, writing=forget_failed) as store:
        if csv is not None:
            write_csv(csv, *as_table(store))
            note(f"Calls: {csv}")
        if forget_failed:
            note(f"Forgot {store.forget_failed():,} failed calls. The next run tries them again.")
        found = tallies(store)
    models = [
        {
            "model": tally.version.name or tally.version.kind,
            "version": tally.number,
            "calls": tally.calls,
            "failed_calls": tally.failed,
            "failures": [vars(failure) for failure in tally.failures],
        }
        for tally in found
    ]
    show_page(
        {"models": models, "warnings": store.warnings}, calls_page(str(folder), found), as_json
    )

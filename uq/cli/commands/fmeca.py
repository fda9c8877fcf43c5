"""`uq fmeca`"""

import json
from pathlib import Path
from typing import Annotated

import typer

import uq
from uq.cli.common import Json, show
from uq.errors import InputError


def command(
    file: Annotated[
        Path | None, typer.Argument(metavar="SHEET", help="The worksheet (CSV or xlsx).")
    ] = None,
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="Read only this sheet of a workbook.")
    ] = None,
    rate_unit: Annotated[
        str | None,
        typer.Option(metavar="UNIT", help="Of the failure rates: /h, 'per million hours', FIT."),
    ] = None,
    time_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="Of the operating times: s, min, h.")
    ] = None,
    worst: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=10, help="The worst severity: 1, or as in 4, 5, 10."),
    ] = None,
    template: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a blank worksheet (xlsx or CSV).")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Keep result.json, report.html and criticality.xlsx here."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Rank failure modes by criticality, after MIL-STD-1629A, or by risk priority number."""
    if template is not None and file is None:
        from uq.api.fmeca import write_template

        write_template(template)
        print(json.dumps({"template": str(template)}) if as_json else f"Wrote {template}.")
        return
    if template is not None or file is None:
        raise InputError("name either a worksheet to read, or with --template FILE one to write.")
    result = uq.fmeca(file, sheet=sheet, rate_unit=rate_unit, time_unit=time_unit, worst=worst)
    show(result, as_json, out)

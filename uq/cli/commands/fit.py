"""`uq fit`"""

from pathlib import Path
from typing import Annotated

import typer

import uq
from uq.cli import common


def command(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="Measurements (CSV or xlsx).")],
    column: Annotated[str | None, typer.Option(metavar="NAME", help="The column to fit.")] = None,
    dist: Annotated[
        str,
        typer.Option(
            metavar="A,B",
            help="More distributions: weibull3, lognormal3, gamma3, gev, scipy names.",
        ),
    ] = "",
    censored: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column that marks run-outs, or none.")
    ] = None,
    count: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The column of how often each value was seen, or none."),
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="A workbook's sheet.")] = None,
    out: common.Out = None,
    as_json: common.Json = False,
) -> None:
    """Fit distributions to a column of measurements, and give its A- and B-basis values."""
    result = uq.fit(table, column, dist=dist, censored=censored, count=count, sheet=sheet)
    common.show(result, as_json, out)

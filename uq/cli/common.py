"""What the commands share: flags, and how a result is shown. Imports nothing heavy."""

import json
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from uq.errors import InputError

if TYPE_CHECKING:
    from uq.api.study import StudyResult
    from uq.report.blocks import Page

NOT_CONVERGED, NOT_MET = 3, 4


def count(text: str) -> int:
    """A whole number, also written as 1e6 or 1_000_000."""
    try:
        return int(text)
    except ValueError:
        with suppress(ValueError):
            if float(text).is_integer():
                return int(float(text))
    raise typer.BadParameter("it must be a whole number, such as 20000 or 2e4.")


def count_flag(help: str) -> Any:
    return typer.Option(help=help, parser=count, metavar="N")


CaseFile = Annotated[Path, typer.Argument(metavar="CASE", help="The case file (TOML).")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Keep result.json and report.html here.")
]
Method = Annotated[
    str | None,
    typer.Option(
        metavar="M",
        help="auto (default), mc, lhs, kriging, pce, pck, active, form, sorm, importance, subset.",
    ),
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Fixes the result. Default 1.")]
Samples = Annotated[int | None, count_flag("The size of an mc or lhs run.")]
Budget = Annotated[int | None, count_flag("The most model calls.")]
Tolerance = Annotated[
    float | None,
    typer.Option(metavar="X", help="Half-width of the 95 % interval over pf. Default 0.1."),
]
Batch = Annotated[
    int | None, typer.Option(metavar="N", help="Points that active learning proposes at a time.")
]
WarmStart = Annotated[
    bool, typer.Option("--warm-start", help="Start learning from every stored call.")
]
FailedRuns = Annotated[
    str | None,
    typer.Option(metavar="HOW", help="Read failed calls as both (default), safe or failed."),
]
Top = Annotated[str | None, typer.Option(metavar="NAME", help="The gate or block to solve.")]
MissionTime = Annotated[
    str | None, typer.Option(metavar="TIME", help="For failure rates: '102.5 s', or hours.")
]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="Parallel workers. Default 1.")]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        help='A Dask scheduler, or "slurm cores=8 memory=32GB" to start workers for --jobs.',
    ),
]


def note(message: str) -> None:
    """A line on standard error."""
    from uq.report.terminal import printable

    print(printable(message), file=sys.stderr)


def pairs(flag: str, texts: Sequence[str] | None) -> dict[str, str]:
    """From a flag that is repeated with NAME=VALUE."""
    found = {name.strip(): value for name, _, value in (t.rpartition("=") for t in texts or ())}
    if len(found) < len(texts or ()):
        raise InputError(f"{flag}: give each its own name, as in NAME=VALUE.")
    return found


def prepared(out: Path | None) -> None:
    """Make sure, before any work is done, that results can be written there."""
    from uq.files.output import make_folder

    if out is not None:
        make_folder(out)


def show(result: "StudyResult", as_json: bool, out: Path | None = None, status: int = 0) -> None:
    """End a command: keep the result in `out`, print it, and exit with `status` or its own."""
    from uq.report.terminal import print_page

    kept: list[Path] = []
    try:
        # Saved first, so that a closed pipe costs no report; printed even if the disk is full.
        kept = result.save(out) if out is not None else []
    finally:
        if as_json:
            print(json.dumps(result.to_dict(), indent=2, allow_nan=False))
        else:
            print_page(result._summary())
        sys.stdout.flush()
        for warning in result.warnings:
            note(f"Warning: {warning}")
    if kept:
        note(f"Report: {kept[0]}")
    if kept[1:]:
        note(f"Beside it: {', '.join(file.name for file in kept[1:])}")
    if status:
        raise typer.Exit(status)
    if result.verdict not in (None, "met"):
        raise typer.Exit(NOT_MET)
    if not result.complete:
        raise typer.Exit(NOT_CONVERGED)


def show_page(data: Mapping[str, Any], page: "Page", as_json: bool) -> None:
    """`show`, for a command that is no study."""
    from uq.api.study import StudyResult, View

    show(StudyResult(data, warnings=())._shown(View(lambda: page, lambda: page)), as_json)

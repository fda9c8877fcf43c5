"""What the commands on tests, launches and systems share."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from uq.cli.common import show
from uq.errors import InputError

if TYPE_CHECKING:
    from uq.report.blocks import Page


def quantity(flag: str, text: str, unit: str) -> float:
    """The value in `unit`, which a bare number is taken to be in."""
    from uq.files.units import convert, parse_quantity

    try:
        value, given = parse_quantity(text)
        return convert(value, given or unit, unit)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def conclude(
    data: Mapping[str, Any],
    page: "Page",
    warnings: Sequence[str],
    out: Path | None,
    as_json: bool,
    *,
    complete: bool = True,
    report: Callable[[], "Page"] | None = None,
) -> None:
    """`show`, with the warnings also in the JSON and in the kept report."""
    from uq.files.output import make_folder
    from uq.report.blocks import Notice, Page, Section

    def warned() -> Page:
        full = report() if report else page
        first, *others = full.sections
        return Page(full.title, [first, Section("Warnings", [*map(Notice, warnings)]), *others])

    if out is not None:
        make_folder(out)
    data = {**data, "warnings": list(warnings)}
    show(data, page, as_json=as_json, out=out, warnings=warnings, complete=complete, report=warned)

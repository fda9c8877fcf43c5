"""What the commands on tests, launches and systems share."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from uq.cli.common import prepared, show
from uq.errors import InputError

if TYPE_CHECKING:
    from uq.files.tables import Table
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
    table: "Table | None" = None,
    read: Sequence[str] = (),
    complete: bool = True,
) -> None:
    """`show`, with the warnings also in the JSON and the report.

    A `table` adds its notes and the account of how it was read, which `read` gives otherwise.
    """
    from uq.api.study import StudyResult, of_tables

    if table is not None:
        warnings, read = [*table.notes, *warnings], [table.account()]
    result = of_tables(
        StudyResult, data, lambda: page, lambda: page, warnings, read, complete=complete
    )
    prepared(out)
    show(result, as_json, out)

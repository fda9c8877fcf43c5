"""`uq.fmeca`"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from uq.api.study import Place, StudyResult, of_tables
from uq.assurance.fmeca.criticality import analyse
from uq.case.analysis import Flags
from uq.errors import InputError
from uq.files.fmeca.reader import read_worksheet
from uq.files.trail import trail
from uq.report.fmeca import fmeca_page
from uq.report.fmeca_template import write_template
from uq.report.fmeca_workbook import write_workbook
from uq.report.record import command_line, recorded
from uq.result import Record
from uq.runner.provenance import provenance

__all__ = ["FmecaResult", "fmeca", "write_template"]

_WORKBOOK = "criticality.xlsx"


class FmecaResult(StudyResult):
    """What `fmeca` found: a `StudyResult` with the keys of `uq fmeca --json`.

    Attributes
    ----------
    modes : list of dict
        Each with `id`, `item`, `severity`, `criticality` and `rpn`.
    items : list of dict
        The critical items, worst first, each with `item`, `severity` and `criticality`.

    Examples
    --------
    After ``uq example hybrid_rocket``:

    >>> uq.fmeca("hybrid_rocket/worksheet.csv").items[0].severity
    'I'
    """

    modes: Sequence[Record]
    items: Sequence[Record]


def fmeca(
    file: Place,
    *,
    sheet: str | None = None,
    rate_unit: str | None = None,
    time_unit: str | None = None,
    worst: int | None = None,
    out: Place | None = None,
) -> FmecaResult:
    """Rank failure modes by criticality, after MIL-STD-1629A, or by risk priority number.

    Parameters
    ----------
    file : str or Path
        The worksheet, as CSV or xlsx.
    sheet : str, optional
        Read only this sheet of a workbook.
    rate_unit, time_unit : str, optional
        Of the failure rates ("/h", "FIT") and the operating times, where the header has none.
    worst : int, optional
        The number of the worst severity, from 1 to 10.
    out : str or Path, optional
        Keep the result, its report and `criticality.xlsx` here.

    Returns
    -------
    FmecaResult

    Examples
    --------
    >>> from pathlib import Path
    >>> header = "item,failure mode,severity,failure rate (/h),alpha,beta,time (h)"
    >>> _ = Path("modes.csv").write_text(f"{header}\\nseal,leaks,I,1e-4,0.5,1,2")
    >>> uq.fmeca("modes.csv").modes[0].criticality
    0.0001
    """
    if (worst := Flags(worst=worst).integer("worst", None, least=1)) and worst > 10:
        raise InputError(f"--worst: must be from 1 to 10, got {worst}.")
    flags: dict[str, Any] = {"sheet": sheet, "rate_unit": rate_unit, "time_unit": time_unit}
    with trail() as read:
        worksheet = read_worksheet(path := Path(file), **flags, worst=worst)
    found = analyse(worksheet)

    def files(folder: Path) -> list[str]:
        if (folder / _WORKBOOK).resolve() == path.resolve():
            raise InputError(f"{path}: the results would replace it. Name another --out folder.")
        write_workbook(found, folder / _WORKBOOK)
        return [_WORKBOOK]

    repeat = command_line("fmeca", path, **flags, worst=worst)
    result: FmecaResult = of_tables(
        FmecaResult,
        found.to_dict(),
        lambda: fmeca_page(found),
        lambda: fmeca_page(found, whole=True),
        found.warnings,
        worksheet.accounts,
        record=partial(recorded, made=provenance(read), repeat=repeat),
        files=files,
    )
    if out is not None:
        result.save(out)
    return result

"""`uq.fit`"""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from uq.api.study import Place, StudyResult, View, store_of
from uq.errors import InputError, quoted, suggest
from uq.files.measurements import read_measurements
from uq.files.trail import trail
from uq.inputs.measured import Measurements
from uq.report.fit import fit_page
from uq.report.record import command_line, recorded
from uq.result import Record
from uq.runner.provenance import provenance
from uq.studies.fit import case_line, families_with, judged_fits, measured_values


class FitResult(StudyResult):
    """What `fit` found: a `StudyResult` with the keys of `uq fit --json`.

    Attributes
    ----------
    n : int
    mean, std : float
    candidates : list of dict
        Best first: `dist`, `parameters`, `aicc`, `plausible`, `a_basis`, `b_basis` and more.

    Examples
    --------
    >>> result = uq.fit([9.0, 10.0, 10.0, 11.0, 12.0, 8.0])
    >>> result.n, result.mean
    (6, 10.0)
    """

    n: int
    mean: float
    std: float
    candidates: Sequence[Record]


def fit(
    values: Any,
    column: str | None = None,
    *,
    dist: Sequence[str] | str = (),
    censored: Any = None,
    count: Any = None,
    sheet: str | None = None,
    out: Place | None = None,
) -> FitResult:
    """Fit distributions to measurements, and give their A- and B-basis values.

    Parameters
    ----------
    values : array, DataFrame, dict of columns, or the path of a CSV or xlsx file
    column : str, optional
        The column to fit, where there are several.
    dist : list of str
        More distributions: weibull3, lognormal3, gamma3, gev, or names from `scipy.stats`.
    censored : array or str, optional
        True for each run-out, or the column that marks them.
    count : array or str, optional
        How often each value was seen, or the column that says so.
    sheet : str, optional
        A workbook's sheet.
    out : str or Path, optional
        Keep the result and its report here.

    Returns
    -------
    FitResult

    Examples
    --------
    >>> uq.fit(stats.lognorm(0.8).rvs(500, random_state=1)).candidates[0].dist
    'lognormal'
    """
    also = dist.replace(",", " ").split() if isinstance(dist, str) else list(dist)
    families, linked, repeat = families_with(also), None, "uq.fit(values)"
    with trail() as files:
        if isinstance(values, str | PathLike):
            if not all(isinstance(name, str | None) for name in (censored, count)):
                raise InputError("censored and count: with a file, give the names of its columns.")
            path, beside = Path(values), {"sheet": sheet, "censored": censored, "count": count}
            data = read_measurements(path, column, families, **beside)
            keys = {"dist": data.fits[0].dist, "table": path.as_posix(), "sheet": sheet}
            linked = case_line(data, keys | {"column": data.column} | dict(data.beside))
            repeat = command_line("fit", path, column=data.column, dist=also or None, **beside)
        else:
            data = _in_memory(values, column, families, censored, count)
    fitted, made = judged_fits(data), provenance(files)
    store_of(None, out)
    view = View(
        lambda: fit_page(fitted, linked),
        lambda: recorded(fit_page(fitted, linked).with_warnings(fitted.warnings), made, repeat),
    )
    return FitResult(fitted.to_dict())._shown(view, out)


def _in_memory(
    values: Any, column: str | None, families: Sequence[str], censored: Any, count: Any
) -> Measurements:
    if not (isinstance(values, dict) or hasattr(values, "columns")):
        name = str(column or getattr(values, "name", None) or "x")
        return replace(measured_values(values, families, censored, count), column=name)
    names = [str(name) for name in values]
    column = column or (names[0] if len(names) == 1 else "")
    for name in (name for name in (column, censored, count) if isinstance(name, str)):
        if name not in values:
            raise InputError(f"values: has no column {quoted(name)}. {suggest(name, names)}")
    beside = [values[name] if isinstance(name, str) else name for name in (censored, count)]
    return replace(measured_values(values[column], families, *beside), column=column)

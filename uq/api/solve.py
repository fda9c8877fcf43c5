"""`uq.solve`"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from uq.api.study import Place, StudyResult, View, checked, recorder, store_of
from uq.case.case import Case
from uq.report.model_files import save_model, views_of
from uq.report.solve import solve_page
from uq.studies.nominal import nominal


class SolveResult(StudyResult):
    """What `solve` found: a `StudyResult` with the keys of `uq solve --json`.

    Attributes
    ----------
    outputs, units, mesh_errors : dict
        By output.
    margins, margins_of_safety : dict
        By limit state. The second is capacity over demand, less one, or None.

    Examples
    --------
    >>> case = uq.define({"R": stats.norm(5, 1), "S": stats.norm(4, 1)}, "R - S")
    >>> uq.solve(case).margins_of_safety
    {'g': 0.25}
    """

    outputs: Mapping[str, float]
    units: Mapping[str, str | None]
    mesh_errors: Mapping[str, float]
    margins: Mapping[str, float]
    margins_of_safety: Mapping[str, float | None]


def solve(case: Case, *, out: Place | None = None) -> SolveResult:
    """Run the model once, with every variable at its mean.

    Parameters
    ----------
    case : Case
    out : str or Path, optional
        Keep the report here, and a vessel's or section's pictures, VTU file and CalculiX deck.

    Returns
    -------
    SolveResult

    Examples
    --------
    >>> round(uq.solve(uq.load("motor_case.toml")).outputs["cylinder_von_mises"])
    333
    """
    record = recorder("solve", checked(case, "solve"))
    store_of(None, out)
    found = nominal(case)
    data, views = found.to_dict(), views_of(found.case)
    for key, rows in (item for view in views for item in view.data().items()):
        data.setdefault(key, []).extend(rows)
    means = dict(zip(case.inputs.names, case.inputs.means, strict=True))
    calls = {name: np.array([value]) for name, value in (means | dict(found.outputs)).items()}

    def files(folder: Path) -> list[str]:
        return [name for view in views for name in save_model(view, folder)]

    view = View(
        lambda: solve_page(found, views),
        lambda: record(solve_page(found, views).with_warnings(found.warnings)),
        files,
    )
    return SolveResult(data, calls=calls, complete=not found.unsettled)._shown(view, out)

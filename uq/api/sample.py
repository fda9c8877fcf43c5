"""`uq.sample`"""

from collections.abc import Sequence
from pathlib import Path

from uq.api.study import Place, StudyResult, View, checked, recorder, store_of
from uq.case.analysis import Flags, merged
from uq.case.case import Case
from uq.errors import InputError
from uq.report.blocks import Page
from uq.report.table import plan_page
from uq.result import Record
from uq.studies.sample import plan_runs


class SampleResult(StudyResult):
    """What `sample` chose: a `StudyResult` with the keys of `uq sample --json`.

    Attributes
    ----------
    points : list of dict
        Each point's inputs. `pandas.DataFrame` takes it as it is.
    outputs : list of str
        The columns to fill in.
    file : str or None
    model : str
        The [model] that reads the file back, where the case does not have it yet.

    Examples
    --------
    >>> uq.sample(uq.load("motor_case.toml"), csv="to_run.csv").outputs
    ['cylinder_von_mises']
    """

    points: Sequence[Record]
    outputs: Sequence[str]
    file: str | None
    model: str


def sample(
    case: Case,
    samples: int | None = None,
    *,
    csv: Place | bool = False,
    seed: int | None = None,
    out: Place | None = None,
) -> SampleResult:
    """Choose points to run elsewhere: a Latin hypercube or, for a table with results, the next.

    Parameters
    ----------
    case : Case
    samples : int, optional
        By default 5 for each input and 15 at least; later, 5.
    csv : str, Path or bool
        The file to write, or True for the case's next free one. None is ever overwritten.
    seed, out
        As in `run`.

    Returns
    -------
    SampleResult

    Examples
    --------
    >>> case = uq.define({"load": stats.uniform(0, 4)}, "9 - y", model=lambda load: load)
    >>> sorted(round(point.load, 1) for point in uq.sample(case, 4).points)
    [0.5, 1.5, 2.5, 3.5]
    """
    path = None if isinstance(csv, bool) or csv is None else Path(csv)
    if path is not None and path.suffix.lower() != ".csv":
        raise InputError(f"--csv: {csv} will hold CSV. End its name with .csv.")
    options = merged(checked(case, "sample").options, seed=seed)
    samples = Flags(samples=samples).integer("samples", None, least=1)
    record = recorder("sample", case, samples=samples, seed=options.seed)
    store_of(None, out)
    plan = plan_runs(case, options, samples, path)
    if csv:
        plan.write()
    points = [{name: x[i] for name, x in plan.inputs.items()} for i in range(plan.size)]
    data = {"file": str(plan.path) if csv else None, "points": points, "outputs": plan.outputs}

    def page() -> Page:
        return plan_page(case, plan, bool(csv))

    result = SampleResult(data | {"model": plan.paste}, warnings=case.warnings)
    return result._shown(View(page, lambda: record(page().with_warnings(case.warnings))), out)

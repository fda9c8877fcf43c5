"""`uq.run`"""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from uq import result as data
from uq import runner
from uq.api.study import Place, Progress, StudyResult, View, checked, recorder, store_of
from uq.case.analysis import merged
from uq.case.case import Case
from uq.errors import InputError, quoted, suggest
from uq.report.blocks import Page
from uq.report.distributions import output_plots, save_cdfs
from uq.report.evidence import result_plot
from uq.report.run import report_page, summary_page

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(data.Result, StudyResult):
    """What `run` found: a `StudyResult` with the keys of `uq run --json`.

    Attributes
    ----------
    limit_states : dict of Estimate
    system : Estimate or None
    outputs : dict of Output
        Those that the method can stand behind.
    method : str
        The one that gave the answer. `reasons` says why.
    model_calls, reused_calls, failed_calls, setup_calls, rounds : int
    provenance : dict
        `version`, `created`, and `inputs` with each file's SHA-256.

    Examples
    --------
    >>> result = uq.run(uq.define({"a": stats.norm()}, lambda a: 3 - a), "kriging", budget=10)
    >>> result.model_calls, sorted(result.calls), result.complete
    (10, ['a', 'margin'], True)
    """

    def plot(self, output: str | None = None) -> "Figure":
        """Draw how pf settled, or an output's distribution.

        Parameters
        ----------
        output : str, optional
            The output whose density and CDF to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from uq.report.figures import drawn

        if output is None and self.estimates:
            return drawn(result_plot(self))
        varying = {name: plots[0] for name in self.outputs if (plots := output_plots(name, self))}
        if (name := output or next(iter(varying), "")) not in varying:
            raise InputError(
                f"no distribution of {quoted(name)} is known. {suggest(name, varying)}"
            )
        return drawn(varying[name])

    def _summary(self) -> Page:
        return summary_page(self)

    def _files(self, folder: Path) -> Sequence[str]:
        save_cdfs(self, folder)
        return ()


def shown(
    found: data.Result, case: Case, record: Callable[[Page], Page], out: Place | None = None
) -> Result:
    """A run's data with its report. The case's models must be prepared."""
    result = Result(**{field.name: getattr(found, field.name) for field in fields(found)})
    return result._shown(View(result._summary, lambda: record(report_page(case, found))), out)


def run(
    case: Case,
    method: str | None = None,
    *,
    seed: int | None = None,
    samples: int | None = None,
    budget: int | None = None,
    tolerance: float | None = None,
    batch: int | None = None,
    warm_start: bool | None = None,
    failed_runs: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Place | None = None,
    surrogate: Any = None,
    store: Place | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find each limit state's failure probability, with its 95 % interval.

    It prints nothing, and raises nothing for a result that did not converge or meet its
    requirement: read `complete`, `verdict` and `warnings`. A keyword that is None leaves the
    case's own choice.

    Parameters
    ----------
    case : Case
    method : str, default "auto"
        Or mc, lhs, kriging, pce, pck, active, form, sorm, importance, subset.
    seed : int, default 1
        Fixes the result.
    samples : int, optional
        The size of an mc or lhs run.
    budget : int, optional
        The most model calls.
    tolerance : float, default 0.1
        The wanted half-width of the interval, over pf.
    batch : int, default 1
        The points that active learning proposes at a time.
    warm_start : bool
        Start learning from every stored call.
    failed_runs : {"both", "safe", "failed"}
        How a call without an answer is read.
    jobs : int, default 1
    scheduler : str, optional
        A Dask scheduler's address, or "slurm ...".
    out : str or Path, optional
        Keep the result, its report and the model's calls here, and resume from them.
    surrogate : scikit-learn regressor, optional
        Takes Kriging's place, and is not itself changed. One whose `predict` has `return_std`
        learns actively, unless `method` is "kriging". Any other gets one design of `budget` calls.
    store : str or Path, optional
        Keep the calls here instead of in `out`. With neither, none is kept.
    progress : callable, optional
        Is told the calls done, and their total or None.

    Returns
    -------
    Result

    Examples
    --------
    >>> case = uq.define({"R": stats.norm(7, 1), "S": stats.norm(2, 1)}, lambda R, S: R - S)
    >>> f"{uq.run(case).limit_states['g'].pf:.0e}"
    '2e-04'
    >>> from sklearn.linear_model import LinearRegression
    >>> uq.run(case, surrogate=LinearRegression(), budget=20).method
    'LinearRegression'
    """
    runner.need_limit_states(case := checked(case, "run"))
    flags: dict[str, Any] = {"samples": samples, "budget": budget, "tolerance": tolerance}
    flags |= {"batch": batch, "warm_start": warm_start, "failed_runs": failed_runs}
    options = merged(
        case.options, method=method, seed=seed, jobs=jobs, scheduler=scheduler, **flags
    )
    if surrogate is not None:
        from uq.methods.metamodel.estimators import check_regressor

        check_regressor(surrogate, "surrogate")
        options, flags["surrogate"] = replace(options, surrogate=surrogate), surrogate
    folder = store_of(store, out)
    record = recorder("run", case, method=options.method, seed=options.seed, **flags)
    case = runner.prepared(case)
    return shown(runner.run(case, options, folder=folder, progress=progress), case, record, out)

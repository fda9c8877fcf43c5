"""`uq.compare`"""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from uq.api.run import Result, shown
from uq.api.study import Place, Progress, StudyResult, View, checked, recorder, store_of
from uq.case.analysis import Flags, merged
from uq.case.case import Case
from uq.errors import InputError, quoted, suggest
from uq.files.tables import write_csv
from uq.methods.metamodel.estimators import check_regressor, name_of
from uq.options import METHODS
from uq.report.compare import beside_plot, comparison_page, summary_page
from uq.report.curves import curve_plot, curve_rows
from uq.report.distributions import save_cdfs
from uq.result import Record
from uq.studies.compare import study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_REPEATS, _MOST_BUDGETS = 10_000, 100
_CURVES = "curves.csv"


class CompareResult(StudyResult):
    """What `compare` found: a `StudyResult` with the keys of `uq compare --json`.

    Its `calls` are Monte Carlo's, and its `surrogates` those of the first method that fitted any.

    Attributes
    ----------
    runs : list of Result
        Monte Carlo first, and then each method at the first seed and the largest budget.
    curves : list of dict
        With `budgets`, one for each `method` and `budget`: the median `calls`, `ks_distance`,
        `prediction_error` and `pf_error`, each error's `..._spread`, and the `coverage`.
    noise_floor : dict
        The `ks_distance` and `pf_error` that Monte Carlo's own noise would cause.
    repeats : list of dict
        With `repeats`, each seed's error and calls, by method and limit state.

    Examples
    --------
    >>> case = uq.define({"a": stats.norm()}, "2 - a**3")
    >>> [run.method for run in uq.compare(case, ["kriging", "form"], samples=10_000).runs]
    ['mc', 'kriging', 'form']
    """

    runs: Sequence[Result]
    curves: Sequence[Record] = ()
    noise_floor: Record | None = None
    repeats: Sequence[Record] = ()

    def plot(self) -> "Figure":
        """Error against calls, where there are `curves`, and else the first distribution."""
        from uq.report.figures import drawn

        if not self._view and self.curves:
            return drawn(curve_plot(self.to_dict()))
        if self._view and not self.curves and not self.repeats:
            return drawn(beside_plot(self.runs, vars(self)["_read"]))
        return super().plot()


def compare(
    case: Case,
    methods: Iterable[Any] | Mapping[str, Any] | str = "kriging",
    *,
    samples: int | None = None,
    budget: int | None = None,
    budgets: Iterable[int] | None = None,
    repeats: int = 1,
    exact: Mapping[str, float] | None = None,
    seed: int | None = None,
    tolerance: float | None = None,
    batch: int | None = None,
    failed_runs: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Place | None = None,
    store: Place | None = None,
    progress: Progress | None = None,
) -> CompareResult:
    """Set methods and surrogates beside one Monte Carlo run.

    Parameters
    ----------
    case : Case
        It need have no limit state. If its model is a table of runs, the rows are Monte Carlo.
    methods : list, or dict by name
        Names of methods, and scikit-learn regressors. A regressor gets the design of "kriging".
    samples : int, optional
        Monte Carlo's size: by default 20,000 calls of a model, or a million of formulas.
    budget : int, optional
        The most calls of each other method.
    budgets : list of int, optional
        Run each method at each of these, for `curves` of error against calls.
    repeats : int
        The seeds to score each method over.
    exact : dict, optional
        A known pf by limit state, to score against instead of Monte Carlo's.
    seed, tolerance, batch, failed_runs, jobs, scheduler, out, store, progress
        As in `run`.

    Returns
    -------
    CompareResult

    Examples
    --------
    >>> from sklearn.linear_model import LinearRegression
    >>> case = uq.define({"a": stats.norm()}, model=lambda a: a**3, vectorized=True)
    >>> result = uq.compare(case, ["kriging", LinearRegression()], budgets=[20])
    >>> [(point.method, point.ks_distance["y"] < 0.05) for point in result.curves]
    [('kriging', True), ('LinearRegression', False)]
    """
    flags: dict[str, Any] = {"samples": samples, "budget": budget, "tolerance": tolerance}
    flags |= {"batch": batch, "failed_runs": failed_runs}
    case = checked(case, "compare")
    options = merged(case.options, seed=seed, jobs=jobs, scheduler=scheduler, **flags)
    contenders, sizes = _contenders(methods), _budgets(budgets, budget)
    if not 1 <= (repeats := Flags(repeats=repeats).integer("repeats", 1)) <= _MOST_REPEATS:
        raise InputError(f"--repeats: must lie from 1 to {_MOST_REPEATS:,}, got {repeats}.")
    if exact and repeats == 1 and not sizes:
        raise InputError("--exact scores repeated runs. Add --repeats N.")
    known, folder = _exact(exact or {}, case), store_of(store, out)
    given = [one.method if one.regressor is None else one.regressor for one in contenders]
    flags |= {"budgets": sizes or None, "repeats": repeats if repeats > 1 else None}
    record = recorder("compare", case, methods=given, **flags, exact=exact, seed=options.seed)
    found = study.compare(
        case,
        options,
        contenders,
        budgets=sizes,
        repeats=repeats,
        exact=known,
        folder=folder,
        progress=progress,
    )
    data = {"runs": [run.to_dict() for run in found.runs], "warnings": found.warnings}
    result = CompareResult(
        data | dict(found.scores),
        runs=[shown(run, found.case, record) for run in found.runs],
        calls=found.runs[0].calls,
        surrogates=next((run.surrogates for run in found.runs if run.surrogates), {}),
        complete=bool(sizes) or all(run.complete for run in found.runs),
        _read=case.names_read,
    )

    def files(folder: Path) -> list[str]:
        runs = list(found.runs)
        save_cdfs(runs.pop(min(1, len(runs) - 1)), folder, runs)
        if sizes:
            write_csv(folder / _CURVES, *curve_rows(result.to_dict()))
        return [_CURVES] * bool(sizes)

    page = lambda: record(comparison_page(found).with_warnings(found.warnings))  # noqa: E731
    return result._shown(View(lambda: summary_page(found), page, files), out)


def _contenders(methods: Any) -> list[study.Contender]:
    if isinstance(methods, str):
        methods = [name for name in methods.split(",") if name.strip()] or [""]
    elif hasattr(methods, "fit") or not isinstance(methods, Iterable):
        methods = [methods]
    named = methods.items() if isinstance(methods, Mapping) else ((None, one) for one in methods)
    found: dict[str, study.Contender] = {}
    for label, one in named:
        if isinstance(one, str):
            if (method := one.strip().lower()) not in METHODS:
                hint = suggest(method, METHODS)
                raise InputError(f"--methods: unknown method {quoted(method)}. {hint}")
            found.setdefault(method, study.Contender(method, method))
            continue
        check_regressor(one, "methods")
        stem = str(label or name_of(one))
        names = (f"{stem} {k}" if k > 1 else stem for k in range(1, len(found) + 3))
        name = next(name for name in names if name not in found and name not in METHODS)
        found[name] = study.Contender(name, "kriging", one)
    if not found:
        raise InputError("--methods: none is given. Name one, such as kriging.")
    return list(found.values())


def _budgets(budgets: Iterable[int] | None, budget: int | None) -> list[int]:
    if budgets is None:
        return []
    if budget is not None:
        raise InputError("--budgets: cannot go with --budget. Keep one.")
    listed = isinstance(budgets, Iterable) and not isinstance(budgets, str)
    sizes = [
        Flags(budgets=size).integer("budgets", least=1) for size in (budgets if listed else ())
    ]
    if not 1 <= len(sizes) <= _MOST_BUDGETS:
        raise InputError(f"--budgets: list from 1 to {_MOST_BUDGETS} numbers, such as 10, 20, 40.")
    return sorted(set(sizes))


def _exact(exact: Mapping[str, Any], case: Case) -> dict[str, float]:
    known, names = {}, case.estimated
    for given, pf in exact.items():
        if (name := given or (names[0] if len(names) == 1 else "")) not in names:
            raise InputError(f"--exact: {quoted(given)} is no limit state. {suggest(name, names)}")
        try:
            known[name] = float(pf)
        except (TypeError, ValueError):
            known[name] = -1.0
        if not 0 <= known[name] <= 1:
            raise InputError(f"--exact: {quoted(pf)} is no probability. Write {name}=1e-3.")
    return known

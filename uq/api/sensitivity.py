"""`uq.sensitivity`"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from uq.api.study import Place, Progress, StudyResult, View, checked, recorder, store_of
from uq.case.analysis import Flags, merged
from uq.case.case import Case
from uq.errors import InputError
from uq.report.sensitivity import sensitivity_page
from uq.result import Record
from uq.studies.sensitivity.study import morris, sobol

_TOLERANCE = 0.02


class SensitivityResult(StudyResult):
    """What `sensitivity` found: a `StudyResult` with the keys of `uq sensitivity --json`.

    Attributes
    ----------
    indices : dict
        By output or limit state: `first` and `total`, each by variable, and their `..._ci95`.
    slopes : dict
        By limit state: how pf changes with each variable's `mean` and `std`.
    effects : dict
        With Morris's method, in place of both: `mu_star` and `sigma`.
    model_calls : int

    Examples
    --------
    >>> result = uq.sensitivity(uq.define({"a": stats.norm(), "b": stats.norm()}, "9 - a - 2 * b"))
    >>> round(result.indices["g"].total["b"], 1)
    0.8
    """

    indices: Mapping[str, Record]
    slopes: Mapping[str, Record]
    effects: Mapping[str, Record]
    model_calls: int


def sensitivity(
    case: Case,
    method: str = "sobol",
    *,
    tolerance: float = _TOLERANCE,
    samples: int | None = None,
    group: Mapping[str, Sequence[str]] | None = None,
    seed: int | None = None,
    budget: int | None = None,
    warm_start: bool | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Place | None = None,
    store: Place | None = None,
    progress: Progress | None = None,
) -> SensitivityResult:
    """Find which inputs matter, and how pf changes with each one's mean and scatter.

    Parameters
    ----------
    case : Case
    method : {"sobol", "morris"}
        Morris's screening suits many inputs.
    tolerance : float
        The wanted half-width of an index's 95 % interval.
    samples : int, optional
        Sobol samples on the model itself, with no surrogate; or Morris's trajectories.
    group : dict of lists, optional
        Also give the indices of these variables taken as one, under the key's name.
    seed, budget, warm_start, jobs, scheduler, out, store, progress
        As in `run`.

    Returns
    -------
    SensitivityResult

    Examples
    --------
    >>> case = uq.define([stats.uniform(), stats.uniform()], model=lambda x: 3 * x[0] + 4 * x[1])
    >>> {name: round(s, 2) for name, s in uq.sensitivity(case).indices["y"]["first"].items()}
    {'x1': 0.36, 'x2': 0.64}
    """
    case, given = checked(case, "sensitivity"), Flags(method=method, tolerance=tolerance)
    method = given.choice("method", ("sobol", "morris"), "sobol")
    if not 0 < (tolerance := given.number("tolerance", _TOLERANCE)) < 1:
        raise given.error("tolerance", f"must lie between 0 and 1, got {tolerance:g}.")
    groups = {
        name: [own] if isinstance(own, str) else list(own) for name, own in (group or {}).items()
    }
    if not all(name and own and all(own) for name, own in groups.items()):
        raise InputError("--group: give each its own name and its variables, as in loads=P1,P2.")
    if groups and method == "morris":
        raise InputError("--group: Morris's steps move one input at a time. Use --method sobol.")
    flags: dict[str, Any] = {"samples": samples, "budget": budget, "warm_start": warm_start}
    base = replace(case.options, samples=None)
    options = merged(base, seed=seed, jobs=jobs, scheduler=scheduler, **flags)
    flags |= {"tolerance": tolerance, "group": groups or None, "seed": options.seed}
    folder, record = store_of(store, out), recorder("sensitivity", case, method=method, **flags)
    if method == "morris":
        found = morris(case, options, folder=folder, progress=progress)
    else:
        found = sobol(case, options, tolerance, folder=folder, progress=progress, groups=groups)
    view = View(
        lambda: sensitivity_page(case, found),
        lambda: record(sensitivity_page(case, found, whole=True).with_warnings(found.warnings)),
    )
    return SensitivityResult(
        found.to_dict(), calls=found.calls, surrogates=found.surrogates, complete=found.converged
    )._shown(view, out)

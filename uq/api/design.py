"""`uq.design`"""

import math
from collections.abc import Sequence
from typing import Any

from uq.api.study import Place, Progress, StudyResult, View, checked, recorder, store_of
from uq.case.analysis import Flags, merged
from uq.case.case import Case
from uq.errors import InputError, quoted
from uq.report.design import design_page
from uq.result import Record
from uq.studies.design import study
from uq.studies.design.span import Span


class DesignResult(StudyResult):
    """What `design` found: a `StudyResult` with the keys of `uq design --json`.

    Attributes
    ----------
    status : {"found", "not met", "met throughout"}
    value : float or None
        The constant, or the variable's mean, that meets the target. `ci95` is its interval.
    safe_side : {"above", "below"} or None
    pf : float
    curve : list of dict
        `pf` against `value`, over the range.
    model_calls : int

    Examples
    --------
    >>> case = uq.define({"load": stats.norm()}, "cap - load", constants={"cap": 1})
    >>> result = uq.design(case, vary="cap", between=(2, 5), target_beta=3)
    >>> result.status, result.safe_side
    ('found', 'above')
    """

    status: str
    value: float | None
    ci95: Sequence[float] | None
    safe_side: str | None
    pf: float
    curve: Sequence[Record]
    model_calls: int


def design(
    case: Case,
    vary: str,
    between: Sequence[float | str],
    target_pf: float | None = None,
    *,
    target_beta: float | None = None,
    limit_state: str | None = None,
    seed: int | None = None,
    budget: int | None = None,
    tolerance: float | None = None,
    batch: int | None = None,
    warm_start: bool | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Place | None = None,
    store: Place | None = None,
    progress: Progress | None = None,
) -> DesignResult:
    """Find the value of a constant, or of a variable's mean, that meets a target pf.

    Parameters
    ----------
    case : Case
    vary : str
        The constant or variable.
    between : (low, high)
        Its range: numbers in its own unit, or texts with a unit.
    target_pf, target_beta : float
        The pf to meet, or the reliability index. By default, the case's requirement.
    limit_state : str, optional
        By default the system, or the only one.
    seed, budget, tolerance, batch, warm_start, jobs, scheduler, out, store, progress
        As in `run`.

    Returns
    -------
    DesignResult

    Examples
    --------
    >>> load = {"dist": "normal", "mean": 0, "std": 1}
    >>> case = uq.define({"R": stats.norm(0, 1), "S": load}, "R - S")
    >>> round(uq.design(case, vary="S", between=(-8, -2), target_pf=1e-3).value, 1)
    -4.4
    """
    case = checked(case, "design")
    if isinstance(between, str) or not hasattr(between, "__len__") or len(between) != 2:
        raise InputError(f"--between: must be the range's two ends, got {quoted(between)}.")
    flags: dict[str, Any] = {"budget": budget, "tolerance": tolerance, "batch": batch}
    flags |= {"warm_start": warm_start}
    options = merged(case.options, seed=seed, jobs=jobs, scheduler=scheduler, **flags)
    target = _target(Flags(target_pf=target_pf, target_beta=target_beta), bool(case.requirements))
    span = Span.of(case, vary, ends := (between[0], between[1]))
    name = study.chosen_event(span, limit_state)
    if target is None and name not in case.requirements:
        raise InputError(f"{case.file}: {name} has no requirement. Give --target-pf P.")
    target = target or max(case.requirements[name].pf, 1e-20)
    asked = {"vary": vary, "between": ends, "target_pf": target_pf, "target_beta": target_beta}
    record = recorder("design", case, **asked, limit_state=name, **flags, seed=options.seed)
    folder = store_of(store, out)
    found = study.design(span, target, name, options, folder=folder, progress=progress)
    view = View(
        lambda: design_page(case, found),
        lambda: record(design_page(case, found, whole=True).with_warnings(found.warnings)),
    )
    complete = found.converged and found.value is not None
    return DesignResult(
        found.to_dict(), calls=found.calls, surrogates=found.surrogates, complete=complete
    )._shown(view, out)


def _target(given: Flags, optional: bool) -> float | None:
    if optional and not given.values:
        return None
    if len(given.values) != 1:
        raise InputError("give one of --target-pf P and --target-beta B.")
    (key,) = given.values
    value = given.number(key)
    target = value if key == "target_pf" else math.erfc(value / math.sqrt(2)) / 2
    if not 1e-20 <= target < 1:
        raise given.error(key, f"pf must be at least 1e-20 and below 1, got {target:g}.")
    return target

"""`uq.define`"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from uq.case.case import Case
from uq.case.reader import build_case
from uq.errors import InputError


def define(
    variables: Mapping[str, Any] | Sequence[Any],
    limit_states: Mapping[str, str] | str | Callable[..., Any] | None = None,
    *,
    model: Callable[..., Any] | Mapping[str, Any] | None = None,
    outputs: Sequence[str] = ("y",),
    vectorized: bool = False,
    constants: Mapping[str, Any] | None = None,
    correlations: Mapping[tuple[str, str], float] | None = None,
    system: Mapping[str, str] | None = None,
    title: str = "Case",
    derived: Mapping[str, str] | None = None,
    requirements: Mapping[str, Mapping[str, float]] | None = None,
    report: Mapping[str, str] | None = None,
    assumptions: Sequence[str] = (),
) -> Case:
    """Build a case in code. It is checked as a case file is.

    Parameters
    ----------
    variables : dict, or list
        Each a `scipy.stats` distribution, or a dict as in a case file. A list's are x1, x2, ...
    limit_states : str, function or dict of str, optional
        Formulas by name; or one formula or function, for the margin `g`. Failure is g <= 0.
    model : function or dict, optional
        A function that returns a number or a dict of its `outputs`; or a [model] table. It takes
        variables and constants by keyword, or else all the variables in order as one array `x`.
    outputs : list of str
        The names of what the function returns.
    vectorized : bool
        The function takes many points at once: an array for each keyword, or `x` of shape
        (points, variables).
    correlations : dict, optional
        Pearson's coefficient by pair of names.
    constants, system, title, derived, requirements, report, assumptions
        As in a case file.

    Returns
    -------
    Case

    Examples
    --------
    >>> by_name = uq.define({"R": stats.norm(5, 1), "S": stats.norm(2, 1)}, lambda R, S: R - S)
    >>> by_place = uq.define([stats.norm(5, 1), stats.norm(2, 1)], lambda x: x[0] - x[1])
    >>> [uq.solve(case).margins for case in (by_name, by_place)]
    [{'g': 3.0}, {'g': 3.0}]
    """
    if isinstance(variables, list | tuple):
        variables = {f"x{k}": variable for k, variable in enumerate(variables, 1)}
    if isinstance(limit_states, str):
        limit_states = {"g": limit_states}
    elif isinstance(limit_states, Mapping) and any(map(callable, limit_states.values())):
        raise InputError(
            "case: limit_states by name are formulas. Pass one function that returns a dict as "
            'model=, list its keys in outputs=, and write {"name": "key"} here.'
        )
    if correlations is not None and not (
        isinstance(correlations, Mapping) and all(isinstance(p, tuple) for p in correlations)
    ):
        raise InputError('case: correlations: must be a dict of pairs, as in {("a", "b"): 0.3}.')
    if callable(limit_states):
        if model is not None:
            raise InputError("case: limit_states is a function, so it is the model. Drop model=.")
        model, outputs, limit_states = limit_states, ["margin"], {"g": "margin"}
    if callable(model):
        names = [outputs] if isinstance(outputs, str) else list(outputs)
        model = {"provider": "python", "function": model, "outputs": names}
        model |= {"vectorized": vectorized}
    pairs = [{"between": list(p), "pearson": r} for p, r in (correlations or {}).items()]
    tables: dict[str, Any] = {
        "constants": constants,
        "correlations": pairs,
        "model": model,
        "system": system,
    }
    tables |= {"derived": derived, "requirements": requirements, "report": report}
    tables |= {"assumptions": assumptions}
    document = {"title": title, "variables": variables, "limit_states": limit_states or {}}
    return build_case(document | {key: table for key, table in tables.items() if table})

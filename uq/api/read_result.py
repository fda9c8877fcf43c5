"""`uq.read_result`"""

import json
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

import uq
from uq.api.evidence import Evidence, read_evidence
from uq.api.run import Result
from uq.api.study import REPORT, RESULT, Place, StudyResult, records
from uq.arrays import Array
from uq.errors import InputError
from uq.files.text import read_text
from uq.options import METHODS
from uq.report.batch import batch_warnings
from uq.result import (
    FORMAT,
    Cdf,
    DesignPoint,
    Estimate,
    FailedCall,
    LeaveOneOut,
    Output,
    Requirement,
    Step,
)
from uq.surrogate import refitted

_LARGEST = 2**28
_KINDS = {
    "margins": "SolveResult",
    "slopes": "SensitivityResult",
    "effects": "SensitivityResult",
    "curve": "DesignResult",
    "points": "SampleResult",
    "candidates": "FitResult",
    "modes": "FmecaResult",
    "minimal_cut_sets": "TreeResult",
}
"""A key that only this study's JSON has."""


def read_result(folder: Place) -> Any:
    """Bring back the result that a study left in a folder. It runs no model and no stored code.

    A run comes back as `run` returned it, but for its `surrogates`: those are Kriging, fitted
    again to its calls when they are first used, and those of a user's regressor or a comparison
    are not brought back. To keep the very surrogate, pickle it.

    Parameters
    ----------
    folder : str or Path
        What was given as `out`, or its `result.json`.

    Returns
    -------
    Result, or the result of whichever study wrote it

    Examples
    --------
    >>> result = uq.run(uq.define({"x": stats.norm()}, lambda x: 3 - x), out="kept")
    >>> uq.read_result("kept").to_dict() == result.to_dict()
    True
    """
    file = Path(folder) if Path(folder).is_file() else Path(folder) / RESULT
    if not file.is_file():
        raise InputError(f"{folder}: holds no {RESULT}. Name the folder that was given as --out.")
    text, place = read_text(file, limit=_LARGEST), file.parent
    try:
        data = json.loads(text)
        if data.get("format", FORMAT) > FORMAT:
            raise InputError(f"{file}: is from a later failprob. Upgrade to open it.")
        evidence = read_evidence(place, text) or {"calls": _stored_calls(place)}
        result = _run(data, evidence) if "limit_states" in data else _study(data, evidence)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{file}: is no result of failprob's ({cause}). Run it again.") from None
    if file.name == RESULT and (place / REPORT).is_file():
        vars(result)["_stored"] = read_text(place / REPORT, limit=_LARGEST)
    return result


def _run(data: Mapping[str, Any], evidence: Evidence) -> Result:
    def estimate(name: str, given: Mapping[str, Any]) -> Estimate:
        own = {key: value for key, value in given.items() if key != "beta"}
        pf, ci95, required = float(own.pop("pf")), own.pop("ci95"), own.pop("requirement", None)
        steps = evidence.get("history", {}).get(name, np.empty(0)).tolist()
        return Estimate(
            pf,
            ci95 and (float(ci95[0]), float(ci95[1])),
            own.pop("converged"),
            own.pop("importance", None),
            [DesignPoint(**point) for point in own.pop("design_points", ())] or (),
            history=[Step(int(calls), *rest) for calls, *rest in steps] or (),
            requirement=required and Requirement(*next(iter(required.items()))),
            verdict=own.pop("verdict", None),
            extras=own,
        )

    cdfs = {name: Cdf(*table) for name, table in evidence.get("cdf", {}).items()}
    nan = {"std": np.nan}
    known = {field.name for field in fields(Result)}
    given: dict[str, Any] = {key: value for key, value in data.items() if key in known} | {
        "limit_states": {name: estimate(name, e) for name, e in data["limit_states"].items()},
        "system": data["system"] and estimate("system", data["system"]),
        "outputs": {
            name: Output(**output | (nan if output["std"] is None else {}), cdf=cdfs.get(name))
            for name, output in data["outputs"].items()
        },
        "failures": [FailedCall(**failure) for failure in data["failures"]],
        "provenance": records(data.get("provenance")),
        "validation": {n: LeaveOneOut(*t) for n, t in evidence.get("validation", {}).items()},
    }
    own = data["method"] in (*METHODS, "table") and "Kriging's place" not in str(data["reasons"])
    result = Result(
        **given, calls=evidence.get("calls", {}), surrogates=_refits(evidence) if own else {}
    )
    vars(result).update({key: data[key] for key in ("case", "values", "folder") if key in data})
    return result


def _study(data: dict[str, Any], evidence: Evidence) -> StudyResult:
    data.pop("format", None)
    more = {"calls": evidence["calls"], "surrogates": _refits(evidence)}
    if "runs" not in data:
        kind = next((name for key, name in _KINDS.items() if key in data), "StudyResult")
        found = data.get("status", "found") == "found" and not data.get("unsettled")
        return getattr(uq, kind)(data, **more, complete=data.get("converged", True) and found)
    runs = [records(run) if "error" in run else _run(run, {}) for run in data["runs"]]
    done = [run for run in runs if isinstance(run, Result)]
    complete = "curves" in data or (len(done) == len(runs) and all(run.complete for run in done))
    if "warnings" in data:
        return uq.CompareResult(data, runs=runs, complete=complete, calls=evidence["calls"])
    return uq.BatchResult(data, runs=runs, complete=complete, warnings=batch_warnings(data["runs"]))


def _refits(evidence: Evidence) -> dict[str, Any]:
    calls = evidence.get("calls", {})
    fits = {
        name: refitted(calls, name, unit, inputs)
        for name, (unit, inputs) in evidence.get("surrogates", {}).items()
        if {name, *inputs} <= calls.keys()
    }
    return {name: fit for name, fit in fits.items() if fit}


def _stored_calls(folder: Path) -> dict[str, Array]:
    """For a folder without evidence, as format 1 began: the store's calls of its latest model."""
    from uq.execution.history import existing_store
    from uq.execution.store import FILE_NAME

    if not (folder / FILE_NAME).is_file():
        return {}
    with existing_store(folder) as store:
        for tag, version in list(store.versions.items())[-1:]:
            if blocks := [stored.block for stored in store.read(tag, version)]:
                table = np.vstack([np.hstack([block.inputs, block.outputs]) for block in blocks])
                return dict(zip([*version.inputs, *version.outputs], table.T, strict=True))
    return {}

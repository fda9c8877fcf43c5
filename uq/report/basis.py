"""What a result can be trusted for: what its model leaves out, its errors, and what was checked."""

from collections.abc import Iterator

from uq.case.case import Case
from uq.case.model import Model
from uq.report.blocks import Block, Items, Section, Table, Text, percent
from uq.result import Result

_MOST_ROWS = 24
_STATIC = "Loads are static and applied once: no fatigue, creep, corrosion or residual stress."
_OWN = "It is the author's own model. Its physics and its numerical error are not known here."
_LEFT_OUT = {
    "vessel": "A closed cylinder of perfect shape, under uniform pressure alone: no boss, weld, "
    f"port, support, weight or temperature. Buckling is not checked. {_STATIC}",
    "section": "A body of revolution under axisymmetric loads: no side port, bolt hole, ovality or "
    f"lateral load. Regions are bonded: no contact or slip. Buckling is not checked. {_STATIC}",
    "table": "The runs were made elsewhere. Their physics and numerical error are not known here.",
    "engine": "Life is exponential, at a rate scaled from other engines' tests by thrust alone.",
    "launch": "Every flight has the same chance: no growth, and no change of design or mission.",
    "tree": "Basic events are independent, but for the common causes that the tree names.",
}
_CHECKED = {
    "vessel": "Its solver is tested against closed forms, such as Lamé's, and against CalculiX.",
    "section": "Its solver is tested against closed forms and against CalculiX.",
    "engine": "Its formulas are tested against the tables of Kim and Hwang (2014).",
    "launch": "Its formulas are tested against the tables of Yoo and Kim (2020).",
    "tree": "Its solver is tested against SCRAM and the Aralia trees.",
}


def left_out(case: Case) -> Section:
    fitted = " A fitted one has the doubt about its parameters in the interval, but not that about"
    fitted = f"{fitted} its family." * any(v.measured for v in case.inputs.variables)
    related = ", but for the correlations listed" * bool(case.correlations)
    items = [
        *case.assumptions,
        *(f"{_called(model)}: {_omits(model)}" for model in case.models),
        "Only the limit states listed are assessed. Any other way to fail, and human error, add "
        "to pf.",
        f"Each distribution is taken as right far into its tails.{fitted} The variables are "
        f"independent{related}.",
    ]
    return Section("Assumptions, and what the model leaves out", [Items(items)])


def errors(case: Case, result: Result) -> Section:
    """The mesh's and the surrogate's error in each output that a limit state reads."""
    mesh = {
        model.full_name(name): error
        for model in case.models
        for name, error in (model.setup.relative_errors.items() if model.setup else ())
    }
    fits = {name: check.relative_error for name, check in result.validation.items()}
    read = [name for name in {**mesh, **fits} if name in case.names_read or not case.models]
    read = sorted(read, key=lambda name: -fits.get(name, 0))[:_MOST_ROWS]
    columns = {"output": read} | {
        title: [percent(found.get(name)) for name in read]
        for title, found in (("mesh error", mesh), ("surrogate error", fits))
        if found
    }
    said = [
        "The mesh error is over the output's value, from refining the mesh at the means. It is "
        "not in the interval of pf, and a warning says when it could matter."
        if mesh
        else "No mesh of failprob's was used.",
        "The surrogate error is over the output's standard deviation, from predicting calls that "
        "were left out of the fit. It is in the interval."
        if fits
        else "No surrogate was used, so pf comes from calls of the model itself.",
    ]
    table = Table(list(columns), list(zip(*columns.values(), strict=True)))
    blocks: list[Block] = [table] if read else []
    return Section("Mesh and surrogate errors", [*blocks, Text(" ".join(said))])


def validated(case: Case, result: Result, run: list[str]) -> Section:
    """`run` says how the result was reached."""
    items = [*run, *validation_notes(result)]
    items += [f"{_called(m)}: {_CHECKED[m.kind]}" for m in case.models if m.kind in _CHECKED]
    items.append("Nothing here compares this model with a test of the real hardware.")
    return Section("Method, and what was validated", [Items(items)])


def validation_notes(result: Result) -> Iterator[str]:
    """What validation ruled out, for the system or else the rarest limit state."""
    noted = {name: e for name, e in result.estimates.items() if "validation" in e.extras}
    if noted:
        name = "system" if "system" in noted else min(noted, key=lambda name: noted[name].pf)
        yield f"{name}: {noted[name].extras['validation']}"


def _called(model: Model) -> str:
    return f"Model {model.name} ({model.kind})" if model.name else f"The {model.kind} model"


def _omits(model: Model) -> str:
    elastic = str(model.settings.get("analysis", "elastic")).lower() == "elastic"
    linear = " Materials stay elastic." * (elastic and model.kind in ("vessel", "section"))
    return _LEFT_OUT.get(model.kind, _OWN) + linear

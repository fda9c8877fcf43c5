"""Runs made elsewhere: the points to run, and those to run next."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from uq.case.case import Case
from uq.providers.table import RunTable
from uq.report.blocks import Block, Code, Page, Plot, Section, Table, Text, number
from uq.report.inputs import with_unit
from uq.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from uq.studies.sample import Plan

_SHOWN_ROWS, _SHOWN_COLUMNS = 20, 6


def table_sections(case: Case) -> list[Section]:
    """How each table of runs was read."""
    return [
        Section("The table of runs", [*map(Text, model.provider.accounts)])
        for model in case.models
        if isinstance(model.provider, RunTable)
    ]


def next_points_section(case: Case, result: Result) -> Section:
    proposed = (estimate.extras.get("next_points") for estimate in result.estimates.values())
    points: list = next(filter(None, proposed), [])
    units = {variable.name: variable.unit for variable in case.inputs.variables}
    rows = [[number(x, 6) for x in point.values()] for point in points]
    header = [with_unit(name, units[name]) for name in points[0]] if points else []
    caption = "These would do most to settle pf. `uq sample` writes such points as CSV."
    return Section("Points to run next", [Table(header, rows, caption)] if rows else [])


def plan_page(case: Case, plan: "Plan", written: bool) -> Page:
    names = plan.varying[:_SHOWN_COLUMNS]
    rows = [
        [str(i + 1), *(number(plan.inputs[name][i], 6) for name in names)]
        for i in range(min(plan.size, _SHOWN_ROWS))
    ]
    what = "a Latin hypercube" if plan.earlier is None else "where failure is most in doubt"
    blocks: list[Block] = [
        Text(
            f"Wrote {plan.size:,} points to {plan.path}: {what}."
            if written
            else f"{plan.size:,} points: {what}."
        ),
        Table(["run", *(with_unit(name, plan.units[name]) for name in names)], rows),
        Plot(partial(_draw, plan=plan, names=names[:2]), "The points, on the first two inputs."),
        Text(f"Run them, and fill in {', '.join(plan.outputs)}."),
    ]
    if plan.paste and written:
        blocks += [Text("Then give the case this model, and run it:"), Code(plan.paste)]
    return Page(case.title, [Section("", blocks)])


def _draw(figure: "Figure", plan: "Plan", names: Sequence[str]) -> None:
    from uq.report.figures import label

    axes = figure.subplots()
    for text, columns in (("to run", plan.inputs), ("already run", plan.earlier)):
        if columns is not None:
            x = columns[names[0]]
            axes.plot(x, columns[names[1]] if names[1:] else range(1, len(x) + 1), "o", label=text)
    titles = [label(with_unit(name, plan.units[name])) for name in names]
    axes.set(xlabel=titles[0], ylabel=titles[1] if names[1:] else "run")
    axes.ticklabel_format(useOffset=False)
    figure.legend(loc="outside upper center", ncols=2)

"""What `uq solve` shows."""

import math
from collections.abc import Sequence

from uq.report.blocks import Block, Notice, Page, Section, Table, number, percent
from uq.report.margins import Margin, margin_of_safety
from uq.report.model_files import ModelView
from uq.studies.nominal import Nominal


def solve_page(found: Nominal, views: Sequence[ModelView]) -> Page:
    sections = [section for view in views for section in view.sections()]
    return Page(f"{found.case.title}, at the means", [Section("", _tables(found)), *sections])


def _tables(found: Nominal) -> list[Block]:
    blocks: list[Block] = []
    if found.collapsed:
        blocks.append(Notice("The structure collapses, so its model has no outputs."))
    rows = [
        [name, number(value, 6), found.units[name] or "", _mesh_error(found, name)]
        for name, value in found.outputs.items()
        if not math.isnan(value)
    ]
    if rows and found.case.models:
        header = ["output", "value", "unit", "mesh error"][
            : 4 if found.mesh_errors or found.unsettled else 3
        ]
        blocks.append(Table(header, [row[: len(header)] for row in rows]))
    derived = [
        [name, number(value, 6), found.case.derived[name].unit or ""]
        for name, value in found.derived.items()
        if isinstance(value, float)
    ]
    if derived:
        blocks.append(Table(["derived", "value", "unit"], derived))
    margins = []
    for name, g in found.margins.items():
        formula, ratio = found.case.limit_states[name], found.ratios[name]
        value, verdict = number(g if math.isfinite(g) else None), "holds" if g > 0 else "fails"
        if formula.names & {*found.unsettled}:
            verdict = "unknown"
        safety = "" if ratio is None else margin_of_safety(Margin(g, None, ratio))
        margins.append([name, value, formula.unit or "", verdict * (g == g), safety])
    if margins:
        blocks.append(Table(["limit state", "margin", "unit", "", "margin of safety"], margins))
    return blocks


def _mesh_error(found: Nominal, name: str) -> str:
    if (error := found.mesh_errors.get(name)) is None:
        return "does not converge" * (name in found.unsettled)
    return percent(error)

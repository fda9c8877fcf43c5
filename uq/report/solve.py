"""What `uq solve` shows and keeps."""

import math
from pathlib import Path
from typing import Any

from uq.report.blocks import Block, Notice, Page, Section, Table, number
from uq.studies.nominal import Nominal


def solve_report(found: Nominal, folder: Path | None) -> tuple[dict[str, Any], Page, list[str]]:
    """The JSON and the page, and the names of the files that each vessel has left in `folder`."""
    data, sections, files = found.to_dict(), [Section("", _tables(found))], []
    for model in found.case.models:
        if model.kind == "vessel":
            from uq.report.vessel import VesselView
            from uq.report.vessel_files import save_vessel

            view = VesselView(model)
            sections += view.sections()
            data.setdefault("linearised", []).extend(view.linearised())
            files += save_vessel(view, folder) if folder else []
    return data, Page(f"{found.case.title}, at the means", sections), files


def _tables(found: Nominal) -> list[Block]:
    blocks: list[Block] = []
    if found.collapsed:
        blocks.append(Notice("The structure collapses, so its model has no outputs."))
    rows = [
        [name, number(value, 6), found.units[name] or "", _percent(found.mesh_errors.get(name))]
        for name, value in found.outputs.items()
        if not math.isnan(value)
    ]
    if rows and found.case.models:
        header = ["output", "value", "unit", "mesh error"][: 4 if found.mesh_errors else 3]
        blocks.append(Table(header, [row[: len(header)] for row in rows]))
    margins = []
    for name, g in found.margins.items():
        measure = found.case.limit_states[name].term.measure
        value, verdict = number(g if math.isfinite(g) else None), "holds" if g > 0 else "fails"
        margins.append([name, value, measure.unit.text if measure else "", verdict * (g == g)])
    if margins:
        blocks.append(Table(["limit state", "margin", "unit", ""], margins))
    return blocks


def _percent(error: float | None) -> str:
    if error is None:
        return ""
    return "< 0.0001 %" if error < 1e-6 else f"{100 * error:.2g} %"

"""A batch as one table, for the terminal, the page and a spreadsheet."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from uq.files.units import parse_quantity
from uq.report.blocks import (
    Block,
    Notice,
    Page,
    Plot,
    Section,
    Table,
    interval,
    number,
    probability,
)
from uq.report.inputs import with_unit
from uq.result import Estimate
from uq.studies.batch import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CURVES = 8
_COLUMNS = ("limit_state", "pf", "beta", "ci95_low", "ci95_high", "status", "method")
_COUNTS = ("model_calls", "reused_calls", "failed_calls")


def batch_rows(runs: Sequence[Run]) -> tuple[list[str], list[list[object]]]:
    """A header, and a row for each limit state of each run, with every digit."""
    swept = _swept(runs)
    rows: list[list[object]] = []
    for run in runs:
        head = [str(run.file), *map(run.numbers.get, swept)]
        if run.result is None:
            rows.append([*head, *[None] * 5, "error", *[None] * 4, str(run.error)])
            continue
        tail = [getattr(run.result, count) for count in _COUNTS]
        for name, e in run.result.estimates.items():
            found = [name, e.pf, e.beta, *(e.ci95 or (None, None)), _status(e), run.result.method]
            rows.append([*head, *found, *tail, " ".join(run.result.warnings)])
    return ["case", *swept, *_COLUMNS, *_COUNTS, "message"], rows


def batch_warnings(runs: Sequence[Run], out: Path) -> list[str]:
    """Each warning once, after the runs that gave it."""
    givers: dict[str, list[str]] = {}
    for run in runs:
        for warning in run.result.warnings if run.result else ():
            givers.setdefault(warning, []).append(run.folder.relative_to(out).as_posix())
    return [
        f"{'every run' if len(names) == len(runs) > 1 else '; '.join(names)}: {warning}"
        for warning, names in givers.items()
    ]


def batch_page(runs: Sequence[Run], warnings: Sequence[str] = ()) -> Page:
    swept = _swept(runs)
    rows = []
    for run in runs:
        head = [str(run.file), *(run.values.get(name, "") for name in swept)]
        if run.result is None:
            rows.append([*head, *[""] * 5, "error"])
            continue
        calls = f"{run.result.model_calls + run.result.reused_calls:,}"
        for name, e in run.result.estimates.items():
            found = [name, probability(e.pf), interval(e.ci95), number(e.beta), calls, _status(e)]
            rows.append([*head, *found])
    named = [_with_unit(runs, name) for name in swept]
    header = ["case", *named, "limit state", "pf", "95 % interval", "beta", "calls", "status"]
    blocks: list[Block] = [Table(header, rows)]
    if len(swept) == 1 and (curves := _curves(runs, swept[0])):
        caption = f"pf against {swept[0]}, with 95 % intervals. Runs with no failure are left out."
        blocks.append(Plot(partial(_draw, curves, named[0]), caption))
    errors = [Notice(text) for text in dict.fromkeys(str(run.error) for run in runs if run.error)]
    sections = [Section("", blocks), Section("Errors", errors)]
    sections.append(Section("Warnings", [Notice(text) for text in warnings]))
    return Page(f"Batch of {len(runs):,} run{'s' * (len(runs) != 1)}", sections)


def _swept(runs: Sequence[Run]) -> list[str]:
    return list(dict.fromkeys(name for run in runs for name in run.values))


def _with_unit(runs: Sequence[Run], name: str) -> str:
    """The name, with the unit of its values where they share one."""
    units = set()
    for run in runs:
        if run.case and name in run.values:
            known = {v.name: v.unit for v in run.case.inputs.variables}
            known |= {key: constant.unit for key, constant in run.case.constants.items()}
            units.add(parse_quantity(run.values[name])[1] or known[name])
    return with_unit(name, units.pop() if len(units) == 1 else None)


def _status(estimate: Estimate) -> str:
    return "converged" if estimate.converged else "not converged"


Curves = dict[str, list[tuple[float, Estimate]]]


def _curves(runs: Sequence[Run], swept: str) -> Curves:
    curves: Curves = {}
    if len({parse_quantity(run.values[swept])[1] for run in runs if run.values}) > 1:
        return curves
    several = len({run.file for run in runs}) > 1
    for run in runs:
        for name, estimate in run.result.estimates.items() if run.result else ():
            if estimate.pf > 0:
                point = parse_quantity(run.values[swept])[0], estimate
                curves.setdefault(f"{run.store.name}: {name}" if several else name, []).append(
                    point
                )
    return curves if len(curves) <= _MOST_CURVES else {}


def _draw(curves: Curves, swept: str, figure: "Figure") -> None:
    from uq.report.figures import label

    axes = figure.subplots()
    for name, points in curves.items():
        x, estimates = zip(*sorted(points, key=lambda point: point[0]), strict=True)
        (line,) = axes.semilogy(x, [e.pf for e in estimates], "o-", label=label(name))
        low, high = zip(*(e.ci95 or (e.pf, e.pf) for e in estimates), strict=True)
        axes.vlines(x, low, high, color=line.get_color())
    axes.set(xlabel=label(swept), ylabel="pf")
    axes.legend()

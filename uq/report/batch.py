"""A batch as one table, for the terminal, the page and a spreadsheet, and as a plot."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from uq.report.blocks import Block, Notice, Page, Plot, Section, Table, probability
from uq.report.front import status
from uq.report.inputs import with_unit
from uq.report.precision import printed
from uq.result import Estimate
from uq.studies.batch import Run
from uq.studies.sweep import quantity_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_CURVES, _MOST_GRIDS, _MOST_WRITTEN, _MOST_TICKS, _MOST_NAMED = 8, 6, 10, 12, 5
_COLUMNS = ("limit_state", "pf", "beta", "ci95_low", "ci95_high", "status", "method")
_COUNTS = ("model_calls", "reused_calls", "failed_calls")
_LATER = ("verdict", "full_ci95_low", "full_ci95_high")

Series = dict[str, dict[tuple[str, ...], Estimate]]
"""For each limit state of each case, its estimate at each point of the sweep."""


def batch_rows(runs: Sequence[Run]) -> tuple[list[str], list[list[object]]]:
    """A header, and a row for each limit state of each run, with every digit."""
    swept = _swept(runs)
    rows: list[list[object]] = []
    for run in runs:
        head = [run.file, *map(run.numbers.get, swept)]
        if run.result is None:
            rows.append([*head, *[None] * 5, "error", *[None] * 4, str(run.error), *[None] * 3])
            continue
        tail = [*(getattr(run.result, count) for count in _COUNTS), " ".join(run.result.warnings)]
        for name, e in run.result.estimates.items():
            state = "converged" if e.converged else "not converged"
            found = [name, e.pf, e.beta, *(e.ci95 or (None, None)), state, run.result.method]
            rows.append([*head, *found, *tail, e.verdict, *(e.full_ci95 or (None, None))])
    named = [f"swept {name}" if name in _COLUMNS else name for name in swept]
    return ["case", *named, *_COLUMNS, *_COUNTS, "message", *_LATER], rows


def batch_warnings(runs: Sequence[Mapping[str, Any]]) -> list[str]:
    """Each warning once, after the runs that gave it. `runs` are those of the JSON."""
    givers: dict[str, list[int]] = {}
    for index, run in enumerate(runs):
        for warning in dict.fromkeys(run.get("warnings", ())):
            givers.setdefault(warning, []).append(index)
    places = [
        (run["case"], *(_setting(name, x) for name, x in run.get("values", {}).items()))
        for run in runs
    ]
    return [f"{_runs_named(places, own)}: {warning}" for warning, own in givers.items()]


def _setting(name: str, value: object) -> str:
    return f"{name}={value:.12g}" if isinstance(value, float) else f"{name}={value}"


def _runs_named(places: Sequence[Sequence[str]], own: Sequence[int]) -> str:
    """By what they alone have in common, or else the first few one by one."""
    if len(own) == len(places) > 1:
        return "every run"
    first = int(len({place[0] for place in places}) == 1 and min(map(len, places)) > 1)
    parts = [places[index][first:] for index in own]
    shared = [part for part in parts[0] if all(part in others for others in parts)]
    if sum(all(part in place for part in shared) for place in places) == len(own):
        return ", ".join(shared)
    more = f" and {len(own) - _MOST_NAMED:,} more" * (len(own) > _MOST_NAMED)
    return "; ".join(map(", ".join, parts[:_MOST_NAMED])) + more


def batch_page(runs: Sequence[Run]) -> Page:
    swept, rows = _swept(runs), []
    files = ["case"] * (not swept or len({run.file for run in runs}) > 1)
    for run in runs:
        head = [*[run.file] * len(files), *(run.values.get(name, "") for name in swept)]
        if run.result is None:
            rows.append([*head, *[""] * 5, "error", ""])
            continue
        calls = f"{run.result.model_calls + run.result.reused_calls:,}"
        for name, e in run.result.estimates.items():
            rows.append([*head, name, *astuple(printed(e)), calls, status(e), e.verdict or ""])
    named = [_with_unit(runs, name) for name in swept]
    header = [*files, *named, "limit state", "pf", "95 % interval", "beta", "calls", "status"]
    header += ["verdict"] * any(row[-1] for row in rows)
    blocks: list[Block] = [Table(header, [row[: len(header)] for row in rows])]
    errors = [Notice(text) for text in dict.fromkeys(str(run.error) for run in runs if run.error)]
    sections = [Section("", [*_plots(_series(runs), named), *blocks]), Section("Errors", errors)]
    title = f"Batch of {len(runs):,} run{'s' * (len(runs) != 1)}"
    return Page(title if files else f"{title} of {runs[0].file}", sections)


def _swept(runs: Sequence[Run]) -> list[str]:
    return list(dict.fromkeys(name for run in runs for name in run.values))


def _with_unit(runs: Sequence[Run], name: str) -> str:
    """The name, with the unit of its values where they are bare numbers in one."""
    units = set()
    for run in runs:
        if run.case and name in run.values:
            known = {v.name: v.unit for v in run.case.inputs.variables}
            known |= {key: constant.unit for key, constant in run.case.constants.items()}
            own = known.get(name.removesuffix(".std").removesuffix(".mean"))
            units.add(quantity_of(run.values[name])[1] or own)
    return with_unit(name, units.pop() if len(units) == 1 else None)


def _series(runs: Sequence[Run]) -> Series:
    series: Series = {}
    several = len({run.file for run in runs}) > 1
    for run in runs:
        for name, estimate in run.result.estimates.items() if run.result else ():
            title = f"{run.folder.parts[0]}: {name}" if several else name
            series.setdefault(title, {})[tuple(run.values.values())] = estimate
    return series


def _plots(series: Series, swept: Sequence[str]) -> list[Plot]:
    if len(swept) == 1 and series:
        caption = f"pf against {swept[0]}, with 95 % intervals. Runs with no failure are left out."
        curves = dict(list(series.items())[:_MOST_CURVES])
        return [Plot(partial(_curves, curves, swept[0]), caption)]
    if len(swept) == 2 and series:
        caption = "pf over the sweep. A ? marks a run that did not converge, and a cross one that "
        caption += "does not surely meet its requirement."
        grids = dict(list(series.items())[:_MOST_GRIDS])
        rows = len({point[1] for found in series.values() for point in found})
        height = len(grids) * (1.2 + min(0.45 * rows, 2.6))
        return [Plot(partial(_grids, grids, swept), caption, (7.0, height))]
    return []


def _places(texts: Sequence[str]) -> list[float] | None:
    """Their numbers, if all are numbers in one unit."""
    numbers, units = zip(*map(quantity_of, texts), strict=True)
    return list(numbers) if None not in numbers and len(set(units)) == 1 else None


def _curves(series: Series, swept: str, figure: "Figure") -> None:
    from uq.report.figures import label

    axes = figure.subplots()
    texts = list(dict.fromkeys(point[0] for found in series.values() for point in found))
    numbers = None if swept.endswith("seed") else _places(texts)
    places = dict(zip(texts, numbers or range(len(texts)), strict=True))
    for name, found in series.items():
        points = sorted(found, key=lambda point: places[point[0]])
        x, estimates = [places[p[0]] for p in points], [found[p] for p in points]
        pf = np.array([e.pf or np.nan for e in estimates])
        (line,) = axes.plot(x, pf, "o-" if numbers else "o", label=label(name))
        ends = np.array([e.full_ci95 or (e.pf, e.pf) for e in estimates]).T
        axes.vlines(x, np.maximum(ends[0], pf / 1e3), ends[1] + 0 * pf, color=line.get_color())
        if limit := estimates[0].requirement:
            axes.axhline(limit.pf, color=line.get_color(), linestyle="--", linewidth=1)
    if not numbers:
        _ticks(axes, "x", texts)
    if any(e.pf for found in series.values() for e in found.values()):
        axes.set_yscale("log")
    axes.set(xlabel=label(swept), ylabel="pf")
    axes.legend()


def _grids(series: Series, swept: Sequence[str], figure: "Figure") -> None:
    from matplotlib.colors import LogNorm

    from uq.report.figures import label

    points = [point for found in series.values() for point in found]
    across, up = (list(dict.fromkeys(texts)) for texts in zip(*points, strict=True))
    panels = figure.subplots(len(series), 1, squeeze=False)[:, 0]
    for axes, (name, found) in zip(panels, series.items(), strict=True):
        pf = np.full((len(up), len(across)), np.nan)
        for (a, b), estimate in found.items():
            pf[up.index(b), across.index(a)] = estimate.pf or np.nan
        low, high = (np.nanmin(pf), np.nanmax(pf)) if np.isfinite(pf).any() else (1e-9, 1.0)
        norm = LogNorm(low / 1.05, high * 1.05)
        cells = axes.imshow(pf, cmap="YlOrRd", norm=norm, origin="lower", aspect="auto")
        for (a, b), e in found.items() if max(pf.shape) <= _MOST_WRITTEN else ():
            text = printed(e).pf if e.pf or not e.ci95 else f"< {probability(e.ci95[1], 1)}"
            text += " ?" * (not e.converged) + " ×" * (e.verdict in ("not met", "undecided"))
            colour = "white" if e.pf and norm(e.pf) > 0.65 else "black"
            at = across.index(a), up.index(b)
            axes.text(*at, text, ha="center", va="center", fontsize=8, color=colour)
        _ticks(axes, "x", across)
        _ticks(axes, "y", up)
        axes.set(title=label(name), xlabel=label(swept[0]), ylabel=label(swept[1]))
        axes.grid(False)
        figure.colorbar(cells, ax=axes, label="pf")


def _ticks(axes: "Axes", side: str, texts: Sequence[str]) -> None:
    from uq.report.figures import label

    step, numbers = -(-len(texts) // _MOST_TICKS), _places(texts)
    shown = [f"{x:.6g}" for x in numbers] if numbers else [label(text) for text in texts]
    getattr(axes, f"set_{side}ticks")(range(0, len(texts), step), shown[::step])

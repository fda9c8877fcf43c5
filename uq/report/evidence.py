"""Why a result can be believed: its convergence, its points, leave-one-out, and its drivers."""

import math
from collections.abc import Mapping
from dataclasses import astuple
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from uq.case.case import Case
from uq.report.blocks import Block, Plot, Section, Table, number, percent
from uq.report.inputs import variable_name, with_unit
from uq.report.precision import required
from uq.result import Estimate, LeaveOneOut, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 4
_MOST_FITS = 3
_MOST_BARS = 10


def drivers(case: Case, result: Result) -> Section:
    shares = {name: e.importance for name, e in _leading(result).items() if e.importance}
    blocks: list[Block] = []
    if shares:
        bars = len(_telling(shares)) * (len(shares) + 0.6)
        caption = "Each input's share in causing failure: how far failure moves its distribution."
        blocks.append(Plot(partial(_bars, shares=shares), caption, (7.0, 1.1 + 0.14 * bars)))
    for name, estimate in result.estimates.items():
        if points := estimate.design_points[:6]:
            header = ["variable", *(f"β = {point.beta:.2f}" for point in points)]
            rows = [
                [with_unit(v.name, v.unit), *(number(p.values[v.name], 6) for p in points)]
                for v in case.inputs.variables
            ]
            blocks.append(Table(header, rows, f"The likeliest points of failure of {name}."))
    return Section("What drives failure", blocks)


def convergence(case: Case, result: Result) -> Section:
    blocks: list[Block] = []
    if plot := _history_plot(result):
        blocks.append(plot)
    if result.points is not None:
        shown, total = len(result.points.x), result.model_calls + result.reused_calls
        which = f"The first {shown:,} points" if shown < total else "The points"
        caption = f"{which} that were run, on the inputs that matter most."
        caption += " One may fail through another input." * (case.inputs.dimension > 2)
        blocks.append(Plot(partial(_points, case=case, result=result), caption, (7.0, 3.2)))
    return Section("Convergence", blocks)


def result_plot(result: Result) -> Plot:
    """How each pf settled or, for a method with no such history, where it lies."""
    return _history_plot(result) or interval_plot(_leading(result))


def interval_plot(estimates: Mapping[str, Estimate]) -> Plot:
    return Plot(partial(_intervals, estimates=estimates), "pf", (7.0, 1.2 + 0.35 * len(estimates)))


def _history_plot(result: Result) -> Plot | None:
    traced = {
        name: estimate
        for name, estimate in _leading(result).items()
        if len(estimate.history) > 1 and any(step.pf > 0 for step in estimate.history)
    }
    caption = "pf and its 95 % interval as calls were spent. The bar is the interval reported."
    if any(map(_beyond_calculation, traced.values())):
        caption += " The paler band adds the doubt from few data, which calls do not narrow."
    plot = Plot(partial(_history, estimates=traced), caption, (7.0, 0.6 + 1.7 * len(traced)))
    return plot if traced else None


def _beyond_calculation(estimate: Estimate) -> tuple[float, float] | None:
    """The reported interval, where few data or a prior make it wider than the calculation's."""
    return estimate.full_ci95 if estimate.full_ci95 != estimate.ci95 else None


def surrogate_check(case: Case, checks: Mapping[str, LeaveOneOut]) -> Section:
    if not checks:
        return Section("", [])
    units = {name: unit for model in case.models for name, unit in model.outputs.items()}
    read = case.names_read
    names = [name for name in checks if name in read] or list(checks)
    names.sort(key=lambda name: -checks[name].relative_error if name.endswith("]") else -math.inf)
    fits = {with_unit(n, units.get(n)): checks[n] for n in names[:_MOST_FITS]}
    rows = [
        [name, str(len(fit.observed)), percent(fit.relative_error)]
        for name, fit in checks.items()
        if not name.endswith("]") or name in names[: 3 * _MOST_PANELS]
    ]
    caption = "Each call beside its prediction from all the others, and the error with its ±2σ."
    return Section(
        "Leave-one-out check of the surrogate",
        [
            Table(["response", "calls", "error over the response's std"], rows),
            Plot(partial(_leave_one_out, fits=fits), caption, (7.0, 2.2 * len(fits))),
        ],
    )


def _leading(result: Result) -> dict[str, Estimate]:
    """The system first, then the likeliest limit states."""
    ranked = sorted(result.estimates.items(), key=lambda e: (e[1] is not result.system, -e[1].pf))
    return dict(ranked[:_MOST_PANELS])


def _telling(shares: Mapping[str, Mapping[str, float]]) -> list[str]:
    """The variables with a share that shows, the largest first."""
    most = {name: max(c[name] for c in shares.values()) for name in next(iter(shares.values()))}
    ranked = sorted(most, key=lambda name: -most[name])[:_MOST_BARS]
    return [name for name in ranked if most[name] >= 0.005] or ranked


def _bars(figure: "Figure", shares: Mapping[str, Mapping[str, float]]) -> None:
    from uq.report.figures import label

    axes, columns = figure.subplots(), list(shares.values())
    names = _telling(shares)
    height = 0.8 / len(columns)
    for k, (event, column) in enumerate(shares.items()):
        places = np.arange(len(names)) + (k - (len(columns) - 1) / 2) * height
        bars = axes.barh(places, [100 * column[n] for n in names], height, label=label(event))
        axes.bar_label(bars, fmt="%.0f", padding=2, fontsize=8)
    axes.set_yticks(range(len(names)), [label(variable_name(name)) for name in names])
    axes.set(xlabel="share (%)", xlim=(0, 108), ylim=(len(names) - 0.5, -0.5))
    axes.grid(axis="y", visible=False)
    figure.legend(loc="outside upper center", ncols=_MOST_PANELS)


def _history(figure: "Figure", estimates: Mapping[str, Estimate]) -> None:
    from matplotlib.ticker import MaxNLocator

    from uq.report.figures import COLOURS, label

    panels = figure.subplots(len(estimates), 1, squeeze=False)[:, 0]
    for axes, (name, estimate) in zip(panels, estimates.items(), strict=True):
        calls, pf, low, high = np.array([astuple(step) for step in estimate.history]).T
        axes.plot(calls, np.where(pf > 0, pf, np.nan), ".-")
        band = {"color": COLOURS[0], "linewidth": 0}
        if ends := _beyond_calculation(estimate):
            outer = np.maximum(np.minimum(low, ends[0]), 1e-300), np.maximum(high, ends[1])
            axes.fill_between(calls, *outer, alpha=0.1, **band)
        axes.fill_between(calls, np.maximum(low, 1e-300), high, alpha=0.2, **band)
        final = float(estimate.pf or pf.max())
        bar = np.maximum(estimate.full_ci95 or final, final / 1e4)
        shown = [max(low.min(), final / 30), min(high.max(), final * 30), *np.ravel(bar)]
        axes.plot([calls[-1]] * np.size(bar), bar, "_-", color="#222222", markersize=9)
        if limit := estimate.requirement:
            text = required(limit)
            if final / 1e3 < limit.pf < 1e3 * final:
                shown.append(limit.pf)
            elif not min(shown) <= limit.pf <= max(shown):
                text += f"\n(far {'above' if limit.pf > final else 'below'})"
            axes.axhline(limit.pf, color="#b3283c", linestyle="--", label=text)
            axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
        axes.set(yscale="log", ylim=(min(shown) / 1.1, max(shown) * 1.1))
        axes.set(ylabel="pf", title=label(name))
        if calls.max() > 30 * calls.min():
            axes.set_xscale("log")
        else:
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
            axes.xaxis.set_major_formatter("{x:,.0f}")
    panels[-1].set_xlabel("model calls")


def _intervals(figure: "Figure", estimates: Mapping[str, Estimate]) -> None:
    from uq.report.figures import label

    axes = figure.subplots()
    for row, estimate in enumerate(estimates.values()):
        low, high = estimate.full_ci95 or (estimate.pf, estimate.pf)
        axes.plot([max(low, high / 1e3), high], [row, row], "|-", color="#222222")
        axes.plot(estimate.pf or np.nan, row, "o", color="#1f5fa8")
        if estimate.requirement:
            axes.plot(estimate.requirement.pf, row, "D", color="#b3283c")
    axes.set_yticks(range(len(estimates)), [label(name) for name in estimates])
    required_ = ", and its limit (red)" * any(e.requirement for e in estimates.values())
    axes.set(xlabel=f"pf with its 95 % interval{required_}", ylim=(len(estimates) - 0.5, -0.5))
    if any(e.pf or (e.ci95 and e.ci95[1]) for e in estimates.values()):
        axes.set_xscale("log")


def _points(figure: "Figure", case: Case, result: Result) -> None:
    from uq.report.figures import label

    assert result.points is not None
    axes, points, variables = figure.subplots(), result.points, case.inputs.variables
    columns = _columns_that_matter(case, result)
    x = points.x[:, columns[0]]
    y = points.x[:, columns[1]] if len(columns) > 1 else points.margins.min(axis=1)
    fails, unknown = (points.margins <= 0).any(axis=1), np.isnan(points.margins).any(axis=1)
    size = 30 if len(x) < 200 else 8
    for rows, text, colour, marker in (
        (~fails & ~unknown, "safe", "#1f5fa8", "o"),
        (fails, "fails a limit state", "#b3283c", "^"),
        (~fails & unknown, "failed call", "#666666", "x"),
    ):
        if rows.any():
            axes.scatter(x[rows], y[rows], size, colour, marker=marker, label=text, alpha=0.8)
    names = [label(with_unit(variables[j].name, variables[j].unit)) for j in columns]
    axes.set(xlabel=names[0], ylabel=names[1] if len(names) > 1 else "least margin")
    axes.ticklabel_format(useOffset=False)
    figure.legend(loc="outside upper center", ncols=3)


def _columns_that_matter(case: Case, result: Result) -> list[int]:
    """Two variables, the inputs of an expensive model before the others."""
    costly = {j for model in case.models if not model.provider.cheap for j in model.columns}
    shares = [estimate.importance or {} for estimate in result.estimates.values()]
    weight = [sum(share.get(name, 0.0) for share in shares) for name in case.inputs.names]
    return sorted(range(len(weight)), key=lambda j: (j not in costly, -weight[j]))[:2]


def _leave_one_out(figure: "Figure", fits: Mapping[str, LeaveOneOut]) -> None:
    from uq.report.figures import label

    rows = figure.subplots(len(fits), 2, squeeze=False)
    for (name, fit), (against, errors) in zip(fits.items(), rows, strict=True):
        ends = [fit.observed.min(), fit.observed.max()]
        against.plot(ends, ends, color="#999999", linewidth=1)
        against.plot(fit.observed, fit.predicted, "o", markersize=4)
        against.set(xlabel=label(name), ylabel="predicted")
        errors.axhline(0, color="#999999", linewidth=1)
        misses = fit.predicted - fit.observed
        errors.errorbar(fit.observed, misses, 2 * fit.std, fmt="o", markersize=4, elinewidth=0.8)
        errors.set(xlabel=label(name), ylabel="prediction error")
        for axes in (against, errors):
            axes.ticklabel_format(useOffset=False, scilimits=(-3, 5))
            axes.locator_params(nbins=5)

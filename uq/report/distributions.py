"""The distributions of a model's outputs: a table, plots against their limits, and CSV files."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from uq.case.case import Case
from uq.case.limits import Limit, limits_on
from uq.report.blocks import Block, Plot, Section, Table, number
from uq.report.inputs import with_unit
from uq.report.precision import beside_scatter
from uq.result import Cdf, Output, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CDF_COLUMNS = ("probability", "low_95", "high_95")
_SHORT_ARRAY = 8
_MOST_PLOTS = 2
_BINS = 48


@dataclass(frozen=True)
class _Curve:
    name: str
    cdf: Cdf
    colour: str
    counted: bool
    """Its values were counted from real calls, so its density is a histogram."""


def outputs_table(outputs: Mapping[str, Output]) -> Table:
    shown = _leading(outputs)
    rows = [
        [name, number(o.mean, beside_scatter(o.mean, o.std)), number(o.std, 3)]
        + [number(x := o.quantiles.get(p), beside_scatter(x, o.std)) for p in ("0.01", "0.99")]
        + [o.unit or ""]
        for name, o in shown.items()
    ]
    cut = "Of a long array, the elements that reach lowest and highest. The JSON has them all."
    header = ["output", "mean", "std", "1 %", "99 %", "unit"]
    return Table(header, rows, cut if len(shown) < len(outputs) else "")


def _leading(outputs: Mapping[str, Output]) -> dict[str, Output]:
    """Every scalar and short array, and of a long one the two ends of its range."""
    arrays, kept = defaultdict[str, list[str]](list), set[str]()
    for name in outputs:
        arrays[name.partition("[")[0]].append(name)
    for names in arrays.values():
        lowest = sorted(names, key=lambda n: outputs[n].mean - 3 * outputs[n].std)[:2]
        highest = sorted(names, key=lambda n: outputs[n].mean + 3 * outputs[n].std)[-2:]
        kept.update(names if len(names) <= _SHORT_ARRAY else lowest + highest)
    return {name: output for name, output in outputs.items() if name in kept}


def section(case: Case, result: Result, reference: Result | None) -> Section:
    """The table of every output, and plots of those that the limit states read."""
    if not result.outputs:
        return Section("Outputs", [])
    likeliest = sorted(result.limit_states, key=lambda name: -result.limit_states[name].pf)
    read = [name for state in likeliest for name in sorted(case.limit_states[state].names)]
    varying = [name for name, output in _leading(result.outputs).items() if output.std > 0]
    blocks: list[Block] = [outputs_table(result.outputs)]
    for name in ([name for name in dict.fromkeys(read) if name in varying] or varying)[
        :_MOST_PLOTS
    ]:
        blocks += output_plots(name, result, reference, limits_on(case, name))
    return Section("Outputs", blocks)


def save_cdfs(result: Result, folder: Path, others: Sequence[Result] = ()) -> None:
    """Write each output's CDF, with its 95 % band, as `cdf_NAME.csv`.

    Those of `others` are `cdf_METHOD_NAME.csv`. An earlier run's are removed, lest they pass for
    this one's.
    """
    from uq.files.tables import write_csv

    for earlier in folder.glob("cdf_*.csv"):
        with suppress(OSError):
            with earlier.open("rb") as file:
                ours = file.readline(1000).rstrip().endswith(",".join(_CDF_COLUMNS).encode())
            if ours:
                earlier.unlink()
    for prefix, run in [("cdf", result), *((f"cdf_{run.method}", run) for run in others)]:
        for name, output in run.outputs.items():
            if cdf := output.cdf:
                rows = np.column_stack([cdf.values, cdf.probability, cdf.low, cdf.high]).tolist()
                path = folder / re.sub(r"[^A-Za-z0-9_.]", "_", f"{prefix}_{name}.csv")
                write_csv(path, [with_unit(name, output.unit), *_CDF_COLUMNS], rows)


def _curves(name: str, result: Result, reference: Result | None) -> Iterator[_Curve]:
    for run, colour in ((reference, "#d1600f"), (result, "#1f5fa8")):
        if run and name in run.outputs and (cdf := run.outputs[name].cdf) and len(cdf.values) > 1:
            calls = f"{run.method}, {run.model_calls + run.reused_calls:,} calls"
            yield _Curve(calls, cdf, colour, counted=run.method in ("mc", "lhs"))


def output_plots(
    name: str, result: Result, reference: Result | None = None, limits: Sequence[Limit] = ()
) -> list[Plot]:
    """The density with the CDF, and the tail that fails."""
    if not (curves := list(_curves(name, result, reference))):
        return []
    axis = with_unit(name, result.outputs[name].unit)
    values = curves[-1].cdf.values
    span = values[-1] - values[0]
    near = [x for x in limits if values[0] - span <= x.value <= values[-1] + span]
    upper = not limits or limits[0].fails_above
    note = "".join(
        f" The limit of {x.name} is off the plot, at {number(x.value)}{' on average' * x.random}."
        for x in limits
        if x not in near
    )
    return [
        Plot(
            partial(_body, axis=axis, curves=curves, limits=near),
            f"The density and the CDF of {name}.{note}",
            (7.0, 2.8),
        ),
        Plot(
            partial(_tail, axis=axis, curves=curves, limits=near, upper=upper),
            f"The {'upper' if upper else 'lower'} tail of {name}, with 95 % bands.",
            (7.0, 3.0),
        ),
    ]


def _body(figure: "Figure", axis: str, curves: list[_Curve], limits: list[Limit]) -> None:
    from uq.report.figures import label

    density, cumulative = figure.subplots(1, 2, sharex=True)
    last = curves[-1].cdf
    low, high = np.interp([1e-4, 1 - 1e-4], last.probability, last.values)
    edges = np.linspace(low, high, _BINS + 1)
    for curve in curves:
        cdf, style = curve.cdf, _style(curve, curves)
        heights = np.diff(np.interp(edges, cdf.values, cdf.probability)) / np.diff(edges)
        if curve.counted:
            density.stairs(heights, edges, fill=True, color=curve.colour, alpha=0.4)
        else:
            density.plot((edges[1:] + edges[:-1]) / 2, heights, color=curve.colour)
        cumulative.plot(cdf.values, cdf.probability, **style)
    density.set(xlabel=label(axis), ylabel="density", ylim=(0, None))
    cumulative.set(ylabel="cumulative probability")
    _draw_limits(density, limits, named=False)
    _finish(cumulative, axis, limits)
    cumulative.locator_params(axis="x", nbins=5)


def _tail(
    figure: "Figure", axis: str, curves: list[_Curve], limits: list[Limit], upper: bool
) -> None:
    axes, floor = figure.subplots(), 0.1
    for curve in curves:
        cdf = curve.cdf
        p, low, high = (1 - a if upper else a for a in (cdf.probability, cdf.low, cdf.high))
        seen = (p > 0) & (p < 0.9)
        floor = min(floor, p[seen].min(initial=1.0))
        axes.plot(cdf.values[seen], p[seen], **_style(curve, curves))
        band = np.maximum(low[seen], 1e-12), np.maximum(high[seen], 1e-12)
        axes.fill_between(cdf.values[seen], *band, color=curve.colour, alpha=0.18, linewidth=0)
    axes.set(yscale="log", ylim=(floor, 1), ylabel=f"probability {'above' if upper else 'below'}")
    _finish(axes, axis, limits)


def _style(curve: _Curve, curves: list[_Curve]) -> dict:
    behind = curve is not curves[-1]
    width, alpha = (4.0, 0.55) if behind else (1.5, 1.0)
    return {"color": curve.colour, "label": curve.name, "linewidth": width, "alpha": alpha}


def _draw_limits(axes: "Axes", limits: list[Limit], *, named: bool) -> None:
    from uq.report.figures import label

    for limit, dashes in zip(limits, ("--", ":", "-."), strict=False):
        text = label(f"{limit.name}: {'mean ' * limit.random}limit {number(limit.value)}")
        axes.axvline(limit.value, color="#b3283c", linestyle=dashes, label=text if named else None)


def _finish(axes: "Axes", axis: str, limits: list[Limit]) -> None:
    from uq.report.figures import label

    _draw_limits(axes, limits, named=True)
    axes.set_xlabel(label(axis))
    axes.figure.legend(loc="outside upper center", ncols=2)

"""Error against calls: a comparison's curves as a plot, tables and the rows of a CSV file."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from uq.report.blocks import Block, Plot, Table, Text, number, percent
from uq.studies.compare.scores import MEASURES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Scores = Mapping[str, Any]
"""A comparison's JSON."""

_MOST_ROWS = 2
_TITLES = {
    "ks_distance": "KS distance",
    "prediction_error": "prediction error / std",
    "pf_error": "relative error of pf",
    "coverage": "coverage of the 95 % interval",
}
_MARKERS = "osD^vP*X"


def curve_rows(scores: Scores) -> tuple[list[str], list[list[object]]]:
    header = ["method", "budget", "calls", "measure", "of", "median", "low_10", "high_90"]
    rows: list[list[object]] = []
    for point in scores["curves"]:
        for measure in (*MEASURES, "coverage"):
            for name, value in point[measure].items():
                spread = point.get(f"{measure}_spread", {}).get(name, [None, None])
                floor = scores["noise_floor"].get(measure, {}).get(name)
                head = [point["method"], point["budget"], point["calls"], measure, name]
                rows.append([*head, value, *spread, floor])
    return [*header, "noise_floor"], rows


def curve_blocks(scores: Scores, read: Sequence[str]) -> Iterator[Block]:
    """`read` are the responses that matter most."""
    outputs, states = _chosen(scores, read)
    yield curve_plot(scores, read)
    for measures, names in ((MEASURES[:2], outputs), (("pf_error", "coverage"), states)):
        for name in names:
            rows = [
                [p["method"], f"{p['budget']:,}", number(p["calls"], 6)]
                + [_cell(p, measure, name) for measure in measures]
                for p in scores["curves"]
            ]
            if (floor := scores["noise_floor"][measures[0]].get(name)) is not None:
                rows.append(["Monte Carlo's noise", "", "", _shown(measures[0], floor), ""])
            yield Table(
                ["method", "budget", "calls", *map(_TITLES.__getitem__, measures)], rows, name
            )
    yield Text(
        "Each is the median over the seeds, with its 10 % and 90 % quantiles. Below Monte Carlo's "
        "own noise, errors cannot be told apart: raise --samples, or give --exact."
    )


def curve_plot(scores: Scores, read: Sequence[str] = ()) -> Plot:
    outputs, states = _chosen(scores, read)
    rows = [[(measure, name) for measure in MEASURES[:2]] for name in outputs]
    rows += [[("pf_error", name), ("coverage", name)] for name in states]
    caption = (
        "Error against calls: the median over the seeds, with a band from 10 % to 90 % of them."
    )
    return Plot(partial(_draw, scores, rows), caption, (7.0, 0.6 + 2.4 * max(len(rows), 1)))


def _chosen(scores: Scores, read: Sequence[str]) -> tuple[list[str], list[str]]:
    outputs = list(dict.fromkeys(n for point in scores["curves"] for n in point["ks_distance"]))
    outputs = [name for name in outputs if name in read] or outputs
    errors = scores["curves"][0]["pf_error"]
    states = [name for name, error in errors.items() if error is not None]
    states.sort(key=lambda name: name != "system")
    return outputs[:_MOST_ROWS], states[:_MOST_ROWS]


def _shown(measure: str, value: float | None) -> str:
    return number(value, 2) if measure == "ks_distance" else percent(value)


def _cell(point: Scores, measure: str, name: str) -> str:
    text = _shown(measure, point[measure].get(name))
    spread = point.get(f"{measure}_spread", {}).get(name, (None, None))
    low, high = (_shown(measure, end) for end in spread)
    return f"{text} ({low.removesuffix(' %')} to {high})" if low != high else text


def _draw(scores: Scores, rows: Sequence[Sequence[tuple[str, str]]], figure: "Figure") -> None:
    entries: dict[str, Any] = {}
    for row, panels in zip(
        rows, figure.subplots(max(len(rows), 1), 2, squeeze=False), strict=False
    ):
        for (measure, name), axes in zip(row, panels, strict=True):
            _panel(axes, scores, measure, name)
            entries |= dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=3)


def _panel(axes: "Axes", scores: Scores, measure: str, name: str) -> None:
    from matplotlib.ticker import NullLocator

    from uq.report.figures import COLOURS, label

    curves, seen = scores["curves"], False
    for k, method in enumerate(dict.fromkeys(point["method"] for point in curves)):
        points = [p for p in curves if p["method"] == method and p[measure].get(name) is not None]
        calls, values = [p["calls"] for p in points], [p[measure][name] for p in points]
        style: dict[str, Any] = {"color": COLOURS[k % len(COLOURS)], "label": label(method)}
        style |= {"marker": _MARKERS[k % len(_MARKERS)], "markersize": 5, "fillstyle": "none"}
        if points:
            axes.plot(calls, values, **style)
            seen |= max(values) > 0
        if points and measure != "coverage":
            low, high = np.transpose([p[f"{measure}_spread"][name] for p in points])
            axes.fill_between(calls, low, high, color=style["color"], alpha=0.15, linewidth=0)
    if measure == "coverage":
        axes.axhline(0.95, color="#666666", linestyle=":", linewidth=1)
        axes.set_ylim(-0.05, 1.05)
    elif seen:
        axes.set_yscale("log")
    if floor := scores["noise_floor"].get(measure, {}).get(name):
        axes.axhline(floor, color="#666666", linestyle="--", label="Monte Carlo's own noise")
    budgets = sorted({point["budget"] for point in curves})
    axes.set(xscale="log", xlabel="model calls", ylabel=_TITLES[measure], title=label(name))
    ticks = budgets[:: -(-len(budgets) // 6)]
    axes.set_xticks(ticks, [f"{budget:,}" for budget in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.label.set_fontsize(9)

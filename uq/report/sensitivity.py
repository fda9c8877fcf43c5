"""A sensitivity study: Sobol indices or Morris's effects, and the slopes of pf."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from uq.arrays import Array
from uq.case.case import Case
from uq.report.blocks import Block, Notice, Page, Plot, Section, Table, Text, number, probability
from uq.report.evidence import surrogate_check
from uq.report.inputs import inputs_section, variable_name, with_unit
from uq.studies.sensitivity.result import Sensitivity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS, _MOST_BARS, _MOST_PLOTS, _MOST_COLUMNS = 20, 12, 3, 8


def sensitivity_page(case: Case, found: Sensitivity, *, whole: bool = False) -> Page:
    how = " on a surrogate" if found.validation else ""
    first: list[Block] = [Text(f"{found.method.title()}{how}, seed {found.seed}: {found.cost}.")]
    first += [] if found.converged else [Notice("Not converged: see the warnings.")]
    most = case.inputs.dimension + len(found.groups) if whole else _MOST_ROWS
    margins = [name for name in found.indices if name in case.limit_states]
    outputs = [n for n in found.indices if n not in case.limit_states and not n.endswith("]")]
    elements = [name for name in found.indices if name.endswith("]")]
    sections = [
        Section("", first),
        Section("Shares of each margin's variance", _indices(found, margins, most)),
        Section("Effects over each input's middle 95 %", _effects(found, most)),
        Section("How pf changes", _slopes(found, most)),
        Section("Shares of each output's variance", _indices(found, outputs, most)),
        Section("Total shares for each array element", _elements(found, elements, whole=whole)),
    ]
    if whole:
        sections += [inputs_section(case), surrogate_check(case, found.validation)]
    return Page(case.title, sections)


def _names(found: Sensitivity) -> list[str]:
    return [variable_name(name) for name in found.inputs.names]


def _indices(found: Sensitivity, responses: Sequence[str], most: int) -> list[Block]:
    blocks: list[Block] = []
    for k, name in enumerate(responses):
        values, error = found.indices[name].values, found.indices[name].error
        names = [*_names(found), *(f"{group} (group)" for group in found.groups)]
        order = _ranked(values.max(axis=0))
        rows = [
            [names[j], *(f"{values[i, j]:.3f} ± {error[i, j]:.3f}" for i in (0, 1))]
            for j in order[:most]
        ]
        blocks.append(Table(["input", "first-order", "total"], rows, _caption(name, rows, order)))
        if k < _MOST_PLOTS:
            series = {"first-order": (values[0], error[0]), "total": (values[1], error[1])}
            blocks.append(
                _bars(
                    names,
                    order,
                    series,
                    "share of variance",
                    f"Sobol indices of {name}, with 95 % intervals.",
                )
            )
    return blocks


def _elements(found: Sensitivity, elements: Sequence[str], *, whole: bool) -> list[Block]:
    """A row for each element, and a column for each of the inputs that matter most."""
    if not elements:
        return []
    names = [*_names(found), *found.groups]
    totals = np.array([found.indices[name].values[1] for name in elements])
    order = _ranked(totals.max(axis=0))[:_MOST_COLUMNS]
    rows = [
        [name, *(f"{x:.3f}" for x in own[order])]
        for name, own in zip(elements, totals, strict=True)
    ]
    rows = rows if whole else rows[:: math.ceil(len(rows) / _MOST_ROWS)]
    cut = len(rows) < len(elements) or len(order) < len(names)
    caption = "--json has every element and input." if cut else ""
    return [Table(["element", *(names[j] for j in order)], rows, caption)]


def _effects(found: Sensitivity, most: int) -> list[Block]:
    blocks: list[Block] = []
    for k, (name, e) in enumerate(found.effects.items()):
        order, names = _ranked(e.mu_star), _names(found)
        sigma = np.where(e.sigma < 1e-9 * e.mu_star, 0.0, e.sigma)
        error = np.where(sigma == 0, 0.0, e.error)
        rows = [
            [names[j], number(e.mu_star[j], 3), number(error[j], 2), number(sigma[j], 3)]
            for j in order[:most]
        ]
        header = ["input", "mean size, μ*", "±", "scatter, σ"]
        blocks.append(Table(header, rows, _caption(name, rows, order)))
        if k < _MOST_PLOTS and (e.mu_star > 0).any():
            series = {"μ*": (e.mu_star, error), "σ": (sigma, 0 * sigma)}
            caption = f"Effects on {name}. A large σ means curvature or interaction."
            blocks.append(_bars(names, order, series, "effect", caption))
    return blocks


def _slopes(found: Sensitivity, most: int) -> list[Block]:
    blocks: list[Block] = []
    variables = found.inputs.variables
    for name, slopes in found.slopes.items():
        (per_unit, error), order = (
            found.per_unit(slopes),
            _ranked(np.abs(slopes.values).sum(axis=0)),
        )
        rows = [
            [
                with_unit(variables[j].name, variables[j].unit),
                *map(_slope, per_unit[:, j], error[:, j]),
                _change(0.1 * slopes.values[0, j]),
                _change(-0.01 * slopes.values[1, j]),
            ]
            for j in order[:most]
        ]
        header = ["input", "dpf/dmean", "dpf/dstd", "mean up 0.1 std", "std down 1 %"]
        caption = _caption(f"{name}, whose pf is {probability(slopes.pf, 2)}", rows, order)
        blocks.append(Table(header, rows, caption))
    return blocks


def _slope(value: float, error: float) -> str:
    """With its 95 % half-width where that is more than a fifth of it."""
    small = 0 < abs(value) < 1e-2
    text = "-" * bool(value < 0) + probability(abs(value), 2) if small else number(value, 2)
    return text + (f" ± {number(error, 1)}" if error > 0.2 * abs(value) else "")


def _change(logarithm: float) -> str:
    if math.isnan(logarithm):
        return "-"
    percent = 100 * math.expm1(min(logarithm, 10.0))
    return f"{percent:+.{0 if abs(percent) >= 10 else 1}f} %" if abs(percent) >= 0.05 else "0 %"


def _ranked(sizes: Array) -> list[int]:
    """An input whose effect is unknown comes first, so that it cannot pass for an idle one."""
    return np.argsort(-np.nan_to_num(sizes, nan=np.inf), kind="stable").tolist()


def _caption(name: str, rows: Sequence[object], order: Sequence[int]) -> str:
    return f"{name}:" if len(rows) == len(order) else f"{name} (the first {len(rows)} inputs):"


def _bars(
    names: Sequence[str],
    order: list[int],
    series: dict[str, tuple[Array, Array]],
    axis: str,
    caption: str,
) -> Plot:
    shown = order[:_MOST_BARS]
    draw = partial(_draw, names=[names[j] for j in shown], rows=shown, series=series, axis=axis)
    return Plot(draw, caption, (7.0, 1.2 + 0.4 * len(shown)))


def _draw(
    figure: "Figure",
    names: list[str],
    rows: list[int],
    series: dict[str, tuple[Array, Array]],
    axis: str,
) -> None:
    from uq.report.figures import label

    axes = figure.subplots()
    for k, (name, (values, error)) in enumerate(series.items()):
        places = np.arange(len(rows)) + 0.38 * (k - 0.5)
        axes.barh(places, values[rows], 0.38, xerr=np.nan_to_num(error[rows]), label=name)
    axes.set_yticks(range(len(rows)), [label(name) for name in names])
    axes.set(xlabel=axis, xlim=(0, None), ylim=(len(rows) - 0.5, -0.5))
    axes.grid(axis="y", visible=False)
    figure.legend(loc="outside upper center", ncols=2)

"""A design study: the value that meets the target, and the curve of pf against it."""

import math
from dataclasses import astuple
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from uq.case.case import Case
from uq.report.blocks import (
    Block,
    Notice,
    Page,
    Plot,
    Section,
    Table,
    Text,
    number,
    probability,
)
from uq.report.evidence import surrogate_check
from uq.report.inputs import inputs_section, with_unit
from uq.report.precision import printed
from uq.report.small_sample import small_sample_section
from uq.studies.design.study import Design

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DECADES = 6
"""How far below the target the plot reaches."""


def design_page(case: Case, design: Design, *, whole: bool = False) -> Page:
    what = design.name if design.name in case.constants else f"mean {design.name}"
    first: list[Block] = _verdict(design, what)
    first.append(Text(f"Seed {design.seed}: {design.cost}."))
    rows = [[number(value), *astuple(printed(e))] for value, e in design.curve]
    alone = "These intervals leave out the small sample:" * bool(design.small_sample_ci95)
    caption = f"pf of {design.limit_state} against {what}, with its 95 % band."
    curve: list[Block] = [
        Plot(partial(_draw, design=design, what=what), caption),
        Table([with_unit(what, design.unit), "pf", "95 % interval", "beta"], rows, alone),
    ]
    sections = [Section("", first), Section("Over the range", curve)]
    if whole:
        inputs = inputs_section(case)
        given = Text(f"As the case gives them. The study varies {what} over the range above.")
        sections += [
            Section(inputs.title, [given, *inputs.blocks]),
            small_sample_section(case, {design.limit_state: design.estimate}),
            surrogate_check(case, design.validation),
        ]
    return Page(case.title, sections)


def _verdict(design: Design, what: str) -> list[Block]:
    unit = f" {design.unit}" if design.unit else ""
    target = f"{design.limit_state}: the target pf of {probability(design.target_pf, 3)}"
    doubt = "" if design.converged else "Not converged. "
    shown = printed(design.estimate)
    there = f"{shown.pf} ({shown.interval})"
    if design.value is None or design.ci95 is None:
        span = f"{what} from {design.curve[0][0]:g} to {design.curve[-1][0]:g}{unit}"
        at = f"{there}, at {design.nearest:g}{unit}. Move or widen --between."
        if design.status == "not met":
            return [Notice(f"{doubt}{target} cannot be met with {span}. The least pf is {at}")]
        return [Notice(f"{doubt}{target} is met by any {span}. The greatest pf is {at}")]
    ends = design.small_sample_ci95 or design.ci95
    width = max(ends[1] - ends[0], 1e-7 * abs(design.value), 1e-300)
    digits = max(3, 1 + math.ceil(math.log10(abs(design.value) / width + 1)))
    value, low, high = (number(x, digits) for x in (design.value, *ends))
    counting = ", counting the small sample of measurements" * bool(design.small_sample_ci95)
    text = (
        f"{doubt}{target} is met with {what} = {value}{unit} or {design.safe_side} "
        f"(95 % interval {low} to {high}{counting})."
    )
    return [
        Notice(text, "good" if design.converged else "warning"),
        Text(f"There pf is {there}, and beta {shown.beta}."),
    ]


def _draw(figure: "Figure", design: Design, what: str) -> None:
    from uq.report.figures import label

    axes, floor = figure.subplots(), design.target_pf / 10**_DECADES
    x = [value for value, _ in design.curve]
    pf, low, high = np.array([[e.pf, *(e.ci95 or (0, 1))] for _, e in design.curve]).T
    axes.plot(x, np.where(pf > 0, pf, np.nan), ".-", label="pf")
    axes.fill_between(x, np.maximum(low, floor / 10), np.maximum(high, floor / 10), alpha=0.2)
    axes.axhline(design.target_pf, color="#b3283c", linestyle="--", linewidth=1, label="target")
    if design.small_sample_ci95:
        ends, level = design.small_sample_ci95, [design.target_pf] * 2
        axes.plot(ends, level, "|-", color="#d1600f", lw=2.5, ms=10, label="with the small sample")
    if design.value is not None:
        axes.plot(design.value, design.target_pf, "o", color="#222222", label=f"{design.value:.4g}")
    bottom = max(min(low.min(), design.target_pf) / 3, floor)
    axes.set(yscale="log", ylim=(bottom, min(3 * max(high.max(), design.target_pf), 1.5)))
    axes.set(xlabel=label(with_unit(what, design.unit)), ylabel="pf")
    figure.legend(loc="outside upper center", ncols=4)

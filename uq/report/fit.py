"""Fits to measurements: their ranking, tails and basis values, and a probability plot."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri

from uq.arrays import Array
from uq.inputs.fitting import Fit
from uq.inputs.measured import Measurements
from uq.report.blocks import Block, Code, Page, Plot, Section, Table, Text, number
from uq.report.inputs import with_unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from uq.studies.fit import Candidate, Fitted

_LEVELS = (0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999)
_MOST_DOTS = 400


def fit_page(fitted: "Fitted", linked_line: str | None) -> Page:
    data, best = fitted.data, fitted.candidates[0]
    unit = f" {data.unit}" if data.unit else ""
    digits, (mean, std) = data.digits, data.moments
    whose = ". The best fit has" if data.observations.censored.any() else ", with"
    summary = (
        f"{len(data.values):,} values{whose} mean {number(mean, digits + 1)}{unit} "
        f"and standard deviation {number(std)}{unit}."
    )
    ranking = [
        [
            c.fit.dist,
            f"{c.fit.aicc - best.fit.aicc:.1f}",
            f"{100 * c.weight:.0f} %",
            f"{c.fit.anderson_darling:.2f}",
            _verdict(c, best),
        ]
        for c in fitted.candidates
    ]
    tails = [
        [c.fit.dist, *(number(x, digits) for x in (*c.basis, *c.quantiles))]
        for c in fitted.candidates
    ]
    if any(free is not None for free in fitted.free_basis):
        tails.append(["any (by rank)", *(number(x, digits) for x in fitted.free_basis), *"----"])
    first: list[Block] = [Text(text) for text in (" ".join(data.account), summary) if text]
    first += [
        Table(["distribution", "ΔAICc", "support", "Anderson-Darling", "verdict"], ranking),
        probability_plot(data, data.fits),
    ]
    caption = (
        "With 95 % confidence, 99 % of the population exceeds the A-basis and 90 % the B-basis. "
        "The other columns are quantiles of the fit."
    )
    header = ["distribution", "A-basis", "B-basis", "1e-6", "0.001", "0.999", "1 − 1e-6"]
    paste: list[Code | Text] = [Code(best.line)]
    if linked_line:
        paste += [Text("Or point at the column, so that results show what the small sample costs:")]
        paste += [Code(linked_line)]
    return Page(
        f"{data.column} in {data.source}",
        [
            Section("", first),
            Section("Basis values and tails", [Table(header, tails, caption)]),
            Section("To paste under [variables]", paste),
        ],
    )


def _verdict(candidate: "Candidate", best: "Candidate") -> str:
    rank = "best" if candidate is best else "as good" if candidate.plausible else "worse"
    if candidate.fit.rejected:
        return "best, yet rejected" if candidate is best else "rejected"
    return rank


def probability_plot(data: Measurements, fits: Sequence[Fit]) -> Plot:
    caption = (
        f"{data.column} on normal probability paper, with each fit. A dashed fit is worse than "
        "the best. Beyond the dots, the tail is the family's and not the data's."
    )
    return Plot(partial(_draw, data=data, fits=fits), caption)


def _positions(data: Measurements) -> tuple[Array, Array]:
    """Each dot's value and normal score: Blom's, or the middle of a step of Turnbull's estimate."""
    if data.observations.is_complete and len(np.unique(data.rows)) == (n := len(data.rows)):
        return np.sort(data.values), ndtri((np.arange(n) + 0.625) / (n + 0.25))
    places, p = data.observations.empirical
    shown = ~places.censored & (p > 1e-3 / len(data.rows))
    return places.values[shown], ndtri(np.cumsum(p) - p / 2)[shown]


def _draw(figure: "Figure", data: Measurements, fits: Sequence[Fit]) -> None:
    from uq.report.figures import label

    axes, seen, (values, scores) = figure.subplots(), data.observations, _positions(data)
    n = len(values)
    shown = np.arange(n)
    if n > _MOST_DOTS:
        levels = np.linspace(scores[0], scores[-1], _MOST_DOTS)
        shown = np.unique(np.searchsorted(scores, levels).clip(max=n - 1))
    reach = max(3.5, scores[-1] + 0.3)
    z = np.linspace(-reach, reach, 141)
    for fit in fits:
        style = "-" if fit in data.plausible else "--"
        axes.plot(fit.marginal.from_standard(z), z, style, linewidth=1.2, label=fit.dist)
    axes.plot(values[shown], scores[shown], "o", color="#222222", markersize=3.5, label="measured")
    for marked, marker, what in ((seen.above, ">", "above"), (seen.below, "<", "below")):
        if len(limits := np.unique(seen.values[marked])[:_MOST_DOTS]):
            text = f"{marked.sum():,} only known to be {what}"
            edge = np.full(len(limits), 0.15 - reach)
            axes.plot(limits, edge, marker, color="#222222", fillstyle="none", label=text)
    axes.set_yticks(ndtri(_LEVELS), [f"{level:g}" for level in _LEVELS])
    low, high = seen.values.min(), seen.values.max()
    axes.set(xlim=(low - 0.6 * (high - low), high + 0.6 * (high - low)), ylim=(-reach, reach))
    axes.set(xlabel=label(with_unit(data.column, data.unit)), ylabel="probability of less")
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.legend(loc="upper left")

"""A comparison as the motor-case paper tabulates it, and its scores over many seeds."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from uq.report.blocks import (
    Block,
    Page,
    Plot,
    Section,
    Table,
    Text,
    interval,
    number,
    percent,
    probability,
)
from uq.report.curves import curve_blocks
from uq.report.distributions import output_plots
from uq.report.evidence import interval_plot
from uq.report.model_files import views_of
from uq.report.precision import beside_scatter, digits_for
from uq.report.run import grounds
from uq.result import Estimate, Result, plain
from uq.studies.compare.scores import agrees
from uq.studies.compare.study import Comparison

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 4
_AGREEMENT = {True: "yes", False: "NO", None: "-"}


def summary_page(comparison: Comparison) -> Page:
    return Page(comparison.case.title, [Section("", list(_blocks(comparison)))])


def comparison_page(comparison: Comparison) -> Page:
    """The comparison, and then what the first method's result rests on."""
    case, (reference, *others) = comparison.case, comparison.runs
    first, beside = (others[0], reference) if others else (reference, None)
    sections = [*summary_page(comparison).sections, *grounds(case, first, views_of(case), beside)]
    return Page(f"{case.title}: against Monte Carlo", sections)


def beside_plot(runs: Sequence[Result], read: Collection[str]) -> Plot:
    """The first method's output over Monte Carlo's or, with no output, every method's pf."""
    first = runs[min(1, len(runs) - 1)]
    for name in sorted(first.outputs, key=lambda name: name not in read):
        if plots := output_plots(name, first, runs[0] if runs[1:] else None):
            return plots[0]
    return interval_plot(
        {
            f"{n}: {run.method}": run.estimates[n]
            for n in list(runs[0].estimates)[:_MOST_PANELS]
            for run in runs
        }
    )


def _blocks(comparison: Comparison) -> Iterator[Block]:
    runs, scores = comparison.runs, plain(comparison.scores)
    read = [name for name in runs[0].outputs if name in comparison.case.names_read]
    read = (read or list(runs[0].outputs))[:_MOST_PANELS]
    if "curves" in scores:
        yield from curve_blocks(scores, read)
        return
    for name in read or [""]:
        yield _costs(runs, name)
    if runs[0].estimates:
        yield _probabilities(runs)
    if "repeats" in scores:
        yield from _repeats(scores["repeats"])


def _costs(runs: Sequence[Result], output: str) -> Table:
    rows = [[r.method, f"{r.model_calls + r.reused_calls:,}", number(r.seconds, 2)] for r in runs]
    if not output:
        return Table(["method", "calls", "seconds"], rows)
    for row, run in zip(rows, runs, strict=True):
        o = run.outputs.get(output)
        row += [number(o.mean, beside_scatter(o.mean, o.std)), number(o.std, 3)] if o else ["-"] * 2
        row.append(number(o.ks_distance if o else None, 2))
    unit = runs[0].outputs[output].unit
    header = ["method", "calls", "seconds", "mean", "std", "KS distance"]
    return Table(header, rows, f"{output} in {unit}" if unit else output)


def _probabilities(runs: Sequence[Result]) -> Table:
    rows = []
    for name, truth in runs[0].estimates.items():
        for run in runs:
            e, first = run.estimates[name], run is runs[0]
            digits = digits_for(e.pf, e.ci95)
            numbers = [probability(e.pf, digits), interval(e.ci95, digits), _reliability(e, digits)]
            agreement = "" if first else _AGREEMENT[agrees(e, truth)]
            rows.append([name if first else "", run.method, *numbers, agreement])
    return Table(["limit state", "method", "pf", "95 % interval", "reliability", "agrees"], rows)


def _reliability(estimate: Estimate, digits: int) -> str:
    """To the last digit of pf. No failure seen is a bound, not a reliability of 100 %."""
    pf = estimate.pf or (estimate.ci95[1] if estimate.ci95 else 0.0)
    if not pf:
        return "-"
    decimals = int(np.clip(digits - 3 - np.floor(np.log10(pf)), 0 if estimate.pf else 3, 12))
    return f"{'> ' * (estimate.pf == 0)}{100 * (1 - pf):.{decimals}f} %"


def _repeats(scores: Sequence[Mapping[str, Any]]) -> Iterator[Block]:
    shares = ("median_error", "worst_error", "coverage", "converged")
    rows = [
        [s["limit_state"], s["method"], probability(s["reference"], 3), number(s["median_calls"])]
        + [percent(s[key]) for key in shares]
        for s in scores
    ]
    header = ["limit state", "method", "reference", "calls", "median error", "worst error"]
    yield Table([*header, *shares[2:]], rows, f"Over {len(scores[0]['calls'])} seeds")
    yield Text(
        "Where the reference is Monte Carlo's, the errors include its own and coverage allows for "
        "it. Give a known pf with --exact NAME=PF."
    )
    names = list(dict.fromkeys(s["limit_state"] for s in scores if s["reference"]))[:_MOST_PANELS]
    if names:
        caption = "The error of each seed's pf against the calls that it took."
        yield Plot(partial(_errors, scores=scores, names=names), caption, (7.0, 3.0 * len(names)))


def _errors(figure: "Figure", scores: Sequence[Mapping[str, Any]], names: Sequence[str]) -> None:
    from uq.report.figures import label

    for name, (axes,) in zip(names, figure.subplots(len(names), 1, squeeze=False), strict=True):
        axes.axhline(0, color="#999999", linewidth=1)
        chosen = [score for score in scores if score["limit_state"] == name]
        for k, score in enumerate(chosen):
            held = (
                "" if score["coverage"] is None else f", coverage {100 * score['coverage']:.0f} %"
            )
            errors, marker = 100 * np.array(score["errors"]), "osD^vP"[k % 6]
            axes.plot(
                score["calls"], errors, marker, fillstyle="none", label=score["method"] + held
            )
        calls = [count for score in chosen for count in score["calls"]]
        axes.set(xscale="log", xlim=(max(min(calls), 1) / 2, max(*calls, 1) * 2))
        axes.set(title=label(name), xlabel="model calls", ylabel="error of pf (%)")
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))

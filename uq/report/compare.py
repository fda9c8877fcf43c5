"""A comparison as the motor-case paper tabulates it, and its scores over many seeds."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from uq.case.case import Case
from uq.report.blocks import (
    Block,
    Code,
    Page,
    Plot,
    Section,
    Table,
    Text,
    interval,
    number,
    probability,
)
from uq.report.run import interval_digits, report_page
from uq.result import Result
from uq.studies.compare import Comparison, Score, agrees

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 4
_AGREEMENT = {True: "yes", False: "NO", None: "-"}


def summary_page(case: Case, comparison: Comparison) -> Page:
    return Page(case.title, [Section("", list(_blocks(case, comparison)))])


def comparison_page(case: Case, comparison: Comparison, command: str) -> Page:
    """The report of the first method, with the comparison after its verdict."""
    reference, *others = comparison.runs
    page = report_page(case, others[0], reference) if others else report_page(case, reference)
    blocks = [*_blocks(case, comparison), Text("To repeat it:"), Code(command)]
    sections = [page.sections[0], Section("Against Monte Carlo", blocks), *page.sections[1:]]
    return Page(page.title, sections)


def _blocks(case: Case, comparison: Comparison) -> Iterator[Block]:
    runs = comparison.runs
    read = {name for formula in case.limit_states.values() for name in formula.names}
    for name in [name for name in runs[0].outputs if name in read][:_MOST_PANELS] or [""]:
        yield _costs(runs, name)
    yield _probabilities(runs)
    if comparison.scores:
        yield from _repeats(comparison.scores)


def _costs(runs: Sequence[Result], output: str) -> Table:
    rows = [[r.method, f"{r.model_calls + r.reused_calls:,}", number(r.seconds, 2)] for r in runs]
    if not output:
        return Table(["method", "calls", "seconds"], rows)
    for row, run in zip(rows, runs, strict=True):
        o = run.outputs.get(output)
        row += [number(o.mean, 5), number(o.std), number(o.ks_distance, 2)] if o else ["-"] * 3
    unit = runs[0].outputs[output].unit
    header = ["method", "calls", "seconds", "mean", "std", "KS distance"]
    return Table(header, rows, f"{output} in {unit}" if unit else output)


def _probabilities(runs: Sequence[Result]) -> Table:
    rows = []
    for name, truth in runs[0].estimates.items():
        for run in runs:
            e, first = run.estimates[name], run is runs[0]
            reliability = f"{100 * (1 - e.pf):.{_decimals(e.pf)}f} %"
            if e.pf == 0:  # No failure seen is a bound, not a reliability of 100 %.
                bound = e.ci95[1] if e.ci95 else None
                reliability = f"> {100 * (1 - bound):.{_decimals(bound)}f} %" if bound else "-"
            numbers = [probability(e.pf), interval(e.ci95, interval_digits(e)), reliability]
            agreement = "" if first else _AGREEMENT[agrees(e, truth)]
            rows.append([name if first else "", run.method, *numbers, agreement])
    return Table(["limit state", "method", "pf", "95 % interval", "reliability", "agrees"], rows)


def _decimals(pf: float) -> int:
    return int(np.clip(-np.floor(np.log10(pf)), 3, 12)) if pf > 0 else 0


def _repeats(scores: Sequence[Score]) -> Iterator[Block]:
    def percent(share: float | None) -> str:
        return "-" if share is None or share != share else f"{number(100 * share, 3)} %"

    rows = [
        [s.limit_state, s.method, probability(s.reference), number(s.to_dict()["median_calls"])]
        + [percent(s.to_dict()[key]) for key in ("median_error", "worst_error")]
        + [percent(s.coverage), percent(s.converged)]
        for s in scores
    ]
    header = ["limit state", "method", "reference", "calls", "median error", "worst error"]
    yield Table([*header, "coverage", "converged"], rows, f"Over {len(scores[0].calls)} seeds")
    yield Text(
        "Where the reference is Monte Carlo's, the errors include its own and coverage allows for "
        "it. Give a known pf with --exact NAME=PF."
    )
    names = list(dict.fromkeys(s.limit_state for s in scores if s.reference))[:_MOST_PANELS]
    if names:
        caption = "The error of each seed's pf against the calls that it took."
        yield Plot(partial(_errors, scores=scores, names=names), caption, (7.0, 3.0 * len(names)))


def _errors(figure: "Figure", scores: Sequence[Score], names: Sequence[str]) -> None:
    from uq.report.figures import label

    for name, (axes,) in zip(names, figure.subplots(len(names), 1, squeeze=False), strict=True):
        axes.axhline(0, color="#999999", linewidth=1)
        chosen = [score for score in scores if score.limit_state == name]
        for k, score in enumerate(chosen):
            held = "" if score.coverage is None else f", coverage {100 * score.coverage:.0f} %"
            errors, marker = 100 * np.array(score.errors), "osD^vP"[k % 6]
            axes.plot(score.calls, errors, marker, fillstyle="none", label=score.method + held)
        calls = [count for score in chosen for count in score.calls]
        axes.set(xscale="log", xlim=(max(min(calls), 1) / 2, max(*calls, 1) * 2))
        axes.set(title=label(name), xlabel="model calls", ylabel="error of pf (%)")
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))

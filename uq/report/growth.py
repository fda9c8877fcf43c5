"""Reliability growth, from failure times or one-shot trials."""

from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from uq.assurance.growth import TimeGrowth
from uq.assurance.growth_trials import TrialGrowth
from uq.report.blocks import (
    Block,
    Notice,
    Page,
    Plot,
    Section,
    Table,
    Text,
    interval,
    number,
    probability,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_DESIGNS = 20


def times_data(fit: TimeGrowth, target: float | None) -> dict[str, Any]:
    data = asdict(fit) | {"failures": len(fit.times)}
    del data["times"]
    return data | ({} if target is None else {"time_to_target": fit.time_to(target)})


def trials_data(fit: TrialGrowth) -> dict[str, Any]:
    return asdict(fit) | {"reliability": fit.reliability}


def times_page(fit: TimeGrowth, unit: str, target: float | None) -> Page:
    after = f" {unit}".rstrip()
    rows = [
        ["beta", number(fit.beta), _span(fit.beta_interval), number(fit.beta_unbiased)],
        ["scale", number(fit.scale), "none", number(fit.scale_unbiased)],
        ["MTBF now", number(fit.mtbf), _span(fit.mtbf_interval), number(fit.mtbf_unbiased)],
    ]
    level = f"{100 * fit.confidence:.10g} % interval"
    blocks: list[Block] = [
        Notice(f"The MTBF is now {number(fit.mtbf)}{after}. {_trend(fit.beta_interval)}", "plain"),
        Table(["quantity", "maximum likelihood", level, "from the unbiased beta"], rows),
        Text(
            "The expected failures by time t are scale × t^beta. A constant failure rate would "
            f"show this much growth with probability {number(fit.no_growth_p, 2)}."
        ),
    ]
    if target is not None:
        time = fit.time_to(target)
        when = "is never reached" if time is None else f"is reached by {number(time)}{after}"
        blocks.append(Text(f"If the trend holds, an MTBF of {target:g}{after} {when}."))
    blocks.append(Plot(partial(_draw_times, fit, unit), "The failures, and the power law."))
    title = f"Growth over {len(fit.times):,} failures in {number(fit.end)}{after} of testing"
    return Page(title, [Section("", blocks)])


def trials_page(fit: TrialGrowth) -> Page:
    designs = enumerate(zip(fit.trials, fit.failures, fit.reliabilities, strict=True), 1)
    rows = [[str(k), f"{n:,}", f"{f:,}", probability(r)] for k, (n, f, r) in designs]
    level = f"{100 * fit.confidence:.10g} % interval"
    caption = f"The last {_SHOWN_DESIGNS}." * (len(rows) > _SHOWN_DESIGNS)
    blocks: list[Block] = [
        Notice(
            f"The last design's reliability is {probability(fit.reliability, 3)} ({level} "
            f"{interval(fit.reliability_interval)}). {_trend(fit.beta_interval)}",
            "plain",
        ),
        Text(
            f"The expected failures in n trials are {number(fit.scale)} n^beta, with beta "
            f"{number(fit.beta)} ({_span(fit.beta_interval)})."
        ),
        Table(["design", "trials", "failures", "reliability"], rows[-_SHOWN_DESIGNS:], caption),
        Plot(partial(_draw_trials, fit), "The failures, and the power law."),
    ]
    return Page(f"Growth over {sum(fit.trials):,} one-shot trials", [Section("", blocks)])


def _span(bounds: tuple[float, float]) -> str:
    return f"{number(bounds[0])} to {number(bounds[1])}"


def _trend(beta: tuple[float, float]) -> str:
    if beta[1] < 1:
        return "Reliability is growing."
    return "Reliability is getting worse." if beta[0] > 1 else "Growth is not yet proved."


def _draw_times(fit: TimeGrowth, unit: str, figure: "Figure") -> None:
    from uq.report.figures import label

    left, right = figure.subplots(1, 2)
    count, suffix = np.arange(1, len(fit.times) + 1), label(f" ({unit})") if unit else ""
    time = np.geomspace(fit.times[0], fit.end, 100)
    left.plot(time, len(count) * (time / fit.end) ** fit.beta, label="fit")
    left.plot(fit.times, count, "o", markersize=4, label="observed")
    right.loglog(time, fit.mtbf_at(time), label="instantaneous, fitted")
    right.plot(fit.times, fit.times / count, "o", markersize=4, label="cumulative, observed")
    right.vlines(fit.end, *fit.mtbf_interval, color="black", label="interval now")
    left.set(xlabel=f"test time{suffix}", ylabel="failures")
    right.set(xlabel=f"test time{suffix}", ylabel=f"MTBF{suffix}")
    left.legend()
    right.legend()


def _draw_trials(fit: TrialGrowth, figure: "Figure") -> None:
    left, right = figure.subplots(1, 2)
    ends = np.cumsum([0, *fit.trials])
    n = np.linspace(0, ends[-1], 100)
    left.plot(n, fit.scale * n**fit.beta, label="fit")
    left.plot(ends[1:], np.cumsum(fit.failures), "o", markersize=4, label="observed")
    right.stairs(fit.reliabilities, ends, baseline=None, label="fitted")
    right.vlines(ends[-1], *fit.reliability_interval, color="black", label="interval now")
    left.set(xlabel="trials", ylabel="failures")
    right.set(xlabel="trials", ylabel="reliability")
    left.legend()
    right.legend(loc="upper left")

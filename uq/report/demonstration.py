"""What tests have demonstrated, and plans of tests."""

from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from uq.assurance.demonstration import Demonstration, Plan, lower_bound, pass_probability
from uq.assurance.short_duration import ShortDuration
from uq.assurance.wording import counted
from uq.report.blocks import Block, Notice, Page, Plot, Section, Table, Text, number, probability

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEVELS = (0.5, 0.6, 0.8, 0.9, 0.95, 0.99)
_SHOWN_INTERVALS = 40


def plan_data(plan: Plan) -> dict[str, Any]:
    rows = [{"failures": f, "trials": n} for f, n in plan.alternatives.items()]
    return asdict(plan) | {"alternatives": rows}


def record_data(found: Demonstration) -> dict[str, Any]:
    data = {key: value for key, value in asdict(found).items() if value is not None}
    del data["warnings"]
    return data | ({"met": found.lower_bound >= found.target} if found.target else {})


def plan_page(plan: Plan) -> Page:
    allowed = f"no more than {plan.failures:,}" if plan.failures else "none"
    rows = [[f"{failures:,}", f"{trials:,}"] for failures, trials in plan.alternatives.items()]
    blocks: list[Block] = [
        Notice(f"It takes {counted(plan.trials, 'test')}, of which {allowed} may fail.", "plain"),
        Text(
            "A design has an even chance of passing if its true reliability is "
            f"{probability(plan.even_odds)}."
        ),
        Table(["failures allowed", "tests"], rows),
        Plot(partial(_draw_plans, plan), "The chance that a design passes each plan."),
    ]
    title = f"Demonstrating {plan.reliability:.12g} with {_percent(plan.confidence)} confidence"
    return Page(title, [Section("", blocks)])


def record_page(found: Demonstration) -> Page:
    claim = (
        f"Reliability is at least {probability(found.lower_bound, 5)}, with "
        f"{_percent(found.confidence)} confidence."
    )
    blocks: list[Block] = [Notice(claim, "plain")]
    if found.target and found.lower_bound >= found.target:
        blocks.append(Notice(f"The target of {found.target:.12g} is demonstrated.", "good"))
    elif found.target:
        more = f" It takes {counted(n, 'more success')}." if (n := found.further_trials) else ""
        blocks.append(Notice(f"The target of {found.target:.12g} is not demonstrated.{more}"))
    blocks += _weighted(found.short_duration) if found.short_duration else _binomial(found)
    title = f"{counted(found.successes, 'success')} in {counted(found.trials, 'test')}"
    return Page(title, [Section("", blocks)])


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.10g} %"


def _binomial(found: Demonstration) -> list[Block]:
    bound = partial(lower_bound, found.successes, found.trials)

    def draw(figure: "Figure") -> None:
        axes, levels = figure.subplots(), np.linspace(min(0.3, found.confidence), 0.999, 200)
        axes.plot(100 * levels, [bound(level) for level in levels.tolist()])
        axes.plot(100 * found.confidence, found.lower_bound, "D")
        axes.set(xlabel="confidence (%)", ylabel="reliability demonstrated")

    rows = [[_percent(c), probability(bound(c), 5)] for c in sorted({*_LEVELS, found.confidence})]
    caption = "The exact one-sided binomial bound at each level of confidence."
    return [Table(["confidence", "lower bound"], rows), Plot(draw, caption)]


def _draw_plans(plan: Plan, figure: "Figure") -> None:
    axes = figure.subplots()
    x = np.linspace(max(1 - 1.5 * (1 - plan.reliability), 0), 1, 200)
    for failures, trials in plan.alternatives.items():
        passing = [pass_probability(trials, failures, r) for r in x.tolist()]
        width = 2.6 if failures == plan.failures else 1.0
        axes.plot(x, passing, linewidth=width, label=f"{failures:,} of {trials:,} may fail")
    axes.axvline(plan.reliability, color="grey", linestyle=":", label="target")
    axes.set(xlabel="true reliability", ylabel="chance of passing")
    axes.legend()


def _weighted(found: ShortDuration) -> list[Block]:
    rows = [
        [
            number(part.duration),
            *(f"{n:,}" for n in (part.planned, part.successes, part.entered, part.failures)),
            probability(part.failed_by),
            number(part.weight),
        ]
        for part in found.intervals
    ]
    header = ["up to (s)", "planned", "passed", "entered", "failed here", "failed by", "weight"]
    caption = f"The last {_SHOWN_INTERVALS} durations." * (len(rows) > _SHOWN_INTERVALS)

    def draw(figure: "Figure") -> None:
        axes, edges = figure.subplots(), [0, *(part.duration for part in found.intervals)]
        axes.stairs(
            [part.entered for part in found.intervals],
            edges,
            fill=True,
            alpha=0.3,
            label="tests that entered",
        )
        axes.stairs([part.failures for part in found.intervals], edges, fill=True, label="failed")
        axes.set(xlabel="time into the burn (s)", ylabel="tests", xlim=(0, None))
        axes.legend()

    return [
        Table(header, rows[-_SHOWN_INTERVALS:], caption),
        Text(
            f"The likeliest reliability is {probability(found.reliability)}, and a shutdown fails "
            f"with probability {probability(found.shutdown_failure)}. By Lloyd and Lipow's weights "
            f"the tests are worth {number(found.equivalent_tests, 5)} full ones. A binomial bound "
            f"on those would claim {probability(found.equivalent_bound)}, but it does not keep its "
            "confidence under wear-out: quote the bound above."
        ),
        Plot(draw, "The bound leans on the end of the burn, which the fewest tests reach."),
    ]

"""The scores of launch forecasts."""

from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from uq.assurance.backtest import GROWTH, Backtest
from uq.assurance.launch_growth import WINDOW_YEARS
from uq.assurance.wording import counted
from uq.report.blocks import Block, Notice, Page, Plot, Section, Table, Text, probability
from uq.report.launch import by_number_plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_VEHICLES = 12


def backtest_data(found: Backtest) -> dict[str, Any]:
    return {
        "flights": len(found.flights),
        "failures": _failures(found),
        "models": {name: asdict(score) for name, score in found.models.items()},
        "best": found.best,
        "growth_gain": asdict(found.growth_gain),
        "growth_model": asdict(found.latest),
        "by_flight": [asdict(count) for count in found.by_flight],
        "next_flight": found.next_flight,
    }


def backtest_page(found: Backtest) -> Page:
    ranked = sorted(found.models.items(), key=lambda item: item[1].log_loss)
    rows = [
        [name, f"{score.log_loss:.5f}", f"{score.brier:.5f}", f"{score.expected_failures:,.1f}"]
        for name, score in ranked
    ]
    scores: list[Block] = [
        Notice(f"The best forecast is {found.best}. {_gain(found)}", "plain"),
        Table(["model", "log loss", "Brier score", "expected failures"], rows),
        Text(
            f"Smaller scores are better, and {counted(_failures(found), 'flight')} did fail. "
            "Every flight was forecast from its vehicle's earlier flights. The growth model was "
            f"refitted each year on the {WINDOW_YEARS} years before."
        ),
        Plot(
            partial(_draw_excess, found),
            f"Log loss beyond that of the best prior, {found.growth_gain.over}, summed over the "
            "flights. Below zero is better.",
        ),
    ]
    counts = [
        [n.flight, f"{n.launches:,}", f"{n.successes:,.6g}", probability(n.rate, 3)]
        for n in found.by_flight
    ]
    by_number: list[Block] = [
        Table(["flight", "launches", "successes", "rate"], counts),
        by_number_plot(found.by_flight, "the whole log"),
    ]
    scored = counted(len(found.flights), "flight")
    return Page(
        f"Back-test on {scored} from {found.flights[0].date.year} on",
        [
            Section("", scores),
            Section("Success by flight number", by_number),
            Section("The next flight, by the growth model", _next_flights(found)),
        ],
    )


def _failures(found: Backtest) -> int:
    return sum(not flight.success for flight in found.flights)


def _gain(found: Backtest) -> str:
    gain = found.growth_gain
    sign, verb, to = (1, "gains", "over") if gain.gain >= 0 else (-1, "loses", "to")
    size = f"{100 * abs(gain.gain):.1f} %"
    text = f"The growth model {verb} {size} in log loss {to} the prior {gain.over}"
    if gain.ci95 is None:
        return f"{text}, on too few flights for an interval."
    low, high = sorted(sign * end for end in gain.ci95)
    unsure = " That could be chance." * (low <= 0 <= high)
    return f"{text} (95 % interval {100 * low:.1f} to {100 * high:.1f} %).{unsure}"


def _draw_excess(found: Backtest, figure: "Figure") -> None:
    from uq.report.figures import COLOURS

    axes, rival = figure.subplots(), found.losses[found.growth_gain.over]
    for i, name in enumerate(sorted(found.models, key=lambda n: -found.models[n].log_loss)):
        excess = np.cumsum(found.losses[name] - rival)
        colour, width = ("black", 2.2) if name == GROWTH else (COLOURS[i % len(COLOURS)], 1.1)
        axes.plot(np.arange(len(excess)) + 1, excess, label=name, color=colour, linewidth=width)
    axes.set(xlabel="flights scored, by date", ylabel="excess log loss")
    figure.legend(loc="outside right center")


def _next_flights(found: Backtest) -> list[Block]:
    model = found.latest
    rows = [[name, probability(chance, 3)] for name, chance in found.next_flight.items()]
    caption = f"The {_SHOWN_VEHICLES} most flown of {len(rows)} recent vehicles; --json has all."
    return [
        Text(
            f"A new vehicle fails with probability {model.first:.3f}, and matures toward "
            f"{model.mature:.3f} as k^-{model.learning:.2f} over its flights k. That prior is "
            f"worth {model.weight:.1f} flights, and each flight counts {model.discount:.3f} times "
            "as much as the next."
        ),
        Table(
            ["vehicle", "success"],
            rows[:_SHOWN_VEHICLES],
            caption * (len(rows) > _SHOWN_VEHICLES),
        ),
    ]

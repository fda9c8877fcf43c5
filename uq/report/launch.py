"""One vehicle's record: estimates, the posterior, priors compared, and the flights ahead."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from itertools import accumulate
from statistics import fmean
from typing import TYPE_CHECKING, Any

import numpy as np

from uq.assurance.launch import Beta
from uq.assurance.launch_assessment import Assessment
from uq.assurance.launch_log import PAPER_BY_FLIGHT, FlightNumber
from uq.assurance.wording import counted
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

    from uq.case.model import Model

_SHOWN_ROWS = 20


def _beta_data(belief: Beta) -> dict[str, Any]:
    return {"a": belief.a, "b": belief.b, "mean": belief.mean, "ci95": belief.ci95}


def launch_data(found: Assessment) -> dict[str, Any]:
    priors = {
        name: vars(score) | {"prior": asdict(score.prior), "posterior": _beta_data(score.posterior)}
        for name, score in found.priors.items()
    }
    return {
        "successes": found.successes,
        "launches": found.launches,
        "estimates": asdict(found.estimates),
        "intervals": asdict(found.intervals),
        "prior": {"name": found.prior_name} | _beta_data(found.prior),
        "posterior": _beta_data(found.posterior),
        "next_flights": found.next_flights,
        "by_flight": [_beta_data(belief) for belief in found.by_flight],
        "priors": priors,
    }


def launch_page(found: Assessment) -> Page:
    posterior = found.posterior
    answer: list[Block] = [
        Notice(
            f"The next launch succeeds with probability {probability(posterior.mean, 3)} "
            f"(95 % credible interval of the rate: {interval(posterior.ci95)}).",
            "plain",
        ),
        Text(f"Prior: {found.prior_name}, {_name(found.prior)}. Posterior: {_name(posterior)}."),
        Plot(
            partial(_draw_beliefs, {"prior": found.prior, "posterior": posterior}),
            "How likely the success rate is to exceed each value.",
        ),
    ]
    estimates = [[name, probability(x)] for name, x in asdict(found.estimates).items()]
    intervals = [[name, interval(x, 4)] for name, x in asdict(found.intervals).items()]
    classical = [Table(["estimator", "rate"], estimates), Table(["interval", "95 %"], intervals)]
    world = by_number_plot(PAPER_BY_FLIGHT, "240 families from 1957 on, as Yoo and Kim count them")
    return Page(
        f"Launch record: {counted(found.successes, 'success')} in {found.launches:,}",
        [
            Section("", answer),
            Section("Without a prior", classical),
            Section("Flight by flight", _by_flight(found)),
            Section("Priors compared", _priors(found)),
            Section("The flights ahead", _ahead(found.next_flights)),
            Section("Success by flight number", [world]),
        ],
    )


def model_sections(model: "Model") -> list[Section]:
    """The part of a run's report on the `launch` provider."""
    posterior = model.provider.posterior  # type: ignore[attr-defined]
    text = (
        f"After the record the success rate is {_name(posterior)}, with a mean of "
        f"{probability(posterior.mean)} and 95 % within {interval(posterior.ci95)}. The run's pf "
        "is the mean over this doubt, and its interval holds only the error of sampling."
    )
    return [
        Section("The launch record" + f" (model {model.name})" * bool(model.name), [Text(text)])
    ]


def by_number_plot(counts: Sequence[FlightNumber], source: str) -> Plot:
    def draw(figure: "Figure") -> None:
        axes, rates = figure.subplots(), np.array([count.rate for count in counts])
        errors = np.abs(np.transpose([count.ci95 for count in counts]) - rates)
        axes.errorbar([count.flight for count in counts], rates, errors, fmt="o-", capsize=3)
        axes.set(xlabel="a vehicle's flight number", ylabel="success rate")

    return Plot(draw, f"Success by flight number, with 95 % intervals: {source}.", (7.0, 3.0))


def _name(belief: Beta) -> str:
    return f"Beta({number(belief.a)}, {number(belief.b)})"


def _draw_beliefs(beliefs: dict[str, Beta], figure: "Figure") -> None:
    axes = figure.subplots()
    for (name, belief), style in zip(beliefs.items(), ("--", "-"), strict=True):
        levels = np.linspace(0.0005, 0.9995, 400)
        axes.plot(belief.quantiles(levels), 1 - levels, style, label=name)
    axes.set(xlabel="success rate", ylabel="probability of a higher rate")
    axes.legend()


def _by_flight(found: Assessment) -> list[Block]:
    if not found.record:
        return []
    flights = enumerate(zip(found.record, found.by_flight, found.by_flight[1:], strict=False), 1)
    rows = [
        [str(k), probability(before.mean), "FS"[won], probability(after.mean), interval(after.ci95)]
        for k, (won, before, after) in list(flights)[-_SHOWN_ROWS:]
    ]
    caption = f"The last {_SHOWN_ROWS} flights." * (len(found.record) > _SHOWN_ROWS)
    return [
        Plot(partial(_draw_updates, found), "The success rate after each flight."),
        Table(["flight", "forecast", "outcome", "after it", "95 % interval"], rows, caption),
    ]


def _draw_updates(found: Assessment, figure: "Figure") -> None:
    axes, flights = figure.subplots(), np.arange(len(found.by_flight))
    means = np.array([belief.mean for belief in found.by_flight])
    axes.plot(flights, means, label="posterior mean")
    low, high = np.transpose([belief.ci95 for belief in found.by_flight])
    axes.fill_between(flights, low, high, alpha=0.15, label="95 % credible interval")
    axes.plot(flights[1:], np.cumsum(found.record) / flights[1:], "--", label="s/n")
    failed = flights[1:][~np.array(found.record)]
    if len(failed):
        axes.plot(failed, means[failed], "x", color="black", label="failure")
    axes.set(xlabel="flights so far", ylabel="success rate")
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.legend()


def _priors(found: Assessment) -> list[Block]:
    header = ["prior", "a", "b", "next launch", "95 % interval", "log loss", "mean gap", "RMSE"]
    rows = [
        [
            name,
            number(score.prior.a),
            number(score.prior.b),
            probability(score.posterior.mean),
            interval(score.posterior.ci95),
            *(
                "" if x is None else f"{x:.4f}"
                for x in (
                    score.log_loss,
                    fmean(score.gaps) if score.gaps else None,
                    score.family_rmse,
                )
            ),
        ]
        for name, score in found.priors.items()
    ]
    kept = [column for column, cell in enumerate(rows[0]) if cell]
    blocks: list[Block] = [Table([header[c] for c in kept], [[r[c] for c in kept] for r in rows])]
    if kept[-1] > header.index("log loss"):
        blocks.append(
            Text(
                "After the log loss comes the paper's measure, the distance from s/n. It favours "
                "weak priors, which forecast worse. Choose a prior by `uq backtest`."
            )
        )
    return blocks


def _ahead(chances: list[float]) -> list[Block]:
    flights = len(chances) - 1
    at_least = [min(total, 1.0) for total in accumulate(reversed(chances))][::-1]
    at_least[0] = 1.0
    likeliest = sorted(range(flights + 1), key=lambda k: -chances[k])[:_SHOWN_ROWS]
    rows = [
        [str(k), probability(chances[k]), probability(at_least[k])]
        for k in sorted(likeliest, reverse=True)
    ]

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        axes.stairs(chances, np.arange(flights + 2) - 0.5, fill=True)
        axes.set(xlabel=f"successes in the next {flights:,} flights", ylabel="probability")
        axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]

    caption = "The beta-binomial forecast, which carries the doubt about the rate."
    header = [f"successes in {flights:,}", "exactly", "at least"]
    return [Table(header, rows), Plot(draw, caption, (7.0, 2.6))]

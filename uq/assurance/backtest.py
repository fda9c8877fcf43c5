"""Score launch forecasts on flights that they have not seen."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from uq.arrays import Array
from uq.assurance.launch import Beta
from uq.assurance.launch_growth import GrowthModel, fit_launch_growth, fit_window, training_window
from uq.assurance.launch_log import Flight, FlightNumber, History, arrange, success_by_flight
from uq.assurance.launch_priors import PRIORS
from uq.assurance.wording import counted
from uq.errors import InputError

GROWTH = "growth"
MAX_YEARS = 200

_RESAMPLES = 4000
_FEWEST_UNITS = 10


@dataclass(frozen=True)
class Score:
    """Smaller losses are better. `expected_failures` should be near the number that happened."""

    log_loss: float
    brier: float
    expected_failures: float


@dataclass(frozen=True)
class Gain:
    """The fraction by which the growth model's log loss is below the best fixed prior's."""

    over: str
    gain: float
    ci95: tuple[float, float] | None
    resampled: str
    """What the bootstrap draws: whole `vehicles`, or `flights` when the vehicles are few."""


@dataclass(frozen=True)
class Backtest:
    flights: tuple[Flight, ...]
    """Those scored, by date."""
    forecasts: Mapping[str, Array]
    """Each model's probability of failure for each of `flights`."""
    losses: Mapping[str, Array]
    models: Mapping[str, Score]
    best: str
    growth_gain: Gain
    growth_fits: Mapping[int, GrowthModel]
    by_flight: Sequence[FlightNumber]
    """Over the whole log."""
    latest: GrowthModel
    """Fitted to the log's last twenty years."""
    next_flight: Mapping[str, float]
    """The chance of success by `latest`, for each vehicle of the last two years, busiest first."""
    warnings: tuple[str, ...]


def backtest(
    flights: Sequence[Flight], from_year: int, priors: Mapping[str, Beta] = PRIORS
) -> Backtest:
    """Forecast each flight from `from_year` on, from its vehicle's flights of earlier dates.

    The growth model is refitted for each year on the twenty years before it.
    """
    history = arrange(flights)
    scored = np.flatnonzero(history.year >= from_year)
    if not len(scored):
        last = f" The last is in {history.year.max()}." if flights else ""
        raise InputError(f"no flight is dated {from_year} or later.{last} Start earlier.")
    scored = np.array(sorted(scored, key=lambda i: history.flights[i].date))
    earlier, failures = history.earlier[scored], history.earlier_failures[scored]
    forecasts = {name: (p.b + failures) / (p.a + p.b + earlier) for name, p in priors.items()}
    fits, growth = _growth_forecasts(history, from_year)
    forecasts[GROWTH] = growth[scored]
    failed = history.failed[scored]
    losses = {name: -np.log(np.where(failed, q, 1 - q)) for name, q in forecasts.items()}
    models = {
        name: Score(float(losses[name].mean()), float(np.mean((q - failed) ** 2)), float(q.sum()))
        for name, q in forecasts.items()
    }
    rival = min(priors, key=lambda name: models[name].log_loss)
    latest = fit_launch_growth(flights)
    return Backtest(
        flights=tuple(history.flights[i] for i in scored),
        forecasts=forecasts,
        losses=losses,
        models=models,
        best=min(models, key=lambda name: models[name].log_loss),
        growth_gain=_gain(rival, losses[rival], losses[GROWTH], history.vehicle[scored]),
        growth_fits=fits,
        by_flight=success_by_flight(flights),
        latest=latest,
        next_flight=_next_flights(history, latest),
        warnings=_warnings(history, from_year, int(failed.sum())),
    )


def _growth_forecasts(history: History, from_year: int) -> tuple[dict[int, GrowthModel], Array]:
    years = np.unique(history.year[history.year >= from_year]).tolist()
    if len(years) > MAX_YEARS:
        raise InputError(
            f"the flights fall in {len(years)} different years, past the limit of {MAX_YEARS}. "
            "Check that the date column holds dates."
        )
    fits, forecasts = {}, np.full(len(history.year), np.nan)
    for year in years:
        fits[year] = fit_window(history, training_window(history, year))
        these = history.year == year
        forecasts[these] = fits[year].failure_forecasts(history)[these]
    return fits, forecasts


def _next_flights(history: History, model: GrowthModel) -> dict[str, float]:
    recent = Counter(history.first[history.year >= history.last_year - 1].tolist())
    successes, lengths = 1 - history.failed_share, np.bincount(history.first)
    return {
        history.flights[first].vehicle: model.success_after(successes[first:][: lengths[first]])
        for first, _ in recent.most_common()
    }


def _gain(name: str, rival: Array, growth: Array, vehicle: NDArray[np.intp]) -> Gain:
    """A paired bootstrap. One vehicle's flights share its luck, so they are drawn together."""
    kinds, unit = np.unique(vehicle, return_inverse=True)
    resampled = "vehicles" if len(kinds) >= _FEWEST_UNITS else "flights"
    totals = np.column_stack([growth, rival])
    if resampled == "vehicles":
        totals = np.column_stack([np.bincount(unit, growth), np.bincount(unit, rival)])
    gain = float(1 - growth.sum() / rival.sum())
    if len(totals) < _FEWEST_UNITS:
        return Gain(name, gain, None, resampled)
    rng, size = np.random.default_rng(1), len(totals)
    sums = np.array([totals[rng.integers(size, size=size)].sum(0) for _ in range(_RESAMPLES)])
    low, high = np.quantile(1 - sums[:, 0] / sums[:, 1], [0.025, 0.975]).tolist()
    return Gain(name, gain, (low, high), resampled)


def _warnings(history: History, from_year: int, failures: int) -> tuple[str, ...]:
    warnings = []
    if failures < _FEWEST_UNITS:
        warnings.append(
            f"{failures} of the scored flights failed, too few to rank the models with any "
            "confidence. Score more years or more vehicles."
        )
    if not (history.year < from_year).any():
        warnings.append(
            f"No flight comes before {from_year}, so the growth model starts unfitted. "
            "Start later to give it years to learn from."
        )
    if tied := int(np.sum(history.known != np.arange(len(history.known)))):
        warnings.append(
            f"The same vehicle and date recur in {counted(tied, 'flight')}. Their order is "
            "unknown, so each was forecast from earlier dates only."
        )
    return tuple(warnings)

"""A launch forecast in which vehicles mature, and old flights count for less."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dtbtrs
from scipy.optimize import minimize
from scipy.special import expit, logit

from uq.arrays import Array
from uq.assurance.launch_log import Flight, History, arrange

WINDOW_YEARS = 20


# A weak prior keeps the fit finite on a short log. It is centred on round numbers: the Flight
# Safety Code's new expendable vehicle (failure 0.25, worth 4 flights), maturing to 0.05.
_CENTRE = np.array([logit(0.25), logit(0.05), np.log(1.0), np.log(4.0), logit(0.95)])
_SPREAD = 3.0


@dataclass(frozen=True)
class GrowthModel:
    """Flight k has the prior failure rate mature + (first - mature) k^-learning.

    That prior is worth `weight` flights, and each earlier flight counts `discount` times as much
    as the one after it.
    """

    first: float
    mature: float
    learning: float
    weight: float
    discount: float

    def prior_failure(self, flight: NDArray[np.intp] | int) -> Array:
        fading = np.asarray(flight, dtype=float) ** -self.learning
        return self.mature + (self.first - self.mature) * fading

    def success_after(self, record: Array) -> float:
        """The next flight's chance of success, after these 1s and 0s, oldest flight first."""
        worth = self.discount ** np.arange(len(record))[::-1]
        prior = 1 - self.prior_failure(len(record) + 1)
        return float((self.weight * prior + worth @ record) / (self.weight + worth.sum()))

    def failure_forecasts(self, history: History) -> Array:
        """Each flight's probability of failure, from its vehicle's earlier flights."""
        failures, flights = _discounted(history, _tallies(history), self.discount)[history.known].T
        prior = self.prior_failure(history.earlier + 1)
        return (self.weight * prior + failures) / (self.weight + flights)


def fit_launch_growth(flights: Sequence[Flight]) -> GrowthModel:
    """The model for forecasting new flights: fitted to the log's last twenty years."""
    history = arrange(flights)
    return fit_window(history, training_window(history, history.last_year + 1))


def training_window(history: History, year: int) -> NDArray[np.bool_]:
    """The flights of the twenty years before `year`, or of all earlier years if those are few."""
    before = history.year < year
    window = before & (history.year >= year - WINDOW_YEARS)
    return window if window.sum() >= WINDOW_YEARS else before


def fit_window(history: History, window: NDArray[np.bool_]) -> GrowthModel:
    """The model whose one-flight-ahead forecasts of the window's flights are likeliest."""
    tallies, known = _tallies(history), history.known[window]
    failed, log_flight = history.failed[window], np.log(history.earlier[window] + 1.0)

    def loss(theta: Array) -> tuple[float, Array]:
        model = _model(theta)
        sums = _discounted(history, tallies, model.discount)
        failures, flights = sums[known].T
        d_failures, d_flights = _discounted(history, sums, model.discount)[known].T
        fading = np.exp(-model.learning * log_flight)
        prior = model.mature + (model.first - model.mature) * fading
        total = model.weight + flights
        forecast = (model.weight * prior + failures) / total
        given = np.where(failed, forecast, 1 - forecast)
        pull = (1 - 2 * failed) / given / total
        slopes = [
            model.weight * fading * model.first * (1 - model.first),
            model.weight * (1 - fading) * model.mature * (1 - model.mature),
            model.weight * (model.mature - prior) * log_flight * model.learning,
            model.weight * (prior - forecast),
            (d_failures - forecast * d_flights) * model.discount * (1 - model.discount),
        ]
        offset = (theta - _CENTRE) / _SPREAD
        return offset @ offset / 2 - np.log(given).sum(), offset / _SPREAD + np.dot(slopes, pull)

    bounds = [(centre - 4 * _SPREAD, centre + 4 * _SPREAD) for centre in _CENTRE]
    return _model(minimize(loss, _CENTRE, jac=True, bounds=bounds).x)


def _model(theta: Array) -> GrowthModel:
    first, mature, discount = expit(theta[[0, 1, 4]]).tolist()
    learning, weight = np.exp(theta[2:4]).tolist()
    return GrowthModel(first, mature, learning, weight, discount)


def _tallies(history: History) -> Array:
    return np.column_stack([history.failed_share, np.ones(len(history.failed))])


def _discounted(history: History, values: Array, discount: float) -> Array:
    """Each column's discounted sum over the vehicle's rows above: s[i] = d s[i-1] + value[i-1].

    The recurrence is a bidiagonal system. Applied to its own result, it gives ds/dd.
    """
    goes_on = (history.first[1:] == history.first[:-1]).astype(float)
    bands = np.ones((2, len(values)), order="F")
    bands[1, :-1] = -discount * goes_on
    previous = np.zeros_like(values, order="F")
    previous[1:] = values[:-1] * goes_on[:, None]
    return dtbtrs(bands, previous, uplo="L", diag="U")[0]

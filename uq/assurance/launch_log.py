"""A log of many vehicles' flights, arranged so that each flight sees only its own past."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uq.assurance.launch import intervals

Indices = NDArray[np.intp]


class Flight(NamedTuple):
    vehicle: str
    date: datetime
    success: bool


@dataclass(frozen=True)
class History:
    """Flights by vehicle, then date. Flights of one date do not see each other's outcomes."""

    flights: tuple[Flight, ...]
    vehicle: Indices
    year: Indices
    failed: NDArray[np.float64]
    first: Indices
    """Where this vehicle's flights begin."""
    known: Indices
    """Where its flights of this date begin: `first` to here are the ones that came before."""

    @property
    def last_year(self) -> int:
        """The log's last year, leaving aside a slip of the pen that lies in the future."""
        past = self.year[self.year <= datetime.now().year]
        return int((past if len(past) else self.year).max(initial=0))

    @property
    def earlier(self) -> Indices:
        return self.known - self.first

    @property
    def earlier_failures(self) -> NDArray[np.float64]:
        total = np.concatenate([[0.0], np.cumsum(self.failed)])
        return total[self.known] - total[self.first]

    @property
    def failed_share(self) -> NDArray[np.float64]:
        """`failed`, shared evenly within one date, so that the order of rows never matters."""
        failures, flights = np.bincount(self.known, self.failed), np.bincount(self.known)
        return failures[self.known] / flights[self.known]


@dataclass(frozen=True)
class FlightNumber:
    """The record of every vehicle's first flight, or second, and so on."""

    flight: str
    launches: int
    successes: float
    """Not whole only where flights of one date, whose order is unknown, straddle two numbers."""

    @property
    def rate(self) -> float:
        return self.successes / self.launches

    @property
    def ci95(self) -> tuple[float, float]:
        return intervals(round(self.successes), self.launches).clopper_pearson


PAPER_BY_FLIGHT = (
    FlightNumber("1", 240, 173),
    FlightNumber("2", 217, 176),
    FlightNumber("3", 196, 166),
    FlightNumber("4", 178, 153),
    FlightNumber("5", 157, 137),
    FlightNumber("6+", 4911, 4608),
)
"""Yoo and Kim's count over 240 families, 1957 to 2019."""


def arrange(flights: Sequence[Flight]) -> History:
    """Sort the flights, given in any order."""
    ordered = tuple(sorted(flights))
    starts: dict[object, int] = {}
    first = np.array([starts.setdefault(f.vehicle, i) for i, f in enumerate(ordered)], np.intp)
    known = np.array([starts.setdefault(f[:2], i) for i, f in enumerate(ordered)], np.intp)
    return History(
        flights=ordered,
        vehicle=np.unique(first, return_inverse=True)[1],
        year=np.array([flight.date.year for flight in ordered], np.intp),
        failed=np.array([not flight.success for flight in ordered], float),
        first=first,
        known=known,
    )


def success_by_flight(flights: Sequence[Flight], last: int = 6) -> list[FlightNumber]:
    """The record by flight number, with flight `last` and all later ones together."""
    history = arrange(flights)
    number = np.minimum(np.arange(len(flights)) - history.first + 1, last)
    launches, successes = np.bincount(number), np.bincount(number, 1 - history.failed_share)
    return [
        FlightNumber(f"{k}+" if k == last else str(k), int(launches[k]), float(successes[k]))
        for k in range(1, len(launches))
    ]

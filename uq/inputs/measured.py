"""Measurements with the distributions that fit them, and the checks that come before a fit."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from uq.arrays import Array, Whole
from uq.inputs.fitting import Fit, ranked
from uq.inputs.observations import Observations

FEWEST_VALUES, MOST_VALUES = 5, 1_000_000
AS_GOOD = 4.0
"""A fit whose AICc is within so much of the best cannot be told from it."""

_FAR = 7.0
"""Robust standard deviations from the median, beyond which a value may be a slip of the pen."""


@dataclass(frozen=True, eq=False)
class Measurements:
    """A column of a table, and the distributions that were fitted to it, best first."""

    observations: Observations
    rows: Whole
    """The row of the table that each observation comes from."""
    fits: Sequence[Fit]
    notes: Sequence[str]
    account: Sequence[str]
    """How it was read, in sentences."""
    source: str = "values"
    column: str = "x"
    unit: str | None = None
    beside: Mapping[str, str] = field(default_factory=dict)
    """The columns that were read as `censored` and as `count`."""

    @property
    def values(self) -> Array:
        return self.observations.values

    @property
    def origin(self) -> tuple[str, str]:
        """Measurements of one origin were taken together, row by row."""
        count = self.beside.get("count", "none")
        return os.path.realpath(self.source), count.casefold()

    @property
    def moments(self) -> tuple[float, float]:
        """The sample's mean and standard deviation; with censored values, those of the best fit."""
        if self.observations.censored.any():
            return self.fits[0].marginal.mean, self.fits[0].marginal.std
        return float(self.values.mean()), float(self.values.std(ddof=1))

    @property
    def digits(self) -> int:
        """The significant digits that show the scatter, however small it is beside the mean."""
        return 3 + int(math.log10(1 + abs(self.values.mean()) / self.values.std()))

    @property
    def plausible(self) -> list[Fit]:
        """The fits that the data cannot tell from the best."""
        return [fit for fit in self.fits if fit.aicc - self.fits[0].aicc < AS_GOOD]


def measure(
    data: Observations, families: Sequence[str], rows: Whole, counts: Whole
) -> Measurements:
    """Fit the families to rows that were seen `counts` times. Raises ValueError with a mend."""
    if counts.sum(dtype=float) > MOST_VALUES:
        raise ValueError(f"counts more than the limit of {MOST_VALUES:,} values. Scale them down.")
    grouped = bool(np.any(counts != 1))
    account = [f"The counts come to {counts.sum():,} values."] if grouped else []
    data, rows = (
        Observations(data.low.repeat(counts), data.high.repeat(counts)),
        rows.repeat(counts),
    )
    _check(data)
    for marked, what in ((data.above, "lower limits (run-outs)"), (data.below, "upper limits")):
        if marked.any():
            account.append(f"{marked.sum():,} of the {len(data):,} values are only {what}.")
    fits, refused = ranked(data, families)
    reasons = [f"{family} cannot be fitted: {reason}." for family, reason in refused.items()]
    if not fits:
        raise ValueError(f"{' '.join(reasons)} Choose another distribution.")
    return Measurements(data, rows, fits, [*_doubts(data, rows, grouped), *reasons], account)


def _check(data: Observations) -> None:
    values, seen = data.values, data.values[~data.censored]
    if len(values) < FEWEST_VALUES:
        raise ValueError(
            f"has too few rows, {len(values)}, and a fit needs {FEWEST_VALUES} or more. "
            "Measure more, or give the distribution's parameters yourself."
        )
    largest = np.abs(values).max()
    if largest and not 1e-100 < largest < 1e100:
        raise ValueError(f"values of about {largest:.3g} are out of range. Rescale them.")
    if data.censored.any() and len(np.unique(seen)) < 2:
        raise ValueError(
            f"{data.censored.sum():,} of its {len(values):,} values are only limits. A fit "
            "needs two different ones that are not. Test for longer, or see `uq demonstrate`."
        )
    if np.ptp(values) <= 1e-12 * largest:
        raise ValueError(
            f"is constant at {values[0]:.12g}, so it has no distribution. "
            "Put it in [constants], or measure it more finely."
        )
    if not data.exact.any() and len(np.unique(values)) < 3:
        raise ValueError("has only two classes, which cannot show its scatter. Use narrower ones.")


def _doubts(data: Observations, rows: Whole, grouped: bool) -> Iterator[str]:
    values, rows = data.values[~data.censored], rows[~data.censored]
    distinct, ties = np.unique(values, return_counts=True)
    if len(distinct) < min(6, len(values) / 2):
        yield f"has only {len(distinct)} distinct values, too coarse to show its shape."
    elif data.is_complete and not grouped:
        for end, sign, what in ((-1, ">", "run-outs"), (0, "<", "below a detection limit")):
            if ties[end] >= max(3, 3 * np.delete(ties, end).max()):
                yield (
                    f"{ties[end]:,} values are exactly {distinct[end]:.12g}, and none lies beyond. "
                    f"They count as exact. If they are {what}, write {sign}{distinct[end]:.12g}."
                )

    def distances(x: Array) -> Array:
        gaps = np.abs(x - np.median(x))
        return gaps / (1.4826 * np.median(gaps) or gaps.mean())

    far = distances(values)
    if values.min() > 0:  # or a long upper tail would be taken for a slip
        far = np.minimum(far, distances(np.log(values)))
    if far.max() > _FAR and not grouped and len(values) >= FEWEST_VALUES:
        row, value = rows[far.argmax()], values[far.argmax()]
        yield f"row {row}, {value:.6g}, lies far from the rest. It is kept; check it."

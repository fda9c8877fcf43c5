"""An estimate in no more digits than its interval supports."""

import math
from dataclasses import dataclass

from uq.report.blocks import interval, probability
from uq.result import Estimate, Requirement

_MOST_DIGITS = 4
_VAGUE = 30.0
"""An interval whose ends are so many times apart supports one digit."""


@dataclass(frozen=True)
class Printed:
    pf: str
    interval: str
    beta: str


def digits_for(pf: float, ends: tuple[float, float] | None) -> int:
    """The last digit is the first that the interval's half-width reaches."""
    if ends is None or pf == 0:
        return 2
    if ends[1] > _VAGUE * ends[0]:
        return 1
    half = max((ends[1] - ends[0]) / 2, 1e-300)
    return min(max(math.floor(math.log10(pf)) - math.floor(math.log10(half)) + 1, 2), _MOST_DIGITS)


def printed(estimate: Estimate) -> Printed:
    """With the interval that counts few data and priors."""
    ends, beta = estimate.full_ci95, estimate.beta
    digits = digits_for(estimate.pf, ends)
    if ends and estimate.requirement:
        # Rounding must not move an end across the limit, or the verdict would look wrong.
        limit = estimate.requirement.pf
        while digits < 6 and any(
            (float(probability(x, digits)) > limit) != (x > limit) for x in ends
        ):
            digits += 1
    decimals = 1 if ends and ends[1] > 3 * ends[0] else 2
    return Printed(
        probability(estimate.pf, digits),
        interval(ends, digits),
        "-" if beta is None else f"{beta:.{decimals}f}",
    )


def required(requirement: Requirement | None) -> str:
    if requirement is None:
        return ""
    if requirement.measure == "beta":
        return f"beta ≥ {requirement.value:g}"
    mantissa, _, exponent = f"{requirement.value:.3e}".partition("e")
    short = f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
    return f"pf ≤ {short if requirement.value < 0.01 else format(requirement.value, '.4g')}"


def beside_scatter(value: float | None, std: float) -> int:
    """The significant digits that end at the second digit of a standard deviation."""
    if not value or not 0 < std < math.inf or not math.isfinite(value):
        return 5
    return min(max(math.floor(math.log10(abs(value))) - math.floor(math.log10(std)) + 2, 2), 7)

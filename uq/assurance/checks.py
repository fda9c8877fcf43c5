"""Refusals of impossible numbers, shared by the statistics."""

import math

from uq.errors import InputError

MAX_COUNT = 10**9


def check_positive(name: str, value: float) -> None:
    if not 1e-100 < value < 1e100:
        size = "of a usable size (1e-100 to 1e100)" if 0 < value < math.inf else "a positive number"
        raise InputError(f"{name} must be {size}, got {value:g}.")


def check_fraction(name: str, value: float) -> None:
    """Refuse anything but a probability strictly between 0 and 1."""
    if 0 < value < 1:
        return
    mend = ""
    if value == 1:
        mend = " No design, and no finite number of tests, gives certainty."
    elif 1 < value < 100:
        mend = f" For {value:g} % write {value / 100:.10g}."
    raise InputError(f"{name} must be above 0 and below 1, got {value:g}.{mend}")


def check_count(name: str, value: float, *, least: int = 0, most: int = MAX_COUNT) -> None:
    if not least <= value <= most or value != int(value):
        shown = f"{value:.12g}" if abs(value) < 1e300 else "one beyond all bounds"
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, got {shown}.")


def check_record(successes: int, trials: int, name: str = "trials", *, least: int = 1) -> None:
    check_count(name, trials, least=least)
    check_count("successes", successes)
    if successes > trials:
        raise InputError(
            f"there are more successes ({successes}) than {name} ({trials}). Are the two swapped?"
        )

"""Flags that take a number with or without a unit."""

from uq.errors import InputError


def quantity(flag: str, text: str, unit: str) -> float:
    """The value in `unit`, which a bare number is taken to be in."""
    from uq.files.units import convert, parse_quantity

    try:
        value, given = parse_quantity(text)
        return convert(value, given or unit, unit)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None

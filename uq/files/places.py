"""Telling the user where a refusal arose."""

from collections.abc import Iterator
from contextlib import contextmanager

from uq.errors import InputError


@contextmanager
def located(where: str) -> Iterator[None]:
    """Begin the message of any refusal with the place that led to it."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(where):
            raise
        raise InputError(f"{where}: {error}") from None

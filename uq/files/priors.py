"""The `prior` key of a TOML table that gives a record of successes."""

from uq.assurance.checks import check_record
from uq.assurance.launch import Beta
from uq.assurance.launch_priors import DEFAULT_PRIOR, named_prior
from uq.errors import quoted
from uq.files.fields import Fields
from uq.files.places import located


def read_posterior(table: Fields, successes: int, trials: int, noun: str) -> tuple[Beta, str]:
    """The table's prior updated by the record, and the prior as the user gave it."""
    given = table.get("prior", DEFAULT_PRIOR)
    if not isinstance(given, str | list | tuple):
        raise table.error("prior", f"must be a name or two numbers [a, b], got {quoted(given)}.")
    text = given if isinstance(given, str) else ", ".join(map(quoted, given))
    with located(table.where()):
        check_record(successes, trials, noun, least=0)
    with located(table.where("prior")):
        return named_prior(text).updated(successes, trials), text

"""Whose model calls are worth keeping unasked."""

from pathlib import Path

from uq.case.case import Case
from uq.providers import Provider
from uq.providers._user_code import UserCode


def default_store(case: Case) -> Path | None:
    """CASE-STEM.uq, for a case with a model of the user's."""
    is_users = case.path and any(_is_users(model.provider) for model in case.models)
    return Path(f"{case.path.stem}.uq") if case.path and is_users else None


def stores_calls(case: Case) -> bool:
    return any(not model.provider.cheap for model in case.models)


def _is_users(provider: Provider) -> bool:
    """A script, a command, or a third party's provider: any of them may take all night."""
    foreign = not type(provider).__module__.startswith("uq.")
    return isinstance(provider, UserCode) or (foreign and not provider.cheap)

"""Where a command keeps its model calls, and what it says when it is stopped."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import typer

from uq.case.case import Case
from uq.cli.common import note
from uq.errors import InputError
from uq.files.output import make_folder
from uq.providers import Provider
from uq.providers._user_code import UserCode


@contextlib.contextmanager
def kept_calls(case: Case, out: Path | None) -> Iterator[Path | None]:
    """The folder for the case's calls: `out`, or else CASE-STEM.uq for a model of the user's."""
    folder = out
    if out is not None:
        make_folder(out)
    elif case.path and any(_is_users(model.provider) for model in case.models):
        folder = Path(f"{case.path.stem}.uq")
        try:
            make_folder(folder)
        except InputError as error:
            raise InputError(f"{str(error).removesuffix('.')} with --out.") from None
        note(f"Model calls are kept in {folder}, and the same command resumes from there.")
    stored = any(not model.provider.cheap for model in case.models)
    with resumable(folder if stored else None):
        yield folder


def _is_users(provider: Provider) -> bool:
    """A script, a command, or a third party's provider: any of them may take all night."""
    foreign = not type(provider).__module__.startswith("uq.")
    return isinstance(provider, UserCode) or (foreign and not provider.cheap)


@contextlib.contextmanager
def resumable(folder: Path | None) -> Iterator[None]:
    """Say how to go on after Ctrl-C, or the SIGTERM of a job's time limit."""
    try:
        yield
    except KeyboardInterrupt:
        if folder is None:
            raise
        note(f"Stopped. Finished calls are kept in {folder}. Run the same command again to resume.")
        raise typer.Exit(1) from None

"""Where a command keeps its model calls, and what it says when it is stopped."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import uq
from uq.cli.common import note, prepared, show
from uq.cli.progress import progress_bar
from uq.errors import InputError

if TYPE_CHECKING:
    from uq import Case, StudyResult


@contextlib.contextmanager
def kept_calls(case: "Case", out: Path | None) -> Iterator[Path | None]:
    """The folder for the case's calls: `out`, or else CASE-STEM.uq for a model of the user's."""
    from uq.api.keeping import default_store, stores_calls

    folder = out or default_store(case)
    try:
        prepared(folder)
    except InputError as error:
        raise error if out else InputError(f"{str(error).removesuffix('.')} with --out.") from None
    if folder and not out:
        note(f"Model calls are kept in {folder}, and the same command resumes from there.")
    with resumable(folder if stores_calls(case) else None):
        yield folder


def run_study(
    study: Callable[..., "StudyResult"], file: Path, out: Path | None, as_json: bool, **flags: Any
) -> None:
    """Run a study of a case file, with its calls kept and its progress shown."""
    case = uq.load(file)
    with kept_calls(case, out) as store, progress_bar() as progress:
        result = study(case, **flags, store=store, progress=progress)
    show(result, as_json, out)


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

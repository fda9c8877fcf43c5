"""The entry point: finds the commands, and turns errors into messages and exit statuses."""

import contextlib
import os
import pkgutil
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import Annotated

import typer

from uq.cli import commands
from uq.cli.common import note
from uq.errors import InputError, RunError

_FIRST = ("run", "solve", "compare", "batch", "example")
_TYPER_INTERRUPTED = 130


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"failprob {version('failprob')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """How likely is it to fail? Start with `uq example motor_case`, then `uq run motor_case.toml`.

    Exit status: 0 done, 2 bad input, 3 not converged, 1 anything else.
    """


def _build(arguments: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_root)
    found = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    names = [name for name in dict.fromkeys([*_FIRST, *found]) if name in found]
    for name in [arguments[0]] if arguments and arguments[0] in names else names:
        command = import_module(f"{commands.__name__}.{name}").command
        app.command(name, short_help=(command.__doc__ or "").split("\n")[0])(command)
    return app


@contextlib.contextmanager
def _stoppable() -> Iterator[None]:
    """SIGTERM ends the work in good order, as Ctrl-C does, and both exit with status 1."""
    ours = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, signal.default_int_handler) if ours else None
    try:
        yield
    except (KeyboardInterrupt, SystemExit) as stop:
        if isinstance(stop, SystemExit) and stop.code != _TYPER_INTERRUPTED:
            raise
        note("Stopped.")
        sys.exit(1)
    finally:
        if before is not None:
            signal.signal(signal.SIGTERM, before)


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        with _stoppable():
            _build(arguments)(arguments, prog_name="uq")
    except (InputError, RunError, OSError, MemoryError) as error:
        if os.environ.get("UQ_DEBUG"):
            raise
        note(f"Error: {error or 'out of memory.'}")
        sys.exit(2 if isinstance(error, InputError) else 1)

"""The entry point: finds the commands, and turns errors into messages and exit statuses."""

import atexit
import contextlib
import gc
import os
import pkgutil
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

import uq
from uq.cli import commands
from uq.cli.common import note
from uq.errors import InputError, RunError

_JOBS = {
    "Find a failure probability": ("example", "solve", "run"),
    "Understand it, and size for it": ("sensitivity", "design", "batch", "compare"),
    "Measurements, and runs made elsewhere": ("fit", "sample", "calls"),
    "System risk": ("fmeca", "tree", "allocate"),
    "Tests, engines and launches": ("demonstrate", "growth", "engine", "launch", "backtest"),
}
_TYPER_INTERRUPTED = 130


class _ByJob(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        listed = {name for names in _JOBS.values() for name in names}
        others = [name for name in self.commands if name not in listed]
        for job, names in {**_JOBS, "Other commands": others}.items():
            if rows := [
                (f"{n:<11}", self.commands[n].short_help) for n in names if n in self.commands
            ]:
                with formatter.section(job):
                    formatter.write_dl(rows)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"failprob {uq.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """How likely is it to fail? Start with `uq example motor_case`, then `uq run motor_case.toml`.

    Exit status: 0 done, 2 bad input, 3 not converged, 4 a requirement is not met or is undecided,
    1 anything else.
    """


def _build(arguments: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        cls=_ByJob,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_root)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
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
    if arguments is None:  # imports make many objects and no garbage, and at exit none matters
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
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

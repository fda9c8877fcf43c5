"""Options from `[analysis]`, from flags and from Python, all checked in one way."""

from dataclasses import replace
from typing import Any

from uq.case.slurm import as_scheduler
from uq.files.fields import Fields
from uq.options import FAILED_RUNS, METHODS, Options

MOST_CALLS = 10**12
MOST_JOBS = 1024


def read_options(fields: Fields, base: Options) -> Options:
    options = replace(
        base,
        method=fields.choice("method", METHODS, base.method),
        seed=fields.integer("seed", base.seed),
        samples=fields.integer("samples", base.samples, least=1),
        budget=fields.integer("budget", base.budget, least=1),
        tolerance=fields.number("tolerance", base.tolerance),
        batch=fields.integer("batch", base.batch, least=1),
        warm_start=fields.flag("warm_start", base.warm_start),
        failed_runs=fields.choice("failed_runs", FAILED_RUNS, base.failed_runs),
        jobs=fields.integer("jobs", base.jobs, least=1),
        scheduler=fields.text("scheduler", base.scheduler),
    )
    if fields.get("slurm", None) is not None:
        if "scheduler" in fields and options.scheduler != "slurm":
            raise fields.error("slurm", "cannot go with a scheduler's address. Remove one.")
        options = replace(options, scheduler=as_scheduler(fields.table("slurm")))
    fields.finish()
    if not 0 < options.tolerance < 1:
        message = f"must lie between 0 and 1, got {options.tolerance:g}. For 5 % write 0.05."
        raise fields.error("tolerance", message)
    limits = {"samples": MOST_CALLS, "budget": MOST_CALLS, "batch": MOST_JOBS, "jobs": MOST_JOBS}
    for key, most in limits.items():
        if (getattr(options, key) or 0) > most:
            raise fields.error(key, f"must be at most {most:,}.")
    return options


class Flags(Fields):
    """A command's flags or a function's keywords. One that is None is not given."""

    def __init__(self, **flags: Any) -> None:
        super().__init__({key: value for key, value in flags.items() if value is not None}, "")

    def where(self, key: str = "") -> str:
        return f"--{key.replace('_', '-')}"


def merged(base: Options, **flags: Any) -> Options:
    """`base` with each flag that is not None put in its place."""
    return read_options(Flags(**flags), base)

from collections.abc import Iterable, Sequence
from typing import Annotated

import typer

from uq.cli import common
from uq.errors import InputError, quoted, suggest

_MOST_REPEATS = 10_000


def command(
    case: common.CaseFile,
    methods: Annotated[
        str, typer.Option(metavar="A,B", help="The methods to set beside Monte Carlo.")
    ] = "kriging",
    samples: common.Samples = None,
    budget: common.Budget = None,
    repeats: Annotated[
        int, typer.Option(metavar="N", help="Score each method over so many seeds.")
    ] = 1,
    exact: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=PF", help="A known pf to score the repeats against."),
    ] = None,
    seed: common.Seed = None,
    tolerance: common.Tolerance = None,
    jobs: common.Jobs = None,
    scheduler: common.Scheduler = None,
    out: common.Out = None,
    as_json: common.Json = False,
) -> None:
    """Set methods beside Monte Carlo: calls, time, outputs and pf.

    Monte Carlo takes 20,000 samples of a model, or a million of a formula, unless told.
    """
    import shlex

    from uq import runner
    from uq.case.analysis import merged
    from uq.case.reader import load
    from uq.cli.keeping import kept_calls
    from uq.cli.progress import progress_bar
    from uq.report.compare import comparison_page, summary_page
    from uq.report.distributions import save_cdfs
    from uq.studies.compare import compare

    loaded = load(case)
    flags = {"samples": samples, "budget": budget, "tolerance": tolerance}
    options = merged(loaded.options, seed=seed, jobs=jobs, scheduler=scheduler, **flags)
    if not 1 <= repeats <= _MOST_REPEATS:
        raise InputError(f"--repeats: must lie from 1 to {_MOST_REPEATS:,}, got {repeats}.")
    if exact and repeats == 1:
        raise InputError("--exact scores repeated runs. Add --repeats N.")
    chosen = _methods(methods)
    known = _exact(exact or (), [*loaded.limit_states, *["system"] * loaded.has_system])
    with kept_calls(loaded, out) as folder, progress_bar() as progress:
        loaded = runner.prepared(loaded)
        comparison = compare(
            loaded, options, chosen, repeats=repeats, exact=known, folder=folder, progress=progress
        )
    if out is not None:
        runs = list(comparison.runs)
        save_cdfs(runs.pop(min(1, len(runs) - 1)), out, runs)
    given = flags | {"seed": options.seed, "repeats": repeats if repeats > 1 else None}
    words = ["uq", "compare", case.name, "--methods", ",".join(chosen)]
    words += [f"--{flag}={value}" for flag, value in given.items() if value is not None]
    words += [f"--exact={item}" for item in exact or ()]
    common.show(
        comparison.to_dict(),
        summary_page(loaded, comparison),
        report=lambda: comparison_page(loaded, comparison, shlex.join(words)),
        as_json=as_json,
        out=out,
        warnings=comparison.warnings,
        complete=all(run.complete for run in comparison.runs),
    )


def _methods(text: str) -> list[str]:
    from uq.options import METHODS

    names = [name.strip().lower() for name in text.split(",") if name.strip()] or [""]
    for name in names:
        if name not in METHODS:
            raise InputError(f"--methods: unknown method {quoted(name)}. {suggest(name, METHODS)}")
    return list(dict.fromkeys(names))


def _exact(items: Iterable[str], names: Sequence[str]) -> dict[str, float]:
    known = {}
    for item in items:
        name, _, text = item.rpartition("=")
        name = name.strip() or (names[0] if len(names) == 1 else "")
        if name not in names:
            raise InputError(
                f"--exact: {quoted(item)} names no limit state. {suggest(name, names)}"
            )
        try:
            known[name] = float(text)
        except ValueError:
            known[name] = -1.0
        if not 0 <= known[name] <= 1:
            raise InputError(f"--exact: {quoted(text)} is no probability. Write {name}=1e-3.")
    return known

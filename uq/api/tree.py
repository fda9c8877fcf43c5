"""`uq.tree`"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from uq.api.study import Place, Progress, StudyResult, of_tables, store_of
from uq.assurance.trees.analysis import analyse
from uq.assurance.trees.build import MAX_NODES
from uq.assurance.trees.model import Tree
from uq.case.analysis import Flags
from uq.files.places import located
from uq.files.trail import trail
from uq.files.trees import read_tree
from uq.files.trees.sources import read_hours
from uq.report.record import command_line, recorded
from uq.report.tree import tree_page
from uq.result import Record
from uq.runner.provenance import provenance
from uq.studies.linked_cases import run_linked_cases

if TYPE_CHECKING:
    from uq.case.case import Case

Keep = Callable[["Case"], AbstractContextManager[Path | None]]

_RANGES = {"cut_sets": (0, 10**4), "samples": (100, 10**7), "seed": (0, 2**63)}
_RANGES |= {"max_nodes": (1000, 10**9)}


class TreeResult(StudyResult):
    """What `tree` found: a `StudyResult` with the keys of `uq tree --json`.

    Attributes
    ----------
    probability, reliability : float
        Exact, with each event at its stated value.
    ci95 : (float, float) or None
        From the doubt about those values.
    minimal_cut_sets : int or None
        Their count. `cut_sets` lists the likeliest.
    importance : dict
        Each event's measures, such as `birnbaum` and `fussell_vesely`.

    Examples
    --------
    After ``uq example hybrid_rocket``:

    >>> result = uq.tree("hybrid_rocket/tree.toml")
    >>> round(result.probability + result.reliability, 9)
    1.0
    """

    probability: float
    reliability: float
    ci95: Sequence[float] | None
    minimal_cut_sets: int | None
    cut_sets: Sequence[Record]
    importance: Mapping[str, Record]


def tree(
    files: Place | Sequence[Place],
    *,
    top: str | None = None,
    mission_time: float | str | None = None,
    cut_sets: int = 10,
    samples: int | None = None,
    seed: int = 1,
    max_nodes: int | None = None,
    out: Place | None = None,
    store: Place | Keep | None = None,
    progress: Progress | None = None,
) -> TreeResult:
    """Solve a fault tree or a reliability block diagram exactly.

    Parameters
    ----------
    files : path, or a list of them
        Open-PSA XML, or a tree or block diagram in TOML.
    top : str, optional
        The gate or block to solve.
    mission_time : float or str, optional
        For failure rates: hours, or a text such as "102.5 s".
    cut_sets : int
        How many to list.
    samples, seed : int
        The draws for the interval: 20,000 by default.
    max_nodes : int, default 8,000,000
        The limit of the decision diagram.
    out, store, progress
        As in `run`, for the cases that events link to. `store` may also be a function of each
        such case, which gives a context manager of its folder.

    Returns
    -------
    TreeResult

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("pump.toml").write_text('gates.dry = "a & b"\\nevents = { a = 0.5, b = 0.25 }')
    >>> uq.tree("pump.toml").probability
    0.125
    """
    paths = [Path(file) for file in ([files] if isinstance(files, str | PathLike) else files)]
    given = Flags(cut_sets=cut_sets, samples=samples, seed=seed, max_nodes=max_nodes)
    flags: dict[str, Any] = {key: given.integer(key, least=_RANGES[key][0]) for key in given.values}
    for key in (key for key, value in flags.items() if value > _RANGES[key][1]):
        raise given.error(key, f"must be at most {_RANGES[key][1]:,}.")
    with trail() as read:
        model = read_model(paths, top, mission_time)
    folder = store_of(None if callable(store) else store, out)
    keep = store if callable(store) else lambda case: nullcontext(folder)
    model = run_linked_cases(model, progress, keep)
    found = analyse(model, **{"max_nodes": MAX_NODES} | flags)
    repeat = command_line("tree", *paths, top=top, mission_time=mission_time, **flags)
    result: TreeResult = of_tables(
        TreeResult,
        found.to_dict(),
        lambda: tree_page(found),
        lambda: tree_page(found, whole=True),
        found.warnings,
        model.read,
        complete=found.converged,
        record=partial(recorded, made=provenance(read), repeat=repeat),
    )
    if out is not None:
        result.save(out)
    return result


def read_model(paths: Sequence[Path], top: str | None, mission_time: float | str | None) -> Tree:
    with located("--mission-time"):
        hours = None if mission_time is None else read_hours(str(mission_time))
    return read_tree(paths[0], more=paths[1:], top=top, mission_time=hours)

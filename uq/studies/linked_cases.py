"""Run the cases that a tree's events link to, and put their estimates in its place."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from uq.assurance.trees.chances import CaseLink
from uq.assurance.trees.links import chosen, from_result
from uq.assurance.trees.model import Tree, listed
from uq.files.places import located

if TYPE_CHECKING:
    from uq.case.case import Case


def run_linked_cases(
    tree: Tree,
    progress: Callable[[int, int | None], None] | None = None,
    keep: Callable[["Case"], AbstractContextManager[Path | None]] = lambda case: nullcontext(),
) -> Tree:
    """Run each case once, as its own [analysis] says, after all of them have been checked.

    `keep` gives the folder for a case's model calls.
    """
    events = dict(tree.events)
    links = {n: link for n in tree.under(tree.top) if isinstance(link := events.get(n), CaseLink)}
    if not links:
        return tree
    from uq.case.reader import load
    from uq.runner import run

    cases: dict[Path, Case] = {}
    wanted: dict[Path, dict[str, str]] = defaultdict(dict)
    for name, link in links.items():
        with located(link.where):
            case = load(link.case)
            case = cases.setdefault(link.case.resolve(), case)
            offered = case.estimated
            wanted[link.case.resolve()][name] = chosen(offered, link.limit_state, link.case.name)
    warnings = list(tree.warnings)
    for path, case in cases.items():
        with keep(case) as folder:
            result = run(case, case.options, folder=folder, progress=progress).to_dict()
        for name, limit_state in wanted[path].items():
            with located(links[name].where):
                events[name] = from_result(result, limit_state, links[name].case.name, str(path))
        if len(set(wanted[path].values())) > 1:
            warnings.append(
                f"{listed(list(wanted[path]))} come from one case, yet a tree takes its events as "
                "independent. If they share variables, join them in that case's [system]."
            )
    return replace(tree, events=events, warnings=tuple(warnings))

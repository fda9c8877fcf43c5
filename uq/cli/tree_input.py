"""What `uq tree` and `uq allocate` share: reading the file, and running the cases that it links."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from uq.assurance.trees.model import Tree
    from uq.case.case import Case

Top = Annotated[str | None, typer.Option(metavar="NAME", help="The gate or block to solve.")]
MissionTime = Annotated[
    str | None, typer.Option(metavar="TIME", help="For failure rates: '102.5 s', or hours.")
]


def linked_tree(
    files: Sequence[Path],
    top: str | None,
    mission_time: str | None,
    out: Path | None,
    check: Callable[["Tree"], None] | None = None,
) -> "Tree":
    """Return the tree with every probability known. `check` may refuse it before a case runs."""
    from uq.cli.progress import progress_bar
    from uq.files.output import make_folder
    from uq.files.places import located
    from uq.files.trees import read_tree
    from uq.files.trees.sources import read_hours
    from uq.studies.linked_cases import run_linked_cases

    with located("--mission-time"):
        hours = None if mission_time is None else read_hours(mission_time)
    tree = read_tree(files[0], more=files[1:], top=top, mission_time=hours)
    if check:
        check(tree)
    if out is not None:
        make_folder(out)

    def keep(case: "Case") -> AbstractContextManager[Path | None]:
        from uq.cli.keeping import kept_calls

        return kept_calls(case, out)

    with progress_bar() as progress:
        return run_linked_cases(tree, progress, keep)

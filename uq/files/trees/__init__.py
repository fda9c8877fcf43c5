"""Reading fault trees and block diagrams."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from uq.assurance.trees.model import Tree, checked
from uq.errors import InputError
from uq.files.text import read_text
from uq.files.trees.openpsa import read_openpsa
from uq.files.trees.toml import read_toml_tree
from uq.files.trees.xml import MAX_BYTES


def read_tree(
    path: str | Path,
    *,
    more: Sequence[Path] = (),
    top: str | None = None,
    mission_time: float | None = None,
) -> Tree:
    """Read and check a tree in Open-PSA XML or TOML, or a block diagram in TOML.

    `more` holds further files of an Open-PSA model, and `mission_time` is in hours.
    """
    path = Path(path)
    if path.suffix.lower() == ".xml" or read_text(path, limit=MAX_BYTES).lstrip()[:1] == "<":
        tree = read_openpsa([path, *more], mission_time)
    elif more:
        raise InputError(f"{path}: only an Open-PSA model can be in several files. Name one.")
    else:
        tree = read_toml_tree(path, mission_time)
    return checked(replace(tree, top=top or tree.top))

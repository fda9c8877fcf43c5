"""How the items nest, and which feeds which."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from uq.assurance.fmeca.worksheet import GROUPINGS, Identifier, Item, Mode, Worksheet, levels_of


@dataclass(frozen=True)
class Branch:
    """One line of the structure tree, which is listed from the top down."""

    depth: int
    id: str
    name: str
    item: Item | None = None


def structure(sheet: Worksheet, items: Mapping[Item, Sequence[Mode]]) -> list[Branch]:
    """Nest the items by identifier, or by the system and assembly columns where they have none."""
    branches: dict[Identifier, list[Branch]] = {}
    for item, modes in items.items():
        named = [modes[0].texts.get(column, "") for column in GROUPINGS]
        path = levels_of(item.id) or (*filter(None, named), item.name)
        joint = (re.findall(r"[-.]", item.id) or ["-"])[0]
        for depth in range(len(path) - 1):
            above = path[: depth + 1]
            name = sheet.headings.get(above) or "".join(named[depth : depth + 1])
            branch = Branch(depth, joint.join(above), name)
            branches.setdefault(above, [branch if item.id else Branch(depth, "", path[depth])])
        others = [branch for branch in branches.get(path, []) if branch.item]
        branches[path] = [*others, Branch(len(path) - 1, item.id, item.name, item)]
    return [branch for path in sorted(branches, key=_natural) for branch in branches[path]]


def _natural(path: Identifier) -> list[tuple[int, str]]:
    return [(len(level) if level.isdigit() else 1000, level) for level in path]


def flows(items: Mapping[Item, Sequence[Mode]]) -> tuple[list[tuple[str, str]], list[str]]:
    """Return each (source, destination) that the sheet states, and the names that are no item's."""
    names = [item.name for item in items]
    repeated = len(set(names)) < len(names)
    shown = {item: str(item) if repeated else item.name for item in items}
    known = {levels_of(text): shown[item] for item in items for text in _spellings(item)}
    links: dict[tuple[str, str], None] = {}
    outside: dict[str, None] = {}
    for item, modes in items.items():
        for column in ("feeds", "fed_by"):
            for cell in dict.fromkeys(mode.texts.get(column, "") for mode in modes):
                for text in [cell] if levels_of(cell) in known else re.split(r"[;,\n]", cell):
                    if not levels_of(text):
                        continue
                    other = known.get(levels_of(text), text.strip("-• "))
                    if levels_of(text) not in known:
                        outside[other] = None
                    links[(shown[item], other) if column == "feeds" else (other, shown[item])] = (
                        None
                    )
    return list(links), list(outside)


def _spellings(item: Item) -> Iterable[str]:
    halves = re.split(r"[()]", item.name)[:2]  # 볼트 (Bolt) answers to either word
    whole = [item.id, item.name, str(item), f"{item.id} {item.name}"]
    return (text for text in (*halves, *whole) if text.strip())

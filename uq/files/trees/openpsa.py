"""Fault trees in the Open-PSA Model Exchange Format. What is not supported is refused by name."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

from uq.assurance.trees.chances import Chance
from uq.assurance.trees.model import CommonCause, Formula, Term, Tree
from uq.errors import quoted
from uq.files.trees.openpsa_numbers import Numbers
from uq.files.trees.xml import Node, read_xml

_REFERENCES = {
    "gate": "define-gate",
    "basic-event": "define-basic-event",
    "house-event": "define-house-event",
}
_CONNECTIVES = ("and", "or", "atleast", "not", "xor")
_DEFINITIONS = (*_REFERENCES.values(), "define-parameter", "define-CCF-group")
_CONTAINERS = ("define-fault-tree", "model-data")


@dataclass
class _Model:
    events: dict[str, Node] = field(default_factory=dict)
    """Gates, basic events and house events, which share one set of names."""
    parameters: dict[str, Node] = field(default_factory=dict)
    groups: dict[str, Node] = field(default_factory=dict)
    titles: list[str] = field(default_factory=list)


def read_openpsa(paths: Sequence[Path], mission_time: float | None = None) -> Tree:
    """Read one model, which may be spread over several files. `mission_time` is in hours."""
    model = _Model()
    for path in paths:
        root = read_xml(path)
        if root.tag != "opsa-mef":
            raise root.error("is not an Open-PSA model, whose outermost element is <opsa-mef>.")
        _collect(root, model)
    numbers = Numbers(model.parameters, mission_time)
    gates: dict[str, Term] = {}
    events: dict[str, Chance | None] = {}
    for name, node in model.events.items():
        if node.tag == "define-gate":
            gates[name] = _formula(node.only_child("formula"), model)
        elif node.tag == "define-house-event":
            state = (
                node.only_child('<constant value="true"/> or "false"') if node.children else None
            )
            gates[name] = _constant(state) if state else False
        else:
            events[name] = numbers.chance(node) if node.children else None
    groups = {name: _group(node, numbers, events) for name, node in model.groups.items()}
    defined = model.events | model.groups
    return Tree(
        source=", ".join(map(str, paths)),
        title=model.titles[0] if model.titles else paths[0].stem,
        gates=gates,
        events=events,
        common_causes=groups,
        labels={name: node.label for name, node in defined.items() if node.label},
        warnings=tuple(f"{paths[0]}: {warning}" for warning in numbers.warnings()),
    )


def _collect(container: Node, model: _Model) -> None:
    container.allow("name")
    if container.tag != "model-data" and (title := container.label or container.get("name", "")):
        model.titles.append(title)
    for node in container.children:
        if node.tag in _CONTAINERS and container.tag == "opsa-mef":
            _collect(node, model)
            continue
        if node.tag not in _DEFINITIONS:
            raise node.unsupported([*_CONTAINERS, *_DEFINITIONS])
        extra = {"define-parameter": ["unit"], "define-CCF-group": ["model"]}.get(node.tag, [])
        node.allow("name", "role", *extra)
        if (role := node.get("role", "public")) != "public":
            raise node.error(f"has role={quoted(role)}, which is not supported. Make it public.")
        tables = {"define-parameter": model.parameters, "define-CCF-group": model.groups}
        first = tables.get(node.tag, model.events).setdefault(node.get("name"), node)
        if first is not node:
            raise node.error(f"is defined twice, first on line {first.line}. Rename one.")


def _formula(node: Node, model: _Model) -> Term:
    if node.tag == "constant":
        return _constant(node)
    if node.tag == "event" or node.tag in _REFERENCES:
        node.allow("name", "type").childless()
        name, kind = node.get("name"), node.get("type", node.tag)
        target = model.events.get(name)
        if target and kind != "event" and _REFERENCES.get(kind) != target.tag:
            raise node.error(
                f"is defined by <{target.tag}> on line {target.line}. Make them agree."
            )
        return name
    if node.tag not in _CONNECTIVES:
        raise node.unsupported([*_CONNECTIVES, "event", *_REFERENCES, "constant"])
    node.allow(*["min"] * (node.tag == "atleast"))
    if not node.children or (node.tag == "not" and len(node.children) > 1):
        raise node.error(f"needs one input{'' if node.tag == 'not' else ' or more'}.")
    needed, count = node.get("min") if node.tag == "atleast" else "1", len(node.children)
    if not (needed.isdecimal() and len(needed) < 10 and 1 <= int(needed) <= count):
        raise node.error(f"needs a min from 1 to its {count} inputs, got {quoted(needed)}.")
    inputs = tuple(_formula(child, model) for child in node.children)
    return Formula(cast(Any, node.tag), inputs, int(needed) if node.tag == "atleast" else 0)


def _constant(node: Node) -> bool:
    if node.tag not in ("constant", "bool"):
        raise node.unsupported(["constant"])
    return node.truth()


def _group(node: Node, numbers: Numbers, events: dict[str, Chance | None]) -> CommonCause:
    """Read a common-cause group, which also gives its members their probability."""
    if (kind := node.get("model")) != "beta-factor":
        raise node.error(f"has the model {quoted(kind)}, which is not supported. Use beta-factor.")
    parts = {child.tag.replace("factors", "factor"): child for child in node.children}
    if sorted(parts) != ["distribution", "factor", "members"] or len(node.children) > 3:
        found = ", ".join(f"<{child.tag}>" for child in node.children[:6]) or "nothing"
        raise node.error(f"needs one each of <members>, <distribution> and <factor>, got {found}.")
    chance, members = numbers.chance(parts["distribution"].allow()), []
    for member in parts["members"].allow().children:
        if member.tag not in ("basic-event", "event"):
            raise member.unsupported(["basic-event"])
        members.append(name := member.allow("name").childless().get("name"))
        if events.get(name) is not None:
            raise member.error("already has a probability. Leave it to one group's <distribution>.")
        events[name] = chance
    factor = parts["factor"]
    if factor.tag == "factors":
        factor = factor.allow().only_child("<factor>")
    if factor.tag != "factor":
        raise factor.unsupported(["factor"])
    if factor.allow("level").get("level", str(len(members))) != str(len(members)):
        raise factor.error(f"needs level={len(members)}, the number of members.")
    return CommonCause(tuple(members), numbers.chance(factor).value)

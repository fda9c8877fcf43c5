"""Reading `[system]`: the events whose probabilities a run estimates."""

from collections.abc import Sequence

from uq.case.case import GIVEN, SYSTEM, SYSTEM_AND_GIVEN
from uq.errors import suggest
from uq.events import Event
from uq.files.fields import Fields
from uq.files.syntax import Node, parse_event


def read_events(top: Fields, limit_states: Sequence[str]) -> dict[str, Event]:
    events = {name: Event(column) for column, name in enumerate(limit_states)}
    system = top.table("system")
    if "system" not in top:
        return events
    for name in events.keys() & {SYSTEM, GIVEN, SYSTEM_AND_GIVEN}:
        raise top.error(f"limit_states.{name}", "this name is taken by [system]. Rename it.")
    fails = _read(system, "fails", events)
    given = _read(system, "given", events) if "given" in system else None
    system.finish(also=["given"])
    if given is None:
        return events | {SYSTEM: fails}
    return events | {SYSTEM: fails, GIVEN: given, SYSTEM_AND_GIVEN: fails & given}


def _read(system: Fields, key: str, events: dict[str, Event]) -> Event:
    text = system.text(key)
    try:
        return _event(parse_event(text), events)
    except ValueError as error:
        raise system.error(key, str(error)) from None


def _event(node: Node, events: dict[str, Event]) -> Event:
    if node.kind in ("name", "number"):
        if node.text not in events:
            raise ValueError(f"'{node.text[:60]}' is no limit state. {suggest(node.text, events)}")
        return events[node.text]
    if node.kind == "unary":
        return ~_event(node.parts[0], events)
    if node.kind != "call":
        parts = tuple(_event(part, events) for part in node.parts)
        return Event(parts=parts, needed=1 if node.kind == "either" else len(parts))
    if node.text != "atleast":
        raise ValueError(f"unknown function '{node.text[:60]}'. Write atleast(k, a, b, ...).")
    count, *voters = node.parts
    if count.text not in map(str, range(1, len(voters) + 1)):
        raise ValueError("atleast(k, a, b, ...) needs a whole k, from 1 to the number of events.")
    return Event(parts=tuple(_event(part, events) for part in voters), needed=int(count.text))

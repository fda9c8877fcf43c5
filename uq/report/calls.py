"""What a run folder holds."""

from collections.abc import Sequence

from uq.execution.history import Tally
from uq.report.blocks import Page, Section, Table, number

_SHOWN_FAILURES, _SHOWN_INPUTS = 10, 6


def calls_page(folder: str, tallies: Sequence[Tally]) -> Page:
    rows = [
        (t.version.name or t.version.kind, str(t.number), f"{t.calls:,}", f"{t.failed:,}")
        for t in tallies
    ]
    summary = Section("", [Table(("model", "version", "calls", "failed"), rows)])
    failures = [_failures(tally) for tally in tallies if tally.failed]
    return Page(f"Model calls in {folder}", [summary, *failures])


def _failures(tally: Tally) -> Section:
    shown = tally.failures[:_SHOWN_FAILURES]
    varying = [n for n in tally.version.inputs if len({call.inputs[n] for call in shown}) > 1]
    names = (varying or list(tally.version.inputs))[:_SHOWN_INPUTS]
    rows = [[*(number(call.inputs[name], 6) for name in names), call.cause] for call in shown]
    more = f"The first {len(shown)}; --csv FILE lists them all." if tally.failed > len(rows) else ""
    return Section(
        f"Failed calls of version {tally.number}", [Table([*names, "cause"], rows, more)]
    )

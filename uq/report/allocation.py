"""A reliability target shared among blocks and parts."""

from functools import partial
from typing import TYPE_CHECKING

from uq.assurance.trees.allocation import Allocation, Share
from uq.report.blocks import Block, Notice, Page, Plot, Section, Table, Text, number, probability

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHODS = {
    "equal": "equally",
    "arinc": "by predicted failure rate (ARINC)",
    "feasibility": "by feasibility weights",
}
_PLOTTED = 30


def allocation_page(result: Allocation) -> Page:
    system, parts = result.shares[0], [share for share in result.shares if share.is_part]
    blocks: list[Block] = [
        Text(
            f"A target of {result.target:.12g}, shared {_METHODS[result.method]}. The parts "
            f"recombine to {probability(1 - system.allowed, 6)}."
        )
    ]
    if system.predicted is not None:
        verdict = "misses" if system.shortfall else "meets"
        text = f"The prediction of {probability(1 - system.predicted, 6)} {verdict} the target."
        if short := sum(bool(part.shortfall) for part in parts):
            text += f" Parts that fall short of their share: {short} of {len(parts)}."
        blocks.append(Notice(text, "warning" if system.shortfall else "good"))
    rows = [
        [
            "·\u00a0" * min(share.depth, 12) + share.name,
            probability(1 - share.allowed, 6),
            "-" if share.predicted is None else probability(1 - share.predicted, 6),
            _status(share),
        ]
        for share in result.shares
    ]
    blocks.append(Table(["block or part", "allocated", "predicted", "status"], rows))
    shown = sorted(parts, key=lambda part: not part.shortfall)[:_PLOTTED]
    caption = "Each part's probability of failure. A prediction right of its share falls short."
    blocks.append(Plot(partial(_draw, shown), caption, (7.0, 1.3 + 0.26 * len(shown))))
    return Page(result.title, [Section("", blocks)])


def _status(share: Share) -> str:
    if not share.shortfall or not share.predicted:
        return "no prediction" if share.predicted is None else "met"
    ratio = (
        f": {number(share.predicted / share.allowed, 3)} times the failures"
        if share.allowed
        else ""
    )
    return f"SHORTFALL{ratio}"


def _draw(parts: list[Share], figure: "Figure") -> None:
    from uq.report.figures import COLOURS, label

    axes, rows = figure.subplots(), range(len(parts))
    axes.plot([part.allowed for part in parts], rows, "|", ms=12, mew=2, label="allocated")
    for short, colour, name in ((False, 2, "predicted, met"), (True, 4, "predicted, short")):
        points = [
            (p.predicted, i) for i, p in enumerate(parts) if p.predicted and p.shortfall == short
        ]
        if points:
            axes.plot(*zip(*points, strict=True), "o", color=COLOURS[colour], label=name)
    axes.set_yticks(rows, [label(part.name[:32]) for part in parts])
    axes.set(xscale="log", xlabel="probability of failure", ylim=(len(parts) - 0.4, -0.6))
    figure.legend(loc="outside upper center", ncols=3)

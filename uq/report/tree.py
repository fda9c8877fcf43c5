"""A solved fault tree or block diagram."""

from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from uq.assurance.trees.analysis import TreeResult
from uq.assurance.trees.uncertainty import Uncertainty
from uq.report.blocks import (
    Block,
    Code,
    Notice,
    Page,
    Plot,
    Section,
    Table,
    Text,
    interval,
    number,
    probability,
)
from uq.report.drawings.block_diagram import block_diagram_plots
from uq.report.drawings.fault_tree import fault_tree_plots
from uq.report.drawings.sheets import Node, unfold
from uq.report.precision import digits_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IN_TERMINAL, _IN_REPORT, _BARS = 10, 300, 15


def tree_page(result: TreeResult, *, whole: bool = False) -> Page:
    """The terminal's page, or with `whole` the report, which has longer tables and drawings."""
    most, drawing = _IN_REPORT if whole else _IN_TERMINAL, list[Block]()
    if result.terms and whole:
        drawing += (block_diagram_plots if result.tree.is_diagram else fault_tree_plots)(result)
    elif result.terms:
        drawing.append(Code(_outline(unfold(result)[0], result.tree.is_diagram)))
    for name, group in islice(result.tree.common_causes.items(), most):
        members = ", ".join(group.members)
        drawing.append(Text(f"{name} is a common cause of {members}, with {group.describe()}."))
    return Page(
        result.tree.title,
        [
            Section("", _answer(result)),
            Section("Block diagram" if result.tree.is_diagram else "Fault tree", drawing),
            Section("Minimal cut sets", _cut_sets(result)),
            Section("Importance", _importance(result, most)),
            Section("Where the numbers come from", _inputs(result, most)),
        ],
    )


def _answer(result: TreeResult) -> list[Block]:
    top, spread = result.tree.top, result.uncertainty
    digits = digits_for(result.probability, spread.ci95) if spread else 6
    fails = probability(result.probability, digits)
    fails += f" (95 % interval {interval(spread.ci95, digits)})" if spread else ""
    text = f"The probability of {top} is {fails}."
    if result.tree.is_diagram:
        works = probability(result.reliability, digits)
        text = f"The reliability of {top} is {works}: it fails with probability {fails}."
    blocks: list[Block] = [
        Notice(text, "plain") if result.converged else Notice(f"Not converged. {text}")
    ]
    if spread:
        blocks += [
            Text(
                f"The interval is the doubt about its inputs. Over {spread.samples:,} draws of "
                f"them, the probability of failure has the median {probability(spread.median, 2)} "
                f"and the mean {probability(spread.mean, 2)}."
            ),
            Plot(partial(_draw_spread, spread), "The doubt about the top event.", (7.0, 2.8)),
        ]
    return blocks


def _outline(head: Node, is_diagram: bool) -> str:
    def logic(node: Node) -> str:
        count = len(node.inputs)
        if node.needed:
            return f"{count - node.needed + 1 if is_diagram else node.needed} of {count}"
        words = {"or": "series", "and": "parallel"} if is_diagram else {}
        return (words | {"event": "", "transfer": "as above"}).get(node.kind, node.kind)

    lines = [
        (
            "  " * depth
            + f"{node.name[:60] or node.label} {f'[{logic(node)}]' * bool(logic(node))}".strip(),
            node.figure,
        )
        for depth, node in head.walk()
    ]
    width = max(len(text) for text, _ in lines)
    return "\n".join(f"{text:{width}}  {figure}".rstrip() for text, figure in lines)


def _cut_sets(result: TreeResult) -> list[Block]:
    count = result.minimal_cut_sets
    total = "They could not be counted." if count is None else f"There are {_count(count)}."
    blocks: list[Block] = [Text("There is one." if count == 1 else total)]
    if not result.tree.coherent:
        blocks.append(Text("The tree has negation: a set lists what fails while all else works."))
    if result.cut_sets:
        rows = [
            [", ".join(c.events) or "(nothing)", probability(c.probability)]
            for c in result.cut_sets
        ]
        blocks.append(Table(["likeliest cut sets", "probability"], rows))
    return blocks


def _count(count: int) -> str:
    return f"{count:,}" if count < 10**24 else f"about 10^{int(count.bit_length() * 0.30103)}"


def _importance(result: TreeResult, most: int) -> list[Block]:
    if not result.importance or not result.probability:
        return []
    rows = [
        [
            name,
            probability(m.probability),
            *map(_ratio, (m.fussell_vesely, m.birnbaum, m.raw, m.rrw)),
        ]
        for name, m in islice(result.importance.items(), most)
    ]
    header = ["event", "probability", "Fussell-Vesely", "Birnbaum", "RAW", "RRW"]
    caption = "The share of the top probability that goes if the event cannot happen."
    height = 0.9 + 0.25 * min(len(rows), _BARS)
    return [
        Plot(partial(_draw_importance, result), caption, (7.0, height)),
        Table(header, rows, _first(most, len(result.importance))),
    ]


def _ratio(value: float) -> str:
    return "infinite" if value == np.inf else number(value)


def _inputs(result: TreeResult, most: int) -> list[Block]:
    rows = [
        [name, probability(given.probability), interval(given.ci95), given.source]
        for name, given in islice(result.inputs.items(), most)
    ]
    header = ["event", "probability", "95 % interval", "source"]
    return [Table(header, rows, _first(most, len(result.inputs)))] if rows else []


def _first(most: int, count: int) -> str:
    return f"The first {most} of {count:,}; --json has all." * (count > most)


def _draw_importance(result: TreeResult, figure: "Figure") -> None:
    from uq.report.figures import label

    axes, shown = figure.subplots(), list(islice(result.importance.items(), _BARS))
    axes.barh(range(len(shown)), [measures.fussell_vesely for _, measures in shown])
    axes.set_yticks(range(len(shown)), [label(name[:32]) for name, _ in shown])
    axes.set(xlabel="Fussell-Vesely importance", ylim=(len(shown) - 0.4, -0.6))
    axes.grid(axis="y", visible=False)


def _draw_spread(spread: Uncertainty, figure: "Figure") -> None:
    axes, levels = figure.subplots(), np.linspace(0.002, 0.998, 300)
    values = np.quantile(spread.draws, levels)
    axes.plot(values, levels)
    axes.axvspan(*spread.ci95, alpha=0.12, label="95 % interval")
    wide = 0 < 30 * values[0] < values[-1]
    axes.set(xlabel="probability of the top event", ylabel="confidence that it is lower")
    axes.set_xscale("log" if wide else "linear")
    axes.legend(loc="lower right")

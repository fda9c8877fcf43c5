"""What a run found, as the terminal and the first page of its report give it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from uq.case.case import Case
from uq.report.blocks import Block, Boxes, Notice, Plot, Table, Text, Tone, number, probability
from uq.report.margins import Margin, margin_of_safety
from uq.report.precision import printed, required
from uq.result import SMALL_SAMPLE, Estimate, Result

_MOST_SENTENCES = 4
_TONES: dict[str | None, Tone] = {"met": "good", "not met": "bad", "undecided": "warning"}


def first_page(
    case: Case, result: Result, margins: Mapping[str, Margin], pictures: Sequence[Plot]
) -> list[Block]:
    blocks: list[Block] = [*verdicts(result), estimates_table(result.estimates, margins)]
    if any(margin.ratio is not None for margin in margins.values()):
        how = " The model's outputs there are estimated from its calls."
        blocks.append(
            Text(
                "The margin of safety is capacity over demand, less one, at nominal (mean) values "
                f"and with no further factor.{how * any(m.estimated for m in margins.values())}",
                minor=True,
            )
        )
    names = ("Prepared by", "Checked by", "Approved by")
    signatures = Boxes(dict.fromkeys(names, "") | {names[0]: case.title_block.author}, signed=True)
    return [*blocks, *pictures[:1], Text(_pointer(case, result)), signatures]


def verdicts(result: Result) -> Iterator[Notice]:
    """A sentence for each requirement, the worst first; or else for the system or the likeliest."""
    judged = {name: e for name, e in result.estimates.items() if e.verdict}
    chosen = judged or ({"system": result.system} if result.system else result.limit_states)
    order = ("not met", "undecided", "met", None)
    ranked = sorted(chosen.items(), key=lambda item: (order.index(item[1].verdict), -item[1].pf))
    if len(judged) > _MOST_SENTENCES:
        counts = {v: sum(e.verdict == v for e in judged.values()) for v in order[:3]}
        told = ", ".join(f"{count} {verdict}" for verdict, count in counts.items() if count)
        yield Notice(f"Of {len(judged)} requirements: {told}.", _TONES[result.verdict])
    for name, estimate in ranked[: _MOST_SENTENCES if len(ranked) <= _MOST_SENTENCES else 2]:
        text = _sentence("The system" if estimate is result.system else name, estimate)
        text = text if estimate.converged else f"Not converged: {text}"
        if estimate.verdict:
            text = f"Requirement {estimate.verdict} ({required(estimate.requirement)}). {text}"
        yield Notice(
            text, _TONES.get(estimate.verdict, "plain" if estimate.converged else "warning")
        )


def _sentence(name: str, estimate: Estimate) -> str:
    shown = printed(estimate)
    condition = ", on the condition in `given`" * ("given" in estimate.extras)
    if estimate.ci95 is None:
        how = "by an approximation that has no error bar"
        return f"{name} fails with probability {shown.pf}{condition}, {how}."
    if estimate.pf == 0:
        bound = probability(estimate.ci95[1], 2)
        return f"{name}: no failure was found. pf is below {bound}{condition}."
    if estimate.extras.get(SMALL_SAMPLE, {}).get("share", 0) > 0.5:
        return (
            f"{name} fails with a probability from {shown.interval} (95 % interval){condition}, "
            f"which is wide because it rests on few data. The estimate is {shown.pf}."
        )
    return f"{name} fails with probability {shown.pf} (95 % interval {shown.interval}){condition}."


def estimates_table(
    estimates: Mapping[str, Estimate], margins: Mapping[str, Margin] | None = None
) -> Table:
    """With `margins` it is the report's, which has a status only where one is in doubt."""
    shown = [printed(estimate) for estimate in estimates.values()]
    columns: dict[str, Sequence[str]] = {
        "limit state": list(estimates),
        "pf": [one.pf for one in shown],
        "95 % interval": [one.interval for one in shown],
        "beta": [one.beta for one in shown],
        "margin of safety": [margin_of_safety((margins or {}).get(name)) for name in estimates],
        "status": [status(estimate) for estimate in estimates.values()],
        "requirement": [required(estimate.requirement) for estimate in estimates.values()],
        "verdict": [estimate.verdict or "" for estimate in estimates.values()],
    }
    if margins is not None and set(columns["status"]) == {"converged"}:
        del columns["status"]
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def status(estimate: Estimate) -> str:
    if not estimate.converged:
        return "NOT converged"
    return "converged" if estimate.ci95 else "approximation"


def _pointer(case: Case, result: Result) -> str:
    """What a reader must know before signing, and will find on the next pages."""
    inputs: list[Any] = [
        *(v for v in case.inputs.variables if "." not in v.name),
        *case.constants.values(),
    ]
    assumed = sum(one.assumed for one in inputs)
    unsourced = sum(not (i.assumed or i.source or getattr(i, "measured", None)) for i in inputs)
    free = [name for name in case.limit_states if name not in case.requirements]
    said = [] if case.requirements else ["The case states no requirement."]
    if case.requirements and free and "system" not in case.requirements:
        said = [f"No requirement is stated for {', '.join(free[:5])}{', ...' * (len(free) > 5)}."]
    counts = [
        f"{assumed} assumed" * bool(assumed),
        f"{unsourced} without a source" * bool(unsourced),
    ]
    if any(counts):
        said.append(f"Of its {len(inputs)} inputs: {', '.join(filter(None, counts))}.")
    count = len(result.warnings)
    warned = f"the {number(count)} warnings" if count > 1 else "the warning"
    return " ".join([*said, f"Read {f'{warned} and ' * bool(count)}what the model leaves out."])

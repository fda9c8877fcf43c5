"""A run's result as a short summary, and as the full report."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from uq.case.case import Case
from uq.report import basis, distributions, evidence, front
from uq.report.blocks import Block, Notice, Page, Section, Table, Text, number, percent
from uq.report.branches import branch_tables
from uq.report.inputs import inputs_section, settings_section
from uq.report.margins import nominal_margins
from uq.report.model_files import ModelView, views_of
from uq.report.precision import printed
from uq.report.small_sample import small_sample_section, small_sample_tables
from uq.report.table import next_points_section, table_sections
from uq.result import Estimate, Result

_SHOWN_FAILURES = 20


def summary_page(result: Result) -> Page:
    """What the terminal shows."""
    blocks: list[Block] = [front.estimates_table(result.estimates)] if result.estimates else []
    blocks += [*small_sample_tables(result.estimates), *_parts(result)]
    if result.outputs:
        blocks.append(distributions.outputs_table(result.outputs))
    said = [cost(result), *result.reasons, *basis.validation_notes(result), *result.read]
    return Page(result.title, [Section("", [*blocks, *map(Text, said)])])


def report_page(case: Case, result: Result) -> Page:
    """The report to sign. Its first page holds the verdict, and the rest what that rests on."""
    views = views_of(case)
    pictures = [replace(view.plots()["stress"], lead=True) for view in views]
    first = front.first_page(case, result, nominal_margins(case, result, views), pictures)
    warnings = Section("Warnings", [*map(Notice, result.warnings)])
    shown = {plot.caption for plot in pictures[:1]} if len(views) == 1 else set()
    rest = [
        replace(s, blocks=[b for b in s.blocks if getattr(b, "caption", None) not in shown])
        for s in grounds(case, result, views)
    ]
    return Page(result.title, [Section("", first), warnings, *rest])


def grounds(
    case: Case, result: Result, views: Sequence[ModelView], reference: Result | None = None
) -> list[Section]:
    """What a result rests on. `reference` is a Monte Carlo run, drawn beside it."""
    return [
        inputs_section(case, settings=False),
        basis.left_out(case),
        basis.errors(case, result),
        basis.validated(case, result, [cost(result), *result.reasons]),
        small_sample_section(case, result.estimates),
        Section("What pf is made of", _parts(result)),
        evidence.drivers(case, result),
        distributions.section(case, result, reference),
        evidence.convergence(case, result),
        evidence.surrogate_check(case, result.validation),
        next_points_section(case, result),
        _failures(result),
        *(section for view in views for section in view.sections()),
        *table_sections(case),
        settings_section(case),
    ]


def cost(result: Result) -> str:
    counts = {
        "to choose the mesh": result.setup_calls,
        "reused": result.reused_calls,
        "failed": result.failed_calls,
        "collapsed": result.collapsed_calls,
    }
    more = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    calls = f"{result.model_calls:,} model call{'s' * (result.model_calls != 1)}"
    calls += f" ({more.replace(' to choose', ' more to choose')})" if more else ""
    calls += (
        f", {result.rounds:,} rounds," if result.method == "active" and result.rounds > 1 else ""
    )
    return f"{result.method}, seed {result.seed}: {calls} in {number(result.seconds, 2)} s."


def _parts(result: Result) -> list[Block]:
    return [*_system_notes(result.system), *branch_tables(result.estimates)]


def _system_notes(system: Estimate | None) -> Iterator[Block]:
    extras = system.extras if system else {}
    if "given" in extras:
        given, whole = (
            printed(Estimate(extras[key]["pf"], extras[key]["ci95"], True))
            for key in ("given", "unconditional")
        )
        yield Text(
            f"The system's pf is conditional on `given`, whose probability is {given.pf}. Without "
            f"that condition it is {whole.pf} ({whole.interval})."
        )
    if "shares" in extras:
        shares = (f"{name} {percent(share)}" for name, share in extras["shares"].items())
        yield Text(f"Share of the system's failures that each takes part in: {', '.join(shares)}.")


def _failures(result: Result) -> Section:
    shown = result.failures[:_SHOWN_FAILURES]
    rows = [
        [", ".join(f"{name} = {number(x, 6)}" for name, x in call.inputs.items()), call.cause]
        for call in shown
    ]
    caption = f"The first {len(shown)} of {result.failed_calls:,} failed calls."
    return Section("Failed calls", [Table(["inputs", "cause"], rows, caption)] if rows else [])

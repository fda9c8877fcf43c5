"""`uq launch`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from uq.cli.common import Json, Out, show
from uq.errors import InputError

if TYPE_CHECKING:
    from uq.assurance.launch import Beta
    from uq.assurance.launch_priors import Family


def command(
    successes: Annotated[int | None, typer.Option(metavar="S", help="Its successes.")] = None,
    launches: Annotated[int | None, typer.Option(metavar="N", help="Its launches.")] = None,
    record: Annotated[
        str | None,
        typer.Option(metavar="FSSS", help="Or each flight, oldest first: FSSSF, or F3SF."),
    ] = None,
    prior: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|A,B",
            help="uniform (default), jeffreys, confident, diffuse, world, families, expendable, "
            "reusable, or a beta distribution's two numbers.",
        ),
    ] = None,
    prior_mean: Annotated[
        float | None, typer.Option(metavar="X", help="Or match a prior to this mean,")
    ] = None,
    prior_std: Annotated[
        float | None, typer.Option(metavar="X", help="and this standard deviation.")
    ] = None,
    design_reliability: Annotated[
        float | None, typer.Option(metavar="R", help="Or centre a prior on a design's reliability,")
    ] = None,
    weight: Annotated[
        float | None, typer.Option(metavar="N", help="worth so many flights (default 1),")
    ] = None,
    process_reliability: Annotated[
        float | None, typer.Option(metavar="R", help="times this (default 1).")
    ] = None,
    families: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="Or fit a prior to other vehicles' records."),
    ] = None,
    ahead: Annotated[
        int, typer.Option("--next", metavar="M", help="Forecast the successes in so many flights.")
    ] = 5,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Estimate the chance that the next launch succeeds."""
    from uq.assurance.launch_assessment import assess
    from uq.files.places import located
    from uq.files.records.launches import read_families, read_record
    from uq.report.launch import launch_data, launch_page

    flights: list[bool] = []
    if record is not None and successes is None and launches is None:
        with located("--record"):
            flights = read_record(record)
        successes, launches = sum(flights), len(flights)
    elif record is not None or successes is None or launches is None:
        raise InputError("give either --successes S and --launches N, or --record FSSS.")
    if (prior_mean is None) != (prior_std is None):
        raise InputError("--prior-mean and --prior-std go together. Give both.")
    if design_reliability is None and (weight, process_reliability) != (None, None):
        raise InputError("--weight and --process-reliability need --design-reliability. Add it.")
    if sum(given is not None for given in (prior, prior_mean, design_reliability, families)) > 1:
        raise InputError("give one of --prior, --prior-mean, --design-reliability and --families.")
    table, notes = read_families(families) if families else ([], [])
    with located(str(families or "prior")):
        name, belief = _prior(
            prior, (prior_mean, prior_std), (design_reliability, weight, process_reliability), table
        )
    found = assess(
        successes, launches, belief, name, record=flights, families=table, flights_ahead=ahead
    )
    data, page = launch_data(found), launch_page(found)
    show(data, page, as_json=as_json, out=out, warnings=[*notes, *found.warnings])


def _prior(
    text: str | None,
    moments: tuple[float | None, float | None],
    design: tuple[float | None, float | None, float | None],
    families: "list[Family]",
) -> tuple[str, "Beta"]:
    from uq.assurance import launch_priors as priors

    if moments[0] is not None and moments[1] is not None:
        return "matched", priors.prior_from_moments(moments[0], moments[1])
    if design[0] is not None:
        return "design", priors.prior_from_design(*(1.0 if x is None else x for x in design))
    if families:
        return "fitted", priors.prior_from_families(families)
    key = (priors.DEFAULT_PRIOR if text is None else text).strip().lower()
    return key if key in priors.PRIORS else "given", priors.named_prior(key)

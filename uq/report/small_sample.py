"""Inputs that rest on few measurements or on a prior, and what that does to pf."""

from collections.abc import Mapping
from typing import Any

from uq.case.case import Case
from uq.report.blocks import Block, Section, Table, number, probability
from uq.report.fit import probability_plot
from uq.result import SMALL_SAMPLE, Estimate

_MOST_PLOTS = 6


def small_sample_tables(estimates: Mapping[str, Estimate]) -> list[Block]:
    rows = [
        [name, _causes(e.extras[SMALL_SAMPLE]), _own_error(e)]
        for name, e in estimates.items()
        if SMALL_SAMPLE in e.extras
    ]
    header = ["limit state", "share of the doubt", "error of the calculation"]
    caption = (
        "Where an input rests on a small sample, the interval counts that. More data narrow it:"
    )
    return [Table(header, rows, caption)] if rows else []


def _own_error(estimate: Estimate) -> str:
    if estimate.ci95 is None:
        return "not known"
    return f"± {number(50 * (estimate.ci95[1] - estimate.ci95[0]) / estimate.pf, 1)} %"


def _causes(found: Mapping[str, Any]) -> str:
    shares = {f"{v['n']:,} values of {name}": v["share"] for name, v in found["variables"].items()}
    if priors := found.get("priors"):
        shares["; ".join(list(dict.fromkeys(priors["known"].values()))[:4])] = priors["share"]
    ranked = sorted(shares.items(), key=lambda item: -item[1])
    return ", ".join(f"{_percent(share)} from {cause}" for cause, share in ranked)


def small_sample_section(case: Case, estimates: Mapping[str, Estimate]) -> Section:
    rivals = [
        [name, variable, its["dist"], dist, probability(pf, 1)]
        for name, estimate in estimates.items()
        for variable, its in estimate.extras.get(SMALL_SAMPLE, {}).get("variables", {}).items()
        for dist, pf in its["pf_if"].items()
        if its["share"] > 0.01
    ]
    blocks = small_sample_tables(estimates)
    if rivals:
        caption = "pf with other distributions that the measurements cannot rule out:"
        blocks.append(Table(["limit state", "variable", "taken as", "if", "pf"], rivals, caption))
    for variable in [v for v in case.inputs.variables if v.measured][:_MOST_PLOTS]:
        assert variable.measured and variable.fit
        shown = dict.fromkeys([variable.fit, *variable.measured.plausible])
        blocks.append(probability_plot(variable.measured, list(shown)))
    return Section("Measurements and priors", blocks)


def _percent(share: float) -> str:
    return (
        "over 99 %" if share > 0.995 else "under 1 %" if share < 0.005 else f"{100 * share:.0f} %"
    )

"""How pf is made up from the states of the discrete and on/off variables."""

from collections.abc import Mapping

from uq.report.blocks import Block, Table, probability
from uq.report.precision import digits_for
from uq.result import Estimate
from uq.runner.total_probability import KEY

_MOST_ROWS = 6


def branch_tables(estimates: Mapping[str, Estimate]) -> list[Block]:
    rows = [
        [
            name,
            branch["given"],
            probability(branch["probability"], 3),
            probability(branch["pf"], digits_for(branch["pf"], branch["ci95"]))
            if branch["pf"] or not (branch["ci95"] and branch["ci95"][1])
            else f"below {probability(branch['ci95'][1], 2)}",
            f"{100 * branch['probability'] * branch['pf'] / estimate.pf:.0f} %",
        ]
        for name, estimate in estimates.items()
        if estimate.pf and "given" not in estimate.extras
        for branch in estimate.extras.get(KEY, [])[:_MOST_ROWS]
    ]
    header = ["limit state", "given", "probability of that", "pf given that", "share of pf"]
    return [Table(header, rows, "The cases that add most to pf:")] if rows else []

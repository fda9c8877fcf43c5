"""Reading `[[correlations]]` into the correlation matrix of the normal scores."""

import itertools
import json
import math
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
import scipy

from uq.arrays import Array
from uq.case.case import Correlation
from uq.errors import InputError, quoted, suggest
from uq.files.fields import Fields
from uq.inputs.compound import Extreme, Stepped
from uq.inputs.joint import Variable
from uq.inputs.nataf import normal_correlation

_KINDS = ("pearson", "spearman", "from_table", "table")
_FEWEST_PAIRS = 5
_CLEAR, _BY_CHANCE = 0.25, 0.01
"""Columns are clearly correlated above this size, if chance gives so much in so few tables."""


def read_correlations(top: Fields, variables: Sequence[Variable]) -> Array | None:
    """The correlation matrix of the normal scores; None for independent variables."""
    return matrix_of(top, variables, stated_correlations(top, variables))


def stated_correlations(top: Fields, variables: Sequence[Variable]) -> list[Correlation]:
    by_name = {variable.name: variable for variable in variables}
    found: dict[frozenset[str], Correlation] = {}
    # A list of three or more names, `from_table`, fills in the pairs that no other entry gives.
    entries = [(len(entry.texts("between", [])) > 2, entry) for entry in top.tables("correlations")]
    for fills_in, entry in sorted(entries, key=lambda pair: pair[0]):
        for stated in _entry(entry, by_name):
            if found.setdefault(frozenset(stated.between), stated) is not stated and not fills_in:
                pair = " and ".join(stated.between)
                raise entry.error("", f"{pair}: this pair already has a correlation. Keep one.")
    return list(found.values())


def _entry(entry: Fields, variables: Mapping[str, Variable]) -> Iterator[Correlation]:
    entry.finish(also=["sheet", *_KINDS] if "table" in entry else _KINDS)
    kinds = [key for key in _KINDS if key in entry and (key != "from_table" or entry.flag(key))]
    if len(kinds) != 1 or ("between" in entry) == ("table" in entry):
        raise entry.error(
            "", "give `between` with one of pearson, spearman and from_table = true; or `table`."
        )
    kind, values = kinds[0], {}
    if kind == "table":
        from uq.files.matrix import read_matrix

        try:
            values = read_matrix(entry.path("table"), variables, entry.text("sheet", None))
        except InputError as error:
            raise entry.error("table", str(error)) from None
    for a, b in values or itertools.combinations(_between(entry, kind, variables), 2):
        try:
            if kind == "from_table":
                value = rho = _from_table(variables[a], variables[b])
            else:
                value = values[a, b] if values else entry.number(kind)
            if not -1 + 1e-12 < value < 1 - 1e-12:
                mend = "For a perfect correlation, use one variable."
                raise ValueError(f"must lie between -1 and 1, got {value:g}. {mend}")
            if kind != "from_table":
                laws = variables[a].marginal, variables[b].marginal
                rho = normal_correlation(*laws, value, ranks=kind == "spearman")
        except InputError:
            raise
        except ValueError as error:
            raise entry.error(kind, f"{a} and {b}: {error}") from None
        described = {"table": f"Pearson, from {entry.values.get('table')}"}
        described["from_table"] = "of the measurements' normal scores"
        yield Correlation((a, b), described.get(kind, kind.title()), value, rho)


def _between(entry: Fields, kind: str, variables: Collection[str]) -> list[str]:
    names = entry.texts("between")
    if len(set(names)) < max(len(names), 2) or (len(names) > 2 and kind != "from_table"):
        raise entry.error("between", 'must name two different variables, as in ["a", "b"].')
    for name in names:
        if name not in variables:
            message = f"{quoted(name)} is not a random variable. {suggest(name, variables)}"
            raise entry.error("between", message)
    return names


def matrix_of(
    top: Fields, variables: Sequence[Variable], stated: Sequence[Correlation]
) -> Array | None:
    index = {variable.name: i for i, variable in enumerate(variables)}
    matrix = np.eye(len(variables))
    for correlation in stated:
        i, j = (index[name] for name in correlation.between)
        matrix[i, j] = matrix[j, i] = correlation.of_scores
    if np.array_equal(matrix, np.eye(len(variables))):
        return None
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < 1e-12:
        involved = [v.name for v, w in zip(variables, vectors[:, 0], strict=True) if abs(w) > 0.1]
        raise top.error(
            "correlations",
            f"those among {', '.join(involved)} cannot all hold at once (the matrix is not "
            "positive definite). Weaken them, or add the pairs left out, which count as zero.",
        )
    return matrix


def _paired(a: Variable, b: Variable) -> tuple[float, int]:
    """The correlation of the normal scores in the rows that both have, and their number."""
    if not (
        a.measured and b.measured and a.fit and b.fit and a.measured.origin == b.measured.origin
    ):
        raise ValueError("both must be fitted to columns of one table, with the same counts.")
    first, second = (
        fit.marginal.to_standard(own.values[np.isin(own.rows, other.rows)]).clip(-8, 8)
        for fit, own, other in ((a.fit, a.measured, b.measured), (b.fit, b.measured, a.measured))
    )
    if len(first) < _FEWEST_PAIRS or not (np.ptp(first) and np.ptp(second)):
        raise ValueError(f"they share too few rows, {len(first)}. Give pearson or spearman.")
    return float(np.corrcoef(first, second)[0, 1]), len(first)


def _why_not_from_table(variable: Variable) -> str:
    if isinstance(variable.marginal, Extreme | Stepped):
        return f"{variable.name} is not a single draw of its column"
    if variable.measured and variable.measured.observations.censored.any():
        return f"some values of {variable.name} are only limits"
    return ""


def _from_table(a: Variable, b: Variable) -> float:
    if reason := _why_not_from_table(a) or _why_not_from_table(b):
        raise ValueError(f"{reason}, so the rows do not show their correlation. Give spearman.")
    return _paired(a, b)[0]


def unstated_correlations(
    variables: Sequence[Variable], stated: Sequence[Correlation]
) -> Iterator[str]:
    """A warning, with the lines to add, for clearly correlated columns that are taken as not."""
    given, pairs = {frozenset(correlation.between) for correlation in stated}, {}
    measured = [(variable, variable.measured) for variable in variables if variable.measured]
    for (a, first), (b, second) in itertools.combinations(measured, 2):
        if first.column != second.column and {a.name, b.name} not in given:
            try:
                pairs[a, b] = _paired(a, b)
            except ValueError:
                continue
    clear = {
        pair: r
        for pair, (r, n) in pairs.items()
        if abs(r) > _CLEAR
        and scipy.special.betainc(n / 2 - 1, 0.5, 1 - min(r * r, 1)) < _BY_CHANCE / len(pairs)
    }
    groups: list[set[Variable]] = []
    for pair in clear:
        joined = {*pair}.union(*(group for group in groups if group & {*pair}))
        groups = [group for group in groups if not group & joined] + [joined]
    for group in groups:
        own = {(a.name, b.name): r for (a, b), r in clear.items() if a in group}
        entries = {tuple(v.name for v in variables if v in group): "from_table = true"}
        if any(map(_why_not_from_table, group)):
            ranks = {pair: 6 / math.pi * math.asin(r / 2) for pair, r in own.items()}
            entries = {
                pair: f"spearman = {min(max(r, -0.99), 0.99):.2f}" for pair, r in ranks.items()
            }
        (a_name, b_name), r = max(own.items(), key=lambda item: abs(item[1]))
        lines = "".join(
            f"\n[[correlations]]\nbetween = {json.dumps(names, ensure_ascii=False)}\n{line}"
            for names, line in entries.items()
        )
        yield (
            f"{a_name} and {b_name} are correlated in their table (r = {r:.2f}), but are taken as "
            f"independent, so pf may be far off. If that is meant, give them pearson = 0. If "
            f"not, add:{lines}"
        )

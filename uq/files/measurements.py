"""A table's column as measurements, with the distributions that fit it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from uq.errors import InputError, quoted
from uq.files.tables import Table, is_missing, parse_number, read_table, split_unit
from uq.files.units import convert, parse_unit
from uq.inputs.fitting import FEWEST_VALUES, Measurements, ranked
from uq.inputs.marginals import Array

_FAR = 7.0
"""Robust standard deviations from the median, beyond which a value may be a slip of the pen."""


def read_measurements(
    path: Path,
    column: str | None,
    families: Sequence[str],
    *,
    sheet: str | None = None,
    unit: str | None = None,
) -> Measurements:
    """Fit the column, in `unit` if one is given. Without a name it is the one column of numbers."""
    table = read_table(path, [column] if column else (), sheet=sheet)
    column = column or _only_column(table)
    table = table.keep([not is_missing(cell) for cell in table.cells(column)], "no value")
    name = split_unit(table.header[table.index(column)])[0]
    where = f"{table.source}: column {quoted(name)}"
    values, notes = table.numbers(column), []
    try:
        own = parse_unit(table.unit(column)).text if table.unit(column) else None
    except ValueError:
        own = None
        notes.append(
            f"{where}: {quoted(table.unit(column))} is not a known unit, so it is ignored."
        )
    if own and unit:
        try:
            values = convert(values, own, unit)
        except ValueError as error:
            raise InputError(f"{where}: {error}") from None
    _check(values, where)
    fits, refused = ranked(values, families)
    reasons = [f"{family} cannot be fitted: {reason}." for family, reason in refused.items()]
    if not fits:
        raise InputError(f"{where}: {' '.join(reasons)} Choose another distribution.")
    notes += [f"{where}: {text}" for text in (*_doubts(table, values), *reasons)]
    return Measurements(table.source, name, unit or own, values, fits, [*table.notes, *notes])


def _only_column(table: Table) -> str:
    numeric = [
        name
        for j, name in enumerate(table.header)
        if name and any(parse_number(r.cells[j], m) is not None for r in table.rows for m in ".,")  # type: ignore[arg-type]
    ]
    if len(numeric) != 1:
        listed = ", ".join(map(quoted, (numeric or table.header)[:20]))
        raise InputError(f"{table.source}: name the column to fit. The columns are {listed}.")
    return numeric[0]


def _check(values: Array, where: str) -> None:
    if len(values) < FEWEST_VALUES:
        raise InputError(
            f"{where}: has too few rows, {len(values)}, and a fit needs {FEWEST_VALUES} or more. "
            "Measure more, or give the distribution's parameters yourself."
        )
    largest = np.abs(values).max()
    if largest and not 1e-100 < largest < 1e100:
        raise InputError(f"{where}: values of about {largest:.3g} are out of range. Rescale them.")
    if np.ptp(values) <= 1e-12 * largest:
        raise InputError(
            f"{where}: is constant at {values[0]:.12g}, so it has no distribution. "
            "Put it in [constants], or measure it more finely."
        )


def _doubts(table: Table, values: Array) -> list[str]:
    doubts, distinct = [], len(np.unique(values))
    if distinct < min(6, len(values) / 2):
        doubts.append(f"has only {distinct} distinct values, too coarse to show its shape.")

    def distances(x: Array) -> Array:
        gaps = np.abs(x - np.median(x))
        return gaps / (1.4826 * np.median(gaps) or gaps.mean())

    far = distances(values)
    if values.min() > 0:  # or a long upper tail would be taken for a slip
        far = np.minimum(far, distances(np.log(values)))
    if far.max() > _FAR:
        row, value = table.rows[int(far.argmax())].number, values[far.argmax()]
        doubts.append(f"row {row}, {value:.6g}, lies far from the rest. It is kept; check it.")
    return doubts

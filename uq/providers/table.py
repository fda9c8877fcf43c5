"""Runs that were made elsewhere, read from a table and stood in for by Kriging."""

import copy
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from uq.arrays import Array, Whole
from uq.errors import InputError, nearest, quoted
from uq.files.tables import Table, is_missing, name_key, read_table, split_unit
from uq.files.units import conversion, parse_unit
from uq.providers._user_code import input_names, output_units
from uq.providers.protocol import Input, Outcome, Provider, Settings, Setup

if TYPE_CHECKING:
    from surrogates.process import Process
    from uq.providers._table_fits import PartFit

_POOR = 0.2
"""A leave-one-out error, over the scatter, at which a row is looked for to blame."""
_FAILED = ("failed", "fail", "error", "crashed", "diverged")


class RunTable(Provider):
    """`columns` holds every input and output over the rows; an output is NaN where a run failed."""

    def __init__(self, settings: Settings) -> None:
        given = settings.get("file")
        names = settings.texts("file") if isinstance(given, list) else [settings.text("file")]
        if not names:
            raise settings.error("file", "is empty. Name the table of runs.")
        self.paths = [settings.folder / name.replace("\\", "/") for name in names]
        sheet, declared = settings.text("sheet", None), output_units(settings)
        # A single table may be absent, for `uq sample` to write.
        present = self.paths if len(names) > 1 else list(filter(os.path.exists, self.paths))
        try:
            tables = [read_table(path, list(declared), sheet=sheet) for path in present]
        except InputError as error:
            raise settings.error("file", str(error)) from None
        bound = [key for key in settings.values if key not in {*settings.known, "inputs"}]
        offered = [n for n in dict.fromkeys([*settings.names, *bound]) if n not in declared]
        wanted = input_names(settings, (n for n in offered if not tables or tables[0].has(n)))
        if not wanted:
            columns = ", ".join(map(quoted, tables[0].header[:20])) if tables else "none"
            message = f"has no column named after a variable. Its columns are {columns}."
            raise settings.error("file", message)
        for heading in tables[0].header if tables and "inputs" not in settings else ():
            name = split_unit(heading)[0]
            taken = name_key(name) in map(name_key, [*wanted, *declared])
            if not taken and (meant := nearest(name, set(offered) - set(wanted), cutoff=0.8)):
                mend = f"If it is {meant}, rename it. If not, list the model's inputs."
                raise settings.error("file", f"nothing reads the column {quoted(name)}. {mend}")
        try:
            self._read(tables, wanted, declared)
        except InputError as error:
            raise settings.error("file", str(error)) from None

    def _read(
        self, tables: list[Table], inputs: list[str], declared: Mapping[str, str | None]
    ) -> None:
        units = dict.fromkeys(inputs) | dict(declared)
        parts: dict[str, list[Array]] = {name: [np.empty(0)] for name in units}
        self.notes = []
        for table in tables:
            for name in units:
                values = _outputs(table, name) if name in declared else table.numbers(name)
                values, units[name] = _in_unit(table, name, values, units[name])
                parts[name].append(values)
            self.notes += table.notes
        self.accounts = [table.account() for table in tables]
        self.inputs = [Input(name, units[name]) for name in inputs]
        self.outputs = {name: units[name] for name in declared}
        self.columns = {name: np.concatenate(values) for name, values in parts.items()}
        self.rows = len(self.columns[inputs[0]])
        self.varying = [n for n in inputs if self.rows and not _same(self.columns[n])]

    def only(self, rows: Whole) -> "RunTable":
        part = copy.copy(self)
        vars(part).pop("fits", None)
        part.columns, part.rows = {n: y[rows] for n, y in self.columns.items()}, len(rows)
        return part

    @property
    def source(self) -> str:
        return ", ".join(Path(path).name for path in self.paths)

    @property
    def answered(self) -> int:
        return min(int(np.isfinite(self.columns[name]).sum()) for name in self.outputs)

    def check(self, means: Mapping[str, float]) -> list[str]:
        return self.notes

    def prepare(self, means: Mapping[str, float]) -> Setup:
        if not self.rows:
            mend = "Check the name, or write the points to run with `uq sample`."
            raise InputError(f"{self.paths[0]}: no such file. {mend}")
        if self.answered < (needed := max(len(self.varying) + 2, 3)):
            raise InputError(
                f"{self.source} has {self.answered} rows with results, too few for "
                f"{len(self.varying)} inputs that vary. Fill in {needed} or more."
            )
        if not self.varying:
            raise InputError(f"no input varies in {self.source}. Make the runs of `uq sample`.")
        for name in (item.name for item in self.inputs if item.name not in self.varying):
            if not _same(np.array([means[name], self.columns[name][0]]), 1e-4):
                raise InputError(
                    f"every run in {self.source} has {name} = {self.columns[name][0]:.6g}, and the "
                    f"case has {means[name]:.6g}. Make them agree, or add runs that vary it."
                )
        return Setup(self)

    @cached_property
    def fits(self) -> dict[str, "Process | PartFit"]:
        from uq.providers._table_fits import fit_rows

        return {name: fit_rows(*self.given(name)) for name in self.outputs}

    def given(self, output: str) -> tuple[Array, Array]:
        """The points and values of the rows that have this output."""
        known = np.isfinite(self.columns[output])
        return self.points(self.columns)[known], self.columns[output][known]

    def suspects(self) -> Iterator[str]:
        """A warning for each output whose poor fit is due to one row, such as a mistyped one."""
        from uq.providers._table_fits import fit_rows

        for name, fit in self.fits.items():
            (X, y), misses = self.given(name), fit.leave_one_out()[0]
            if len(y) < len(self.varying) + 8 or misses.std() <= _POOR * y.std():
                continue
            for worst in np.argsort(-np.abs(misses))[:2]:
                rest = fit_rows(np.delete(X, worst, axis=0), np.delete(y, worst))
                if rest.leave_one_out()[0].std() < _POOR / 4 * np.delete(y, worst).std():
                    at = ", ".join(map("{} = {:.6g}".format, self.varying[:3], X[worst]))
                    yield (
                        f"Check the run at {at}: it has {name} = {y[worst]:.6g}, and the others "
                        f"agree on about {rest.mean(X[[worst]])[0]:.4g} there."
                    )
                    break

    def points(self, inputs: Mapping[str, Array]) -> Array:
        return np.column_stack([inputs[name] for name in self.varying])

    def evaluate(self, inputs: Mapping[str, Array]) -> Outcome:
        return Outcome({name: fit.mean(self.points(inputs)) for name, fit in self.fits.items()})


def build(settings: Settings) -> RunTable:
    return RunTable(settings)


def _outputs(table: Table, name: str) -> Array:
    """An empty cell, or a word such as `failed`, is a failed run."""
    given = [not is_missing(c) and str(c).strip().lower() not in _FAILED for c in table.cells(name)]
    values = np.full(len(table), np.nan)
    rows = tuple(row for row, kept in zip(table.rows, given, strict=True) if kept)
    values[given] = replace(table, rows=rows).numbers(name)
    return values


def _in_unit(table: Table, name: str, values: Array, unit: str | None) -> tuple[Array, str | None]:
    if not (given := table.unit(name)):
        return values, unit
    try:
        own = parse_unit(given).text
        factor, shift = conversion(own, unit or own)
    except ValueError as error:
        raise InputError(f"{table.source}: column {quoted(name)}: {error}") from None
    return values * factor + shift, unit or own


def _same(values: Array, tolerance: float = 1e-12) -> bool:
    return bool(np.ptp(values) <= tolerance * np.abs(values).max())

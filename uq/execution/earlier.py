"""Stored calls turned back into points of the case, for a method that starts from them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uq.arrays import Array
from uq.case.model import Model
from uq.execution.calls import Block, Hashes, Rows


class _Calls(NamedTuple):
    points: Hashes
    x: Array
    outputs: Array
    causes: NDArray[np.object_]
    """Empty where the call succeeded."""
    order: Rows


def stored_points(
    models: Sequence[Model], blocks: Sequence[Sequence[Block]]
) -> tuple[Array, list[tuple[Array, dict[int, str]]]] | None:
    """The points that every model has met under today's constants, with its outputs and failures.

    They are in the order in which the last model's calls were stored. A variable that no model
    reads is NaN, and there is no column beyond the last that one does.
    """
    if not blocks or not all(blocks):
        return None
    width = 1 + max((column for model in models for column in model.columns), default=-1)
    tables = [_usable(model, own, width) for model, own in zip(models, blocks, strict=True)]
    shared = tables[0].points
    for table in tables[1:]:
        shared = np.intersect1d(shared, table.points)
    x, answers = np.full((len(shared), width), np.nan), []
    consistent, failed = np.ones(len(shared), bool), np.zeros(len(shared), bool)
    for model, table in zip(models, tables, strict=True):
        rows = np.searchsorted(table.points, shared) if len(tables) > 1 else slice(None)
        for column in model.columns:
            values = table.x[rows, column]
            consistent &= np.isnan(x[:, column]) | _close(x[:, column], values)
            x[:, column] = values
        answers.append((table.outputs[rows], table.causes[rows]))
        failed |= table.causes[rows].astype(bool)
    # Of two calls at one point, the first is kept, so one that succeeded goes first.
    kept = np.concatenate([np.flatnonzero(consistent & own) for own in (~failed, failed)])
    kept = kept[np.unique(np.nan_to_num(x[kept]), axis=0, return_index=True)[1]]
    kept = kept[np.argsort(table.order[rows][kept])]
    if not len(kept):
        return None
    return x[kept], [
        (outputs[kept], {row: cause for row, cause in enumerate(causes[kept]) if cause})
        for outputs, causes in answers
    ]


def _usable(model: Model, blocks: Sequence[Block], width: int) -> _Calls:
    """The calls that today's bindings can give, in the order of `points`."""
    points = np.concatenate([block.points for block in blocks])
    inputs = np.concatenate([block.inputs for block in blocks])
    outputs = np.concatenate([block.outputs for block in blocks])
    causes = np.array([c for b in blocks for c in b.causes or [""] * len(b.points)], np.object_)
    x, possible = np.full((len(points), width), np.nan), np.ones(len(points), bool)
    for name, values in zip(sorted(model.bindings), inputs.T, strict=True):
        binding = model.bindings[name]
        if binding.column is None:
            possible &= values == binding.shift
        else:
            before = x[:, binding.column].copy()
            x[:, binding.column] = (values - binding.shift) / binding.factor
            possible &= np.isnan(before) | _close(before, x[:, binding.column])
    rows = np.flatnonzero(possible)
    rows = rows[np.lexsort((causes[rows].astype(bool), points[rows]))]
    return _Calls(points[rows], x[rows], outputs[rows], causes[rows], rows)


def _close(a: Array, b: Array) -> np.ndarray:
    return np.isclose(a, b, rtol=1e-12, atol=0.0)

"""Stored calls turned back into points of the case, for a method that starts from them."""

from collections.abc import Sequence

import numpy as np

from uq.case.model import Model
from uq.execution.calls import Block
from uq.inputs.marginals import Array


def stored_points(
    models: Sequence[Model], blocks: Sequence[Sequence[Block]]
) -> tuple[Array, list[Array]] | None:
    """The points that every model has answered under today's constants, with their outputs.

    They are sorted, since the order of storing depends on the workers. A variable that no model
    reads is NaN, and there is no column beyond the last that one does.
    """
    answered = [[block for block in own if block.causes is None] for own in blocks]
    if not all(answered):
        return None
    width = 1 + max((column for model in models for column in model.columns), default=-1)
    tables = [_usable(model, own, width) for model, own in zip(models, answered, strict=True)]
    shared = tables[0].points
    for table in tables[1:]:
        shared = np.intersect1d(shared, table.points)
    x, outputs = np.full((len(shared), width), np.nan), []
    consistent = np.ones(len(shared), bool)
    for model, table in zip(models, tables, strict=True):
        rows = np.searchsorted(table.points, shared) if len(tables) > 1 else slice(None)
        for column in model.columns:
            values = table.inputs[rows, column]
            consistent &= np.isnan(x[:, column]) | _close(x[:, column], values)
            x[:, column] = values
        outputs.append(table.outputs[rows])
    kept = np.flatnonzero(consistent)
    kept = kept[np.unique(np.nan_to_num(x[kept]), axis=0, return_index=True)[1]]
    return (x[kept], [values[kept] for values in outputs]) if len(kept) else None


def _usable(model: Model, blocks: Sequence[Block], width: int) -> Block:
    """The calls that today's bindings can give, with x for inputs, in the order of `points`."""
    points = np.concatenate([block.points for block in blocks])
    inputs = np.concatenate([block.inputs for block in blocks])
    outputs = np.concatenate([block.outputs for block in blocks])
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
    rows = rows[np.argsort(points[rows], kind="stable")]
    return Block(points[rows], x[rows], outputs[rows])


def _close(a: Array, b: Array) -> np.ndarray:
    return np.isclose(a, b, rtol=1e-12, atol=0.0)

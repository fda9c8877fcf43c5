"""Products of small matrices whose rows are padded to whole lanes."""

from typing import Any

from failprob_jit import LANES, inline, load, spread, store, total
from fem.arrays import Array


@inline
def dot(a: Array, b: Array) -> float:
    lanes = spread(0.0)
    for j in range(0, len(a), LANES):
        lanes += load(a, j) * load(b, j)
    return total(lanes)


@inline
def add_multiple(row: Array, factor: float, other: Array) -> None:
    for j in range(0, len(other), LANES):
        store(row, j, load(row, j) + factor * load(other, j))


@inline
def clear(row: Array) -> None:
    for j in range(0, len(row), LANES):
        store(row, j, spread(0.0))


@inline
def add_tile(matrix: Array, row: int, column: int, sums: Any) -> None:
    for k in range(4):
        store(matrix, (row + k, column), load(matrix, (row + k, column)) + sums[k])


@inline
def tile(left: Array, right: Array, count: int, i: int, j: int) -> Any:
    """``left[:count, i : i + 4].T @ right[:count, j : j + LANES]``, in registers."""
    a = b = c = d = spread(0.0)
    i = max(i, 0)  # so that no index below is tested for a negative one
    for p in range(count):
        row = load(right, (p, j))
        a, b = a + left[p, i] * row, b + left[p, i + 1] * row
        c, d = c + left[p, i + 2] * row, d + left[p, i + 3] * row
    return a, b, c, d


@inline
def add_upper(sides: Array, left: Array, right: Array, count: int) -> None:
    """Add ``left[:count].T @ right[:count]`` to each side, on and above the diagonal at least."""
    for i in range(0, sides.shape[1], 4):
        for j in range(i & -LANES, sides.shape[1], LANES):
            sums = tile(left, right, count, i, j)
            for side in range(len(sides)):
                add_tile(sides[side], i, j, sums)

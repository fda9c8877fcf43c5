"""Names for the kinds of array, and arrays as the compiled kernels want them."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Values: TypeAlias = Any
"""A number, or an array with one number for each member of a batch."""

_LANES = 8


def padded_width(count: Values) -> Values:
    """The next multiple of the kernels' vector length."""
    return -(-count // _LANES) * _LANES


def padded(rows: Values) -> Array:
    """With zeros at the end of the last axis, up to a `padded_width`."""
    wider = aligned(*rows.shape[:-1], padded_width(rows.shape[-1]))
    wider[..., : rows.shape[-1]] = rows
    return wider


def aligned(*shape: int, make: Callable[[int], Array] = np.zeros) -> Array:
    """By default zeros. They start on a line of the cache, so that no vector straddles two."""
    spare = make(math.prod(shape) + _LANES)
    start = -spare.__array_interface__["data"][0] // 8 % _LANES
    return spare[start : start - _LANES].reshape(shape)

"""exp(x) for x ≤ 0, which is most of the cost of a prediction.

Without AVX-512 NumPy takes each exponential alone. Nine of its vectorised passes and a table then
take half as long, and are right to a few units in the last place.
"""

from functools import cache

import numpy as np

from surrogates.arrays import Array

_STEP = 2.0**-11
_REACH = 44
"""Below exp(-44), which is lost beside 1 in any sum, the table gives zero."""
_ROUNDER = 1.5 * 2.0**52 * _STEP
"""Adding it rounds to a multiple of the step, and leaves that multiple in the low bits."""
_ORIGIN = np.float64(_ROUNDER).view(np.int64)
_LEAST_TABULATED = 8192
_CHUNK = 16_384


def decay(x: Array) -> Array:
    """Overwrite `x` with its exponential."""
    if x.size < _LEAST_TABULATED or not x.flags.c_contiguous or _exp_is_vectorised():
        return np.exp(x, out=x)
    return by_table(x)


def by_table(x: Array) -> Array:
    flat = x.reshape(-1)
    size = -(-len(flat) // max(round(len(flat) / _CHUNK), 1))
    scratch = np.empty((2, size))
    for start in range(0, len(flat), size):
        v = flat[start : start + size]
        rounded, work = scratch[:, : len(v)]
        np.add(v, _ROUNDER, out=rounded)
        v -= np.subtract(rounded, _ROUNDER + 1.0, out=work)
        # v is 1 + r for the remainder r, and 6 exp(r) = (v² + 3) v + 2 to within r⁴ / 4.
        np.square(v, out=work)
        work += 3.0
        v *= work
        v += 2.0
        steps = np.subtract(_ORIGIN, rounded.view(np.int64), out=rounded.view(np.int64))
        v *= _table().take(steps, out=work, mode="clip")
    return x


@cache
def _table() -> Array:
    return np.append(np.exp(-np.arange(0, _REACH, _STEP)) / 6, 0.0)


@cache
def _exp_is_vectorised() -> bool:
    from numpy.lib.introspect import opt_func_info

    target = opt_func_info("^exp$", "float64").get("exp", {}).get("dd", {}).get("current", "")
    return "512" in target or "V4" in target

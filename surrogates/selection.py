"""Choosing a few of many candidate terms by forward regression."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from surrogates.arrays import Array

_MOST_TERMS = 250
# A mean squared error below this, relative to the variance, is rounding.
EXACT = 1e-24


@dataclass(frozen=True)
class Selection:
    """Columns in the order that they were chosen, and their corrected leave-one-out error."""

    columns: NDArray[np.intp]
    error: float


def select(candidates: Array, y: Array, degrees: NDArray[np.intp]) -> Selection:
    """Add the column that most reduces the residual, and keep the best stage along the way.

    The model always has a constant, and `y` has unit variance. Stages are judged by leave-one-out
    error times Chapelle's correction for small samples. Among columns that fit about equally well
    the lower degree wins, because with few points some high degree always fits by chance.
    """
    n, count = candidates.shape
    most = min(count, _MOST_TERMS, max(n - 2, 0), max(3 * n // 4, 1))
    columns = candidates - candidates.mean(axis=0)
    residual = y - y.mean()
    full = np.einsum("ij,ij->j", columns, columns)
    left, overlap = full.copy(), residual @ columns
    favour = 1.0 / np.sqrt(degrees)
    axes, inverse = np.zeros((most, n)), np.zeros((most, most))
    leverage, spread = np.full(n, 1.0 / n), 1.0 / n
    # A sum of many like inputs shows little gain until most of them are in.
    patience = max(15, int((degrees == 1).sum()))
    chosen: list[int] = []
    best, size = _error(residual, leverage, 1, spread), 0
    for k in range(most):
        usable = left > 1e-10 * full + 1e-20
        if best < EXACT or not usable.any() or k > 2 * size + patience:
            break
        pick = int(np.argmax(np.where(usable, favour * overlap**2 / np.maximum(left, 1e-20), -1)))
        axis, along = columns[:, pick].copy(), np.zeros(k)
        for _ in range(2):  # once more restores the orthogonality that rounding takes
            part = axes[:k] @ axis
            axis -= part @ axes[:k]
            along += part
        norm = np.sqrt(axis @ axis)
        axes[k] = axis = axis / norm
        inverse[:k, k], inverse[k, k] = -inverse[:k, :k] @ along / norm, 1.0 / norm
        spread += inverse[:, k] @ inverse[:, k]
        shares, step = axis @ columns, axis @ residual
        residual = residual - step * axis
        left -= shares**2
        left[pick] = 0.0
        overlap -= step * shares
        leverage += axis**2
        chosen.append(pick)
        if (error := _error(residual, leverage, k + 2, spread)) < best:
            best, size = error, k + 1
    return Selection(np.array(chosen[:size], dtype=np.intp), best)


def _error(residual: Array, leverage: Array, terms: int, spread: float) -> float:
    n = len(residual)
    left_out = residual / np.maximum(1.0 - leverage, 1e-12)
    return float(left_out @ left_out) / max(n - terms, 1) * (1.0 + spread)

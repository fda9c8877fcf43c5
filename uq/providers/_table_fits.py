"""Kriging of a table's column: on every row, or on the rows that matter of a long table."""

from dataclasses import dataclass

import numpy as np

from surrogates.process import Process, fit_process
from uq.arrays import Array

MOST_FITTED = 2000
"""Kriging's cost grows with the cube of its points, so a longer table is fitted in part."""
_PART = 300
"""The rows that such a fit starts from, and that each of its two further rounds adds."""
_EXACT = 1e-3
"""An error, over the scatter, that more rows need not improve on."""
_PRICE_OF_NOISE = 4.0
"""What a fit that smooths must gain in log likelihood over one that interpolates."""


def fit_rows(X: Array, y: Array) -> "Process | PartFit":
    """Results that were printed with few digits are smoothed, not interpolated."""
    if len(y) > MOST_FITTED:
        return PartFit.of(X, y)
    exact = fit_process(X, y)
    if len(y) < X.shape[1] + 8:
        return exact
    smooth = fit_process(X, y, noise=True)
    repeats = len(np.unique(X, axis=0)) < len(np.unique(np.c_[X, y], axis=0))
    better = smooth.log_likelihood > exact.log_likelihood + _PRICE_OF_NOISE
    return smooth if repeats or better else exact


@dataclass(frozen=True, eq=False)
class PartFit:
    """Kriging on some rows of a long table, tested on all the others."""

    process: Process
    misses: Array
    std: Array

    @classmethod
    def of(cls, X: Array, y: Array) -> "PartFit":
        """From random rows, it takes in those that it is least sure of or most wrong on."""
        rows = np.random.default_rng(0).permutation(len(y))[:_PART]
        process = fit_process(X[rows], y[rows], noise=True)
        for turn in range(3):
            mean, std = process.predict(X)
            misses = y - mean
            if turn == 2 or np.abs(misses).max() <= _EXACT * y.std():
                break
            # Misses within the noise teach nothing, and taking them in would overstate it.
            need = np.maximum(np.abs(misses) - 3 * process.noise, 0) + std
            need[rows] = -1.0
            rows = np.r_[rows, np.argsort(-need)[:_PART]]
            kernels = [process.kernel]
            process = fit_process(X[rows], y[rows], kernels=kernels, noise=True, start=process)
        misses[rows], std[rows] = process.leave_one_out()
        return cls(process, misses, std)

    def mean(self, X: Array) -> Array:
        return self.process.mean(X)

    def predict(self, X: Array) -> tuple[Array, Array]:
        return self.process.predict(X)

    def leave_one_out(self) -> tuple[Array, Array]:
        return self.misses, self.std

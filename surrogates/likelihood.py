"""The restricted likelihood of a Gaussian process, with its gradient and curvature.

The parameters `theta` are the logarithms of the length scales, in standard deviations of each
input, followed by that of the nugget where noise is fitted. The trend's coefficients and the
process variance have closed forms and are profiled out.
"""

from dataclasses import dataclass
from math import exp, log, pi

import numpy as np
from scipy.linalg import blas, lapack

from surrogates.arrays import Array
from surrogates.kernels import Kernel

_EPSILON = float(np.finfo(float).eps)
# Stands in for a variance of zero, when the trend alone reproduces the data.
_LEAST_VARIANCE = 1e-28


@dataclass(frozen=True)
class Factors:
    """The correlation matrix `R = L L'` at one `theta`, and the fit that follows from it."""

    theta: Array
    scaled: Array
    """The points, in length scales."""
    nugget: float
    lower: Array
    """`L`."""
    span: Array
    """`Q` of `inv(L) F = Q T`, where `F` is the trend basis."""
    triangle: Array
    """`T`."""
    projection: Array
    """`Q' inv(L) y`."""
    weights: Array
    """`inv(R) (y - F beta)`."""
    variance: float
    log_likelihood: float
    slope: Array | None


def least_nugget(points: int) -> float:
    """The diagonal term that outweighs rounding in a correlation matrix of this size."""
    return (20 + 2 * points) * _EPSILON


def factorise(
    kernel: Kernel, theta: Array, z: Array, y: Array, basis: Array, *, slope: bool = False
) -> Factors:
    """Fit trend and variance at `theta`; with `slope`, keep what `derivatives` needs."""
    n, d = z.shape
    scaled = z * np.exp(-theta[:d])
    nugget = least_nugget(n) + (exp(theta[d]) if len(theta) > d else 0.0)
    while True:
        s = kernel.between(scaled, scaled).T  # symmetric, so this is Fortran order for free
        matrix, slopes = kernel.value_and_slope(s) if slope else (kernel.value(s), None)
        np.fill_diagonal(matrix, 1.0 + nugget)
        lower, failed = lapack.dpotrf(matrix, lower=1, overwrite_a=1)
        if not failed:
            break
        nugget *= 10.0

    whitened = blas.dtrsm(1.0, lower, np.column_stack([basis, y]), lower=1)
    span, triangle = _qr(whitened[:, :-1])
    projection = whitened[:, -1] @ span
    residual = whitened[:, -1] - span @ projection
    freedom = max(n - basis.shape[1], 1)
    # One point says nothing of the variance, so it stays that of the scaled values.
    variance = float(residual @ residual) / freedom + _LEAST_VARIANCE if n > 1 else 1.0
    half_log_det = np.log(lower.diagonal()).sum() + np.log(np.abs(triangle.diagonal())).sum()
    return Factors(
        theta=theta,
        scaled=scaled,
        nugget=nugget,
        lower=lower,
        span=span,
        triangle=triangle,
        projection=projection,
        weights=blas.dtrsv(lower, residual, lower=1, trans=1),
        variance=variance,
        log_likelihood=-0.5 * freedom * (log(2 * pi * variance) + 1) - float(half_log_det),
        slope=slopes,
    )


def derivatives(fit: Factors) -> tuple[Array, Array]:
    """The gradient of the log likelihood, and the average information matrix.

    The latter is the mean of the observed and the expected curvature. It needs no product of
    two n-by-n matrices, so a Newton step costs hardly more than a gradient.
    """
    assert fit.slope is not None
    x, alpha, lower = fit.scaled, fit.weights, fit.lower
    n, d = x.shape
    squares = x * x

    # Column i of `moved` is (dR/dtheta_i) alpha, with (x_j - x_k)**2 multiplied out.
    column = alpha[:, None]
    sums = fit.slope @ np.hstack([column, column * x, column * squares])
    moved = squares * sums[:, :1] - 2 * x * sums[:, 1 : d + 1] + sums[:, d + 1 :]

    # The lower triangle of P = inv(R) - inv(L)' Q Q' inv(L), then the traces of P dR/dtheta_i.
    precision, _ = lapack.dpotri(lower, lower=1)
    back = blas.dtrsm(1.0, lower, fit.span, lower=1, trans_a=1)
    precision = blas.dsyrk(-1.0, back, beta=1.0, c=precision, lower=1, overwrite_c=1)
    diagonal_sum = precision.trace()
    np.fill_diagonal(precision, 0.0)
    precision *= fit.slope
    totals = precision.sum(axis=0) + precision.sum(axis=1)
    traces = 2 * (totals @ squares - 2 * np.einsum("ij,ij->j", x, precision @ x))

    if len(fit.theta) > d:
        noise = exp(fit.theta[d])
        moved = np.column_stack([moved, noise * alpha])
        traces = np.append(traces, noise * diagonal_sum)

    gains = alpha @ moved / fit.variance
    whitened = blas.dtrsm(1.0, lower, moved, lower=1)
    whitened -= fit.span @ (fit.span.T @ whitened)
    freedom = max(n - fit.span.shape[1], 1)
    information = whitened.T @ whitened / fit.variance - np.outer(gains, gains) / freedom
    return 0.5 * (gains - traces), 0.5 * information


def _qr(columns: Array) -> tuple[Array, Array]:
    if columns.shape[1] == 1:
        norm = np.sqrt(columns.T @ columns)
        return columns / norm, norm
    packed, reflectors, _, _ = lapack.dgeqrf(columns)
    return lapack.dorgqr(packed, reflectors)[0], np.triu(packed[: columns.shape[1]])

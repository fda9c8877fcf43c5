"""The stress intensity at a surface crack, as the formula function `surface_crack_k`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from uq.arrays import Array, Mask

MOST_DEPTH = 0.8
"""The a/t up to which the fit is good to about 5 %."""
MOST_ASPECT = 2.0
"""The a/c up to which it was fitted."""


def surface_crack_k(
    membrane: Array, bending: Array, depth: Array, half_length: Array, thickness: Array
) -> Array:
    """Newman and Raju's stress intensity at a semi-elliptical surface crack in a wide plate.

    Parameters
    ----------
    membrane, bending
        Stresses in one unit. Bending is positive when it pulls on the cracked face.
    depth, half_length, thickness
        a, c and t, in one unit.

    Returns
    -------
    The larger of K at the deepest point and at the surface, in stress × √length. It is 0 where
    there is no crack (a ≤ 0), and infinite where the crack is through the wall. A crack with
    a/c > 2 is taken as the longer one, of a/c = 2, that encloses it.

    References
    ----------
    Newman and Raju (1981), Engineering Fracture Mechanics 15, for a/c ≤ 1; and (1984),
    NASA TM-85793, for a/c > 1.
    """
    aspect, y = depth / np.maximum(half_length, depth / MOST_ASPECT), depth / thickness
    long = aspect <= 1
    x = np.where(long, aspect, 1 / aspect)  # the minor axis over the major
    m1 = np.where(long, 1.13 - 0.09 * x, np.sqrt(x) * (1 + 0.04 * x))
    m2 = np.where(long, 0.89 / (0.2 + x) - 0.54, 0.2 * x**4)
    m3 = np.where(long, 0.5 - 1 / (0.65 + x) + 14 * (1 - x) ** 24, -0.11 * x**4)
    g11 = np.where(long, -0.34 - 0.11 * x, -0.04 - 0.41 * x)
    g12 = np.where(long, 0.0, 0.55 - 1.93 * x**0.75 + 1.38 * x**1.5)
    g21 = np.where(long, -1.22 - 0.12 * x, -2.11 + 0.77 * x)
    g22 = 0.55 + np.where(long, -1.05 * x**0.75 + 0.47 * x**1.5, -0.72 * x**0.75 + 0.14 * x**1.5)
    common = (m1 + m2 * y**2 + m3 * y**4) * np.sqrt(np.pi * depth / (1 + 1.464 * x**1.65))
    deepest = (membrane + (1 + g21 * y + g22 * y**2) * bending) * np.where(long, 1.0, np.sqrt(x))
    surface = (membrane + (1 + g11 * y + g12 * y**2) * bending) * np.where(
        long, (1.1 + 0.35 * y**2) * np.sqrt(x), 1.1 + 0.35 * x * y**2
    )
    k = np.where(depth >= thickness, np.inf, common * np.maximum(deepest, surface))
    return np.where(depth <= 0, 0.0, k)


@dataclass(frozen=True)
class Range:
    """One edge of the range in which a fit holds."""

    exceeded: Callable[[Array, Array, Array], Mask]
    """Of the depth, the half-length and the thickness."""
    where: str
    consequence: str
    conservative: bool


RANGES = (
    Range(
        lambda a, c, t: a > MOST_DEPTH * (1 + 1e-9) * t,
        f"surface_crack_k is used outside its range, at a/t above {MOST_DEPTH:g}",
        "There K may be too low, until at a/t = 1 it is infinite. To count such a crack as a "
        f'failure, add the limit state "{MOST_DEPTH:g} * thickness - depth" to a [system].',
        conservative=False,
    ),
    Range(
        lambda a, c, t: (a > 0) & (a > MOST_ASPECT * (1 + 1e-9) * c),
        f"surface_crack_k is used outside its range, at a/c above {MOST_ASPECT:g}",
        f"There the crack is lengthened to a/c = {MOST_ASPECT:g}, which overstates K. Check that "
        "the depth comes before the half-length.",
        conservative=True,
    ),
)

"""The return mapping of von Mises plasticity, at one point.

A ``law`` is a :attr:`fem.material.Material.law`, and a history the four numbers of one point.
"""

import math
from typing import Any

from failprob_jit import inline, kernel
from fem.arrays import Array

_ROOT_3_2 = math.sqrt(1.5)


@inline
def radial_return(law: Array, strain: Any, old: Array, new: Array) -> tuple[Any, float, float]:
    """The backward-Euler stress at a deviatoric strain; exact, with no iteration.

    Returns
    -------
    elastic, secant, softening
        The trial elastic strain ``e``. The stress is ``secant * e``, and the consistent tangent
        ``secant * I - softening * outer(e, e) / dot(e, e)``.

    References
    ----------
    Simo and Hughes (1998), Computational Inelasticity, boxes 3.1 and 3.2.
    """
    e = strain[0] - old[0], strain[1] - old[1], strain[2] - old[2]
    size, twice_g = math.sqrt(e[0] * e[0] + e[1] * e[1] + e[2] * e[2]) + 1e-150, 2 * law[0, 0]
    # The return keeps `stress / 3 G + plastic strain` fixed, and along the curve that rises.
    key, low, high = size * (1 / _ROOT_3_2) + old[3], 0, int(law[0, 2])
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if law[middle, 0] < key else (low, middle)
    flow = share = softening = 0.0
    if low:
        flow = max(law[low, 1] + law[low, 2] * (key - law[low, 0]) - old[3], 0.0)
    if flow > 0:
        share = flow / size * _ROOT_3_2
        softening = twice_g * (law[low, 2] - share)
    for k in range(3):
        new[k] = old[k] + share * e[k]
    new[3] = old[3] + flow
    return e, twice_g - twice_g * share, softening


@kernel
def radial_returns(law: Array, strain: Array, old: Array, new: Array, stress: Array) -> None:
    for point in range(len(strain)):
        elastic, secant, _ = radial_return(law, strain[point], old[point], new[point])
        for k in range(3):
            stress[point, k] = secant * elastic[k]

"""The two surfaces of one vessel's wall, from their strains and the known traction."""

import math
from typing import Any

from failprob_jit import LANES, inline, kernel, load, spread, store
from fem.arrays import Array
from fem.kernels.plasticity import radial_return
from fem.vessel import elastic, surface

_strain_parts = inline(surface.strain_parts)
_stress_parts = inline(elastic.stress_parts)
_parabola_top = inline(surface.parabola_top)
_ROOT2, _ROOT6 = math.sqrt(2), math.sqrt(6)


@inline
def _strains(
    tables: Any, line: Array, modes: Array, element: int, side: int, finite: bool, strains: Array
) -> None:
    """Meridional and hoop, at each Gauss point. ``modes`` is u and w by function along the wall."""
    _, value, slope, _ = tables
    for x in range(value.shape[1]):
        u = w = du = dw = 0.0
        for k in range(len(value)):
            u, du = u + modes[0, k] * value[k, x], du + modes[0, k] * slope[k, x]
            w, dw = w + modes[1, k] * value[k, x], dw + modes[1, k] * slope[k, x]
        g = line[:, element, x]
        along, hoop, lean, turn = _strain_parts(
            (g[0], g[1], g[2], g[3], g[4], g[5], g[6], g[7]), side, u, w, du, dw
        )
        if finite:
            along = math.log(((1 + along) ** 2 + (lean + turn) ** 2) / (1 + lean * lean)) / 2
            strains[0, x], strains[1, x] = along, math.log1p(hoop)
        else:
            strains[0, x], strains[1, x] = (along + lean * turn) / (1 + lean * lean), hoop


@inline
def _stress(law: Array, along: float, hoop: float, traction: float, old: Array, new: Array) -> Any:
    """Newton's method finds the normal strain that gives the traction, from the elastic one."""
    twice_g, bulk, area = 2 * law[0, 0], law[0, 1], along + hoop
    first, third = along * (1 / _ROOT2), (along - 2 * hoop) * (1 / _ROOT6)
    across = (third - old[2]) * (1 / _ROOT6) - (first - old[0]) * (1 / _ROOT2)
    normal = (traction - bulk * area - twice_g * across) / (bulk + twice_g * (2 / 3))
    for turn in range(50):
        strain = first - normal * (1 / _ROOT2), 0.0, third + normal * (1 / _ROOT6)
        e, secant, softening = radial_return(law, strain, old, new)
        if softening == 0 and turn == 0:
            break
        across = e[2] * (1 / _ROOT6) - e[0] * (1 / _ROOT2)
        softening *= across * across / (e[0] * e[0] + e[2] * e[2] + 1e-300)
        error = bulk * (area + normal) + secant * across - traction
        step = error / (bulk + secant * (2 / 3) - softening)
        if abs(step) <= 1e-10 * (abs(along) + abs(hoop)):
            break
        normal -= step
    split = secant * e[0] * (1 / _ROOT2)
    return traction + 2 * split, traction + split - secant * e[2] * (3 / _ROOT6)


@inline
def peak(values: Array) -> float:
    """As `fem.vessel.surface.peak`, of ``(2, elements, samples)``."""
    best, place = values[0, 0], 0
    for side in range(2):
        for element in range(values.shape[1]):
            for k in range(values.shape[2]):
                if values[side, element, k] > best[place]:
                    best, place = values[side, element], k
    k = min(max(place, 1), len(best) - 2)
    return max(best[place], _parabola_top(best[k - 1], best[k], best[k + 1]))


@kernel
def surfaces(
    tables: Any,
    line: Array,
    displacement: Array,
    law: Array,
    traction: float,
    finite: bool,
    old: Array,
    new: Array,
    found: Array,
    scratch: Array,
) -> tuple[float, float]:
    """Fill ``found[side, element]`` with the hoop strain, the meridional, normal and hoop stress,
    the square of the von Mises stress and the meridional strain. ``new`` must start as zeros.

    Returns the peaks of that square and of the plastic strain.
    """
    sides, to_samples = tables[0], tables[3]
    modes, strains, section = scratch[:2], scratch[2:], sides.shape[1]
    g, bulk = law[0, 0], law[0, 1]
    modulus, nu = 9 * bulk * g / (3 * bulk + g), (3 * bulk - 2 * g) / (6 * bulk + 2 * g)
    for side in range(2):
        normal = traction * (1 - side)
        for element in range(line.shape[1]):
            for k in range(len(to_samples)):
                first = (element * (len(to_samples) - 1) + k) * section
                u = w = 0.0
                for m in range(section):
                    u += sides[side, m] * displacement[first + m]
                    w += sides[2 + side, m] * displacement[first + m]
                modes[0, k], modes[1, k] = u, w
            _strains(tables, line, modes, element, side, finite, strains)
            here, before, after = found[side, element], old[side, element], new[side, element]
            for j in range(0, to_samples.shape[1], LANES):
                along = hoop = spread(0.0)
                for x in range(len(to_samples)):
                    along += strains[0, x] * load(to_samples, (x, j))
                    hoop += strains[1, x] * load(to_samples, (x, j))
                mean, split, h = _stress_parts(modulus * along, modulus * hoop, nu, normal)
                parts = (
                    hoop,
                    2 * (mean + normal) - h,
                    spread(normal),
                    h,
                    mean * mean + split * split,
                )
                for k in range(5):
                    store(here, (k, j), parts[k])
                store(here, (5, j), along)
            for k in range(len(before)):
                if before[k, 3] > 0 or here[4, k] > law[0, 3] ** 2:
                    s, t = _stress(law, here[5, k], here[0, k], normal, before[k], after[k])
                    here[1, k], here[3, k] = s, t
                    here[4, k] = ((s - t) ** 2 + (s - normal) ** 2 + (t - normal) ** 2) / 2
    return peak(found[:, :, 4, : old.shape[2]]), peak(new[..., 3])
